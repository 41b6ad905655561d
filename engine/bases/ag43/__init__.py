"""The reserve under Actuarial Guideline XLIII."""

"""Variable annuities: products, assumptions and the monthly projection."""

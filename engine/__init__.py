"""Actuarial mathematics on arrays: no files, no Ray, no printing."""

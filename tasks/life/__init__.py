"""Valuing a block of life insurance."""

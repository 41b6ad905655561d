"""Recomputes finished results, for `verify`."""

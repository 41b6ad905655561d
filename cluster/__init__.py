"""Runs steps of work on Ray actors. Knows no actuarial term."""

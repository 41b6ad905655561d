"""Stored work, and the lock and record of a results folder."""

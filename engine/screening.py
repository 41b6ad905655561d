"""Tail screening."""

from .settings import Settings


class Screening(Settings):
    pass

"""Hedges held and hedging strategies, as data."""

from ..settings import Settings


class Hedging(Settings):
    pass

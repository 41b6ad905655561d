"""The run file's tables for valuing variants of a block: `[grid]` and `[sensitivities]`."""

from ..engine.settings import Settings, SignedRate


class Grid(Settings):
    shocks: tuple[SignedRate, ...]


class Sensitivities(Settings):
    pass

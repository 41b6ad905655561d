"""Which scenarios of a file, and which of its series, only repeat others."""

from collections import defaultdict
from collections.abc import Collection

import numpy as np

from ...engine.core.arrays import Ints
from ...engine.core.paths import Scenarios


class Variety:
    """Keeps a hash of each path, not the path."""

    def __init__(self) -> None:
        self._hashes: dict[str, list[Ints]] = defaultdict(list)

    def add(self, batch: Scenarios) -> None:
        for name, series in (batch.growth | batch.yields).items():
            self._hashes[name].append(np.array([hash(path.tobytes()) for path in series.T]))

    def unvarying(self, series: Collection[str]) -> list[str]:
        """Return those of `series` that have the same path in every scenario."""
        return [name for name in series if np.unique(np.concatenate(self._hashes[name])).size == 1]

    def repeats(self, series: Collection[str]) -> int:
        """Return how many scenarios are the same as an earlier one, in all of `series`."""
        if not series:
            return 0
        scenarios = np.column_stack([np.concatenate(self._hashes[name]) for name in series])
        return len(scenarios) - len(np.unique(scenarios, axis=0))

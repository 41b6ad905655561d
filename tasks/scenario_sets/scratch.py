"""A session for the scenario tools, which need no cluster but may read a file of several GB."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...engine.core.paths import Scenarios
from ..steps.work import Derived, InProcess, Piece, Staged
from .loading import ScenarioSet


class _SavedBatch(Mapping[str, NDArray[Any]]):
    """A series is loaded each time it is asked for, so a step may be given many batches at once."""

    def __init__(self, paths: dict[str, str]) -> None:
        self._paths = paths

    def __getitem__(self, name: str) -> NDArray[Any]:
        return np.asarray(np.load(self._paths[name]))

    def __iter__(self) -> Iterator[str]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)


class _Saved(Derived, Staged):
    """It counts as staged for its maker, and as derived for `evaluate`."""


class OnDisk(InProcess):
    """A session that keeps staged batches in a scratch folder."""

    def __init__(self, folder: str) -> None:
        super().__init__()
        self._folder = folder
        self._count = 0

    def stage(self, piece: Piece) -> Staged:
        self._count += 1
        paths = {name: f"{self._folder}/{self._count}-{place}.npy" for place, name in enumerate(piece)}
        for name, path in paths.items():
            np.save(path, piece[name])
        return _Saved(_SavedBatch, paths)

    def paths(self, scenarios: ScenarioSet) -> Iterator[Scenarios]:
        return (Scenarios.from_arrays(dict(self.evaluate(batch.paths))) for batch in scenarios.batches)

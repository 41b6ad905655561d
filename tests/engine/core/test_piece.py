from dataclasses import dataclass

import numpy as np

from seriatim.engine.core.arrays import Floats
from seriatim.engine.core.piece import TypedPiece


@dataclass(frozen=True)
class Result(TypedPiece):
    by_year: Floats
    by_group: dict[str, Floats]
    unused: dict[str, Floats]


def test_pieces_are_joined_on_their_last_axis_whatever_their_groups_are_called():
    pieces = [Result(np.full((2, 1), n), {"z/1": np.array([n]), "": np.array([-n])}, {}).to_arrays() for n in (1, 2)]
    joined = Result.joined(pieces)
    assert joined.by_year.tolist() == [[1, 2], [1, 2]]
    assert [(name, values.tolist()) for name, values in joined.by_group.items()] == [("z/1", [1, 2]), ("", [-1, -2])]
    assert joined.unused == {}

"""A basis's CTE Amount."""

from collections.abc import Callable

from ...engine.distribution import Distribution, Tail
from ...engine.ledger import Model
from ...engine.va.funding import View
from ..jobs import Job
from .projector import Projector


def measure(
    projector: Projector,
    basis: str,
    model: Model,
    view: View,
    level: float,
    adjust: Callable[[Distribution], Distribution] = lambda found: found,
) -> Job[Tail]:
    """With the credit for hedging that `basis` allows. `adjust` applies a floor to scenario values before the CTE."""
    found = yield from projector.distribution(model, view)
    return Tail(level, ((1.0, adjust(found)),))

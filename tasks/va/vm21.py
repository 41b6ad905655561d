"""The VM-21 reserve of a run, and its capital under the current LR027."""

from dataclasses import replace
from typing import TYPE_CHECKING, Final

import numpy as np

from ...engine.distribution import Distribution, Tail
from ...engine.va.funding import View
from ...engine.worksheet import Worksheet
from ...files.faults import Faults
from ..figures import Figures, tail_lines, tail_summary
from ..jobs import Job
from .measure import measure
from .projector import Projector

if TYPE_CHECKING:
    from .valuation import Annuities

REVENUE_CAP: Final = "vm21"


def check(annuities: "Annuities", faults: Faults) -> dict[str, str]:
    return {}


def _floored(found: Distribution) -> Distribution:
    return replace(found, values={name: np.maximum(v, found.cash_values[name]) for name, v in found.values.items()})


def tail(projector: Projector, level: float | None = None) -> Job[Tail]:
    basis = projector.run.vm21
    assert basis
    model, view = projector.model_for(basis.assumptions), View(REVENUE_CAP, working_reserve=False)
    return measure(projector, "vm21", model, view, level or basis.cte_level, _floored)


def value(annuities: "Annuities", projector: Projector) -> Job[Figures]:
    found = yield from tail(projector)
    capital = yield from tail(projector, 0.98)
    summary = tail_summary(found) | {"stochastic_reserve": found.amount, "cte98": capital.amount}
    summary |= dict.fromkeys(("additional_standard_projection_amount", "aggregate_reserve", "rbc"))
    worksheet = Worksheet("vm21", "VM-21 reserve", tuple(tail_lines(found, "Stochastic reserve")))
    return Figures({"vm21": summary}, [worksheet], {"vm21": found})

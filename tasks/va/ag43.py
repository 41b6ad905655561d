"""The AG 43 reserve of a run."""

from typing import TYPE_CHECKING, Final

from ...engine.distribution import Tail
from ...engine.va.funding import View
from ...engine.worksheet import Worksheet
from ...files.faults import Faults
from ..figures import Figures, tail_lines, tail_summary
from ..jobs import Job
from .measure import measure
from .projector import Projector

if TYPE_CHECKING:
    from .valuation import Annuities


REVENUE_CAP: Final = "ag43"


def check(annuities: "Annuities", faults: Faults) -> dict[str, str]:
    return {}


def tail(projector: Projector) -> Job[Tail]:
    basis = projector.run.ag43
    assert basis
    return measure(projector, "ag43", projector.model_for(basis.assumptions), View(REVENUE_CAP), basis.cte_level)


def value(annuities: "Annuities", projector: Projector) -> Job[Figures]:
    found = yield from tail(projector)
    worksheet = Worksheet("ag43", "AG 43 reserve", tuple(tail_lines(found)))
    return Figures({"ag43": tail_summary(found)}, [worksheet], {"ag43": found})

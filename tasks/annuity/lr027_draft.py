"""The capital of a run under the draft LR027 instructions."""

from typing import TYPE_CHECKING, Any

from ...engine.bases.lr027_draft.capital import Lr027Draft, five_steps
from ...engine.bases.working import MISSING, Working
from ...engine.core.distribution import Tail
from ...engine.funding.fund import View
from ...files.faults import Faults
from ...files.run_files.annuities import BasesRunFile
from ..figures import Figures, tail_lines
from ..scenario_sets.loading import ScenarioSet
from ..steps.jobs import Job, together
from ..valuation import Explanation
from . import ag43
from .alternative import with_alternative
from .capital import Capital, apart_of, check_capital, file_capital, opening, position_of, reserve_of_run
from .measure import measure
from .projector import Projector

if TYPE_CHECKING:
    from .valuation import Annuities


def _basis(run: BasesRunFile) -> Lr027Draft:
    assert run.lr027_draft
    return run.lr027_draft


def view(run: BasesRunFile, net: bool = True) -> View:
    basis = _basis(run)
    return View("ag43", tax_rate=basis.tax_rate if basis.after_tax else 0.0, net=net)


def check(annuities: "Annuities", faults: Faults) -> dict[str, str]:
    run = annuities.run
    if run.ag43 and _basis(run).assumptions not in (None, run.ag43.assumptions):
        faults.warn(
            "lr027_draft.assumptions differ from AG 43's, but the draft asks for the same projections as the reserve. "
            "Remove them, and it takes AG 43's"
        )
    check_capital(annuities, "lr027_draft", faults)
    return {}


def tail(projector: Projector, net: bool = True) -> Job[Tail]:
    return with_alternative(projector, "lr027_draft", (yield from _projected_tail(projector, net)), net)


def _projected_tail(projector: Projector, net: bool) -> Job[Tail]:
    return _measure(projector, view(projector.run, net), _basis(projector.run).cte_level)


def _measure(projector: Projector, seen: View, level: float) -> Job[Tail]:
    assumptions = projector.run.bases["lr027_draft"].assumptions
    return measure(projector, "lr027_draft", projector.model_for(assumptions), seen, level)


def value(annuities: "Annuities", projector: Projector) -> Job[Figures]:
    return file_capital(projector, "LR027 draft capital", _basis(projector.run).tax_rate, _calculate)


def _calculate(projector: Projector, net: bool) -> Job[Capital]:
    basis = _basis(projector.run)
    level = basis.cte_level if basis.disclosure_level is None else basis.disclosure_level
    jobs: list[Job[Any]] = [_projected_tail(projector, net), _measure(projector, ag43.view(projector.run, net), level)]
    own, pre_tax, valued, totals = yield from together([*jobs, reserve_of_run(projector, net), opening(projector, net)])
    whole, add_on = with_alternative(projector, "lr027_draft", own, net), MISSING if projector.chunks else 0.0
    if valued and valued.reserve:
        add_on = max(valued.reserve.aggregate_reserve - valued.tail.amount - valued.factored[1], 0.0)
    if basis.additional_standard_projection_amount is not None:
        add_on = basis.additional_standard_projection_amount
    position = yield from position_of(projector, "lr027_draft", net, valued, totals, own)
    sheet, apart = Working(tail_lines(whole)), apart_of(projector, "lr027_draft", net, valued)
    return Capital(whole, position, five_steps(own, pre_tax, add_on, position, basis, sheet, apart), sheet)


def explain(annuities: "Annuities", row: int, scenarios: ScenarioSet) -> Explanation:
    """The draft has no Standard Scenario of its own: its add-on comes from AG 43's."""
    return ag43.explain(annuities, row, scenarios)

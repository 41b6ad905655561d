"""The AG 43 reserve of a run."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow.compute as pc

from ...engine.annuity.block import Block
from ...engine.bases.ag43.reserve import Credit, Reserve, aggregate_reserve
from ...engine.bases.allocation import share_among_groups
from ...engine.bases.standard_scenario import prescribed
from ...engine.bases.standard_scenario.books import without_assumptions
from ...engine.bases.standard_scenario.projection import Projection
from ...engine.bases.standard_scenario.settings import Ag43StandardScenario
from ...engine.bases.working import MISSING, Working
from ...engine.core.distribution import Tail
from ...engine.core.errors import InputError
from ...engine.core.rates import annual_effective
from ...engine.core.worksheet import Line, Worksheet
from ...engine.funding.fund import View
from ...files.faults import Faults
from ...files.run_files.annuities import BasesRunFile
from ..figures import Figures, tail_lines, tail_summary
from ..scenario_sets.loading import ScenarioSet
from ..steps.jobs import Job, together
from ..valuation import Explanation
from .alternative import every_chunk, factored_of, with_alternative
from .measure import measure
from .projector import Projector
from .standard_scenario import Projected, approved_hedges, block_of, check_settings, project, projection_of, views_of
from .standard_scenario_steps import explain_steps

if TYPE_CHECKING:
    from .valuation import Annuities


_NEEDS = "[ag43.standard_scenario] valuation_rate"
_FILED = ("standard_scenario_amount", "aggregate_reserve")


@dataclass(frozen=True)
class Valued:
    tail: Tail
    reserve: Reserve | None
    """None without the Standard Scenario's inputs."""
    lines: list[Line]
    factored: tuple[float, float] = (0.0, 0.0)
    """In the Aggregate Reserve: the Alternative Methodology's amount and its part of the Standard Scenario's excess."""

    @property
    def summary(self) -> dict[str, Any]:
        summary = tail_summary(self.tail)
        for name, group in summary["groups"].items():
            group |= self.reserve.groups[name] if self.reserve else dict.fromkeys(_FILED)
        return summary | {key: getattr(self.reserve, key, None) for key in (*_FILED, "general_account_minimum")}


def view(run: BasesRunFile, net: bool = True) -> View:
    return View("ag43", net=net)


def check(annuities: "Annuities", faults: Faults) -> dict[str, str]:
    assert annuities.run.ag43
    settings = annuities.run.ag43.standard_scenario
    if settings is None:
        return {}
    check_settings(annuities, "ag43", settings, faults)
    if isinstance(settings.valuation_rate, dict):
        years = pc.unique(pc.year(annuities.contracts["issue_date"])).to_pylist()
        if lacking := sorted(set(years) - settings.valuation_rate.keys()):
            faults.add(
                f"{annuities.text.name}, ag43.standard_scenario.valuation_rate: contracts were issued in "
                f"{', '.join(map(str, lacking))}, for which there is no rate. List every issue year"
            )
    hedges, needs = approved_hedges(annuities.run).values(), []
    if hedges and settings.treasury_1y is None:
        needs.append("1y")
    if settings.treasury_5y is None and any(held.kind == "put" and held.months > 12 for held in hedges):
        needs.append("5y")
    return {
        f"UST_{tenor}": f"approved hedges, unless ag43.standard_scenario states treasury_{tenor}" for tenor in needs
    }


def tail(projector: Projector, net: bool = True) -> Job[Tail]:
    basis = projector.run.ag43
    assert basis
    model, seen = projector.model_for(basis.assumptions), view(projector.run, net)
    return with_alternative(
        projector, "ag43", (yield from measure(projector, "ag43", model, seen, basis.cte_level)), net
    )


def reserve(projector: Projector, net: bool = True) -> Job[Valued]:
    basis = projector.run.ag43
    assert basis
    settings, block = basis.standard_scenario, block_of(projector, basis.assumptions, net)
    if settings is None or block is None:
        found = yield from tail(projector, net)
        sheet = Working(tail_lines(found))
        sheet.add("Standard Scenario Amount", MISSING, needs=_NEEDS if block else "products that seriatim models")
        sheet.add("Aggregate Reserve", MISSING, needs=_NEEDS if block else "a Standard Scenario Amount", total=True)
        return Valued(found, None, sheet.lines)
    # Every contract is in the Standard Scenario, whatever method gives its CTE Amount.
    projection = _projection(projector.run, block, settings)
    jobs: list[Job[Any]] = [tail(projector, net), project(projector, projection, every_chunk(projector))]
    found, projected = yield from together(jobs)
    sheet, credits = Working(tail_lines(found)), _credits(projected, settings, projector.scenarios)
    filed = aggregate_reserve(found, projected.found, credits, projected.members, sheet)
    return Valued(found, filed, sheet.lines, _factored_part(projector, filed, found, net))


def _factored_part(projector: Projector, filed: Reserve, found: Tail, net: bool) -> tuple[float, float]:
    """The Standard Scenario's excess is shared between the two methods as it is among sub-groupings."""
    if (factored := factored_of(projector)) is None:
        return 0.0, 0.0
    amount = float(factored.amounts("ag43", "reserve", net).sum())
    standard = float(filed.contracts["standard_scenario_reserve"][factored.rows].sum())
    both = np.array([standard, filed.standard_scenario_amount - standard]), np.array([amount, found.amount - amount])
    return amount, float(share_among_groups(*both)[0])


def value(annuities: "Annuities", projector: Projector) -> Job[Figures]:
    net, *others = yield from together(reserve(projector, each) for each in views_of(projector.run))
    figures = Figures({"ag43": net.summary}, [Worksheet("ag43", "AG 43 reserve", tuple(net.lines))], {"ag43": net.tail})
    if net.reserve:
        figures.contracts = {f"ag43_{name}": np.asarray(part) for name, part in net.reserve.contracts.items()}
    for gross in others:
        figures.summary["ag43"]["gross"] = gross.summary
        if net.reserve and gross.reserve:
            credit = gross.reserve.aggregate_reserve - net.reserve.aggregate_reserve
            gross.lines.append(Line("Reserve credit for reinsurance ceded", credit, "gross less net", total=True))
            figures.contracts["ag43_gross_reserve"] = gross.reserve.contracts["reserve"]
        figures.worksheets.append(Worksheet("ag43", "AG 43 reserve, gross of reinsurance ceded", tuple(gross.lines)))
    return figures


def explain(annuities: "Annuities", row: int, scenarios: ScenarioSet) -> Explanation:
    basis = annuities.run.ag43
    if basis is None or basis.standard_scenario is None:
        raise InputError(f"--standard-scenario: {annuities.text.name} lacks its inputs. Add {_NEEDS}")
    block = without_assumptions(annuities.liabilities.block(basis.assumptions), net=True)
    projection = _projection(annuities.run, block, basis.standard_scenario)
    return explain_steps(projection, annuities.contracts.slice(row, 1), "AG 43")


def _projection(run: BasesRunFile, block: Block, settings: Ag43StandardScenario) -> Projection:
    return projection_of(run, block, settings, prescribed.ag43(settings), settings.valuation_rate)


def _credits(projected: Projected, settings: Ag43StandardScenario, scenarios: ScenarioSet) -> list[Credit]:
    def treasury(tenor: str, stated: float | None) -> float:
        """`check` has asked the scenarios for each yield that is used."""
        return annual_effective(scenarios.starting_yields.get(tenor, 0.0) if stated is None else stated)

    rates = settings.valuation_rate
    latest = rates[max(rates)] if isinstance(rates, dict) else rates
    hedges = projected.hedges(treasury("UST_5y", settings.treasury_5y), treasury("UST_1y", settings.treasury_1y))
    return hedges + projected.treaties(latest if settings.reinsurance_rate is None else settings.reinsurance_rate)

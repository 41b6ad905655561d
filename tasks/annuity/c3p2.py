"""The C-3 Phase II capital of a run."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from ...engine.annuity.block import Block
from ...engine.bases.c3p2.capital import (
    C3p2,
    accumulated_shortfall,
    nine_steps,
    standard_scenario_amounts,
    with_exempt,
    without_gains,
)
from ...engine.bases.standard_scenario import prescribed
from ...engine.bases.standard_scenario.books import without_assumptions
from ...engine.bases.standard_scenario.projection import Projection
from ...engine.bases.working import MISSING, Working, known
from ...engine.core.distribution import Distribution, Tail
from ...engine.core.errors import InputError
from ...engine.funding.fund import View
from ...files.faults import Faults
from ...files.run_files.annuities import BasesRunFile
from ..figures import Figures, tail_lines
from ..scenario_sets.loading import ScenarioSet
from ..steps.jobs import Job, together
from ..valuation import Explanation
from .alternative import chunks_among, every_chunk, factored_of, with_alternative
from .capital import (
    Capital,
    apart_of,
    check_capital,
    file_capital,
    opening,
    position_of,
    reserve_of_run,
    statutory_reserve,
)
from .measure import measure
from .projector import Projector
from .standard_scenario import Projected, approved_hedges, block_of, check_settings, project, projection_of, views_of
from .standard_scenario_steps import explain_steps

if TYPE_CHECKING:
    from .valuation import Annuities


_NEEDS = "[c3p2.standard_scenario] treasury_10y"


def _basis(run: BasesRunFile) -> C3p2:
    assert run.c3p2
    return run.c3p2


def view(run: BasesRunFile, net: bool = True) -> View:
    basis = _basis(run)
    return View("ag43" if basis.cap_revenue_sharing else "none", tax_rate=basis.tax_rate, net=net)


def check(annuities: "Annuities", faults: Faults) -> dict[str, str]:
    run, basis = annuities.run, _basis(annuities.run)
    check_settings(annuities, "c3p2", basis.standard_scenario, faults)
    check_capital(annuities, "c3p2", faults)
    if basis.modified_cte and not (run.ag43 and run.ag43.standard_scenario):
        for net in views_of(run):
            if known(statutory_reserve(basis, None, net)) is None:
                faults.add(f"{annuities.text.name}, {_lacks_reserve(net)}")
    if (treasury := basis.standard_scenario.treasury_10y) is not None:
        _check_hedges(run, prescribed.c3p2_discount_rate(treasury))
    return {}


def _lacks_reserve(net: bool) -> str:
    return (
        "c3p2.modified_cte: gains are measured over the statutory reserve. "
        f"State c3p2.{'' if net else 'gross.'}statutory_reserve, or add [ag43.standard_scenario]"
    )


def _check_hedges(run: BasesRunFile, discount_rate: float) -> None:
    for held in approved_hedges(run).values():
        if held.months > 12:
            held.implicit_volatility(discount_rate)


def tail(projector: Projector, net: bool = True) -> Job[Tail]:
    return with_alternative(projector, "c3p2", (yield from _projected_tail(projector, net)), net)


def _projected_tail(projector: Projector, net: bool) -> Job[Tail]:
    basis = _basis(projector.run)
    reserve, by_group = MISSING, None
    if basis.modified_cte:
        valued = yield from reserve_of_run(projector, net)
        reserve = statutory_reserve(basis, valued, net)
        if known(reserve) is None:
            raise InputError(_lacks_reserve(net))
        if valued and valued.reserve:
            by_group = {group: amounts["aggregate_reserve"] for group, amounts in valued.reserve.groups.items()}

    def adjust(run: Distribution) -> Distribution:
        run = replace(run, in_aggregate=basis.in_aggregate)
        return without_gains(run, basis.cte_level, reserve, by_group) if basis.modified_cte else run

    model = projector.model_for(basis.assumptions)
    return (yield from measure(projector, "c3p2", model, view(projector.run, net), basis.cte_level, adjust))


def value(annuities: "Annuities", projector: Projector) -> Job[Figures]:
    return file_capital(projector, "C-3 Phase II capital", _basis(projector.run).tax_rate, _calculate)


def _calculate(projector: Projector, net: bool) -> Job[Capital]:
    basis = _basis(projector.run)
    rate, block = _discount_rate(basis, projector.scenarios), block_of(projector, basis.assumptions, net)
    jobs: list[Job[Any]] = [_projected_tail(projector, net), reserve_of_run(projector, net), opening(projector, net)]
    factored, chunks = factored_of(projector), every_chunk(projector)
    if factored:
        chunks = chunks_among(chunks, ~factored.exempt_rows("c3p2"))
    if block and known(rate) and chunks:
        _check_hedges(projector.run, rate)
        jobs.append(project(projector, _projection(projector.run, block, rate), chunks))
    own, valued, totals, *projections = yield from together(jobs)
    found = with_alternative(projector, "c3p2", own, net)
    position = yield from position_of(projector, "c3p2", net, valued, totals, own)

    sheet, standard, extra = Working(tail_lines(found)), None, Figures()
    stated = basis.standard_scenario.treasury_10y is not None
    note = f"{'treasury_10y' if stated else 'opening UST_10y'} + 0.5%, from 3% to 9%"
    if block and chunks:
        sheet.add("Standard Scenario discount rate", rate, note, needs=_NEEDS, unit="ratio")
    for projected in projections:
        accumulation = rate * (1 - basis.tax_rate)
        credits = projected.hedges(rate, accumulation) + projected.treaties(accumulation)
        standard, extra = standard_scenario_amounts(projected.found, credits, sheet), _retained(projected, accumulation)
    if factored and (exempt := factored.exempt_rows("c3p2")).any() and (standard or not chunks):
        apart = apart_of(projector, "c3p2", net, valued, exempt[factored.rows])
        assert apart
        standard = with_exempt(standard, apart, position.held, sheet)
        extra.contracts = {
            name: factored.in_file(column, np.flatnonzero(~exempt)) for name, column in extra.contracts.items()
        }
    if standard is None:
        sheet.add("Standard Scenario Amount", MISSING, needs="" if block else "products that seriatim models")
    steps = nine_steps(own, standard, position, basis.tax_rate, sheet, apart_of(projector, "c3p2", net, valued))
    return Capital(found, position, steps, sheet, extra)


def _retained(projected: Projected, accumulation: float) -> Figures:
    """The components that the company must keep, by contract and in aggregate (III(E)(3))."""
    found = projected.found
    year = np.arange(np.count_nonzero(found["yearly:in_force"]) + 1)
    present_value = -accumulated_shortfall(found)[year]
    by_year = {
        "year": year,
        "in_force": found["yearly:in_force"][year],
        "accumulated_net_revenue": present_value * (1 + accumulation) ** year,
        "present_value": present_value,
    }
    contracts = {
        "c3p2_working_reserve": found["basic_adjusted_reserve"],
        "c3p2_net_revenue_shortfall": found["shortfall"],
    }
    return Figures(contracts=contracts, tables={"c3p2_standard_scenario": pa.table(by_year)})


def explain(annuities: "Annuities", row: int, scenarios: ScenarioSet) -> Explanation:
    basis = _basis(annuities.run)
    rate = _discount_rate(basis, scenarios)
    if known(rate) is None:
        raise InputError(f"--standard-scenario: the scenarios have no UST_10y. Add {_NEEDS} to {annuities.text.name}")
    block = without_assumptions(annuities.liabilities.block(basis.assumptions), net=True)
    return explain_steps(_projection(annuities.run, block, rate), annuities.contracts.slice(row, 1), "C-3 Phase II")


def _discount_rate(basis: C3p2, scenarios: ScenarioSet) -> float:
    stated = basis.standard_scenario.treasury_10y
    treasury = scenarios.starting_yields.get("UST_10y") if stated is None else stated
    return MISSING if treasury is None else prescribed.c3p2_discount_rate(treasury)


def _projection(run: BasesRunFile, block: Block, discount_rate: float) -> Projection:
    settings = _basis(run).standard_scenario
    return projection_of(run, block, settings, prescribed.c3p2(settings, _basis(run).tax_rate), discount_rate)

"""Sets starting assets to the statutory reserve where they matter and are not stated, and tests stated ones."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from ...engine.bases.allocation import shares
from ...engine.bases.vm21.reserve import floored
from ...engine.core.columns import numbers
from ...engine.core.distribution import Tail
from ...engine.core.ledger import WHOLE_BLOCK
from ...engine.core.worksheet import Line, Worksheet
from ...engine.funding.economics import Economics
from ...engine.funding.fund import View
from ...engine.funding.starting_assets import MOST_TRIALS, has_settled, is_far, next_starts
from ...engine.shock import FUND
from ...files.bonds import unlisted_warnings
from ...files.run_files.annuities import BasesRunFile
from ..figures import Figures
from ..steps.jobs import Job, together
from . import ag43, vm21_prescribed
from .alternative import factored_of
from .measure import measure
from .projector import Projector

_RESERVE_LEVEL = 0.70


def reserve_basis(run: BasesRunFile, basis: str) -> str:
    """The basis whose reserve `basis` starts from. Capital starts from AG 43's, where the run has one."""
    return "ag43" if basis != "vm21" and run.ag43 else basis


def funded_projectors(
    valuation: Any, projector: Projector, bases: Sequence[str], views: Sequence[bool] = (True,)
) -> Job[dict[str, Projector]]:
    """By basis, the projector with its starting assets. `views` says whether each set of figures wanted is net."""
    if not (projector.economics.solves_starting_assets and projector.chunks):
        return dict.fromkeys(bases, projector)
    sources = {basis: reserve_basis(projector.run, basis) for basis in bases}
    wanted = [(source, net) for source in dict.fromkeys(sources.values()) for net in views]
    solutions = yield from together(_solved(valuation, projector.on_all_scenarios, *each) for each in wanted)
    solved = dict(zip(wanted, solutions, strict=True))
    return {
        basis: replace(projector, reserves={net: solved[source, net] for net in views})
        for basis, source in sources.items()
    }


def _solved(valuation: Any, projector: Projector, basis: str, net: bool) -> Job[dict[str, float]]:
    """Each trial repeats only the fund step. Should they not settle, the last stands, and is tested as if stated."""
    reserves = yield from _reserves(valuation, projector, basis, net)
    groups, starts = list(reserves), np.array(list(reserves.values()))
    trials = []
    for _ in range(MOST_TRIALS):
        tried = dict(zip(groups, starts.tolist(), strict=True))
        reserves = yield from _reserves(valuation, replace(projector, reserves={net: tried}), basis, net)
        trials.append((starts, np.array(list(reserves.values()))))
        if has_settled(*trials[-1]):
            break
        starts = next_starts(trials)
    return tried


def _reserves(valuation: Any, projector: Projector, basis: str, net: bool) -> Job[dict[str, float]]:
    """By sub-grouping, the statutory reserve of the projected contracts, as far as the run's inputs give it."""
    groups = list(dict.fromkeys(chunk.group for chunk in projector.chunks))
    reserve = {"ag43": _ag43_reserves, "vm21": _vm21_reserves}.get(basis, _capital_reserves)
    amounts = yield from reserve(valuation, projector, basis, net, groups)
    return dict(zip(groups, map(float, amounts), strict=True))


def _ag43_reserves(valuation: Any, projector: Projector, basis: str, net: bool, groups: list[str]) -> Job[list[float]]:
    valued = yield from ag43.reserve(projector, net)
    tail, reserve = valued.tail, valued.reserve
    return [
        (reserve.groups[group]["aggregate_reserve"] if reserve else tail.of(group)) - tail.added.get(group, 0.0)
        for group in groups
    ]


def _vm21_reserves(valuation: Any, projector: Projector, basis: str, net: bool, groups: list[str]) -> Job[list[float]]:
    """The additional standard projection amount goes to the groups whose prescribed projection calls for it."""
    settings = vm21_prescribed.basis_of(projector.run)
    model, view = projector.model_for(settings.assumptions), vm21_prescribed.view(projector.run, net)
    jobs: list[Job[Any]] = [
        measure(projector, basis, model, view, settings.cte_level, floored),
        vm21_prescribed.standard_projection(valuation, projector, net),
    ]
    tail, standard = yield from together(jobs)
    reserves = np.array([tail.of(group) for group in groups])
    if standard.prescribed:
        prescribed, company = (
            np.array([floored(each).cte(_RESERVE_LEVEL, group) for group in groups])
            for each in (standard.prescribed, standard.company)
        )
        reserves += standard.amount * shares(prescribed - company)
    return list(reserves)


def _capital_reserves(
    valuation: Any, projector: Projector, basis: str, net: bool, groups: list[str]
) -> Job[list[float]]:
    """With no [ag43]: CTE 70 before tax on the capital basis's assumptions, scaled to any reserve that is stated."""
    settings = getattr(projector.run, basis)
    model = projector.model_for(settings.assumptions)
    tail = yield from measure(projector, basis, model, View("ag43", net=net), _RESERVE_LEVEL)
    reserves = np.array([tail.of(group) for group in groups])
    total = (settings if net else settings.gross).statutory_reserve
    # A stated reserve includes contracts that are valued by factors, and no assets are projected for those.
    if total is None or factored_of(projector):
        total = tail.of(WHOLE_BLOCK) if basis == "c3p2" and settings.in_aggregate else tail.amount
    return list(total * shares(reserves))


def statutory_reserves(valuation: Any, projectors: dict[str, Projector]) -> Job[dict[str, dict[str, float]]]:
    """By `reserve_basis` and sub-grouping, net of reinsurance. Empty where starting assets do not matter."""
    sources = [
        basis
        for basis, projector in projectors.items()
        if projector.economics.depends_on_starting_assets and projector.chunks
        if reserve_basis(projector.run, basis) == basis
    ]
    reserves = yield from together(_reserves(valuation, projectors[basis], basis, True) for basis in sources)
    return dict(zip(sources, reserves, strict=True))


def add_starting_assets(figures: Figures, projector: Projector, reserves: dict[str, dict[str, float]]) -> None:
    """What each basis started from, with warnings. `reserves` are the `statutory_reserves`."""
    run, portfolio = projector.run, projector.economics.portfolio
    is_solved = projector.economics.solves_starting_assets
    for basis in run.bases if reserves else ():
        tail = figures.tails[basis]
        pimr = vm21_prescribed.view(run).pimr if basis == "vm21" else 0.0
        start = figures.summary[basis]["starting_assets"] = tail.distribution.reserves_backed[WHOLE_BLOCK] + pimr
        if basis not in reserves:
            continue
        general = tail.distribution.general_account
        lines = [
            Line("Reserve that the assets stand for", sum(reserves[basis].values()) + pimr, "with any PIMR"),
            Line("Starting assets", start, "solved to equal it" if is_solved else "as stated", total=True),
            Line("  of which general account", general),
        ]
        if portfolio:
            lines.append(Line("  Bonds and equity listed", portfolio.listed, "held as far as that account reaches"))
            if is_solved:
                figures.warnings += unlisted_warnings(f"assets.portfolio, in {basis}", portfolio, general)
        figures.worksheets.append(Worksheet(basis, f"Starting assets, {basis}", tuple(lines)))
        if not (basis == "vm21" and run.vm21 and run.vm21.direct_iteration and not run.vm21.after_tax):
            figures.warnings += _gap_warnings(basis, tail, reserves[basis], is_solved)


def _gap_warnings(basis: str, tail: Tail, reserves: dict[str, float], is_solved: bool) -> Iterator[str]:
    starts, cash_values = tail.distribution.reserves_backed, tail.distribution.cash_values
    gaps = [
        f"{'' if group == WHOLE_BLOCK else f'in sub-grouping {group} '}they are {starts[group]:,.0f}, which is "
        f"{abs(starts[group] - reserve):,.0f} {'below' if starts[group] < reserve else 'above'} the reserve"
        for group, reserve in reserves.items()
        if is_far(starts[group], reserve, cash_values[group])
    ]
    if gaps:
        mend = "They could not be solved for, so state them" if is_solved else "Remove them, and they are solved for"
        yield (
            f"assets.starting_assets: should be about the reserve, which depends on them, but in {basis} "
            f"{'; '.join(gaps)}. {mend}"
        )


def stated_asset_warnings(economics: Economics, contracts: pa.Table, cash_value: float = 0.0) -> Iterator[str]:
    """What the in-force file alone says of stated starting assets. `cash_value` is that of the projected contracts."""
    stated = economics.assets.starting_assets
    if stated is None or not economics.depends_on_starting_assets:
        return
    start = sum(stated.values()) if isinstance(stated, dict) else stated
    # Under a treaty, the company's books may hold only a part of the cash value.
    is_all_kept = all(treaty.riders and treaty.direction == "ceded" for treaty in economics.treaties.values())
    if is_all_kept and start < cash_value and is_far(start, cash_value, cash_value):
        yield (
            f"assets.starting_assets: {start:,.0f} is below even the cash value of {cash_value:,.0f}. State about the "
            "reserve, in dollars and with the separate account, or remove them, and they are solved for"
        )
    if economics.portfolio:
        funds = [name for name in contracts.column_names if name.startswith(FUND)]
        separate = sum(float((numbers(contracts, "count") * numbers(contracts, name)).sum()) for name in funds)
        hedges = sum(held.statement_value for held in economics.hedging.held.values())
        # Funds that are reinsured or not projected are counted too, which can only understate the general account.
        yield from unlisted_warnings("assets.portfolio", economics.portfolio, start - separate - hedges, at_least=True)

"""Sets starting assets to the statutory reserve where they matter and are not stated, and tests stated ones."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from ...engine.core.columns import numbers
from ...engine.core.distribution import CteAmount
from ...engine.core.ledger import WHOLE_BLOCK
from ...engine.core.worksheet import Line, Worksheet
from ...engine.funding.economics import Economics
from ...engine.funding.starting_assets import MOST_TRIALS, has_settled, is_far, next_starts
from ...engine.shock import FUND
from ...files.bonds import unlisted_warnings
from ...files.run_files.annuities import BasesRunFile
from ..figures import Figures
from ..steps.jobs import Job, together
from .context import Context
from .table import bases_of


def with_starting_assets(views: Sequence[Context], bases: Sequence[str]) -> Job[dict[str, Context]]:
    """Give each basis the first of `views`, with starting assets solved for all of them: net, and perhaps gross."""
    context = views[0]
    if not (context.projector.economics.solves_starting_assets and context.groups):
        return dict.fromkeys(bases, context)
    sources = {basis: _reserve_basis(context.run, basis) for basis in bases}
    wanted = {(source, view.net): view for source in sources.values() for view in views}
    solutions = yield from together(_solved(view, source) for (source, _), view in wanted.items())
    solved = dict(zip(wanted, solutions, strict=True))
    return {
        basis: _starting_from(context, {view.net: solved[source, view.net] for view in views})
        for basis, source in sources.items()
    }


def _reserve_basis(run: BasesRunFile, basis: str) -> str:
    """Name the basis whose reserve `basis` starts from."""
    source = run.bases[basis].policy.starts_from
    return source if source in run.bases else basis


def _starting_from(context: Context, reserves: dict[bool, dict[str, float]]) -> Context:
    return replace(context, projector=replace(context.projector, reserves=reserves))


def _solved(context: Context, basis: str) -> Job[dict[str, float]]:
    """Each trial repeats only the funding step. Should they not settle, the last stands, and is tested as if stated."""
    context = replace(context, projector=context.projector.on_all_scenarios)
    starts = np.array(list((yield from _reserves(context, basis)).values()))
    trials = []
    for _ in range(MOST_TRIALS):
        tried = dict(zip(context.groups, starts.tolist(), strict=True))
        reserves = yield from _reserves(_starting_from(context, {context.net: tried}), basis)
        trials.append((starts, np.array(list(reserves.values()))))
        if has_settled(*trials[-1]):
            break
        starts = next_starts(trials)
    return tried


def _reserves(context: Context, basis: str) -> Job[dict[str, float]]:
    """Give each sub-grouping's statutory reserve of projected contracts, as far as the run's inputs allow."""
    amounts = yield from bases_of(context.run)[basis].starting_reserves(context)
    return dict(zip(context.groups, amounts, strict=True))


def statutory_reserves(contexts: dict[str, Context]) -> Job[dict[str, dict[str, float]]]:
    """Give the reserves that assets start from, by basis and sub-grouping. There are none if assets do not matter."""
    sources = [
        basis
        for basis, context in contexts.items()
        if context.projector.economics.depends_on_starting_assets and context.groups
        if _reserve_basis(context.run, basis) == basis
    ]
    reserves = yield from together(_reserves(contexts[basis], basis) for basis in sources)
    return dict(zip(sources, reserves, strict=True))


def add_starting_assets(figures: Figures, context: Context, reserves: dict[str, dict[str, float]]) -> None:
    """Add what each basis started from, with warnings. `reserves` are the `statutory_reserves`."""
    portfolio = context.projector.economics.portfolio
    is_solved = context.projector.economics.solves_starting_assets
    for basis, settings in context.run.bases.items() if reserves else ():
        tail = figures.tails[basis]
        pimr = settings.rules.funding.pimr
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
        if settings.rules.uses_starting_assets:
            figures.warnings += _gap_warnings(basis, tail, reserves[basis], is_solved)


def _gap_warnings(basis: str, tail: CteAmount, reserves: dict[str, float], is_solved: bool) -> Iterator[str]:
    starts = tail.distribution.reserves_backed
    cash_values = tail.distribution.cash_values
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
    """Test stated starting assets on the in-force file alone. `cash_value` is that of the projected contracts."""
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

"""What the two capital calculations on AG 43's reserve share: the block's position, and their results."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from ...engine.bases.allocation import shares
from ...engine.bases.alternative.amounts import Apart
from ...engine.bases.capital_basis import CapitalBasis, Position
from ...engine.bases.interest_rate_risk import InterestRateRisk
from ...engine.bases.lr027_page import fill_page
from ...engine.bases.standard_scenario.books import opening_totals
from ...engine.bases.working import MISSING, Working, known
from ...engine.core.arrays import Arrays, Bools
from ...engine.core.distribution import Tail
from ...engine.core.worksheet import Worksheet
from ...files.faults import Faults
from ..figures import Figures, tail_summary
from ..steps.jobs import Job, together
from ..steps.work import Shared, Work
from . import ag43
from .alternative import ALL, every_chunk, factored_of
from .interest_rate_risk import is_known_to_be_left_out, left_out_warning, with_modelled_share
from .projector import Projector
from .standard_scenario import block_of, views_of

if TYPE_CHECKING:
    from .valuation import Annuities

_TOTALS = ("working_reserve", "smoothing_base", "fixed_account")


@dataclass(frozen=True)
class Capital:
    """One calculation, net or gross of reinsurance ceded."""

    tail: Tail
    position: Position
    amounts: dict[str, float]
    sheet: Working
    extra: Figures = field(default_factory=Figures)

    @property
    def summary(self) -> dict[str, Any]:
        return tail_summary(self.tail) | {key: known(amount) for key, amount in self.amounts.items()}


def check_capital(annuities: "Annuities", basis: str, faults: Faults) -> None:
    """The warnings of a capital basis that need no projection."""
    settings = getattr(annuities.run, basis)
    if isinstance(settings.tax_reserve, float) and settings.statutory_reserve is not None:
        for warning in tax_reserve_warnings(basis, settings.tax_reserve, settings.statutory_reserve):
            faults.warn(warning)
    # C-3 Phase II gives no capital at all without the amount.
    if basis != "c3p2" and is_known_to_be_left_out(annuities, settings.interest_rate_risk):
        faults.warn(left_out_warning(basis))


def reserve_of_run(projector: Projector, net: bool) -> Job[ag43.Valued | None]:
    if projector.run.ag43 is None or projector.run.ag43.standard_scenario is None:
        return None
    valued = yield from ag43.reserve(projector, net)
    # Capital needs only totals, and a large block's contract reserves should be in memory once.
    return replace(valued, reserve=valued.reserve and replace(valued.reserve, contracts={}))


def statutory_reserve(settings: CapitalBasis, valued: ag43.Valued | None, net: bool) -> float:
    stated = (settings if net else settings.gross).statutory_reserve
    if stated is not None:
        return stated
    return valued.reserve.aggregate_reserve if valued and valued.reserve else MISSING


def opening(projector: Projector, net: bool) -> Job[list[Arrays]]:
    block = block_of(projector, None, net)
    if block is None:
        return []
    shared = Shared(block)
    return (
        yield [
            Work(opening_totals, shared, chunk.contracts, kind="totals", label=chunk.label, cost=500 * len(chunk.rows))
            for chunk in every_chunk(projector)
        ]
    )


def apart_of(
    projector: Projector, basis: str, net: bool, valued: ag43.Valued | None, among: Bools | slice = ALL
) -> Apart | None:
    """The contracts valued by factors, or those `among` them, with their part of any AG 43 reserve."""
    if (factored := factored_of(projector)) is None:
        return None
    apart = factored.apart(basis, net, among)
    if valued is None or valued.reserve is None:
        return apart
    amounts = factored.amounts("ag43", "reserve", net)
    return replace(apart, reserve=float((amounts + valued.factored[1] * shares(amounts))[among].sum()))


def position_of(
    projector: Projector, basis: str, net: bool, valued: ag43.Valued | None, totals: list[Arrays], tail: Tail
) -> Job[Position]:
    """`tail` is of the projected contracts. Of a user's own model only the cash value is known."""
    settings = getattr(projector.run, basis)
    reserve = statutory_reserve(settings, valued, net)
    if totals:
        working, smoothing_base, fixed_account = (math.fsum(piece[name][0] for piece in totals) for name in _TOTALS)
        excesses = _excesses(projector, net, valued, totals, tail)
    else:
        working = smoothing_base = sum(tail.distribution.cash_values[group] for group in tail.groups)
        fixed_account, excesses = MISSING, {}
    risk = InterestRateRisk(settings.interest_rate_risk, fixed_account)
    risk = yield from with_modelled_share(projector, risk, apart_of(projector, basis, net, valued))
    return Position(basis, settings, net, reserve, working, smoothing_base, risk, not totals, excesses)


def _excesses(
    projector: Projector, net: bool, valued: ag43.Valued | None, totals: list[Arrays], tail: Tail
) -> dict[str, float]:
    """By sub-grouping, the projected contracts' AG 43 reserve above their working reserve, or else their CTE's."""
    if not projector.chunks:
        return {}
    factored = factored_of(projector)
    if valued and valued.reserve:
        excesses = {group: valued.reserve.groups[group]["aggregate_reserve"] for group in tail.groups}
        by_factors = factored.by_group(factored.amounts("ag43", "reserve", net)) if factored else {}
        excesses = {group: amount - by_factors.get(group, 0.0) for group, amount in excesses.items()}
    else:
        excesses = {group: tail.of(group) for group in tail.groups}
    # The totals count the contracts valued by factors too.
    not_projected = factored.by_group(factored.cash_values(net)) if factored else {}
    working = {group: -not_projected.get(group, 0.0) for group in excesses}
    for chunk, piece in zip(every_chunk(projector), totals, strict=True):
        working[chunk.group] = working.get(chunk.group, 0.0) + float(piece["working_reserve"][0])
    return {group: amount - working[group] for group, amount in excesses.items()}


def tax_reserve_warnings(basis: str, tax_reserve: float, statutory_reserve: float) -> list[str]:
    if not tax_reserve > statutory_reserve * (1 + 1e-12):
        return []
    return [
        f"{basis}.tax_reserve, {tax_reserve:,.0f}, is above the statutory reserve of {statutory_reserve:,.0f}, "
        "which a tax reserve cannot be. Check both"
    ]


def file_capital(
    projector: Projector, title: str, tax_rate: float, calculate: Callable[[Projector, bool], Job[Capital]]
) -> Job[Figures]:
    net, *others = yield from together(calculate(projector, each) for each in views_of(projector.run))
    basis, summary = net.position.basis, net.summary
    figures = Figures({basis: summary}, [Worksheet(basis, title, tuple(net.sheet.lines))], {basis: net.tail})
    figures |= net.extra
    if page := net.position.settings.page:
        lines, worksheet = fill_page(page, basis, tax_rate, net.amounts["line_35"], net.amounts["line_37"])
        summary |= lines
        figures.worksheets.append(worksheet)
    for gross in others:
        summary["gross"] = gross.summary
        figures.worksheets.append(Worksheet(basis, f"{title}, gross of reinsurance ceded", tuple(gross.sheet.lines)))
    figures.warnings += tax_reserve_warnings(basis, net.position.tax_reserve, net.position.statutory_reserve)
    if known(net.amounts["rbc"]) is not None and net.position.interest_rate_risk.is_left_out:
        figures.warnings.append(left_out_warning(basis))
    return figures

"""What the two capital calculations on AG 43's reserve share: the block's position, and their results."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from ...engine.arrays import Floats
from ...engine.bases.capital_basis import CapitalBasis, Position
from ...engine.bases.lr027_page import fill_page
from ...engine.bases.working import MISSING, Working, known
from ...engine.distribution import Tail
from ...engine.standard_scenario.books import opening_totals
from ...engine.worksheet import Worksheet
from ..figures import Figures, tail_summary
from ..steps.jobs import Job, together
from ..steps.work import Shared, Work
from . import ag43
from .alternative import every_chunk
from .projector import Projector
from .standard_scenario import block_of, views_of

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


def opening(projector: Projector, net: bool) -> Job[list[dict[str, Floats]]]:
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


def position_of(
    basis: str,
    settings: CapitalBasis,
    net: bool,
    valued: ag43.Valued | None,
    totals: list[dict[str, Floats]],
    tail: Tail,
) -> Position:
    """Of a user's own model only the cash value is known."""
    reserve = statutory_reserve(settings, valued, net)
    if not totals:
        cash_value = sum(tail.distribution.cash_values[name] for name in tail.groups)
        return Position(basis, settings, net, reserve, cash_value, cash_value, MISSING, own_model=True)
    working_reserve, smoothing_base, fixed_account = (math.fsum(piece[name][0] for piece in totals) for name in _TOTALS)
    return Position(basis, settings, net, reserve, working_reserve, smoothing_base, fixed_account)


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
    if net.position.tax_reserve > net.position.statutory_reserve * (1 + 1e-12):
        figures.warnings.append(
            f"{basis}.tax_reserve, {net.position.tax_reserve:,.0f}, is above the statutory reserve of "
            f"{net.position.statutory_reserve:,.0f}, which a tax reserve cannot be. Check both"
        )
    return figures

"""What the bases that file capital share: the block's position, the interest rate risk, and warnings."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from typing_extensions import override

from ...engine.annuity.block import Block
from ...engine.bases.ag43.basis import RESERVE_FUNDING, RESERVE_LEVEL
from ...engine.bases.ag43.reserve import Ag43Reserve
from ...engine.bases.capital import FixedAccountFactor
from ...engine.bases.capital_basis import CapitalBasis, CapitalPosition, OpeningTotals, opening_position, opening_totals
from ...engine.bases.interest_rate_risk import InterestRateRisk
from ...engine.bases.lr027_page import fill_page
from ...engine.bases.stated_amounts import low_reserve_warnings, stated_amount_warnings, tax_reserve_warnings
from ...engine.bases.vm21.basis import Vm21
from ...engine.bases.worksheet import WorksheetBuilder, known
from ...engine.core.arrays import Arrays
from ...engine.core.distribution import CteAmount
from ...engine.core.worksheet import Worksheet
from ...files.faults import Faults
from ..figures import Figures, tail_summary
from ..steps.jobs import Job, together
from ..steps.work import Shared, Work
from .ag43 import reserve_of_run
from .basis import BasisTasks
from .context import Context
from .inputs import AnnuityInputs
from .interest_rate_risk import left_out_warning, with_modelled_share


@dataclass(frozen=True)
class CapitalTasks(BasisTasks):
    """A basis of capital alone, which is measured from AG 43's reserve."""

    basis: CapitalBasis

    def check_stated_amounts(self, annuities: AnnuityInputs, faults: Faults) -> None:
        faults.warn(*stated_amount_warnings(self.basis, annuities.cash_value_kept(net=True)))
        gross = self.basis.gross
        cash_value = annuities.cash_value_kept(net=False)
        faults.warn(
            *low_reserve_warnings(f"{self.basis.name}.gross", gross.statutory_reserve, gross.tax_reserve, cash_value)
        )

    @override
    def own_model_problems(self) -> Iterator[str]:
        if isinstance(self.basis.interest_rate_risk, FixedAccountFactor):
            yield f"{self.basis.name}.interest_rate_risk: your own model's fixed account is not known. State an amount"

    def starting_reserves(self, context: Context) -> Job[list[float]]:
        """A run with no [ag43] takes CTE 70 before tax, on the capital basis's assumptions."""
        cte = yield from context.cte(
            self.basis, RESERVE_FUNDING, RESERVE_LEVEL, lambda scenarios: replace(scenarios, in_aggregate=False)
        )
        # A stated reserve includes contracts that are valued by factors, and no assets are projected for those.
        stated = None if context.alternative else self.basis.stated_reserve(context.net)
        return self.basis.reserves_by_group(cte, context.groups, stated)

    def position(self, context: Context) -> Job[tuple[CteAmount, Ag43Reserve | None, CapitalPosition]]:
        """Give the CTE Amount of the projected contracts, any AG 43 reserve, and what capital is measured against."""
        cte, ag43, totals = yield from together(
            self.projected_cte(context), reserve_of_run(context), _totals_by_chunk(context)
        )
        position = opening_position(self.basis, context.net, cte, ag43, totals, context.alternative)
        risk = yield from with_modelled_share(context.projector, position.interest_rate_risk, position.alternative)
        return cte, ag43, replace(position, interest_rate_risk=risk)

    def filed(
        self, title: str, cte: CteAmount, position: CapitalPosition, amounts: dict[str, float], sheet: WorksheetBuilder
    ) -> Figures:
        name = self.basis.name
        figures = Figures({name: tail_summary(cte)}, tails={name: cte})
        if position.own_model:  # Its cash value was not known when the inputs were checked.
            figures.warnings += stated_amount_warnings(self.basis, position.working_reserve)
        figures.warnings += tax_reserve_warnings(name, position.tax_reserve, position.statutory_reserve)
        add_capital(figures, sheet.finished(name, title), amounts, position.interest_rate_risk)
        if position.net:
            add_page(figures, self.basis, amounts)
        return figures


def _totals_by_chunk(context: Context) -> Job[list[tuple[str, OpeningTotals]]]:
    """Give the sub-grouping and opening totals of every chunk. A user's own model has none."""
    if context.annuities is None:
        return []
    block = Shared(context.annuities.bare_block(None, context.net))
    chunks = context.every_chunk
    pieces = yield [
        Work(_totals, block, chunk.contracts, kind="totals", label=chunk.label, cost=500 * len(chunk.rows))
        for chunk in chunks
    ]
    return [
        (chunk.group, OpeningTotals(*piece["totals"].tolist())) for chunk, piece in zip(chunks, pieces, strict=True)
    ]


def _totals(block: Block, contracts: pa.Table) -> Arrays:
    return {"totals": np.array(opening_totals(block, contracts))}


def add_capital(figures: Figures, sheet: Worksheet, amounts: dict[str, float], interest: InterestRateRisk) -> None:
    figures.summary[sheet.basis] |= {key: known(amount) for key, amount in amounts.items()}
    figures.worksheets.append(sheet)
    if known(amounts["rbc"]) is not None and interest.is_left_out:
        figures.warnings.append(left_out_warning(sheet.basis))


def add_page(figures: Figures, basis: CapitalBasis | Vm21, amounts: dict[str, float]) -> None:
    """Add the rest of the LR027 page, if the run file gives its amounts."""
    if basis.page:
        lines, worksheet = fill_page(basis.page, basis.name, basis.tax_rate, amounts["line_35"], amounts["line_37"])
        figures.summary[basis.name] |= lines
        figures.worksheets.append(worksheet)

"""How the contracts that the Alternative Methodology values join those that are projected."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.distribution import CteAmount, Distribution, Screened
from ...core.ledger import WHOLE_BLOCK
from ...core.worksheet import Line
from ..allocation import shares
from ..capital import tax_adjustment
from ..worksheet import MISSING, WorksheetBuilder

SHARE_RELEASED = 0.5  # f in the tax adjustment (LR027 instructions, line 37)
NEEDS_FACTORS = "[alternative] capital_factors"


@dataclass(frozen=True)
class ReservesHeld:
    """What is held for some contracts. A missing amount is NaN."""

    reserve: float
    tax_reserve: float
    working_reserve: float


@dataclass(frozen=True)
class AlternativeTotals:
    """The method's contracts in a capital calculation."""

    requirement: float
    """Their Total Asset Requirement, before the tax adjustment."""
    working_reserve: float
    reserve: float = MISSING
    alone: bool = False
    """Whether the block has no other contract."""
    fixed_account: float = 0.0

    def share_released(self, whole: ReservesHeld, other_f: float, other_requirement: float) -> float:
        """f of the whole block, from that of the other contracts.

        Each method counts by its reserve above the working reserve, or failing that by its asset requirement above it.
        """
        if self.alone:
            return SHARE_RELEASED
        working = np.array([self.working_reserve, whole.working_reserve - self.working_reserve])
        excesses = np.nan_to_num(np.array([self.reserve, whole.reserve - self.reserve]) - working)
        share = float(shares(excesses, np.array([self.requirement, other_requirement]) - working, working)[0])
        return share * SHARE_RELEASED + (1 - share) * other_f

    def _divide(self, whole: ReservesHeld) -> tuple[ReservesHeld, ReservesHeld]:
        """For the projected contracts, and for these. The tax reserve's excess goes as the statutory reserve's does."""
        if self.alone:
            return ReservesHeld(0.0, 0.0, 0.0), whole
        above = whole.reserve - whole.working_reserve
        share = self.working_reserve / (whole.working_reserve or 1)
        if above > 0:
            share = min(max((self.reserve - self.working_reserve) / above, 0), 1)
        tax = self.working_reserve + share * (whole.tax_reserve - whole.working_reserve)
        rest = ReservesHeld(
            whole.reserve - self.reserve, whole.tax_reserve - tax, whole.working_reserve - self.working_reserve
        )
        return rest, ReservesHeld(self.reserve, tax, self.working_reserve)

    def set_aside(
        self, sheet: WorksheetBuilder, whole: ReservesHeld, tax_rate: float, needs: str = ""
    ) -> tuple[ReservesHeld, float]:
        """What is held for the projected contracts, and the requirement for these with its tax adjustment.

        `needs` names the tax reserve, if that is missing.
        """
        rest, theirs = self._divide(whole)
        sheet.add("Reserve of the Alternative Method's contracts", theirs.reserve)
        amount = sheet.add("Their asset requirement", self.requirement, needs=NEEDS_FACTORS)
        adjustment = tax_adjustment(tax_rate, SHARE_RELEASED, theirs.tax_reserve, theirs.working_reserve)
        note = f"{tax_rate:g} × f of {SHARE_RELEASED} × (their tax less working reserve)"
        return rest, amount + sheet.add("Their tax adjustment", adjustment, note, needs=needs)


def nothing_projected(numbers: Ints, weights: Floats | None) -> Distribution:
    """Give the distribution of a block in which every contract is valued by factors."""
    zeros = np.zeros(len(numbers))
    return Distribution(
        numbers,
        weights,
        values={WHOLE_BLOCK: zeros},
        worst_years={WHOLE_BLOCK: zeros.astype(np.int64)},
        cash_values={WHOLE_BLOCK: 0.0},
        in_force={WHOLE_BLOCK: zeros + 1},
    )


def joined(cte: CteAmount, amounts: dict[str, float], cash_values: dict[str, float]) -> CteAmount:
    """With the method's `amounts` on top of the CTE. Both dicts are by sub-grouping, "all" included."""
    groups = [*sorted({*cte.distribution.values, *amounts} - {WHOLE_BLOCK}), WHOLE_BLOCK]

    def widened(scenarios: Distribution) -> Distribution:
        """Every scenario of a group with no projected contract is worth 0."""
        zeros = np.zeros(len(scenarios.numbers))
        exact = Screened(cte_level=0.0, tail_share=0.0, ranking_error_share=0.0, projected_share=1.0)
        return replace(
            scenarios,
            values={group: scenarios.values.get(group, zeros) for group in groups},
            worst_years={group: scenarios.worst_years.get(group, zeros.astype(np.int64)) for group in groups},
            in_force={group: scenarios.in_force.get(group, zeros + 1) for group in groups},
            cash_values={group: scenarios.cash_values.get(group, 0) + cash_values.get(group, 0) for group in groups},
            screened={group: scenarios.screened.get(group, exact) for group in groups if scenarios.screened},
        )

    lines = (
        Line("CTE Amount of the projected contracts", cte.amount),
        Line("Alternative Methodology amount", amounts[WHOLE_BLOCK], "counted in the CTE Amount"),
    )
    added = {group: cte.added.get(group, 0.0) + amounts.get(group, 0.0) for group in groups}
    return CteAmount(cte.level, tuple((share, widened(part)) for share, part in cte.blend), added, cte.lines + lines)

"""What a stated horizon leaves out of each basis, from a sample of contracts on made-up markets."""

import math

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..annuity.model import VariableAnnuities
from ..core.cte import cte
from ..core.horizon import is_material
from ..funding.economics import Economics
from ..funding.horizon_trial import trial_markets, values_stopping_after
from ..funding.rules import FundingRules
from ..screening import stratified_sample

_SAMPLE = 1000
_LEAST_SAMPLE_OF_A_GROUP = 30


def samples_by_group(table: pa.Table) -> dict[str, pa.Table]:
    """Contracts are drawn by money, so a few large guarantees are never missed among small contracts."""
    groups = sorted(table["group"].unique().to_pylist())
    size = max(_SAMPLE // len(groups), _LEAST_SAMPLE_OF_A_GROUP)
    return {group: stratified_sample(table.filter(pc.equal(table["group"], group)), size) for group in groups}


class HorizonTrial:
    """The samples, projected once by a model whose block lasts until they have run off."""

    def __init__(self, model: VariableAnnuities, samples: dict[str, pa.Table], economics: Economics) -> None:
        self.run_off = model.block.years
        self.economics = economics
        self.markets = trial_markets(model.block.series_needed(), model.block.months)
        self.ledgers = {group: model.project(rows, self.markets) for group, rows in samples.items()}

    def amounts(self, funding: FundingRules, level: float, years: int) -> tuple[float, float]:
        """Give the CTE Amount when the projection stops after `years`, and when it runs off."""
        cut, whole = (
            values_stopping_after(last, self.run_off, funding, self.economics, self.ledgers, self.markets)
            for last in (years, self.run_off)
        )
        return sum(cte(cut[group], level) for group in self.ledgers), sum(
            cte(whole[group], level) for group in self.ledgers
        )

    def loss(self, funding: FundingRules, level: float, years: int, floor: float = -math.inf) -> float | None:
        """Give what stopping after `years` leaves out, if it is material. An amount counts only above `floor`."""
        cut, whole = (max(amount, floor) for amount in self.amounts(funding, level, years))
        cash_value = sum(float(ledger.get("cash_value", np.zeros((1, 1)))[0, 0]) for ledger in self.ledgers.values())
        return whole - cut if is_material(whole - cut, cut, cash_value) else None

"""What a stated horizon leaves out of each basis, from a sample of contracts on made-up markets."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..annuity.model import VariableAnnuities
from ..core.cte import cte
from ..core.horizon import is_material
from ..funding.economics import Economics
from ..funding.horizon_trial import trial_markets, values_stopping_after
from ..screening import stratified_sample
from .basis import BasisRules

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

    def losses(self, rules: BasisRules, years: int) -> Iterator[tuple[float, float]]:
        """Give each level at which stopping after `years` leaves out a material amount, with that amount."""
        cut, whole = (
            values_stopping_after(last, self.run_off, rules.funding, self.economics, self.ledgers, self.markets)
            for last in (years, self.run_off)
        )
        cash_value = sum(float(ledger.get("cash_value", np.zeros((1, 1)))[0, 0]) for ledger in self.ledgers.values())
        for level in rules.cte_levels:
            amount, in_full = (sum(cte(values[group], level) for group in self.ledgers) for values in (cut, whole))
            if is_material(in_full - amount, amount, cash_value):
                yield level, in_full - amount

"""A move of the markets on the valuation date: one point of a grid."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .core.arrays import Arrays
from .core.columns import numbers
from .core.funds import Fund
from .funding.economics import Economics
from .scenarios.names import BOND_INDICES, is_yield, standard_name

# The names of a grid's axes. The last two are followed by a fund's or an index's name.
SHOCK, RATE_SHIFT, FUND, INDEX = "shock", "rate_shift", "fund_", "index_"

# The share of each Academy index that is bonds, and so earns a shift of yields.
_IN_BONDS = dict.fromkeys((*BOND_INDICES, "FIXED"), 1.0) | {"BALANCED": 0.4}


@dataclass(frozen=True)
class Shock:
    """Moves are decimals, and compound: a fund takes the shock to every fund, its own, and those of its indices."""

    every_fund: float = 0.0
    funds: dict[str, float] = field(default_factory=dict)
    indices: dict[str, float] = field(default_factory=dict)
    rate_shift: float = 0.0

    @classmethod
    def at(cls, point: Mapping[str, float]) -> Self:
        def named(prefix: str) -> dict[str, float]:
            return {axis.removeprefix(prefix): move for axis, move in point.items() if axis.startswith(prefix)}

        return cls(point[SHOCK], named(FUND), named(INDEX), point.get(RATE_SHIFT, 0.0))

    def growth(self, name: str, fund: Fund | None) -> float:
        """Give what a dollar in a fund becomes. The funds of a user's own model have no mix."""
        by_index = sum(share * self.indices.get(index, 0.0) for index, share in fund.mix.items()) if fund else 0.0
        return (1 + self.every_fund) * (1 + self.funds.get(name, 0.0)) * (1 + by_index)


def shock_contracts(contracts: pa.Table, growth: Mapping[str, float], has_payouts: bool) -> pa.Table:
    """`growth` is by `fund_` column. A payout annuity's variable payments move with its funds."""
    shocked = {name: pc.multiply(contracts[name], factor) for name, factor in growth.items()}
    if has_payouts and "payment" in contracts.column_names:
        before = sum(numbers(contracts, name) for name in growth)
        after = sum(numbers(contracts, name) * factor for name, factor in growth.items())
        moved = np.divide(after, before, out=np.ones(len(contracts)), where=np.asarray(before) > 0)
        shocked["payment"] = pc.multiply(contracts["payment"], moved)
    return pa.table({name: shocked.get(name, contracts[name]) for name in contracts.column_names})


def shift_rates(paths: Arrays, shift: float) -> Arrays:
    """Every yield of every month moves by `shift`, and bond indices earn that much more from month 1."""
    shifted = dict(paths)
    for name, series in paths.items():
        if is_yield(name):
            shifted[name] = series + shift
        elif share := _IN_BONDS.get(standard_name(name)):
            shifted[name] = np.vstack([series[:1], series[1:] + share * shift / 12])
    return shifted


def shock_economics(economics: Economics, shock: Shock) -> Economics:
    """A hedge held moves as its underlying does, and the swap curve with the rates."""
    indices = {index for fund in economics.underlyings.values() for index in fund.mix}
    growth = {index: (1 + shock.every_fund) * (1 + shock.indices.get(index, 0.0)) for index in indices}
    moved = economics.shocked(growth, shock.rate_shift)
    on_funds = {
        name: moved.moves.get(name, 1.0) * (1 + shock.funds[held.fund])
        for name, held in economics.hedging.held.items()
        if held.fund in shock.funds
    }
    return replace(moved, moves=moved.moves | on_funds)

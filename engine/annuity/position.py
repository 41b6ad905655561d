"""Turns the kernel's state back into in-force columns, so that a block can be rolled forward (practice note Q7.22(b)).

The months are the valuation's own, on the company's assumptions. Deaths, lapses and elections reduce a row's count.
"""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.arrays import Floats
from ..core.elementary import power
from ..core.paths import Scenarios
from ..core.records import columns_of
from .account import baskets_after
from .block import Block
from .contract import Contracts, State
from .model import Slice, VariableAnnuities
from .riders import gmab, gmdb, gmib, gmwb
from .riders.benefit_base import Position


def roll_forward(block: Block, table: pa.Table, path: Scenarios, months: int) -> pa.Table:
    """Give the rows still in force after `months` of the one scenario `path`, which runs on to the next year's end."""
    model = VariableAnnuities(replace(block, years=months // 12 + 1, covers={}, delta=None))
    contracts = model.block.join(table)
    part = Slice(*model.prepare(table, contracts), np.arange(len(table)))
    state: State = columns_of(State, model.closing_states(part, path, months))
    fund_growth = model.market(part.prepared, path)[months, : len(block.funds), 0]

    terms, month = contracts.terms, contracts.terms.months_elapsed + months
    position = _account(list(block.funds), contracts, state, fund_growth, months)
    position |= gmdb.position(terms.gmdb, state.gmdb) | gmab.position(terms.gmab, state.gmab, month)
    position |= gmib.position(terms.gmib, state.gmib, month) | gmwb.position(terms.gmwb, state.gmwb, month)
    columns = {name: table[name] for name in table.column_names}
    for name, (values, replaces) in position.items():
        if replaces.any():
            new = pa.array(np.array(values), mask=~replaces)
            columns[name] = pc.coalesce(new, columns[name].cast(new.type)) if name in columns else new
    return pa.table(columns).filter((terms.months_left > months) & (state.closing_lives > 0))


def _account(funds: list[str], contracts: Contracts, state: State, fund_growth: Floats, months: int) -> Position:
    terms, every = contracts.terms, np.ones(len(contracts.terms), bool)
    variable, fixed = baskets_after(contracts, fund_growth, months)
    units = state.closing_account / (variable.sum(axis=1) + fixed)
    payment_growth = (
        variable.sum(axis=1) / np.maximum(terms.variable_funds, 1e-9) * power(terms.payout_discount, months)
    )
    return {
        "count": (state.closing_lives, every),
        **{f"fund_{name}": (variable[:, position] * units, every) for position, name in enumerate(funds)},
        "fixed_account": (fixed * units, every & (fixed > 0).any()),
        "payment": (terms.payment * payment_growth, terms.payout),
    }

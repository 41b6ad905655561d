"""Each contract after some months of known markets (practice note Q7.22(b), step 6).

The months are the valuation's own, on the company's assumptions. Deaths, lapses and elections reduce a row's count.
"""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from ..core import lanes
from ..core.arrays import Floats
from ..core.compiled import kernel
from ..core.elementary import power
from ..scenarios.block import Scenarios
from .block import Block
from .contract import Contracts, Terms
from .guarantees import GMAB, GMDB, GMDB_PREMIUM, GMDB_STEP_UP, GMIB, GMIB_PREMIUM, GMWB, GMWB_BALANCE, SLOTS
from .lines import Row
from .model import VariableAnnuities
from .month import project_deferred
from .payout import factor_space, project_payouts
from .prepare import prepare
from .riders.benefit_base import TINY
from .tables import Tables

LIVES, ACCOUNT = SLOTS, SLOTS + 1  # of a closing position, after its bases


def roll_forward(block: Block, table: pa.Table, path: Scenarios, months: int) -> pa.Table:
    """The rows still in force after `months` of the one scenario `path`, which runs on to the next year's end."""
    block = replace(block, years=months // 12 + 1, covers={}, delta=None)
    contracts = block.join(table)
    prepared = prepare(block, contracts, detail=True)
    market = VariableAnnuities(block).market(prepared, path)
    closing = np.zeros((len(table), SLOTS + 2))
    space = lanes.zeros(months + 1, prepared.rows), lanes.zeros(SLOTS), factor_space()
    _close_each(prepared.terms, prepared.rates, prepared.tables, lanes.to_lanes(market)[0], *space, closing)

    growth = market[months, : len(block.funds), 0]
    amounts = {"count": closing[:, LIVES]}
    amounts |= _holdings(list(block.funds), contracts, prepared.rates, growth, months, closing[:, ACCOUNT])
    columns = {name: amounts.get(name, table[name]) for name in table.column_names}
    columns |= {name: values for name, values in amounts.items() if name not in columns and values.any()}
    columns |= _riders(contracts.terms, prepared.rates, closing, months)
    return pa.table(columns).filter((contracts.terms["months_left"] > months) & (closing[:, LIVES] > 0))


@kernel
def _close_each(
    terms: Terms,
    rates: Terms,
    tables: Tables,
    market: Floats,
    ledger: Floats,
    bases: Floats,
    factors: Floats,
    closing: Floats,
) -> None:
    """A ledger adds contracts up, so each is projected alone and read off before the next."""
    last, lives, account = len(ledger) - 1, Row.LIVES.value, Row.CONTRACT_VALUE.value
    for contract in range(len(terms)):
        ledger[last, lives, 0] = ledger[last, account, 0] = 0.0
        own_terms, own_rates = terms[contract : contract + 1], rates[contract : contract + 1]
        project_deferred(own_terms, own_rates, tables, market, ledger, bases, None)
        project_payouts(own_terms, own_rates, tables, market, ledger, factors)
        for slot in range(SLOTS):
            closing[contract, slot] = 0.0 if terms[contract].payout else bases[slot, 0]
        closing[contract, LIVES], closing[contract, ACCOUNT] = ledger[last, lives, 0], ledger[last, account, 0]


def _riders(terms: Terms, rates: Terms, closing: Floats, months: int) -> dict[str, pa.Array]:
    """Give the riders' in-force columns. A base that is used up stays above 0, which would mean not elected."""
    two, now = terms["gmdb_two_bases"], terms["months_elapsed"] + months
    base = np.maximum(closing, TINY)
    started = np.where(terms["gmwb"], now >= rates["gmwb_starts"], terms["withdrawals_started"])
    own_rate = terms["gmwb_own_rate"] | started
    columns = {
        "gmdb_base": (np.maximum(base[:, GMDB], two * closing[:, GMDB_STEP_UP]), terms["gmdb"]),
        "gmdb_rollup_base": (closing[:, GMDB], two),
        "gmdb_ratchet_base": (closing[:, GMDB_STEP_UP], two),
        "premium": (np.where(rates["gmdb_needs_premium"], closing[:, GMDB_PREMIUM], terms["premium"]), True),
        "gmab_base": (base[:, GMAB], now < rates["gmab_ends"]),
        "gmib_base": (base[:, GMIB], now < rates["gmib_ends"]),
        "gmib_premium": (closing[:, GMIB_PREMIUM], terms["gmib_rollup_cap"] > 0),
        "gmwb_base": (base[:, GMWB], terms["gmwb"]),
        "gmwb_balance": (closing[:, GMWB_BALANCE], terms["gmwb"] & ~terms["gmwb_lifetime"]),
        "gmwb_rate": (terms["gmwb_rate"], terms["gmwb"] & own_rate),
        "withdrawals_started": (started, True),
    }
    return {
        name: pa.array(values, mask=~np.broadcast_to(applies, len(terms)))
        for name, (values, applies) in columns.items()
    }


def _holdings(
    funds: list[str], contracts: Contracts, rates: Terms, growth: Floats, months: int, accounts: Floats
) -> dict[str, Floats]:
    """Every change to an account is pro rata, so its mix follows from growth and the account charge alone."""
    terms, was_empty = contracts.terms, rates["opening_units"] == 0
    uncharged = power(1 - rates["account_charge"], months)
    variable = np.where(was_empty[:, None], 1.0, contracts.holdings) * growth * uncharged[:, None]
    fixed = rates["fixed_basket"] * power(rates["fixed_growth"], months)
    units = accounts / (variable.sum(axis=1) + fixed)
    payment_growth = (
        variable.sum(axis=1) / np.maximum(terms["variable_funds"], 1e-9) * power(rates["payout_discount"], months)
    )
    return {
        **{f"fund_{name}": variable[:, position] * units for position, name in enumerate(funds)},
        "fixed_account": fixed * units,
        "payment": terms["payment"] * payment_growth,
    }

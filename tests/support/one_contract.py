"""One contract's record and state, for calling the riders' rules as plain Python."""

import numpy as np
import pyarrow as pa

from seriatim.engine.annuity import guarantees
from seriatim.engine.annuity.contract import State, join_terms, state_in
from seriatim.engine.annuity.products import Product
from seriatim.engine.core.state import slots_of

from .runs import VALUATION_DATE, contracts


def opened(product, years_ago=0, **row):
    """A man who was 60 at issue, on a product that matures at 100, as he stands on the valuation date."""
    row = {"count": 1.0, "issue_date": VALUATION_DATE.replace(year=VALUATION_DATE.year - years_ago), **row}
    products = {"p": Product(**{"maturity_age": 100, **product})}
    contract = join_terms(pa.Table.from_pandas(contracts(row)), products, ["a"], VALUATION_DATE).terms[0]
    state = state_in(np.zeros(slots_of(State)))
    guarantees.open_state(contract, state)
    return contract, state


def live_through(contract, state, months, account):
    """Roll up and step up, month by month from the valuation date, while the account stands still."""
    for month in range(contract.months_elapsed + 1, contract.months_elapsed + months + 1):
        guarantees.roll_up(contract, state, month)
        if month % 12 == 0:
            guarantees.step_up(contract, state, month, account)

"""What the kernels look up: everything that does not depend on the scenario."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from .contracts import Terms
from .products import RIDERS

LAST_AGE = 121  # of an elected income
AGES = 133  # the length of a table by age or duration

# One record a contract. Rates are monthly. `_starts`, `_until` and `_ends` are policy months, inclusive.
RATES = np.dtype(
    [
        *dict.fromkeys(("opening_units", "fixed_basket", "fixed_growth", "account_charge"), "f8").items(),
        *dict.fromkeys(("contract_fee", "charged_share", "expense_rate", "trail_commission", "premium"), "f8").items(),
        *{f"{rider}_{rate}": "f8" for rider in RIDERS for rate in ("charge", "growth")}.items(),
        *dict.fromkeys(("withdrawal_rate", "gmwb_rate", "gmwb_utilization", "gmib_last_chance"), "f8").items(),
        *dict.fromkeys(("lapse_slope", "lapse_threshold", "lapse_floor", "lapse_cap"), "f8").items(),
        *dict.fromkeys(("payout_discount", "reserve_discount"), "f8").items(),
        *{f"{rider}_rolls_until": "i8" for rider in RIDERS}.items(),
        *dict.fromkeys(("gmab_ends", "gmib_ends", "gmwb_starts", "trail_starts", "premiums_until"), "i8").items(),
        *dict.fromkeys(("certain_months", "mortality_row", "annuitant_row"), "i8").items(),
        *dict.fromkeys(("revenue_row", "annuity_series"), "i8").items(),
        *{f"{edge}_{run}": "i8" for run in ("holding", "band", "cover") for edge in ("first", "end")}.items(),
        *dict.fromkeys(("dynamic_lapse", "gmdb_needs_premium"), "?").items(),
    ],
    align=True,
)

# A rider treaty on one product. Premium rates are monthly. Premiums go to the ledger's `row`, claims to the next.
COVER = np.dtype(
    [
        *dict.fromkeys(("share", "limit", "of_base", "of_account", "of_charges"), "f8").items(),
        ("row", "i8"),
        ("riders", "i1", len(RIDERS)),
    ],
    align=True,
)


class Tables(NamedTuple):
    held_funds: Ints
    held_amounts: Floats
    """Only the funds that a contract holds, from its `first_holding`."""
    mortality: Floats
    """Monthly, at a contract's `mortality_row` plus its completed policy years."""
    annuitant_survival: Floats
    """Likewise from `annuitant_row`: yearly after a GMIB election, monthly for a payout annuity's valuation."""
    lapse_rates: Floats
    surrender_charges: Floats
    """Product × completed policy years."""
    unit_costs: Floats
    """Product × projection month."""
    purchase_rates: Floats
    """Product × sex × age."""
    election_bands: Floats
    """Rows of moneyness and rate, from a contract's `first_band`."""
    covers: Terms
    detail: bool

"""What the kernels look up: everything that does not depend on the scenario."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from .contract import Terms
from .products import RIDERS

LAST_AGE = 121  # of an elected income
AGES = 133  # the length of a table by age or duration
LAST_MONTH = 12 * AGES  # of age, in a commutation column
BANDS = 8  # of moneyness, in each prescribed table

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
        *dict.fromkeys(("revenue_row", "annuity_series", "annuity_curve"), "i8").items(),
        *{f"{edge}_{run}": "i8" for run in ("holding", "band", "cover") for edge in ("first", "end")}.items(),
        *dict.fromkeys(("dynamic_lapse", "annual_lapse", "gmdb_needs_premium"), "?").items(),
        # The rest are 0 on the company's assumptions. Under the prescribed, `gmwb_starts` serves a hybrid GMIB too.
        *dict.fromkeys(("prescribed", "simple_403b"), "?").items(),
        *dict.fromkeys(("hybrid_rate", "automatic_withdrawal"), "f8").items(),
        *dict.fromkeys(("gmwb_opens", "gmwb_most_years", "charge_years", "year_after_gmab"), "i8").items(),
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

# VM-21 Section 6.C for the kernel. Surrender rates are monthly and the others annual.
PRESCRIBED = np.dtype(
    [
        # The commutation columns D, N and M on the GAPV's basis, by sex and month of age.
        *((name, "f8", (2, LAST_MONTH + 1)) for name in ("endowment", "annuity", "insurance")),
        *((name, "f8", AGES) for name in ("annuity_certain", "withdrawals_403b", "deposits_403b")),
        *((f"withdrawal_{kind}", "f8") for kind in ("gmib_growth", "gmib", "gmab", "gmdb_growth", "other")),
        *((name, "f8", BANDS - 1) for name in ("itm_bands", "annuitization_bands")),
        *((name, "f8", (3, BANDS)) for name in ("surrenders", "surrenders_withdrawing")),
        ("surrenders_403b", "f8", (3, AGES)),
        ("annuitizations", "f8", (4, BANDS)),
        *dict.fromkeys(("utilization_lifetime", "itm_gmdb", "itm_gmab", "surrender_after_gmab"), "f8").items(),
        *dict.fromkeys(("hybrid_prefers_withdrawals", "outweighed_share", "outweighed_cap"), "f8").items(),
        *dict.fromkeys(("early_years", "hybrid_last_years"), "i8").items(),
    ],
    align=True,
)


class ByContract(NamedTuple):
    """Asks a kernel for one weighted sum of each contract's ledger, in place of the ledger of them all."""

    lines: Floats = np.zeros((0, 0))
    """Weights by month × row."""
    scenarios: Floats = np.zeros((0, 0))
    """Weights by month × lanes."""
    sums: Floats = np.zeros(0)


class Tables(NamedTuple):
    held_funds: Ints
    held_amounts: Floats
    """Only the funds that a contract holds, from its `first_holding`."""
    mortality: Floats
    """Monthly, at a contract's `mortality_row` plus its completed policy years."""
    annuitant_survival: Floats
    """Likewise from `annuitant_row`: yearly after a GMIB election, monthly for a payout annuity's valuation."""
    lapse_rates: Floats
    annual_lapse_rates: Floats
    surrender_charges: Floats
    """Product × completed policy years."""
    unit_costs: Floats
    """Product × projection month."""
    purchase_rates: Floats
    """Product × sex × age."""
    annuity_discounts: Floats
    """A contract's `annuity_curve` × month of election × year of income: times the market's one-year discount."""
    election_bands: Floats
    """Rows of moneyness and rate, from a contract's `first_band`."""
    covers: Terms
    detail: bool
    prescribed: Terms = np.zeros(0, PRESCRIBED)
    """One record, in the prescribed projection."""
    prescribed_gmwb_rates: Floats = np.zeros((0, AGES))
    """Monthly, product × age at the first withdrawal."""
    by_contract: ByContract = ByContract()

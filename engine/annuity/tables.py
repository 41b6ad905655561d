"""What the kernels look up: everything that does not depend on the scenario."""

from typing import NamedTuple

from ..core.arrays import Floats, Ints


class Tables(NamedTuple):
    held_funds: Ints
    held_amounts: Floats
    """These two list the funds that each contract holds, from its `first_holding`."""
    mortality: Floats
    """These are monthly rates by policy year, from a life's `mortality_row`."""
    annuitant_survival: Floats
    """These run from a life's `annuitant_row`. They are yearly for a GMIB, and monthly for a payout annuity."""
    surrender_charges: Floats
    """These go by product and completed policy years."""
    unit_costs: Floats
    """These go by product and projection month."""
    purchase_rates: Floats
    withdrawal_rates: Floats
    """These two are the GMIBs' and the GMWBs' rates, as each rider tabulates them."""
    annuity_discounts: Floats
    """These go by a contract's `annuity_curve`, month of election and year of income, and scale the market's."""

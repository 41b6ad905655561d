"""What a product promises, as data. Each rider's terms are in its own file."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from ..core.arrays import Floats, Ints
from ..core.mortality import MortalityAssumption
from ..core.settings import Age, Flag, Money, Rate, Settings, Whole
from .riders.benefit_base import Years
from .riders.gmab import Gmab
from .riders.gmdb import Gmdb
from .riders.gmib import Gmib
from .riders.gmwb import Gmwb

RIDERS = ("gmdb", "gmab", "gmib", "gmwb")


class Payout(Settings):
    """A variable immediate annuity, paid monthly in arrears."""

    assumed_rate: Rate
    """The assumed investment return: payments rise when the funds earn more than this, net of charges."""
    valuation_rate: Rate
    """The statutory valuation rate, for the working reserve."""
    valuation_mortality: MortalityAssumption
    """The statutory valuation table, for the working reserve and the separate account."""
    certain_years: Annotated[Whole, Field(le=50)] = 0
    """Payments last at least this many years from issue."""
    charge: Rate = 0
    """Annual charge on the funds for the payout floor."""


class Product(Settings):
    maturity_age: Age
    """The age at which the contract ends."""
    account_charge: Rate = 0
    """Annual charge on the variable funds."""
    contract_fee: Money = 0
    """Annual fee for each contract."""
    surrender_charges: tuple[Rate, ...] = ()
    """Share of the account value by policy year, then 0."""
    free_withdrawal: Rate = 0
    """The share of the account value that bears no surrender charge."""
    credited_rate: Rate = 0
    """Annual effective rate credited to the fixed account."""
    guaranteed_rate: Rate = 0
    """The least that may be credited to the fixed account. The Standard Scenarios use it."""
    premium_until_age: Age | None = None
    """The age at which the in-force column `recurring_premium` stops."""
    premium_commission: Rate = 0
    """Commission on recurring premiums."""
    trail_commission: Rate = 0
    """Annual commission on the account value."""
    trail_start_year: Years = 1
    """The first policy year with a trail commission."""
    standalone: Flag = False
    """Value the guarantees alone: their charges, claims and expenses, with no account on the books (Q1.9)."""
    gmdb: Gmdb | None = None
    """Guaranteed minimum death benefit."""
    gmab: Gmab | None = None
    """Guaranteed minimum accumulation benefit."""
    gmib: Gmib | None = None
    """Guaranteed minimum income benefit."""
    gmwb: Gmwb | None = None
    """Guaranteed minimum withdrawal benefit."""
    payout: Payout | None = None
    """Makes the product a variable immediate annuity."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        kept = ("maturity_age", "account_charge", "payout")
        stray = [name for name, value in self if value != Product.model_fields[name].default]
        if self.payout and (stray := [name for name in stray if name not in kept]):
            raise ValueError(f"a payout annuity has no {', '.join(stray)}. Remove that, or remove payout")
        if self.standalone and not self.riders:
            raise ValueError("a stand-alone product needs a rider to value. Add one, or remove standalone")
        if self.guaranteed_rate > self.credited_rate:
            raise ValueError("credited_rate is below guaranteed_rate. Raise it to at least the guarantee")
        return self

    @property
    def riders(self) -> tuple[str, ...]:
        return tuple(name for name, value in self if name in RIDERS and value)

    @property
    def surrender_charge_years(self) -> int:
        return len(np.trim_zeros(np.array(self.surrender_charges), "b"))

    def surrender_charge(self, completed_years: Ints) -> Floats:
        """Give the share of the account value that is charged, before any free withdrawal."""
        schedule = np.array([*self.surrender_charges, 0.0])
        return schedule[np.minimum(completed_years, len(schedule) - 1)]

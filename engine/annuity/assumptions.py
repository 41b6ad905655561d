"""What the company expects of contract holders, and what running the block costs."""

import itertools
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ..assets.settings import Tenor
from ..core.funds import RevenueSharing
from ..core.mortality import MortalityAssumption
from ..core.settings import Money, Multiple, Rate, Ratio, Settings, SignedRate
from ..core.swap_curve import ANNUITY_MARGIN

MOST_BANDS = 12  # of moneyness, in a GMIB's election rates


class DynamicLapse(Settings):
    """Lapse rates are multiplied by clamp(1 - slope × (guarantee / account value - threshold), floor, cap)."""

    slope: Multiple
    """How fast lapses fall as the guarantee moves into the money."""
    threshold: Ratio
    """The ratio of guarantee to account value at which the multiplier is 1."""
    floor: Ratio = 0
    """The least multiplier."""
    cap: Multiple = 1
    """The greatest multiplier."""
    on: Literal["monthly", "annual"] = "monthly"
    """Whether the multiplier acts on the monthly lapse rate, or on the annual rate before it is made monthly."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.floor > self.cap:
            raise ValueError(f"floor {self.floor:g} is above cap {self.cap:g}. Lower the floor or raise the cap")
        return self


class Lapse(Settings):
    rates: Annotated[tuple[Rate, ...], Field(min_length=1)]
    """Annual rates by policy year. The last repeats."""
    multiplier: Ratio = 1
    """Scales every annual rate, up to 1."""
    dynamic: DynamicLapse | None = None
    """How lapses respond to the guarantees' moneyness."""

    @model_validator(mode="before")
    @classmethod
    def _bare(cls, given: Any) -> Any:
        # Text is taken too, so that "5%" is told to be a number and not to be a table.
        if isinstance(given, int | float | str):
            return {"rates": [given]}
        return {"rates": given} if isinstance(given, list) else given


class Expenses(Settings):
    per_contract: Money = 0
    """Annual cost of each contract, in the first projection year."""
    of_account: Rate = 0
    """Annual cost as a share of the account value."""
    inflation: SignedRate = 0
    """Annual growth of the cost per contract."""


class GmibElection(Settings):
    moneyness: Annotated[tuple[Multiple, ...], Field(min_length=1, max_length=MOST_BANDS)]
    """Rising ratios of the income's value to the account value. Up to the first, nobody elects."""
    rates: tuple[Rate, ...]
    """The share who elect on an anniversary when the ratio is above each of those."""
    last_chance: Rate = 1
    """The share who elect at the last opportunity, if the income is worth more than the account value."""
    interest: Literal["swap"] | Tenor | SignedRate
    """What the annuity is priced at: a scenario yield on the day of election, an annual effective rate, or "swap"."""
    spread: SignedRate = 0
    """Added to that rate. With "swap", the expected curve of `assets.swap_curve`, it is -0.003 by default."""
    mortality: MortalityAssumption | None = None
    """Mortality after election, as in the payout reserve. By default each projection keeps its own mortality."""

    @model_validator(mode="before")
    @classmethod
    def _prescribed_margin(cls, given: Any) -> Any:
        on_swaps = isinstance(given, dict) and given.get("interest") == "swap"
        return {"spread": -ANNUITY_MARGIN, **given} if on_swaps else given

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if len(self.rates) != len(self.moneyness):
            raise ValueError(f"moneyness has {len(self.moneyness)} entries and rates {len(self.rates)}. Pair them up")
        if any(low >= high for low, high in itertools.pairwise(self.moneyness)):
            raise ValueError("moneyness does not rise. List the ratios from lowest to highest")
        return self


class AssumptionChanges(Settings):
    """Each key that is stated replaces the general assumption of that name, whole."""

    mortality: MortalityAssumption | None = None
    """Tables by sex, with a multiplier and improvement."""
    lapse: Lapse | None = None
    """Full surrenders."""
    withdrawal_rate: Rate | None = None
    """Annual share of the account value withdrawn from contracts with no GMWB and no automatic withdrawals."""
    gmwb_utilization: Rate | None = None
    """The share of the guaranteed withdrawal that is taken while the account value lasts; 1 by default."""
    gmib_election: GmibElection | None = None
    """Who takes a GMIB, and what it then costs. Needed when a product has one."""
    expenses: Expenses | None = None
    """Maintenance expenses."""
    revenue_sharing: RevenueSharing | None = None
    """What fund managers pay the company."""


class BasisAssumptions(AssumptionChanges):
    products: dict[str, AssumptionChanges] = Field(default_factory=dict)
    """Changes for single products, by name."""


class Assumptions(BasisAssumptions):
    mortality: MortalityAssumption
    """Tables by sex, with a multiplier and improvement."""
    lapse: Lapse
    """Full surrenders."""


class ProductAssumptions(Settings):
    """The assumptions of one product on one basis, all settled."""

    mortality: MortalityAssumption
    lapse: Lapse
    withdrawal_rate: float = 0
    gmwb_utilization: float = 1
    gmib_election: GmibElection | None = None
    expenses: Expenses = Expenses()
    revenue_sharing: RevenueSharing = RevenueSharing()


def settle(product: str, *layers: BasisAssumptions | None) -> ProductAssumptions:
    """Later layers win, and within a layer the product's own entry does."""
    settled: dict[str, Any] = {}
    for layer in filter(None, layers):
        for changes in filter(None, (layer, layer.products.get(product))):
            settled |= {name: value for name, value in changes if value is not None and name != "products"}
    return ProductAssumptions(**settled)

"""What the run file says about the Alternative Methodology."""

from typing import Annotated, Literal

from pydantic import Field

from ...core.settings import Flag, Rate, Settings, SignedRate
from ..standard_scenario.settings import RatesByYear

# Both in the order of the factor file's key.
FundClass = Literal[
    "fixed_account",
    "money_market",
    "fixed_income",
    "balanced",
    "diversified",
    "international",
    "intermediate",
    "aggressive",
]
Design = Literal["return_of_premium", "rollup_3", "rollup_5", "ratchet", "higher_of"]


class ThreePercentiles(Settings):
    mean_return: SignedRate | dict[str, SignedRate]
    """The mean yearly log return before charges: one number, or one for each scenario index."""
    volatility: Rate | dict[str, Rate]
    """Its yearly standard deviation: one number, or one for each scenario index."""
    interest: Rate
    """The annual effective rate that the general account earns."""


class Alternative(Settings):
    products: Annotated[tuple[str, ...], Field(min_length=1)]
    """The products whose contracts are valued by factors, and left out of the stochastic projection."""
    valuation_rate: Rate | RatesByYear | None = None
    """For the AG 33 reserve: a number, or by issue year. By default that of [ag43.standard_scenario]."""
    fund_classes: dict[str, FundClass] = Field(default_factory=dict)
    """By fund. By default a fund is classed through its mix of the Academy's indices."""
    designs: dict[str, Design] = Field(default_factory=dict)
    """By product, the published design that you judge close or conservative for a death benefit that fits none."""
    margin_offsets: dict[str, SignedRate] = Field(default_factory=dict)
    """By product, the annual spread that funds the guarantee. By default charges and revenue sharing, less costs."""
    interpolation: Literal["full", "shortcut"] = "full"
    """Among 16 nodes, or on account value / guarantee alone at the next higher age and nearest duration and charge."""
    own_mortality: Flag = False
    """Whether GC is adjusted from 100% of the 1994 MGDB table to each basis's mortality assumption."""
    inflation: SignedRate | None = None
    """Of expenses in the latest asset adequacy analysis. By default that of the expense assumption."""
    model_office: Flag = False
    """Whether rows are cells of unlike contracts. C-3 Phase II then puts them through its Standard Scenario."""
    ag43_floor: Literal["ag33", "cash_value"] = "ag33"
    """The least that AG 43's amount may be in aggregate. The default is VM-21's rule, and is unverified for AG 43."""
    restate_tax: Flag = False
    """Whether capital is restated from the factors' 35% tax to each basis's `tax_rate`. Unverified."""
    three_percentiles: ThreePercentiles | None = None
    """Asks for the early C-3 Phase II proposal's method, as a check figure."""

"""The run file of a block of life insurance."""

from collections.abc import Iterable, Iterator
from typing import Annotated, Literal

from pydantic import Field

from ..engine.assets.settings import Tenor
from ..engine.bases.life import Life
from ..engine.life.assumptions import Behaviour, ProductAssumptions
from ..engine.life.products import LifeProduct, Term, UniversalLife, declared_rate
from ..engine.life.treaties import Treaty
from ..engine.mortality import MortalityAssumption
from ..engine.settings import Settings, SignedRate
from ..engine.va.products import Fund
from .bonds import Portfolio
from .experience import ExperienceStudy
from .faults import nearest
from .inforce import InforceSource
from .run_file import RunFile


class LifeAssumptions(Behaviour):
    mortality: MortalityAssumption | None = None
    """The valuation table, margin included. Give this or `life.experience`."""
    risk_classes: dict[str, MortalityAssumption] = Field(default_factory=dict)
    """The valuation table of each class in the in-force column `risk_class`. A blank class takes `mortality`."""
    deaths_within_year: Literal["constant_force", "uniform"] = "constant_force"
    """How a policy year's deaths fall among its months."""
    products: dict[str, Behaviour] = Field(default_factory=dict)
    """Changes for single products, by name."""

    def of(self, product: str) -> ProductAssumptions:
        own = self.products.get(product, Behaviour())
        settled = {key: getattr(own if key in own.model_fields_set else self, key) for key in Behaviour.model_fields}
        return ProductAssumptions(**settled)


class LifeAssets(Settings):
    segments: dict[str, Portfolio] = Field(default_factory=dict)
    """The portfolio of each Model Segment."""
    earned_rate: Tenor | SignedRate | None = None
    """For segments with no portfolio: the scenario yield, or annual rate, that all their assets earn."""
    spread: SignedRate = 0
    """Added to that rate, net of defaults and expenses."""


class LifeSettings(Life):
    experience: ExperienceStudy | None = None
    """Mortality set from an experience study (section 6), in place of `assumptions.mortality`."""


class LifeRunFile(RunFile):
    inforce: InforceSource
    """The policies."""
    funds: dict[str, Fund] = Field(default_factory=dict)
    """The variable funds, each valued in the in-force column `fund_<name>`."""
    products: Annotated[dict[str, LifeProduct], Field(min_length=1)]
    """The products that the in-force column `product` names."""
    assumptions: LifeAssumptions
    """Mortality, behaviour, expenses and revenue sharing, with their margins."""
    reinsurance: dict[str, Treaty] = Field(default_factory=dict)
    """Treaties ceded, by name."""
    assets: LifeAssets
    """The general account."""
    life: LifeSettings
    """Asks for principle-based reserves under the 2007 requirements."""

    @property
    def indices(self) -> dict[str, str]:
        """The scenario indices that are read, each with the key that needs it."""
        found = {index: f"funds.{name}.mix" for name, fund in self.funds.items() for index in fund.mix}
        for name, portfolio in self.assets.segments.items():
            found |= {series: f"assets.segments.{name}" for series in sorted(portfolio.needs) if "UST_" not in series}
        return found

    def problems(self) -> Iterator[str]:
        """What is wrong between tables, each starting with its key."""
        yield from unknown("assumptions.products", "product", self.assumptions.products, self.products)
        for name, treaty in self.reinsurance.items():
            yield from unknown(f"reinsurance.{name}.products", "product", treaty.products, self.products)
        yield from self._mortality_problems()
        for name in self.products:
            yield from self._product_problems(name)
        if self.assets.spread and self.assets.earned_rate is None:
            yield "assets.spread: is added to earned_rate, which is not given. Remove it"
        for name, portfolio in self.assets.segments.items():
            if portfolio.spread_cap is None:
                yield f"assets.segments.{name}.spread_cap: is missing. The drafts leave this cap blank, so state yours"
        if self.assets.segments and self.life.collar is None:
            yield "life.collar: is missing. The drafts leave it blank, so state yours, such as 0.02 for 98% to 102%"
        if self.indices and self.life.equity_spread is None:
            yield "life.equity_spread: is missing. The drafts leave it blank, so state the spread over Treasuries"
        if self.life.premium_sensitivities and not any(isinstance(p, UniversalLife) for p in self.products.values()):
            yield "life.premium_sensitivities: no product has flexible premiums. Remove it"

    def _mortality_problems(self) -> Iterator[str]:
        stated = {f"risk_classes.{name}": table for name, table in self.assumptions.risk_classes.items()}
        if self.assumptions.mortality:
            stated["mortality"] = self.assumptions.mortality
        if bool(stated) == bool(self.life.experience):
            yield "assumptions.mortality: give either this, or an experience study under [life.experience]"
        for key, table in stated.items():
            if table.improvement and (table.improvement.until_year or 9999) > self.valuation_date.year:
                yield (
                    f"assumptions.{key}.improvement: 6D(4)(e) allows none after the valuation date. "
                    f"Set until_year = {self.valuation_date.year}"
                )

    def _product_problems(self, name: str) -> Iterator[str]:
        product, own = self.products[name], self.assumptions.products.get(name, Behaviour())
        key, stated = f"assumptions.products.{name}", own.model_fields_set
        lapse = own.lapse if "lapse" in stated else self.assumptions.lapse
        renewable = isinstance(product, Term) and product.renewal_premiums is not None
        if lapse is None:
            yield f"assumptions.lapse: is missing, and product {name} has none of its own. Add lapse = 0.05, say"
        elif renewable and lapse.shock is None:
            yield (
                f"{key}.lapse.shock: product {name} is renewable, so state what happens when its level period ends, "
                "for example shock = { rates = [0.8], mortality = [2.5] }"
            )
        universal = isinstance(product, UniversalLife)
        idle = {
            "lapse.shock": own.lapse and own.lapse.shock and not renewable,
            "lapse.dynamic": own.lapse and own.lapse.dynamic and not declared_rate(product),
            "premiums": "premiums" in stated and not universal,
            "withdrawal_rate": own.withdrawal_rate and not universal,
            "revenue_sharing": "revenue_sharing" in stated and product.kind != "variable_universal_life",
            "loans": own.loans and not getattr(product, "loans", None),
        }
        for setting in filter(idle.get, idle):
            yield f"{key}.{setting}: has no effect on a product with these terms. Remove it"


def unknown(key: str, kind: str, names: Iterable[str], known: Iterable[str]) -> Iterator[str]:
    choices = list(known)
    for name in names:
        if name not in choices:
            close = nearest(name, choices)
            yield f'{key}: there is no {kind} "{name}". ' + (f'Did you mean "{close}"?' if close else "Remove it")

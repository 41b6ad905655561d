"""The run file of a block of life insurance."""

from collections.abc import Collection, Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import Field, SerializerFunctionWrapHandler, field_serializer, model_validator

from ...engine.assets.settings import Tenor
from ...engine.bases.life2007.settings import Life
from ...engine.core.funds import Fund
from ...engine.core.mortality import MortalityAssumption
from ...engine.core.settings import Settings, SignedRate
from ...engine.life.assumptions import Behaviour, ProductAssumptions
from ...engine.life.products import CashValues, LifeProduct, Term, UniversalLife, WholeLife, declared_rate
from ...engine.life.treaties import Treaty
from ..bonds import Portfolio
from ..experience import ExperienceStudy
from ..faults import unknown_names
from ..inforce.source import InforceSource
from ..tables import TableSource
from .common import RunFile


class CashValueSource(CashValues):
    """Guaranteed cash values: from a table of factors, or worked out on a mortality table and interest rate."""

    table: TableSource | None = None
    """A table of sex, issue_age, policy_year and the value per 1,000 at that year's end."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.mortality is None, self.interest is None) != (self.table is not None,) * 2:
            raise ValueError("give either table, or both mortality and interest")
        if self.table and self.method != CashValues().method:
            raise ValueError("the values of a table are taken as they are. Remove method")
        return self


class WholeLifeTerms(WholeLife):
    cash_values: CashValueSource
    """What is paid on surrender."""


Terms = Annotated[Term | WholeLifeTerms | UniversalLife, Field(discriminator="kind")]


class LifeAssumptions(Behaviour):
    mortality: MortalityAssumption | None = None
    """The valuation table, margin included. Give this or `life.experience`."""
    risk_classes: dict[str, MortalityAssumption] = Field(default_factory=dict)
    """The valuation table of each class in the in-force column `risk_class`. A blank class takes `mortality`."""
    deaths_within_year: Literal["constant_force", "uniform"] = "constant_force"
    """How a policy year's deaths fall among its months."""
    products: dict[str, Behaviour] = Field(default_factory=dict)
    """What differs for single products, by name."""

    @field_serializer("products", mode="wrap")
    def _as_stated(self, products: dict[str, Behaviour], dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """A key that a product leaves out takes the general assumption, so its default must not be recorded."""
        return {
            name: {key: value for key, value in dumped.items() if key in products[name].model_fields_set}
            for name, dumped in dump(products).items()
        }

    def of(self, product: str) -> ProductAssumptions:
        changes = self.products.get(product, Behaviour())
        general = {key: value for key, value in self if key in Behaviour.model_fields}
        return ProductAssumptions(**general | {key: value for key, value in changes if key in changes.model_fields_set})


class LifeAssets(Settings):
    segments: dict[str, Portfolio] = Field(default_factory=dict)
    """The portfolio of each Model Segment."""
    earned_rate: Tenor | SignedRate | None = None
    """The scenario yield, or annual rate, that all the assets of a segment with no portfolio earn."""
    spread: SignedRate = 0
    """What is added to that rate, net of defaults and expenses."""


class LifeSettings(Life):
    experience: ExperienceStudy | None = None
    """This sets mortality from an experience study (section 6), in place of `assumptions.mortality`."""


class LifeRunFile(RunFile):
    inforce: InforceSource
    """The policies."""
    funds: dict[str, Fund] = Field(default_factory=dict)
    """The variable funds, each valued in the in-force column `fund_<name>`."""
    products: Annotated[dict[str, Terms], Field(min_length=1)]
    """The products that the in-force column `product` names."""
    assumptions: LifeAssumptions
    """The mortality, behaviour, expenses and revenue sharing, with their margins."""
    reinsurance: dict[str, Treaty] = Field(default_factory=dict)
    """The treaties ceded, by name."""
    assets: LifeAssets
    """The general account."""
    life: LifeSettings
    """This table asks for principle-based reserves under the 2007 requirements."""

    @property
    def bases(self) -> dict[str, LifeSettings]:
        return {"life": self.life}

    @property
    def indices(self) -> dict[str, str]:
        """The scenario indices that are read, each with the key that needs it."""
        needs = {index: f"funds.{name}.mix" for name, fund in self.funds.items() for index in fund.mix}
        for name, portfolio in self.assets.segments.items():
            needs |= {series: f"assets.segments.{name}" for series in sorted(portfolio.needs) if "UST_" not in series}
        return needs

    def problems(self) -> Iterator[str]:
        """What is wrong between tables, each starting with its key."""
        yield from unknown_names("assumptions.products", "product", self.assumptions.products, self.products)
        for name, treaty in self.reinsurance.items():
            yield from unknown_names(f"reinsurance.{name}.products", "product", treaty.products, self.products)
        yield from self._mortality_problems()
        for name in self.products:
            yield from self._product_problems(name)
        for setting in _idle(self.assumptions, self.products.values()):
            yield f"assumptions.{setting}: has no effect on any of the products. Remove it"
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
        product = self.products[name]
        changes = self.assumptions.products.get(name, Behaviour())
        key = f"assumptions.products.{name}"
        lapse = changes.lapse if "lapse" in changes.model_fields_set else self.assumptions.lapse
        renewable = isinstance(product, Term) and product.renewal_premiums is not None
        if lapse is None:
            yield f"assumptions.lapse: is missing, and product {name} has none of its own. Add lapse = 0.05, say"
        elif renewable and lapse.shock is None:
            yield (
                f"{key}.lapse.shock: product {name} is renewable, so state what happens when its level period ends, "
                "for example shock = { rates = [0.8], mortality = [2.5] }"
            )
        for setting in _idle(changes, [product]):
            yield f"{key}.{setting}: has no effect on a product with these terms. Remove it"


def _idle(assumed: Behaviour, products: Collection[LifeProduct]) -> list[str]:
    """The assumptions that are stated, and that none of `products` has a use for."""
    lapse, usual = assumed.lapse, Behaviour()
    universal = [product for product in products if isinstance(product, UniversalLife)]
    renewable = any(isinstance(product, Term) and product.renewal_premiums for product in products)
    idle = {
        "lapse.shock": lapse and lapse.shock and not renewable,
        "lapse.dynamic": lapse and lapse.dynamic and not any(map(declared_rate, products)),
        "lapse.on_guarantee": lapse and lapse.on_guarantee != 1 and not any(p.secondary_guarantee for p in universal),
        "expenses.of_account": assumed.expenses.of_account and not universal,
        "premiums": assumed.premiums != usual.premiums and not universal,
        "withdrawal_rate": assumed.withdrawal_rate and not universal,
        "revenue_sharing": assumed.revenue_sharing != usual.revenue_sharing and not any(p.variable for p in universal),
        "loans": assumed.loans and not any(product.loans for product in products if not isinstance(product, Term)),
    }
    return list(filter(idle.get, idle))

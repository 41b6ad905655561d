"""The run file of a block of variable annuities."""

from collections.abc import Iterator
from typing import Annotated, ClassVar

from pydantic import Field

from ...engine.annuity.assumptions import Assumptions, BasisAssumptions, settle
from ...engine.annuity.products import Product
from ...engine.bases.ag43.basis import Ag43
from ...engine.bases.basis import Basis
from ...engine.bases.c3p2.basis import C3p2
from ...engine.bases.lr027_draft.basis import Lr027Draft
from ...engine.bases.vm21.basis import Vm21
from ...engine.core.funds import Fund
from ...engine.funding.hedging import Hedging
from ...engine.funding.treaties import Treaty
from ...engine.screening import Screening
from ..factor_file import AlternativeSettings
from ..faults import unknown_names
from ..inforce.source import InforceSource
from .assets import AssetSettings
from .common import RunFile
from .own_model import OwnModel


class BasesRunFile(RunFile):
    """What is needed to go from ledgers to reserves and capital."""

    assets: AssetSettings
    """The general account."""
    ag43: Ag43 | None = None
    """Asks for the reserve under Actuarial Guideline XLIII."""
    c3p2: C3p2 | None = None
    """Asks for capital under C-3 Phase II."""
    lr027_draft: Lr027Draft | None = None
    """Asks for capital under the draft LR027 instructions."""
    vm21: Vm21 | None = None
    """Asks for the reserve under VM-21, and capital under the current LR027."""
    hedging: Hedging | None = None
    """Hedges held, and the hedging strategy."""

    @property
    def stated_bases(self) -> dict[str, Basis]:
        """The table of each basis that is asked for, as it is written."""
        return {name: table for name, table in self if isinstance(table, Basis)}

    @property
    def bases(self) -> dict[str, Basis]:
        """Each basis that is asked for, with any default that it takes from another."""
        return self.stated_bases | ({"lr027_draft": self.lr027_draft.beside(self.ag43)} if self.lr027_draft else {})

    def problems(self) -> Iterator[str]:
        """Tell what is wrong between tables. Each problem starts with its key."""
        if not self.bases:
            yield "no basis is asked for. Add a table such as [ag43] or [vm21]"


class OwnModelRunFile(BasesRunFile):
    funds: ClassVar[dict[str, Fund]] = {}
    inforce: InforceSource
    """The contracts. Only `contract_id` is required, and other columns are passed to the model."""
    model: OwnModel
    """The user's own model of the contracts."""


class AnnuityRunFile(BasesRunFile):
    inforce: InforceSource
    """The contracts."""
    funds: dict[str, Fund] = Field(default_factory=dict)
    """The variable funds, each valued in the in-force column `fund_<name>`."""
    products: Annotated[dict[str, Product], Field(min_length=1)]
    """The products that the in-force column `product` names."""
    assumptions: Assumptions
    """Mortality, behaviour, expenses and revenue sharing."""
    reinsurance: dict[str, Treaty] = Field(default_factory=dict)
    """Treaties, by name."""
    alternative: AlternativeSettings | None = None
    """Products with no living benefit that are valued by the Alternative Methodology's factors."""
    screening: Screening | None = None
    """A shortcut: project the whole block only on the scenarios that could be in the tail."""

    @property
    def net_and_gross(self) -> tuple[bool, ...]:
        """Whether each set of figures is net of reinsurance. Gross ones follow only when a treaty is ceded."""
        return (True, False) if any(treaty.direction == "ceded" for treaty in self.reinsurance.values()) else (True,)

    def problems(self) -> Iterator[str]:
        yield from super().problems()
        if self.screening and self.hedging and self.hedging.replacement:
            yield "screening: hedging.replacement needs the mean of the claims over all scenarios. Remove one of them"
        layers: dict[str, BasisAssumptions | None] = {"assumptions": self.assumptions}
        layers |= {f"{name}.assumptions": basis.assumptions for name, basis in self.bases.items()}
        for key, layer in layers.items():
            yield from unknown_names(f"{key}.products", "product", layer.products if layer else (), self.products)
        for name, treaty in self.reinsurance.items():
            yield from unknown_names(f"reinsurance.{name}.products", "product", treaty.products or (), self.products)
        for name, product in self.products.items():
            if product.gmib and settle(name, self.assumptions).gmib_election is None:
                yield (
                    f"assumptions.gmib_election: product {name} has a GMIB, so state who elects it, for example "
                    'gmib_election = { moneyness = [1.0, 1.2], rates = [0.05, 0.25], interest = "UST_10y" }'
                )

"""What every basis for variable annuities is: a table of the run file that states its own rules."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from ..annuity.assumptions import BasisAssumptions
from ..core.settings import Settings
from ..funding.rules import FundingRules
from .policy import AnnuityPolicy

Level = Annotated[float, Field(strict=True, ge=0, lt=1)]


@dataclass(frozen=True, kw_only=True)
class BasisRules:
    """All that shared code asks of a basis. No field has a default, so that none is inherited by accident."""

    policy: AnnuityPolicy
    """The part that no setting changes."""
    funding: FundingRules
    """The cap on revenue sharing, the working reserve and tax, net of reinsurance ceded."""
    in_aggregate: bool
    """True when the CTE is of the whole block taken together. Otherwise the sub-groupings' CTEs are added."""
    cte_levels: tuple[float, ...]
    """The level of each CTE that is filed."""
    capital_tax_rate: float | None
    """None for a basis that files no capital."""
    uses_starting_assets: bool
    """False when each scenario solves for its own, so that no figure depends on those stated."""


class Basis(Settings):
    assumptions: BasisAssumptions | None = None
    """Assumptions of this basis that differ from the general ones (practice note Q3.3)."""
    cte_level: Level

    @property
    @abstractmethod
    def rules(self) -> BasisRules: ...

    @property
    def policy(self) -> AnnuityPolicy:
        return self.rules.policy

    @property
    def name(self) -> str:
        return self.policy.name

"""What a basis is given to work with, and the CTE Amount with the credit for hedging that it allows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...engine.annuity.assumptions import BasisAssumptions
from ...engine.bases.alternative.amounts import nothing_projected
from ...engine.bases.alternative.contracts import AlternativeContracts
from ...engine.bases.basis import Basis
from ...engine.bases.hedged_cte import credited_cte, option_cost_lines
from ...engine.core.arrays import Ints
from ...engine.core.distribution import CteAmount, Distribution
from ...engine.core.ledger import Model
from ...engine.core.worksheet import Line
from ...engine.funding.rules import FundingRules
from ...files.run_files.annuities import BasesRunFile
from ..plan import Chunk
from ..projector import Projector
from ..steps.jobs import Job, together
from .inputs import AnnuityInputs

NEEDS_PRODUCTS = "products that seriatim models"


@dataclass(frozen=True)
class Context:
    run: BasesRunFile
    projector: Projector
    """Its chunks leave out the contracts that are valued by factors, and may be none."""
    model_for: Callable[[BasisAssumptions | None], Model]
    """Gives the model on a basis's own assumptions."""
    every_chunk: Sequence[Chunk]
    annuities: AnnuityInputs | None
    """None for a user's own model, whose products are not known."""
    net: bool = True
    """True when figures are net of reinsurance ceded."""

    def net_and_gross(self) -> list[Self]:
        return [replace(self, net=net) for net in self.annuities.run.net_and_gross] if self.annuities else [self]

    @property
    def alternative(self) -> AlternativeContracts | None:
        contracts = self.annuities.alternative if self.annuities else None
        return contracts and replace(contracts, net=self.net)

    @property
    def unscreened(self) -> Self:
        """The context to plan with, as the saving from tail screening is not known beforehand."""
        return replace(self, projector=replace(self.projector, screening=None))

    @property
    def groups(self) -> list[str]:
        """The sub-groupings that have projected contracts."""
        return list(dict.fromkeys(chunk.group for chunk in self.projector.chunks))

    def rows_by_group(self) -> dict[str, Ints]:
        """Give the rows of the in-force file that are projected."""
        chunks = self.projector.chunks
        return {name: np.concatenate([chunk.rows for chunk in chunks if chunk.group == name]) for name in self.groups}

    def distribution(self, model: Model, funding: FundingRules, level: float) -> Job[Distribution]:
        """`level` is the lowest at which a CTE will be taken."""
        if not self.projector.chunks:
            return nothing_projected(self.projector.scenarios.numbers, self.projector.scenarios.weights)
        return (yield from self.projector.distribution(model, replace(funding, net=self.net), level))

    def cte(
        self,
        basis: Basis,
        funding: FundingRules,
        level: float,
        adjust: Callable[[Distribution], Distribution] = lambda scenarios: scenarios,
    ) -> Job[CteAmount]:
        """Measure the projected contracts. `adjust` changes scenario values before the CTE, as a floor does."""
        model = self.model_for(basis.assumptions)

        def values(funding: FundingRules) -> Job[Distribution]:
            scenarios = yield from self.distribution(model, funding, level)
            return adjust(replace(scenarios, in_aggregate=basis.rules.in_aggregate))

        def with_strategy() -> Job[tuple[Distribution, list[Line]]]:
            followed, lines = yield from self.best_efforts(model, funding)
            return (yield from values(followed)), lines

        hedging = self.run.hedging
        if hedging is None or not hedging.has_strategy:
            return CteAmount(level, ((1.0, (yield from values(funding))),))
        (hedged, lines), unhedged = yield from together(with_strategy(), values(funding))
        return credited_cte(basis.policy.hedge_credit, hedging, level, hedged, unhedged, lines)

    def with_alternative(self, projected: CteAmount, basis: Basis) -> CteAmount:
        """Give the CTE Amount of all contracts, from that of the projected ones."""
        return self.alternative.added_to(projected, basis.policy) if self.alternative else projected

    def best_efforts(self, model: Model, funding: FundingRules) -> Job[tuple[FundingRules, list[Line]]]:
        """Give the rules that follow any hedging strategy, and the lines that lead to the cost of replaced claims."""
        hedging = self.projector.economics.hedging
        funding = replace(funding, strategy=hedging.has_strategy)
        if not (hedging.replacement and self.projector.chunks):
            return funding, []
        cost = yield from self.projector.on_all_scenarios.option_cost(model)
        return replace(funding, option_cost=cost.payments), option_cost_lines(cost)

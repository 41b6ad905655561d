"""A run file's products and assumptions, as the blocks that are projected."""

from dataclasses import dataclass, field

from ..engine.annuity.assumptions import BasisAssumptions, settle
from ..engine.annuity.block import Block, Decrements
from ..engine.core.mortality import Mortality, MortalityAssumption
from ..files.mortality import load_mortality
from ..files.run_files.annuities import AnnuityRunFile


@dataclass
class Liabilities:
    """Each mortality table is read once, and its hash is recorded."""

    run: AnnuityRunFile
    hashes: dict[str, str] = field(default_factory=dict)
    _loaded: dict[MortalityAssumption, Mortality] = field(default_factory=dict)

    def mortality(self, assumption: MortalityAssumption) -> Mortality:
        if assumption not in self._loaded:
            self._loaded[assumption] = load_mortality(assumption)
            self.hashes |= self._loaded[assumption].sources
        return self._loaded[assumption]

    def block(self, changes: BasisAssumptions | None = None) -> Block:
        run = self.run
        assumptions = {name: settle(name, run.assumptions, changes) for name in run.products}
        decrements = {}
        for name, product in run.products.items():
            deferred = assumptions[name].mortality
            election = assumptions[name].gmib_election
            later = product.payout.valuation_mortality if product.payout else election and election.mortality
            decrements[name] = Decrements(self.mortality(deferred), self.mortality(later or deferred))
        covers = {name: treaty.coverage for name, treaty in run.reinsurance.items()}
        delta = run.hedging.delta.target if run.hedging and run.hedging.delta else None
        elections = (assumed.gmib_election for assumed in assumptions.values())
        on_swaps = any(election and election.interest == "swap" for election in elections)
        terms = (run.valuation_date, run.projection.years, run.funds, run.products, assumptions, decrements, covers)
        return Block(*terms, delta, run.assets.swap_curve if on_swaps else None)

    def blocks(self) -> list[Block]:
        return [self.block(basis.assumptions) for basis in self.run.bases.values()]


def youngest_ages(blocks: list[Block], product: str) -> tuple[int, int]:
    """Give the first age that all of a product's tables have, for men and for women."""
    decrements = [block.decrements[product] for block in blocks]
    tables = [table for pair in decrements for table in (pair.mortality, pair.annuitant)]
    male, female = (max((table.youngest_age(sex) for table in tables), default=0) for sex in (False, True))
    return male, female

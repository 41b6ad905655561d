"""The month, compiled with a kind of behaviour."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from ..core.compiled import kernel
from ..core.records import record_at
from .behaviour import CompanyBehaviour, CompanyRates
from .contract import Contract, Terms, state_in
from .delta import DeltaHedge
from .month import project_contract
from .posting import ScenarioVector, collect
from .tables import Tables


class DeferredKernel(Protocol):
    """A kernel's cache follows its own file's imports, so each behaviour has its kernel beside it."""

    def project(
        self, terms: Terms, tables: Tables, vectors: Sequence[ScenarioVector], hedges: Sequence[DeltaHedge | None]
    ) -> None:
        """Add each deferred annuity to the ledger of each vector."""


@dataclass(frozen=True)
class CompanyKernel:
    rates: CompanyRates

    def project(
        self, terms: Terms, tables: Tables, vectors: Sequence[ScenarioVector], hedges: Sequence[DeltaHedge | None]
    ) -> None:
        for vector, hedge in zip(vectors, hedges, strict=True):
            project_on_company_rates(terms, self.rates, tables, vector, hedge)


@kernel
def project_on_company_rates(
    terms: Terms, rates: CompanyRates, tables: Tables, vector: ScenarioVector, hedge: DeltaHedge | None
) -> None:
    state = state_in(vector.state_space)
    for position in range(len(terms)):
        contract: Contract = record_at(terms, position)
        if not contract.payout:
            behaviour = CompanyBehaviour(rates[contract.product])
            project_contract(contract, behaviour, state, tables, vector.market, vector.postings, hedge)
            collect(vector, position, contract.months_left)

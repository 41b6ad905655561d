"""The prescribed projection of a run, for VM-21's additional standard projection amount."""

from typing import TYPE_CHECKING

import pyarrow as pa

from ...engine.annuity.block import Block
from ...engine.annuity.model import VariableAnnuities
from ...engine.bases.vm21.prescribed import (
    PrescribedAnnuities,
    Prescription,
    is_deferring,
    prescribed_block,
    tax_statuses,
)
from ...engine.bases.vm21.reserve import BUFFER_LEVEL, STANDARD_LEVEL, StandardProjection, Vm21
from ...engine.core.rates import annual_effective
from ...engine.funding.fund import View
from ...files.run_files.annuities import BasesRunFile
from ...files.vm21_editions import load_edition
from ..plan import batches
from ..scenario_sets.loading import ScenarioSet
from ..steps.jobs import Job, together
from .projector import Projector

if TYPE_CHECKING:
    from .valuation import Annuities


def basis_of(run: BasesRunFile) -> Vm21:
    """Another basis may ask for the additional standard projection amount in a run with no [vm21]."""
    return run.vm21 or Vm21()


def view(run: BasesRunFile, net: bool = True) -> View:
    basis = basis_of(run)
    pimr = basis.pimr if load_edition(basis.edition).pimr_in_scenarios else 0.0
    return View("vm21", working_reserve=False, net=net, pimr=pimr, direct_iteration=basis.direct_iteration)


def standard_projection(annuities: "Annuities", projector: Projector, net: bool = True) -> Job[StandardProjection]:
    model, seen = projector.model_for(basis_of(projector.run).assumptions), view(projector.run, net)
    needs = "the built-in model of the contracts"
    if isinstance(model, VariableAnnuities):
        needs = (
            missing_inputs(annuities, model.block, annuities.contracts, projector.scenarios) if projector.chunks else ""
        )
        if not needs:
            levels = (
                (model, BUFFER_LEVEL),
                (prescribed_model(annuities, model.block, projector.scenarios), STANDARD_LEVEL),
            )
            company, prescribed = yield from together(projector.distribution(each, seen, at) for each, at in levels)
            return StandardProjection(company, prescribed)
    return StandardProjection((yield from projector.distribution(model, seen, BUFFER_LEVEL)), None, needs)


def treasury_10y(basis: Vm21, scenarios: ScenarioSet) -> float | None:
    return scenarios.starting_yields.get("UST_10y") if basis.treasury_10y is None else basis.treasury_10y


def missing_inputs(annuities: "Annuities", block: Block, contracts: pa.Table, scenarios: ScenarioSet) -> str:
    basis, needs = basis_of(annuities.run), []
    if treasury_10y(basis, scenarios) is None and any(product.riders for product in block.products.values()):
        needs.append("[vm21] treasury_10y")
    if any(product.gmwb or product.gmib for product in block.products.values()):
        unstated = contracts.filter(tax_statuses(contracts, basis.tax_status).is_null())
        if any(is_deferring(block.join(table).terms).any() for table in batches(unstated)):
            needs.append("[vm21] tax_status or that in-force column")
    return ", ".join(needs)


def prescribed_model(annuities: "Annuities", block: Block, scenarios: ScenarioSet) -> PrescribedAnnuities:
    """For contracts with no `missing_inputs`."""
    basis = basis_of(annuities.run)
    edition = load_edition(basis.edition)
    mortality = annuities.liabilities.mortality(edition.mortality.table)
    prescription = Prescription(
        edition,
        mortality,
        interest=annual_effective(treasury_10y(basis, scenarios) or 0.0),
        thinning=basis.cohorts,
        rmd_age=basis.rmd_age,
        tax_status=basis.tax_status,
        hybrid_rate=basis.hybrid_withdrawal_rate,
    )
    block = prescribed_block(block, edition, mortality, basis.not_administered)
    return PrescribedAnnuities(block, prescription=prescription)

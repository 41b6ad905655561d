"""The prescribed projection of a run, for VM-21's additional standard projection amount."""

from collections.abc import Mapping

import pyarrow as pa

from ....engine.annuity.block import Block
from ....engine.bases.vm21.basis import Vm21
from ....engine.bases.vm21.prescribed import (
    PrescribedAnnuities,
    Prescription,
    is_deferring,
    prescribed_block,
    tax_statuses,
)
from ....engine.bases.vm21.reserve import BUFFER_LEVEL, STANDARD_LEVEL, PrescribedValues, StandardProjection
from ....engine.core.rates import annual_effective
from ....engine.core.tables import slices
from ....files.vm21_editions import load_edition
from ...steps.jobs import Job, together
from ..context import Context
from ..inputs import AnnuityInputs


def standard_projection(basis: Vm21, context: Context) -> Job[StandardProjection]:
    company = context.distribution(context.model_for(basis.assumptions), basis.rules.funding, BUFFER_LEVEL)
    if (annuities := context.annuities) is None:
        return StandardProjection((yield from company), None, "the built-in model of the contracts")
    block = annuities.liabilities.block(basis.assumptions)
    yields = context.projector.scenarios.starting_yields
    if context.groups and (needs := missing_inputs(basis, block, annuities.contracts, yields)):
        return StandardProjection((yield from company), None, needs)
    model = prescribed_model(basis, annuities, block, yields)
    company_values, prescribed_values = yield from together(company, _prescribed_values(basis, context, model))
    return StandardProjection(company_values, prescribed_values)


def _prescribed_values(basis: Vm21, context: Context, model: PrescribedAnnuities) -> Job[PrescribedValues]:
    return PrescribedValues((yield from context.distribution(model, basis.rules.funding, STANDARD_LEVEL)))


def missing_inputs(basis: Vm21, block: Block, contracts: pa.Table, opening_yields: Mapping[str, float]) -> str:
    needs = []
    if basis.ten_year_yield(opening_yields) is None and any(product.riders for product in block.products.values()):
        needs.append("[vm21] treasury_10y")
    if any(product.gmwb or product.gmib for product in block.products.values()):
        unstated = contracts.filter(tax_statuses(contracts, basis.tax_status).is_null())
        if any(is_deferring(block.join(table).terms).any() for table in slices(unstated)):
            needs.append("[vm21] tax_status or that in-force column")
    return ", ".join(needs)


def prescribed_model(
    basis: Vm21, annuities: AnnuityInputs, block: Block, opening_yields: Mapping[str, float]
) -> PrescribedAnnuities:
    """The contracts must have no `missing_inputs`."""
    edition = load_edition(basis.edition)
    mortality = annuities.liabilities.mortality(edition.mortality.table)
    prescription = Prescription(
        edition,
        mortality,
        interest=annual_effective(basis.ten_year_yield(opening_yields) or 0.0),
        thinning=basis.cohorts,
        rmd_age=basis.rmd_age,
        tax_status=basis.tax_status,
        hybrid_rate=basis.hybrid_withdrawal_rate,
    )
    block = prescribed_block(block, edition, mortality, basis.not_administered)
    return PrescribedAnnuities(block, prescription=prescription)

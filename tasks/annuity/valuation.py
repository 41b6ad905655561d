"""A run of variable annuities on the built-in model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from ...engine.annuity.assumptions import BasisAssumptions
from ...engine.annuity.block import Block
from ...engine.annuity.lives import age_after
from ...engine.annuity.model import VariableAnnuities
from ...engine.core.arrays import Floats, Ints
from ...engine.core.tables import slices
from ...engine.shock import Shock, shock_economics
from ...files.faults import Faults
from ...files.inforce.annuities import Inforce, read_inforce
from ...files.run_files.annuities import AnnuityRunFile
from ...files.run_files.common import RunText
from ..figures import Figures
from ..inputs import Explanation, Inputs, Table
from ..liabilities import Liabilities, youngest_ages
from ..plan import Chunk
from ..projector import Projector
from ..scenario_sets.loading import ScenarioSet
from ..screening import screening_figures
from ..steps.jobs import Job
from ..steps.work import InProcess
from .alternative.explain import explain_factors
from .alternative.figures import add_alternative, add_three_percentiles
from .alternative.inputs import load_alternative
from .context import Context
from .contract_months import explain_contract
from .filing import BasesValuation, mean_present_values
from .funding_inputs import load_annuity_economics
from .horizon import foreseen_horizon_warnings
from .inputs import AnnuityInputs, chunks_among
from .mortality_checks import warn_short_tables
from .starting_assets import stated_asset_warnings
from .table import bases_of


class Annuities(AnnuityInputs, BasesValuation):
    def foreseen_warnings(self) -> list[str]:
        return foreseen_horizon_warnings(self)

    def shocked(self, shock: Shock) -> Self:
        economics = shock_economics(self.economics, shock)
        assets = self.run.assets.model_copy(update={"swap_curve": economics.assets.swap_curve})
        liabilities = replace(self.liabilities, run=self.run.model_copy(update={"assets": assets}))
        return replace(self, economics=economics, liabilities=liabilities)

    def context(self, chunks: Sequence[Chunk], scenarios: ScenarioSet, keep: bool = True) -> Context:
        def model_for(changes: BasisAssumptions | None) -> VariableAnnuities:
            return VariableAnnuities(self.liabilities.block(changes))

        projected = chunks_among(chunks, ~self.alternative.in_file_rows) if self.alternative else chunks
        # A subset is already somebody's choice of the worst scenarios.
        screening = self.run.screening if projected and not scenarios.is_subset else None
        projector = Projector(self.economics, self.run.projection.years, projected, scenarios, keep, screening)
        return Context(self.run, projector, model_for, chunks, self)

    def value(self, chunks: Sequence[Chunk], scenarios: ScenarioSet) -> Job[Figures]:
        context = self.context(chunks, scenarios)
        bases = yield from self.filed(context)
        totals = {
            "account_value": float(self.account_values.sum()),
            "cash_surrender_value": float(self.cash_values.sum()),
            "present_values": mean_present_values(bases),
        }
        figures = Figures(totals, contracts={"cash_surrender_value": self.cash_values})
        figures |= bases
        if self.alternative:
            add_alternative(figures, self, self.alternative)
            yield from add_three_percentiles(figures, self, self.alternative, chunks)
        if screening := context.projector.screening:
            figures |= screening_figures(screening, figures.tails)
        return figures

    def by_factors(self, row: int) -> bool:
        return self.alternative is not None and row in self.alternative.rows

    def explain_contract(self, inputs: Inputs, row: int, scenario: int, basis: str | None) -> Explanation:
        chosen = self.run.bases[self.basis_named(basis)]
        if self.alternative and self.by_factors(row):
            return explain_factors(self.alternative, self.contracts, row, chosen.policy)
        session = InProcess()
        return explain_contract(self, row, inputs.scenarios(session).fetch([scenario], session), chosen)

    def explain_standard_scenario(self, inputs: Inputs, row: int, basis: str | None) -> Explanation:
        chosen = bases_of(self.run)[self.basis_named(basis)]
        if self.alternative and self.alternative.exempt_rows(chosen.basis.policy)[row]:
            return explain_factors(self.alternative, self.contracts, row, chosen.basis.policy)
        return chosen.explain(self, row, inputs.scenarios(InProcess()))


def load(text: RunText, faults: Faults, table: Table | None) -> Annuities:
    """`table` stands in for the in-force file."""
    run = text.parse(AnnuityRunFile)
    if problems := [f"{text.name}, {problem}" for problem in run.problems()]:
        faults.stop(*problems)
    liabilities = Liabilities(run)
    blocks = []
    with faults.gather():
        blocks = liabilities.blocks()
    youngest = {name: youngest_ages(blocks, name) for name in run.products}
    inforce = read_inforce(
        run.inforce, run.products, run.funds, run.valuation_date, faults, given=table, youngest_age=youngest
    )
    faults.raise_any()

    months_left, account_values, cash_values = _opening(blocks[0], inforce, faults)
    run = liabilities.run = run.with_run_off(min(int(months_left.max()), blocks[0].months))
    months = np.minimum(months_left, 12 * run.projection.years)
    blocks = liabilities.blocks()
    warn_short_tables(blocks, inforce.table, faults)
    liabilities.hashes[run.inforce.path] = inforce.sheet.sha256
    groups = inforce.table["group"]
    if alternative := load_alternative(liabilities, inforce, text.name, faults):
        months[alternative.rows] = 0
        groups = groups if alternative.alone else groups.filter(months > 0)
    economics = load_annuity_economics(run, text.name, sorted(groups.unique().to_pylist()), faults, liabilities.hashes)
    faults.warn(*stated_asset_warnings(economics, inforce.table, float(cash_values[months > 0].sum())))
    annuities = Annuities(
        run=run,
        text=text,
        inforce=inforce,
        economics=economics,
        hashes=liabilities.hashes,
        needs=economics.series_needed(),
        months=months,
        liabilities=liabilities,
        months_left=months_left,
        account_values=account_values,
        cash_values=cash_values,
        alternative=alternative,
    )
    for block in blocks:
        annuities.needs.update(block.series_needed())
    for basis in bases_of(run).values():
        with faults.gather():
            annuities.needs.update(basis.check(annuities, faults))
    return annuities


def _opening(block: Block, inforce: Inforce, faults: Faults) -> tuple[Ints, Floats, Floats]:
    """Give each row's months left, account value and cash value, a batch at a time to bound memory."""
    parts = []
    cut_short = 0
    for batch in slices(inforce.table):
        contracts = block.join(batch)
        terms = contracts.terms
        parts.append((terms.months_left.copy(), contracts.account_value, contracts.cash_value))
        ends_at = age_after(terms.life, terms.months_elapsed + terms.months_left)
        cut_short += int((terms.gmwb.lifetime & (terms.months_left <= block.months) & (ends_at < 115)).sum())
    if cut_short:
        faults.warn(
            f"Maturity before age 115 cuts a lifetime GMWB short within the projection, in {cut_short:,} of the rows. "
            "If withdrawals go on for life, raise maturity_age or remove maturity_date"
        )
    months, account_values, cash_values = map(np.concatenate, zip(*parts, strict=True))
    return months, account_values, cash_values

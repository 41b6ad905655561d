"""A run of variable annuities: its inputs, and the bases that it asks for.

Each basis has a module of its name beside this one, with:

    view(run)                       how it looks at a ledger
    check(annuities, faults)        notes what it cannot value, and gives the scenario series that it needs
    tail(projector)                 its CTE alone
    value(annuities, projector)     all that it files
    explain(annuities, row, scenarios)
                                    one contract in its Standard Scenario or prescribed projection
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import Any

import numpy as np
import pyarrow as pa

from ...engine.annuity.assumptions import BasisAssumptions, settle
from ...engine.annuity.block import Block, Decrements
from ...engine.annuity.lives import age_after
from ...engine.annuity.model import VariableAnnuities
from ...engine.core.arrays import Floats, Ints
from ...engine.core.distribution import Tail
from ...engine.core.errors import InputError
from ...engine.core.mortality import Mortality, MortalityAssumption
from ...engine.funding.economics import Economics
from ...engine.shock import Shock, shock_economics
from ...files.faults import Faults
from ...files.inforce.annuities import Inforce, read_inforce
from ...files.mortality import load_mortality
from ...files.run_files.annuities import AnnuityRunFile
from ...files.run_files.common import RunText
from ..figures import Figures
from ..plan import Chunk, batches, stage_chunks
from ..scenario_sets.loading import ScenarioSet
from ..steps.jobs import Job, together
from ..steps.work import InProcess, Work
from ..valuation import Explanation, Inputs, Table, Valuation
from .alternative import Factored, PartProjector
from .alternative_explain import explain_factors
from .alternative_figures import add_alternative, add_check, three_percentiles
from .alternative_inputs import load_factored
from .funding_inputs import load_economics
from .horizon import foreseen_horizon_warnings
from .mortality_checks import warn_short_tables
from .projector import Projector
from .remembering import Remembering
from .screening import screening_figures
from .standard_scenario import views_of
from .starting_assets import add_starting_assets, funded_projectors, stated_asset_warnings, statutory_reserves


def basis_module(name: str) -> Any:
    return import_module(f".{name}", __package__)


def tails_of(valuation: Valuation, projector: Projector) -> Job[dict[str, Tail]]:
    projectors = yield from funded_projectors(valuation, projector, list(projector.run.bases))
    tails = yield from together(basis_module(name).tail(funded) for name, funded in projectors.items())
    return dict(zip(projectors, tails, strict=True))


def figures_of(valuation: Valuation, projector: Projector) -> Job[Figures]:
    """All that each basis files."""
    projectors = yield from funded_projectors(valuation, projector, list(projector.run.bases), views_of(projector.run))
    jobs = [basis_module(name).value(valuation, funded) for name, funded in projectors.items()]
    *bases, reserves = yield from together([*jobs, statutory_reserves(valuation, projectors)])
    figures = Figures()
    for basis in bases:
        figures |= basis
    add_starting_assets(figures, projector, reserves)
    return figures


def control_totals(inforce: Inforce) -> pa.Table:
    parts = {"product": inforce.totals_by_product, "group": inforce.totals_by_group, "block": {"all": inforce.totals}}
    rows = [{"by": by, "name": name, **totals} for by, part in parts.items() for name, totals in part.items()]
    return pa.Table.from_pylist(rows)


def mean_present_values(tail: Tail) -> dict[str, float]:
    found = tail.distribution
    return {line: float(np.average(values, weights=found.weights)) for line, values in found.present_values.items()}


@dataclass
class Liabilities:
    """A run file's products and assumptions, with each mortality table read once."""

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
            own, election = assumptions[name].mortality, assumptions[name].gmib_election
            later = product.payout.valuation_mortality if product.payout else election and election.mortality
            decrements[name] = Decrements(self.mortality(own), self.mortality(later or own))
        covers = {name: treaty.cover for name, treaty in run.reinsurance.items()}
        delta = run.hedging.delta.target if run.hedging and run.hedging.delta else None
        on_swaps = any(each.gmib_election and each.gmib_election.interest == "swap" for each in assumptions.values())
        terms = (run.valuation_date, run.projection.years, run.funds, run.products, assumptions, decrements, covers)
        return Block(*terms, delta, run.assets.swap_curve if on_swaps else None)

    def blocks(self) -> list[Block]:
        return [self.block(basis.assumptions) for basis in self.run.bases.values()]


@dataclass
class Annuities:
    run: AnnuityRunFile
    text: RunText
    liabilities: Liabilities
    inforce: Inforce
    economics: Economics
    hashes: dict[str, str]
    months: Ints
    months_left: Ints
    """Until each contract ends, which may be after the horizon."""
    account_values: Floats
    cash_values: Floats
    """Both of the whole row."""
    needs: dict[str, str]
    factored: Factored | None
    """The contracts that the Alternative Methodology values. Their `months` are 0."""

    @property
    def contracts(self) -> pa.Table:
        return self.inforce.table

    def series_needed(self) -> dict[str, str]:
        return self.needs

    def control_totals(self) -> pa.Table:
        return control_totals(self.inforce)

    def foreseen_warnings(self) -> list[str]:
        return foreseen_horizon_warnings(self, {name: basis_module(name).view(self.run) for name in self.run.bases})

    def shocked(self, shock: Shock) -> "Annuities":
        economics = shock_economics(self.economics, shock)
        assets = self.run.assets.model_copy(update={"swap_curve": economics.assets.swap_curve})
        liabilities = replace(self.liabilities, run=self.run.model_copy(update={"assets": assets}))
        return replace(self, economics=economics, liabilities=liabilities)

    def projector(self, chunks: Sequence[Chunk], scenarios: ScenarioSet, keep: bool = True) -> Projector:
        def model_for(changes: BasisAssumptions | None) -> VariableAnnuities:
            return VariableAnnuities(self.liabilities.block(changes))

        # A subset is already somebody's choice of the worst scenarios.
        screening = None if scenarios.is_subset else self.run.screening
        if self.factored is None:
            return Projector(self.run, self.economics, model_for, chunks, scenarios, keep, screening)
        projected = self.factored.chunks_without(chunks, self.factored.settings.products)
        given = (self.run, self.economics, model_for, projected, scenarios, keep, screening if projected else None)
        return PartProjector(*given, factored=self.factored, every_chunk=chunks)

    def tails(self, chunks: Sequence[Chunk], scenarios: ScenarioSet, keep: bool = True) -> Job[dict[str, Tail]]:
        projector = self.projector(chunks, scenarios, keep)
        if not projector.chunks:
            yield []  # callers look at a job's first round
        return (yield from tails_of(self, projector))

    def value(self, chunks: Sequence[Chunk], scenarios: ScenarioSet) -> Job[Figures]:
        projector = self.projector(chunks, scenarios)
        bases = yield from figures_of(self, projector)
        totals = {
            "account_value": float(self.account_values.sum()),
            "cash_surrender_value": float(self.cash_values.sum()),
            "present_values": mean_present_values(next(iter(bases.tails.values()))),
        }
        figures = Figures(totals, contracts={"cash_surrender_value": self.cash_values})
        figures |= bases
        if self.factored:
            add_alternative(figures, self, self.factored)
            if check := (yield from three_percentiles(self, self.factored, chunks)):
                add_check(figures, *check)
        if projector.screening:
            figures |= screening_figures(projector.screening, figures.tails)
        return figures

    def by_factors(self, row: int) -> bool:
        return self.factored is not None and row in self.factored.rows

    def basis_named(self, basis: str | None) -> str:
        """By default the first that the run asks for."""
        if basis is not None and basis not in self.run.bases:
            raise InputError(f'--basis: {self.text.name} has no basis "{basis}". Choose {" or ".join(self.run.bases)}')
        return basis or next(iter(self.run.bases))

    def planned_work(self, chunks: Sequence[Chunk], scenarios: ScenarioSet) -> Sequence[Work]:
        """Without screening, whose saving is not known beforehand."""
        return next(replace(self, run=self.run.model_copy(update={"screening": None})).value(chunks, scenarios))

    def explain_contract(self, inputs: Inputs, row: int, scenario: int, basis: str | None) -> Explanation:
        from .contract_months import explain_contract

        name, session = self.basis_named(basis), InProcess()
        if self.factored and self.by_factors(row):
            return explain_factors(self.factored, self.contracts, row, name)
        return explain_contract(self, row, inputs.scenarios(session).fetch([scenario], session), name)

    def explain_block(self, inputs: Inputs, scenario: int, basis: str | None) -> Explanation:
        name, session = self.basis_named(basis), Remembering()
        from .statements import explain_block

        chunks = stage_chunks(session, self.contracts, self.months)
        projector = self.projector(chunks, inputs.scenarios(session).subset([scenario]), keep=False)
        if not projector.chunks:
            raise InputError("--scenario: no contract is projected, as all are valued by factors. Give --contract")
        found = explain_block(session, self, projector, name)
        if self.factored:
            found.notes.append("Contracts of the Alternative Methodology are not projected, and are not in these.")
        return found

    def explain_standard_scenario(self, inputs: Inputs, row: int, basis: str | None) -> Explanation:
        name = self.basis_named(basis)
        if self.factored and self.factored.exempt_rows(name)[row]:
            return explain_factors(self.factored, self.contracts, row, name)
        module = basis_module(name)
        explanation: Explanation = module.explain(self, row, inputs.scenarios(InProcess()))
        return explanation


def load(text: RunText, faults: Faults, given: Table | None) -> Annuities:
    run = text.parse(AnnuityRunFile)
    if problems := [f"{text.name}, {problem}" for problem in run.problems()]:
        faults.stop(*problems)
    liabilities, blocks = Liabilities(run), []
    with faults.gather():
        blocks = liabilities.blocks()
    youngest = {name: _youngest_ages(blocks, name) for name in run.products}
    inforce = read_inforce(
        run.inforce, run.products, run.funds, run.valuation_date, faults, given=given, youngest_age=youngest
    )
    faults.raise_any()

    months_left, account_values, cash_values = _opening(blocks[0], inforce, faults)
    run = liabilities.run = run.with_run_off(min(int(months_left.max()), blocks[0].months))
    months = np.minimum(months_left, 12 * run.projection.years)
    blocks = liabilities.blocks()
    warn_short_tables(blocks, inforce.table, faults)
    hashes = liabilities.hashes
    hashes[run.inforce.path] = inforce.sheet.sha256
    views = {name: basis_module(name).view(run) for name in run.bases}
    factored = load_factored(liabilities, inforce, views, text.name, faults)
    groups = inforce.table["group"]
    if factored:
        months[factored.rows] = 0
        groups = groups if factored.alone else groups.filter(months > 0)
    economics = load_economics(run, text.name, sorted(groups.unique().to_pylist()), faults, hashes)
    for warning in stated_asset_warnings(economics, inforce.table, float(cash_values[months > 0].sum())):
        faults.warn(warning)
    needs = economics.series_needed()
    for block in blocks:
        needs |= block.series_needed()
    annuities = Annuities(
        run,
        text,
        liabilities,
        inforce,
        economics,
        hashes,
        months,
        months_left,
        account_values,
        cash_values,
        needs,
        factored,
    )
    for name in run.bases:
        with faults.gather():
            needs |= basis_module(name).check(annuities, faults)
    return annuities


def _youngest_ages(blocks: list[Block], product: str) -> tuple[int, int]:
    decrements = [block.decrements[product] for block in blocks]
    tables = [table for each in decrements for table in (each.mortality, each.annuitant)]
    male, female = (max((table.youngest_age(sex) for table in tables), default=0) for sex in (False, True))
    return male, female


def _opening(block: Block, inforce: Inforce, faults: Faults) -> tuple[Ints, Floats, Floats]:
    """Each row's months left, account value and cash value, a batch at a time to bound memory."""
    parts, cut_short = [], 0
    for batch in batches(inforce.table):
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

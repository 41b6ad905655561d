"""A run of life insurance: its inputs, read and checked, and the jobs that value them."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...engine.assets.model import AssetModel
from ...engine.bases.life2007 import variants
from ...engine.bases.life2007.basis import LifeBasis
from ...engine.bases.life2007.reserve import HORIZON_SAMPLE, Reserves
from ...engine.bases.life2007.segment import Segment
from ...engine.bases.life2007.settings import EXCLUDED, Life
from ...engine.core.arrays import Ints
from ...engine.core.distribution import CteAmount
from ...engine.core.errors import InputError
from ...engine.funding.economics import Assets, Economics
from ...engine.life.block import LifeBlock, among
from ...engine.life.experience import Experience
from ...engine.shock import Shock
from ...files.bonds import load_assets
from ...files.experience import load_experience
from ...files.faults import Faults, unknown_names
from ...files.inforce.life import Policies, control_totals, read_policies
from ...files.life_tables import load_block
from ...files.run_files.common import RunText
from ...files.run_files.life import LifeRunFile
from ...files.run_files.life_warnings import amount_warnings
from ..figures import Figures, horizon_warning
from ..inputs import Explanation, Inputs, Table
from ..plan import Chunk, stage_chunks
from ..scenario_sets.loading import ScenarioSet
from ..steps.jobs import Job, finish, together, works_under
from ..steps.trial import sample_of
from ..steps.work import InProcess, Session, Work
from . import asset_warnings, filing
from .explain import Explainer
from .projector import LifeProjector, split_chunks
from .reserves import beyond_horizon, deterministic, pieces_of, reported
from .settling import settle, table_trials

PILOT_POLICIES = 256  # in each segment


@dataclass(frozen=True)
class LifePolicies:
    run: LifeRunFile
    basis: LifeBasis
    """With a study, this is on its mortality before the valuation table is chosen."""
    experience: Experience | None
    policies: Policies
    months: Ints
    hashes: dict[str, str]
    planned_rounds: int = 1
    """The work is planned for this many stochastic rounds of solving for starting assets."""
    liabilities = None
    undecided_groups = (EXCLUDED,)
    tiles_depend_on_assets = True

    @property
    def contracts(self) -> pa.Table:
        return self.policies.table

    def series_needed(self) -> dict[str, str]:
        needs = dict.fromkeys(self.basis.series, "the deterministic scenario, assets.earned_rate or a dynamic lapse")
        for name, portfolio in self.run.assets.segments.items():
            needs |= dict.fromkeys(
                portfolio.needs, f"assets.segments.{name} (its curve lists the yields that it reads)"
            )
        return needs | self.run.indices

    def by_factors(self, row: int) -> bool:
        return False

    def foreseen_warnings(self) -> list[str]:
        return []

    def scenario_warnings(self, scenarios: ScenarioSet) -> list[str]:
        return []

    def solved_settings(self, summary: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
        return {"life": {"starting_assets": summary["life"]["starting_assets"]}}

    def sharing_inforce(self, other: Self) -> Self:
        return replace(self, policies=other.policies)

    def control_totals(self) -> pa.Table:
        return control_totals(self.basis.block, self.policies, self.basis.listed_assets)

    def projector(self, chunks: Sequence[Chunk], scenarios: ScenarioSet) -> LifeProjector:
        return LifeProjector(self.basis, split_chunks(self.basis.block, self.contracts, chunks), scenarios)

    def tails(self, chunks: Sequence[Chunk], scenarios: ScenarioSet, keep: bool = True) -> Job[dict[str, CteAmount]]:
        """Stochastic tiles depend on the starting assets, so they are never kept."""
        settled = yield from settle(self.projector(chunks, scenarios), self.experience)
        reserves = yield from settled.final()
        return {
            filing.BASIS: reserves.stochastic_with_run_off((yield from beyond_horizon(settled.projector, reserves)))
        }

    def value(self, chunks: Sequence[Chunk], scenarios: ScenarioSet) -> Job[Figures]:
        settled = yield from together(
            settle(projector, self.experience, gross=projector.basis is not self.basis)
            for projector in self._net_and_gross(chunks, scenarios)
        )
        reserves = yield from together(valuation.final() for valuation in settled)
        projector = settled[0].projector
        net = reserves[0]

        def value_variants(bases: dict[str, LifeBasis]) -> Job[dict[str, Reserves]]:
            valued = yield from together(reported(replace(projector, basis=bases[name]), net.starts) for name in bases)
            return dict(zip(bases, valued, strict=True))

        margins, patterns = map(value_variants, self._variants(projector.basis))
        horizons = together(map(beyond_horizon, [valuation.projector for valuation in settled], reserves))
        detail, left_out, by_margin, by_pattern = yield from together(
            _detail(projector, net), horizons, margins, patterns
        )

        figures = filing.reserve_figures(net, gross=reserves[-1])
        figures.warnings += asset_warnings.after_projecting(self.contracts, *reserves)
        for lost, valued, figure in zip(left_out, reserves, filing.FIGURES, strict=False):
            if lost:
                added = f"adds about {lost:,.0f} to the {figure} of {valued.amount:,.0f}"
                figures.warnings.append(
                    horizon_warning(self.run.projection.years, f"following every policy to its end {added}")
                )
                break  # both reserves have the same mend
        block = self.control_totals().to_pylist()[0]
        present_values = net.on_scenarios.present_values
        figures.summary = {
            **{name: block[name] for name in ("face_amount", "account_value", "cash_surrender_value")},
            "present_values": {
                line: float(np.average(values, weights=scenarios.weights)) for line, values in present_values.items()
            },
            **figures.summary,
        }
        figures |= detail
        if self.experience:
            figures |= filing.mortality_figures(self.experience, settled)
            chosen = {name: table.name for name, table in settled[0].tables.items()}
            figures.summary[filing.BASIS]["valuation_tables"] = chosen
        filing.add_effects(figures, by_margin, by_pattern)
        return figures

    def shocked(self, shock: Shock) -> Self:
        """A shock reaches a life block through its policies and scenarios alone."""
        return self

    def after_pilot(self, session: Session, scenarios: ScenarioSet) -> Self:
        """Count the rounds of solving on a sample of each segment that is weighted to stand for the whole."""
        if self.run.life.starting_assets is not None:
            return self
        parts = [self.contracts.filter(among(self.contracts, "segment", [name])) for name in self.basis.segments]
        sample = pa.concat_tables(_weighted_sample(part) for part in parts if len(part))
        chunks = stage_chunks(session, sample, np.ones(len(sample), np.int64))
        first_batch = scenarios.subset(scenarios.numbers[: scenarios.batches[0].size])
        projector = LifeProjector(self.basis, split_chunks(self.basis.block, sample, chunks), first_batch)
        settled = finish(session, settle(projector, self.experience))
        return replace(self, planned_rounds=finish(session, settled.final()).rounds)

    def planned_tails(self, chunks: Sequence[Chunk], scenarios: ScenarioSet, keep: bool) -> list[tuple[Work, float]]:
        job = reported(self.projector(chunks, scenarios), np.zeros(len(self.basis.segments)))
        return [(work, self.planned_rounds) for work in works_under(next(job))]

    def planned_work(self, chunks: Sequence[Chunk], scenarios: ScenarioSet) -> Sequence[Work]:
        """Give all rounds together, each from starting assets of its own."""
        net, *gross = self._net_and_gross(chunks, scenarios)
        changes = self.run.sensitivities.changes if self.run.sensitivities else ()
        is_solved = self.run.life.starting_assets is None
        estimates = [net, *gross] * (2 + bool(self.experience) if is_solved else 2 * bool(self.experience))
        valuations = ([net] * (1 + len(changes)) + gross) * self.planned_rounds
        valuations += [replace(net, basis=basis) for named in self._variants(self.basis) for basis in named.values()]
        for projector in (net, *gross):
            estimates += table_trials(projector, self.experience)
            sample = projector.on(scenarios.numbers[:HORIZON_SAMPLE])
            if to_run_off := sample.to_run_off():
                valuations += [sample, to_run_off]
        starts = (np.full(len(self.basis.segments), float(amount)) for amount in itertools.count())
        return next(together([*map(deterministic, estimates, starts), *map(reported, valuations, starts)]))

    def explain_contract(self, inputs: Inputs, row: int, scenario: int, basis: str | None) -> Explanation:
        return self._explainer(inputs, basis, scenario).policy(row)

    def explain_block(self, inputs: Inputs, scenario: int, basis: str | None) -> Explanation:
        return self._explainer(inputs, basis, scenario).block()

    def explain_standard_scenario(self, inputs: Inputs, row: int, basis: str | None) -> Explanation:
        return self._explainer(inputs, basis, None).policy(row)

    def _explainer(self, inputs: Inputs, basis: str | None, scenario: int | None) -> Explainer:
        if basis not in (None, filing.BASIS):
            raise InputError(f'--basis: {inputs.text.name} has no basis "{basis}". Choose {filing.BASIS}')
        session = InProcess()
        projector = self.projector(stage_chunks(session, self.contracts, self.months), inputs.scenarios(session))
        return Explainer.of(session, self.contracts, projector, self.experience, scenario)

    def _net_and_gross(self, chunks: Sequence[Chunk], scenarios: ScenarioSet) -> list[LifeProjector]:
        """The second is there only when something is ceded."""
        bases = [self.basis, variants.without_reinsurance(self.basis)] if self.basis.ceded else [self.basis]
        return [replace(self, basis=basis).projector(chunks, scenarios) for basis in bases]

    def _variants(self, basis: LifeBasis) -> tuple[dict[str, LifeBasis], dict[str, LifeBasis]]:
        return (
            variants.without_margins(basis, self.experience) if basis.life.margin_effects else {},
            variants.premium_patterns(basis) if basis.life.premium_sensitivities else {},
        )


def _weighted_sample(policies: pa.Table) -> pa.Table:
    sample = sample_of(policies, PILOT_POLICIES)
    counts = pc.multiply(sample["count"], pa.scalar(len(policies) / len(sample)))
    return sample.set_column(sample.column_names.index("count"), "count", counts)


def _detail(projector: LifeProjector, net: Reserves) -> Job[Figures]:
    """Find each policy's reserve, and the earned rates behind it."""
    starts = net.basis.by_segment(net.starts)
    passes = {
        name: work for name in starts if (work := projector.first_pass(name, starts[name], projector.deterministic))
    }
    by_policy, rates = yield from together(
        pieces_of([projector.reserves(name, start, by_policy=True) for name, start in starts.items()]),
        pieces_of(list(passes.values())),
    )
    return Figures(
        contracts=filing.policy_columns(net, by_policy, np.concatenate([projector.rows(name) for name in starts])),
        tables={"life_earned_rates": filing.earned_rates(net, dict(zip(passes, rates, strict=True)))},
    )


def load(text: RunText, faults: Faults, inforce: Table | None) -> LifePolicies:
    run = text.parse(LifeRunFile)
    if problems := [f"{text.name}, {problem}" for problem in run.problems()]:
        faults.stop(*problems)
    hashes: dict[str, str] = {}
    block = load_block(run, faults, hashes)
    experience = None
    portfolios = {}
    if run.life.experience:
        with faults.gather():
            experience = load_experience(run.life.experience, run.valuation_date, faults)
            hashes |= experience.sources
            block = replace(block, mortality={name: rates.with_margin for name, rates in experience.classes.items()})
    # The policies are checked against those tables.
    tables_are_sound = not len(faults)
    for name, portfolio in run.assets.segments.items():
        with faults.gather():
            portfolios[name] = load_assets(portfolio, run.valuation_date, faults, hashes)
    if not tables_are_sound:
        faults.raise_any()
    candidates = experience.valuation_tables.values() if experience else ()
    policies = read_policies(run.inforce, block, candidates, faults, inforce)
    hashes[run.inforce.path] = policies.sha256
    faults.raise_any()

    table = policies.table
    ceded = _treaties_by_segment(block, table)
    if problems := [f"{text.name}, {problem}" for problem in _segment_problems(run, ceded)]:
        faults.stop(*problems)
    segments = {
        name: Segment(_economics(run, portfolios.get(name)), {treaty: run.reinsurance[treaty] for treaty in treaties})
        for name, treaties in ceded.items()
    }
    for treaty in sorted(run.reinsurance.keys() - {name for names in ceded.values() for name in names}):
        faults.warn(f"{text.name}, reinsurance.{treaty}: covers no policy of the in-force file. Mend or remove it")
    if run.life.margin_effects and not experience:
        faults.warn(
            f"{text.name}, life.margin_effects: the margin in mortality is not measured without a study. "
            "Add [life.experience] to measure it"
        )
    groups = pa.array([run.life.group_of(name) for name in segments])
    table = table.append_column("group", groups.take(pc.index_in(table["segment"], pa.array(list(segments)))))
    held = set(table["risk_class"].unique().to_pylist())
    block = replace(block, mortality={name: rates for name, rates in block.mortality.items() if name in held})
    life = Life(**{key: value for key, value in run.life if key in Life.model_fields})
    run = run.with_run_off(int(block.months_left(table).max()))
    basis = LifeBasis(replace(block, months=12 * run.projection.years), segments, life)
    faults.warn(*(f"{text.name}, {warning}" for warning in amount_warnings(run, block, table)))
    faults.warn(*asset_warnings.before_projecting(basis, table))
    months = np.minimum(block.months_left(table), basis.block.months)
    return LifePolicies(run, basis, experience, replace(policies, table=table), months, hashes)


def _economics(run: LifeRunFile, portfolio: AssetModel | None) -> Economics:
    if portfolio:
        return Economics(Assets(earned_rate="portfolio"), portfolio)
    assert run.assets.earned_rate is not None
    return Economics(Assets(earned_rate=run.assets.earned_rate, spread=run.assets.spread))


def _treaties_by_segment(block: LifeBlock, table: pa.Table) -> dict[str, list[str]]:
    """List the treaties of every segment that has a policy, in order of name."""
    ceded = block.ceded_shares(table) > 0
    return {
        name: list(itertools.compress(block.treaties, ceded[among(table, "segment", [name])].sum(axis=0)))
        for name in sorted(table["segment"].unique().to_pylist())
    }


def _segment_problems(run: LifeRunFile, ceded: dict[str, list[str]]) -> Iterator[str]:
    life = run.life
    named = {f"life.groups.{group}": segments for group, segments in life.groups.items()}
    named |= {"assets.segments": tuple(run.assets.segments), "life.starting_assets": tuple(life.starting_assets or ())}
    named["life.exclusion.segments"] = life.exclusion.segments if life.exclusion else ()
    for key, names in named.items():
        yield from unknown_names(key, "Model Segment of the policies named", names, ceded)
    for name in ceded:
        if name not in run.assets.segments and run.assets.earned_rate is None:
            yield f'assets: segment "{name}" has no assets. Add [assets.segments.{name}], or assets.earned_rate'
        if life.group_of(name) is None:
            yield f'life.groups: segment "{name}" is in no group. Add it to one'
        if life.starting_assets is not None and name not in life.starting_assets:
            yield f'life.starting_assets: segment "{name}" has none. State them for every segment, or for none'
    if run.assets.earned_rate is not None and set(ceded) <= set(run.assets.segments):
        yield "assets.earned_rate: every segment has a portfolio, so this is not used. Remove it"
    for name, treaty in run.reinsurance.items():
        if treaty.has_aggregate_terms and len(spanned := [segment for segment in ceded if name in ceded[segment]]) > 1:
            yield (
                f"reinsurance.{name}: a refund, limit or settlement is worked out within one Model Segment, and this "
                f"treaty covers {' and '.join(spanned)}. Write it as a treaty for each"
            )

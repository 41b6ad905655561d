"""A run of life insurance: its inputs, read and checked, and the jobs that value them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...engine.assets.model import AssetModel
from ...engine.bases.life2007.reserve import Life
from ...engine.core.arrays import Ints
from ...engine.core.distribution import Tail
from ...engine.core.errors import InputError
from ...engine.life.block import LifeBlock, among
from ...engine.life.experience import Experience
from ...engine.life.segment import Segment, StatedRate
from ...engine.shock import Shock
from ...files.bonds import load_assets
from ...files.experience import load_experience
from ...files.faults import Faults, unknown_names
from ...files.inforce.life import Policies, control_totals, read_policies
from ...files.life_tables import load_block
from ...files.run_files.common import RunText
from ...files.run_files.life import LifeRunFile
from ...files.run_files.life_doubts import doubtful_amounts
from ..figures import Figures
from ..plan import Chunk, stage_chunks
from ..scenario_sets.loading import ScenarioSet
from ..steps.jobs import Job, together
from ..steps.work import InProcess, Work
from ..valuation import Explanation, Inputs, Table
from . import asset_warnings, filing, steps, variants
from .explain import Explainer
from .horizon import SAMPLE, horizon_warnings, tail_with_run_off
from .projector import Basis, Projector, split_chunks
from .reserves import Reserves, deterministic, modeled_starts, reported
from .settling import settle, table_trials


@dataclass(frozen=True)
class LifePolicies:
    run: LifeRunFile
    basis: Basis
    """With a study, on its mortality before the valuation table is chosen."""
    experience: Experience | None
    policies: Policies
    months: Ints
    hashes: dict[str, str]
    liabilities = None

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

    def control_totals(self) -> pa.Table:
        return control_totals(self.basis.block, self.policies, asset_warnings.listed_assets(self.basis.segments))

    def projector(self, chunks: Sequence[Chunk], scenarios: ScenarioSet) -> Projector:
        return Projector(self.basis, split_chunks(self.basis.block, self.contracts, chunks), scenarios)

    def tails(self, chunks: Sequence[Chunk], scenarios: ScenarioSet, keep: bool = True) -> Job[dict[str, Tail]]:
        """Stochastic tiles depend on the starting assets, so they are never kept."""
        settled = yield from settle(self.projector(chunks, scenarios), self.experience)
        reserves = yield from settled.final()
        return {filing.BASIS: (yield from tail_with_run_off(settled.projector, reserves))}

    def value(self, chunks: Sequence[Chunk], scenarios: ScenarioSet) -> Job[Figures]:
        valuations = yield from together(
            settle(projector, self.experience, gross=projector.basis is not self.basis)
            for projector in self._net_and_gross(chunks, scenarios)
        )
        reserves = yield from together(each.final() for each in valuations)
        settled, net, projector = valuations[0], reserves[0], valuations[0].projector
        settled_gross, gross = (valuations[1], reserves[1]) if self.basis.ceded else (None, None)
        margins, patterns = self._variants(projector.basis)
        others = (
            reported(replace(projector, basis=each), net.starts) for each in (*margins.values(), *patterns.values())
        )
        names = ("Reported Reserve", "Notional Gross Reserve")
        horizons = together(map(horizon_warnings, [each.projector for each in valuations], reserves, names))
        detail, cut_short, *found = yield from together((_detail(projector, net), horizons, *others))

        figures = filing.reserve_figures(projector, net, gross)
        figures.warnings += asset_warnings.after_projecting(self.basis, self.contracts, net, gross)
        # One warning serves, since both reserves have the same mend.
        figures.warnings += next(filter(None, cut_short), [])
        block = self.control_totals().to_pylist()[0]
        assert net.tail
        present = net.tail.distribution.present_values
        figures.summary = {
            **{name: block[name] for name in ("face_amount", "account_value", "cash_surrender_value")},
            "present_values": {
                line: float(np.average(each, weights=scenarios.weights)) for line, each in present.items()
            },
            **figures.summary,
        }
        figures |= detail
        if self.experience:
            figures |= filing.mortality_figures(self.experience, settled, settled_gross)
            figures.summary[filing.BASIS]["valuation_tables"] = {name: t.name for name, t in settled.tables.items()}
        remaining = iter(found)
        filing.add_effects(figures, *(dict(zip(names, remaining, strict=False)) for names in (margins, patterns)))
        return figures

    def shocked(self, shock: Shock) -> Self:
        """A shock reaches a life block through its policies and scenarios alone."""
        return self

    def planned_work(self, chunks: Sequence[Chunk], scenarios: ScenarioSet) -> Sequence[Work]:
        """All rounds together, each from starting assets of its own. Solving for them usually takes two."""
        (net, *gross), asked = self._net_and_gross(chunks, scenarios), self.run.sensitivities
        solving = 2 if self.run.life.starting_assets is None else 1
        estimates = [net] * (2 * (solving - 1) + bool(self.experience)) + gross * (2 + bool(self.experience))
        estimates += [trial for each in (net, *gross) for trial in table_trials(each, self.experience)]
        valuations = [net] * solving * (1 + len(asked.changes if asked else ())) + gross * 2
        valuations += [replace(net, basis=each) for named in self._variants(self.basis) for each in named.values()]
        if net.months_to_run_off > self.basis.block.months:
            samples = [replace(each, scenarios=scenarios.subset(scenarios.numbers[:SAMPLE])) for each in (net, *gross)]
            valuations += [*samples, *(sample.to_run_off() for sample in samples)]
        rounds = [*((deterministic, each) for each in estimates), *((reported, each) for each in valuations)]
        size = len(self.basis.segments)
        return next(together(job(each, np.full(size, float(at))) for at, (job, each) in enumerate(rounds)))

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

    def _net_and_gross(self, chunks: Sequence[Chunk], scenarios: ScenarioSet) -> list[Projector]:
        """The second is there only when something is ceded."""
        bases = [self.basis, variants.without_reinsurance(self.basis)] if self.basis.ceded else [self.basis]
        return [replace(self, basis=basis).projector(chunks, scenarios) for basis in bases]

    def _variants(self, basis: Basis) -> tuple[dict[str, Basis], dict[str, Basis]]:
        return (
            variants.without_margins(basis, self.experience) if basis.life.margin_effects else {},
            variants.premium_patterns(basis) if basis.life.premium_sensitivities else {},
        )


def _detail(projector: Projector, net: Reserves) -> Job[Figures]:
    """Each policy's reserve, and the earned rates behind it."""
    starts = modeled_starts(projector, net.starts)
    passes = {name: work for name in starts if (work := projector.first_pass(name, starts[name], projector.prescribed))}
    pieces = yield [
        *(projector.reserves(name, start, steps.reserves) for name, start in starts.items()),
        *passes.values(),
    ]
    rates = filing.earned_rates(net, dict(zip(passes, pieces[len(starts) :], strict=True)))
    return Figures(
        contracts=filing.policy_reserves(projector, net, pieces[: len(starts)]), tables={"life_earned_rates": rates}
    )


def load(text: RunText, faults: Faults, given: Table | None) -> LifePolicies:
    run = text.parse(LifeRunFile)
    if problems := [f"{text.name}, {problem}" for problem in run.problems()]:
        faults.stop(*problems)
    hashes: dict[str, str] = {}
    block, experience, portfolios = load_block(run, faults, hashes), None, {}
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
    policies = read_policies(run.inforce, block, candidates, faults, given)
    hashes[run.inforce.path] = policies.sha256
    faults.raise_any()

    table = policies.table
    ceded = _treaties_by_segment(block, table)
    if problems := [f"{text.name}, {problem}" for problem in _segment_problems(run, ceded)]:
        faults.stop(*problems)
    segments = {
        name: Segment(_assets(run, portfolios.get(name)), {treaty: run.reinsurance[treaty] for treaty in treaties})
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
    basis = Basis(replace(block, months=12 * run.projection.years), segments, life)
    for doubt in doubtful_amounts(run, block, table):
        faults.warn(f"{text.name}, {doubt}")
    for warning in asset_warnings.before_projecting(basis, table):
        faults.warn(warning)
    months = np.minimum(block.months_left(table), basis.block.months)
    return LifePolicies(run, basis, experience, replace(policies, table=table), months, hashes)


def _assets(run: LifeRunFile, portfolio: AssetModel | None) -> AssetModel | StatedRate:
    if portfolio:
        return portfolio
    assert run.assets.earned_rate is not None
    return StatedRate(run.assets.earned_rate, run.assets.spread)


def _treaties_by_segment(block: LifeBlock, table: pa.Table) -> dict[str, list[str]]:
    """Every segment that has a policy, in order of name."""
    ceded = block.ceded_shares(table) > 0
    covered = {name: ceded[among(table, "segment", [name])] for name in sorted(table["segment"].unique().to_pylist())}
    return {
        name: [t for t, rows in zip(block.treaties, own.T, strict=True) if rows.any()] for name, own in covered.items()
    }


def _segment_problems(run: LifeRunFile, ceded: dict[str, list[str]]) -> Iterator[str]:
    life, kind = run.life, "Model Segment of the policies named"
    named = {f"life.groups.{group}": segments for group, segments in life.groups.items()}
    named |= {"assets.segments": tuple(run.assets.segments), "life.starting_assets": tuple(life.starting_assets or ())}
    named["life.exclusion.segments"] = life.exclusion.segments if life.exclusion else ()
    for key, names in named.items():
        yield from unknown_names(key, kind, names, ceded)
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
        if treaty.has_aggregate_terms and len(spanned := [each for each in ceded if name in ceded[each]]) > 1:
            yield (
                f"reinsurance.{name}: a refund, limit or settlement is worked out within one Model Segment, and this "
                f"treaty covers {' and '.join(spanned)}. Write it as a treaty for each"
            )

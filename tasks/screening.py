"""A distribution whose tail is projected in full, and whose other scenarios are estimated from a sample."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace

import numpy as np
import pyarrow as pa

from ..engine.annuity.revenue_sharing import AG43_CAP
from ..engine.core.arrays import Floats, Ints
from ..engine.core.distribution import CteAmount, Distribution, Screened
from ..engine.core.lanes import VECTOR
from ..engine.funding.rules import FundingRules
from ..engine.funding.step import FundingResult
from ..engine.screening import Ranking, Screening, corrected, ranks, score, stratified_sample
from .figures import Figures
from .plan import Chunk
from .scenario_sets.loading import ScenarioSet
from .steps.jobs import Job, together
from .steps.work import Derived, Work

_MOST_BATCHES = 400
# The pilot and the batches are chosen under these rules on every basis, so that the bases share their tiles.
_COMMON_RULES = FundingRules(AG43_CAP, by_year=True)


def screened(
    value: Callable[[Sequence[Chunk], Ints | None, FundingRules], Job[FundingResult]],
    chunks: Sequence[Chunk],
    scenarios: ScenarioSet,
    screening: Screening,
    rules: FundingRules,
    level: float,
) -> Job[Distribution]:
    """`value` values some chunks on the scenarios at some positions, or with None on all of them."""
    count = len(scenarios.numbers)
    weights = np.full(count, 1 / count) if scenarios.weights is None else scenarios.weights
    rules = replace(rules, by_year=True)

    def worst_first(by_year: dict[str, Floats]) -> Ints:
        return np.argsort(np.min([ranks(score(values), weights) for values in by_year.values()], axis=0), kind="stable")

    def estimated(sampled: FundingResult, in_full: FundingResult) -> dict[str, Floats]:
        return {group: corrected(values, pilot, in_full.by_year[group]) for group, values in sampled.by_year.items()}

    sample = _sample(chunks, screening.sample)
    result, common = yield from together(value(sample, None, rules), value(sample, None, _COMMON_RULES))
    pilot = np.sort(worst_first(common.by_year)[:: max(count // (2 * VECTOR), 1)][:VECTOR])
    on_pilot, common_on_pilot = yield from together(value(chunks, pilot, rules), value(chunks, pilot, _COMMON_RULES))
    estimates = estimated(result, on_pilot)
    rankings = {
        group: Ranking(level, screening.margin, weights, ranks(score(values), weights))
        for group, values in estimates.items()
    }
    projected = np.isin(np.arange(count), pilot)
    order = worst_first(estimated(common, common_on_pilot))
    order = order[~projected[order]]
    width = VECTOR * -(-count // (VECTOR * _MOST_BATCHES))
    batches = [np.sort(order[start : start + width]) for start in range(0, len(order), width)]

    result = result.replaced(pilot, [on_pilot])
    earlier = None
    seen = dict.fromkeys(rankings, (0.0, 0.0))
    while seen != earlier:
        wanted = np.any([ranking.within(*seen[group]) for group, ranking in rankings.items()], axis=0) & ~projected
        if chosen := [batch for batch in batches if wanted[batch].any()]:
            in_full = yield from together(value(chunks, batch, rules) for batch in chosen)
            result = result.replaced(np.concatenate(chosen), in_full)
            projected[np.concatenate(chosen)] = True
        earlier = seen
        seen = {group: ranking.observed(result.by_year[group], projected) for group, ranking in rankings.items()}

    values, run_off, evidence = {}, {}, {}
    for group, ranking in rankings.items():
        values[group] = ranking.completed(result.values[group], estimates[group].max(axis=0), projected)
        run_off[group] = np.where(projected, result.values_run_off[group], values[group])
        evidence[group] = Screened(level, *seen[group], ranking.depth(projected))
    distribution = result.distribution(scenarios.numbers, scenarios.weights, opening=pilot[0])
    return replace(distribution, values=values, values_run_off=run_off, projected=projected, screened=evidence)


def _sample(chunks: Sequence[Chunk], size: int) -> list[Chunk]:
    """Draw one chunk for each group."""
    sampled = []
    for group in dict.fromkeys(chunk.group for chunk in chunks):
        members = [chunk for chunk in chunks if chunk.group == group]
        draw = -(-size // len(members))
        parts = [
            Work(stratified_sample, chunk.contracts, draw, kind="sample", label=chunk.label, cost=100 * len(chunk.rows))
            for chunk in members
        ]
        months = int(sum(chunk.months * min(draw / len(chunk.rows), 1) for chunk in members))
        sampled.append(Chunk(group, Derived(_joined, parts), members[0].rows[:0], months, f"the sample of {group}"))
    return sampled


def _joined(tables: list[pa.Table]) -> pa.Table:
    return pa.concat_tables(tables)


def screening_figures(screening: Screening, amounts: dict[str, CteAmount]) -> Figures:
    """Say that screening was used, and give the evidence."""
    rows = [
        {"basis": basis, "group": group, "scenarios_projected": int(projected.sum()), **asdict(evidence)}
        for basis, amount in amounts.items()
        if (projected := amount.distribution.projected) is not None
        for group, evidence in amount.distribution.screened.items()
    ]
    counts = {row["basis"]: row["scenarios_projected"] for row in rows}
    warning = (
        f"Tail screening was used: the block was projected on {min(counts.values()):,} to "
        f"{max(counts.values()):,} of the scenarios, by basis. The other scenarios' values, and so the mean "
        "present values, are estimates from a sample of contracts. Review the evidence in the table screening, or "
        "remove [screening] to project every scenario"
    )
    summary = {"screening": {**screening.model_dump(), "scenarios_projected": counts}}
    return Figures(summary, tables={"screening": pa.Table.from_pylist(rows)}, warnings=[warning])

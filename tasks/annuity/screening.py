"""A distribution whose tail is projected in full, and whose other scenarios are estimated from a sample."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from ...engine.core.arrays import Floats, Ints
from ...engine.core.distribution import Distribution, Screened, Tail
from ...engine.core.lanes import VECTOR
from ...engine.core.ledger import Model
from ...engine.funding.fund import View
from ...engine.screening import Ranking, Screening, corrected, ranks, score, stratified_sample
from ..figures import Figures
from ..plan import Chunk
from ..steps.jobs import Job, together
from ..steps.work import Derived, Work

if TYPE_CHECKING:
    from .projector import Projector

_MOST_BATCHES = 400


def screened(projector: "Projector", screening: Screening, model: Model, view: View, level: float) -> Job[Distribution]:
    whole = replace(projector, screening=None)
    sample = replace(whole, chunks=_sample(projector.chunks, screening.sample))
    numbers, weights = projector.scenarios.numbers, projector.scenarios.weights
    chances = np.full(len(numbers), 1 / len(numbers)) if weights is None else weights

    def in_full(positions: Ints, seen: View) -> Job[Distribution]:
        return replace(whole, scenarios=whole.scenarios.subset(numbers[positions])).distribution(model, seen)

    def worst_first(by_year: dict[str, Floats]) -> Ints:
        return np.argsort(np.min([ranks(score(each), chances) for each in by_year.values()], axis=0), kind="stable")

    # The pilot and the batches follow one common view, so that every basis shares the tiles that it needs.
    view, common = replace(view, by_year=True), View("ag43", by_year=True)
    roughs = yield from together(sample.distribution(model, each) for each in (view, common))
    pilot = np.sort(worst_first(roughs[1].by_year)[:: max(len(numbers) // (2 * VECTOR), 1)][:VECTOR])
    pilots = yield from together(in_full(pilot, each) for each in (view, common))
    estimates, common_estimates = (
        {group: corrected(by_year, pilot, full.by_year[group]) for group, by_year in rough.by_year.items()}
        for rough, full in zip(roughs, pilots, strict=True)
    )
    projected = np.isin(np.arange(len(numbers)), pilot)
    order = (order := worst_first(common_estimates))[~projected[order]]
    width = VECTOR * -(-len(numbers) // (VECTOR * _MOST_BATCHES))
    batches = [np.sort(order[start : start + width]) for start in range(0, len(order), width)]

    rankings = {
        g: Ranking(level, screening.margin, chances, ranks(score(each), chances)) for g, each in estimates.items()
    }
    found, seen = _with(roughs[0], pilot, pilots[:1]), dict.fromkeys(rankings, (0.0, 0.0))
    while True:
        wanted = np.any([ranking.within(*seen[group]) for group, ranking in rankings.items()], axis=0) & ~projected
        chosen = [batch for batch in batches if wanted[batch].any()]
        if chosen:
            found = _with(found, np.concatenate(chosen), (yield from together(in_full(each, view) for each in chosen)))
            projected[np.concatenate(chosen)] = True
        earlier, seen = seen, {g: ranking.observed(found.by_year[g], projected) for g, ranking in rankings.items()}
        if seen == earlier:
            break

    values = {g: each.completed(found.values[g], estimates[g].max(axis=0), projected) for g, each in rankings.items()}
    evidence = {group: Screened(level, *seen[group], each.depth(projected)) for group, each in rankings.items()}
    run_off = {group: np.where(projected, each, values[group]) for group, each in found.values_run_off.items()}
    return replace(found, values=values, values_run_off=run_off, by_year={}, projected=projected, screened=evidence)


def _sample(chunks: Sequence[Chunk], size: int) -> list[Chunk]:
    """A chunk for each group."""
    sampled = []
    for group in dict.fromkeys(chunk.group for chunk in chunks):
        own = [chunk for chunk in chunks if chunk.group == group]
        each = -(-size // len(own))
        parts = [
            Work(stratified_sample, chunk.contracts, each, kind="sample", label=chunk.label, cost=100 * len(chunk.rows))
            for chunk in own
        ]
        months = sum(chunk.months * min(each / len(chunk.rows), 1) for chunk in own)
        sampled.append(Chunk(group, Derived(_joined, parts), own[0].rows[:0], int(months), f"the sample of {group}"))
    return sampled


def _joined(tables: list[pa.Table]) -> pa.Table:
    return pa.concat_tables(tables)


def _with(found: Distribution, positions: Ints, parts: list[Distribution]) -> Distribution:
    """With the scenarios at `positions` taken from `parts`."""

    def placed(old: Any, new: list[Any]) -> Any:
        if isinstance(old, dict):
            return {name: placed(values, [part[name] for part in new]) for name, values in old.items()}
        merged = old.copy()
        merged[..., positions] = np.concatenate(new, axis=-1)
        return merged

    names = ("values", "by_year", "worst_years", "in_force", "deficiencies", "present_values", "values_run_off")
    changes = {name: placed(getattr(found, name), [getattr(part, name) for part in parts]) for name in names}
    opening = {name: getattr(parts[0], name) for name in ("cash_values", "reserves_backed", "general_account")}
    return replace(found, **opening, **changes)


def screening_figures(screening: Screening, tails: dict[str, Tail]) -> Figures:
    """That screening was used, and the evidence."""
    rows = [
        {"basis": basis, "group": group, "scenarios_projected": int(found.projected.sum()), **asdict(evidence)}
        for basis, tail in tails.items()
        for found in [tail.distribution]
        if found.projected is not None
        for group, evidence in found.screened.items()
    ]
    projected = {row["basis"]: row["scenarios_projected"] for row in rows}
    warning = (
        f"Tail screening was used: the block was projected on {min(projected.values()):,} to "
        f"{max(projected.values()):,} of the scenarios, by basis. The other scenarios' values, and so the mean "
        "present values, are estimates from a sample of contracts. Review the evidence in the table screening, or "
        "remove [screening] to project every scenario"
    )
    summary = {"screening": {**screening.model_dump(), "scenarios_projected": projected}}
    return Figures(summary, tables={"screening": pa.Table.from_pylist(rows)}, warnings=[warning])

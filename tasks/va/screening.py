"""A distribution whose tail is projected in full, and whose other scenarios are estimated from a sample."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from ...engine.arrays import Ints
from ...engine.distribution import Distribution, Screened, Tail
from ...engine.lanes import WIDTH
from ...engine.ledger import Model
from ...engine.screening import Ranking, Screening, ranks, stratified_sample
from ...engine.va.funding import View
from ..figures import Figures
from ..jobs import Job, together
from ..plan import Chunk
from ..work import Derived, Work

if TYPE_CHECKING:
    from .projector import Projector

_MOST_BATCHES = 400


def screened(projector: "Projector", screening: Screening, model: Model, view: View, level: float) -> Job[Distribution]:
    sample = replace(projector, chunks=_sample(projector.chunks, screening.sample), screening=None)
    rough, common = yield from together(sample.distribution(model, each, level) for each in (view, View("ag43")))
    count = len(rough.numbers)
    chances = np.full(count, 1 / count) if rough.weights is None else rough.weights
    rankings = {
        group: Ranking(level, screening.margin, chances, ranks(scores, chances))
        for group, scores in rough.after_time_0.items()
    }
    # Every basis cuts the same batches, worst first, so that they share the tiles that they both need.
    order = np.argsort(
        np.min([ranks(scores, chances) for scores in common.after_time_0.values()], axis=0), kind="stable"
    )
    width = WIDTH * -(-count // (WIDTH * _MOST_BATCHES))
    batches = [np.sort(order[start : start + width]) for start in range(0, count, width)]

    found, projected, errors = rough, np.zeros(count, dtype=bool), dict.fromkeys(rankings, 0.0)
    while (wanted := np.any([rankings[group].within(errors[group]) for group in rankings], axis=0) & ~projected).any():
        chosen = [batch for batch in batches if wanted[batch].any()]
        parts = yield from together(
            replace(projector, scenarios=projector.scenarios.subset(rough.numbers[batch]), screening=None).distribution(
                model, view, level
            )
            for batch in chosen
        )
        found = _with(found, np.concatenate(chosen), parts)
        projected[np.concatenate(chosen)] = True
        for group, ranking in rankings.items():
            scores = found.after_time_0[group]
            errors[group] = ranking.error(scores, scores < found.values[group], projected)

    return replace(
        found,
        values={g: each.completed(found.values[g], rough.values[g], projected) for g, each in rankings.items()},
        projected=projected,
        screened={g: Screened(level, errors[g], each.depth(projected)) for g, each in rankings.items()},
    )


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

    names = ("values", "after_time_0", "worst_years", "in_force", "deficiencies", "present_values", "left_at_horizon")
    changes = {name: placed(getattr(found, name), [getattr(part, name) for part in parts]) for name in names}
    return replace(found, cash_values=parts[0].cash_values, **changes)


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
        "present values, are estimates from a sample of contracts. The table screening has the evidence"
    )
    summary = {"screening": {**screening.model_dump(), "scenarios_projected": projected}}
    return Figures(summary, tables={"screening": pa.Table.from_pylist(rows)}, warnings=[warning])

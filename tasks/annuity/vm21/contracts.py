"""What each contract brings to the allocation of the VM-21 reserve, worked out where its chunk is."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from ....engine.annuity.model import VariableAnnuities
from ....engine.bases.vm21.allocation import AmountsHeld, TailScenarios, amounts_held, representatives
from ....engine.bases.vm21.basis import Vm21
from ....engine.core.arrays import Arrays, Floats
from ....engine.funding.economics import Economics
from ...steps.jobs import Job
from ...steps.work import Shared, Work
from ..context import Context
from ..inputs import chunks_among


def held_by_contract(basis: Vm21, context: Context) -> Job[AmountsHeld]:
    """Give the amounts held for every row of the in-force file. A user's own model says nothing of single contracts."""
    shape = (len(AmountsHeld._fields), sum(len(chunk.rows) for chunk in context.every_chunk))
    if context.annuities is None:
        return AmountsHeld(*np.full(shape, np.nan))
    projector = context.projector
    block = context.annuities.liabilities.block(basis.assumptions)
    values = yield from context.distribution(VariableAnnuities(block), basis.rules.funding, basis.cte_level)
    tails = {}
    for group in context.groups if basis.allocation == "tail" else ():
        numbers, weights = representatives(values, group, basis.cte_level)
        (batch,) = projector.scenarios.subset(numbers).batches
        tails[group] = (batch.paths, weights, Shared(projector.economics))
    chunks = [(chunk, tails.get(chunk.group)) for chunk in projector.chunks]
    if alternative := context.alternative:
        chunks += [(chunk, None) for chunk in chunks_among(context.every_chunk, alternative.in_file_rows)]
    model = Shared(VariableAnnuities(replace(block, delta=None)))  # A delta would only slow the projection.
    pieces = yield [
        Work(
            _amounts_held,
            *(model, chunk.contracts, context.net, tail),
            kind="allocation",
            label=chunk.label,
            cost=chunk.months * 64 if tail else 360 * len(chunk.rows),
        )
        for chunk, tail in chunks
    ]
    held = np.zeros(shape)
    for (chunk, _), piece in zip(chunks, pieces, strict=True):
        held[:, chunk.rows] = AmountsHeld(**piece)
    return AmountsHeld(*held)


def _amounts_held(
    model: VariableAnnuities, table: pa.Table, net: bool, tail: tuple[Arrays, Floats, Economics] | None
) -> Arrays:
    return amounts_held(model, table, net, TailScenarios(*tail) if tail else None)._asdict()

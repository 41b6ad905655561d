"""What each contract brings to the allocation of the VM-21 reserve, worked out where its chunk is."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from ...engine.annuity.model import VariableAnnuities
from ...engine.bases.vm21.allocation import POSITIONS, positions, representatives, tail_costs
from ...engine.core.arrays import Arrays, Floats
from ...engine.core.ledger import Model
from ...engine.funding.economics import Economics
from ...engine.scenarios.block import Scenarios
from ..steps.jobs import Job
from ..steps.work import Shared, Work
from .alternative import every_chunk, factored_of
from .projector import Projector
from .vm21_prescribed import basis_of, view


def contract_positions(projector: Projector, model: Model, rows: int, net: bool) -> Job[Arrays]:
    """The arrays of `positions`, for all the in-force file's `rows`."""
    if not isinstance(model, VariableAnnuities):  # the user's own says nothing of single contracts
        return dict.fromkeys(POSITIONS, np.full(rows, np.nan))
    basis = basis_of(projector.run)
    found = yield from projector.distribution(model, view(projector.run, net), basis.cte_level)
    tails = {}
    for group in {chunk.group for chunk in projector.chunks} if basis.allocation == "tail" else ():
        numbers, weights = representatives(found, group, basis.cte_level)
        tails[group] = (Shared(projector.economics), projector.scenarios.subset(numbers).blocks, weights)
    # A delta would only slow the projection.
    shared = Shared(VariableAnnuities(replace(model.block, delta=None)))
    chunks = [(chunk, tails.get(chunk.group)) for chunk in projector.chunks]
    if factored := factored_of(projector):
        others = model.block.products.keys() - factored.settings.products
        chunks += [(chunk, None) for chunk in factored.chunks_without(every_chunk(projector), others)]
    pieces = yield [
        Work(
            _positions,
            *(shared, chunk.contracts, net, tail),
            kind="allocation",
            label=chunk.label,
            cost=chunk.months * 64 if tail else 360 * len(chunk.rows),
        )
        for chunk, tail in chunks
    ]
    arrays = {name: np.zeros(rows) for name in POSITIONS}
    for (chunk, _), piece in zip(chunks, pieces, strict=True):
        for name, values in piece.items():
            arrays[name][chunk.rows] = values
    return arrays


def _positions(
    model: VariableAnnuities, table: pa.Table, net: bool, tail: tuple[Economics, list[Arrays], Floats] | None
) -> Arrays:
    slices = model.slices(table)
    found = positions(model, slices, table, net)
    if tail:
        economics, (block,), weights = tail
        scenarios, months = Scenarios.from_arrays(block), model.block.months
        if economics.portfolio:
            discount = economics.portfolio.along(scenarios, months).additional_assets().discount
        else:
            discount = 1 / np.cumprod(economics.assets.growth(scenarios, months), axis=0)
        found["measure"] = tail_costs(model, slices, scenarios, discount * weights, net)
    return found

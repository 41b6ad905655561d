"""How a block is cut into tiles and their ledgers summed. It depends on the inputs alone, never on the cluster."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..engine.core.arrays import Ints
from ..engine.core.ledger import add_ledgers
from .scenario_sets.loading import ScenarioBatch
from .steps.totals import Case, Part, Parts
from .steps.work import Node, Session, Work

CHUNK_CONTRACTS = 16_384  # about a second's work on 64 scenarios
FAN_IN = 8
# A strip of tiles is this many sums of FAN_IN. One worker can hold its contracts, and store only its ledger.
SUMS_IN_A_STRIP = 4


@dataclass(frozen=True)
class Chunk:
    """Contracts of one sub-grouping. A change to another group leaves its key, and so its stored work, as it was."""

    group: str
    contracts: Node
    """On a worker this becomes their Arrow table."""
    rows: Ints
    """These are their positions in the in-force table."""
    months: int
    """So many contract-months are projected in one scenario."""
    label: str


def stage_chunks(session: Session, contracts: pa.Table, months: Ints) -> list[Chunk]:
    """Stage the contracts, with groups in order of name. `months` is each contract's term."""
    groups = contracts["group"]
    names = sorted(pc.unique(groups).to_pylist())
    group_of_row = pc.index_in(groups, pa.array(names, pa.string())).to_numpy()
    chunks = []
    for position, name in enumerate(names):
        members = np.flatnonzero(group_of_row == position)
        for part in np.array_split(members, -(-len(members) // CHUNK_CONTRACTS)):
            table = contracts.take(part).combine_chunks()
            ids = table["contract_id"]
            label = f"the {len(part):,} contracts of group {name} from {ids[0]} to {ids[-1]} in file order"
            chunks.append(Chunk(name, session.stage(table), part, int(months[part].sum()), label))
    return chunks


def tile_ledgers(
    project: Callable[..., Any],
    arguments: Callable[[Chunk], tuple[Any, ...]],
    chunks: Sequence[Chunk],
    batches: Sequence[ScenarioBatch],
    keep: bool = True,
) -> list[dict[str, list[Work]]]:
    """Give for each scenario batch, by group, a few ledgers whose sum in order is the group's.

    A tile is `project(*arguments(chunk), paths)`.
    """
    tiles: dict[str, list[Part]] = {}
    for chunk in chunks:
        tiles.setdefault(chunk.group, []).append(Part(project, arguments(chunk), chunk.label, chunk.months))
    strips = {group: _strips(parts) for group, parts in tiles.items()}
    ledgers = []
    for batch in batches:
        case = Case((batch.paths,), batch.label, batch.size, ledger_cost(1, batch.size))
        totals = {group: [strip.total(case, keep) for strip in strips[group]] for group in strips}
        ledgers.append({group: _summed(totals[group], f"group {group}, {batch.label}", batch.size) for group in strips})
    return ledgers


def ledger_cost(ledgers: int, scenarios: int) -> float:
    """Reading and adding a ledger takes about as long as projecting 100 contracts for 30 years."""
    return 36_000.0 * ledgers * scenarios


def _strips(tiles: list[Part]) -> list[Parts]:
    length = FAN_IN * SUMS_IN_A_STRIP
    return [Parts(tiles[start : start + length], add_ledgers, FAN_IN, "tile") for start in range(0, len(tiles), length)]


def _summed(ledgers: list[Work], label: str, scenarios: int) -> list[Work]:
    """Sum in a tree until one step can read all that are left."""
    while len(ledgers) > FAN_IN:
        parts = [ledgers[start : start + FAN_IN] for start in range(0, len(ledgers), FAN_IN)]
        ledgers = [
            Work(add_ledgers, part, kind="sum", label=label, cost=ledger_cost(len(part), scenarios), keep=False)
            for part in parts
        ]
    return ledgers

"""The contracts of a run that the Alternative Methodology values, and what each basis takes from them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...engine.bases.alternative.amounts import Apart, joined, nothing_projected
from ...engine.bases.alternative.method import Method
from ...engine.bases.alternative.totals import floored_reserves
from ...engine.bases.working import MISSING
from ...engine.core.arrays import Arrays, Bools, Floats, Ints
from ...engine.core.distribution import Distribution, Tail
from ...engine.core.ledger import WHOLE_BLOCK, Model
from ...engine.funding.fund import View
from ...files.factor_file import AlternativeSettings
from ..plan import Chunk
from ..steps.jobs import Job
from ..steps.work import Derived
from .projector import Projector

Purpose = Literal["reserve", "capital"]
ALL = slice(None)

# What each basis needs. The first stands in for a CTE; the draft sets a reserve against its capital.
PURPOSES: dict[str, tuple[Purpose, ...]] = {
    "ag43": ("reserve",),
    "c3p2": ("capital",),
    "lr027_draft": ("capital", "reserve"),
    "vm21": ("reserve", "capital"),
}


@dataclass(frozen=True)
class Factored:
    """Arrays are by contract of the method, for the whole row and before reinsurance."""

    settings: AlternativeSettings
    products: pa.ChunkedArray
    """Of every contract in the in-force file."""
    rows: Ints
    """Where the method's contracts are in that file."""
    groups: dict[str, Ints]
    """Where each sub-grouping's are among them."""
    opening: Arrays
    """cash_value, fixed_account, ag33_reserve, guaranteed, design, fund_class, and the share kept, net and gross."""
    methods: dict[tuple[str, Purpose], Method]
    parts: dict[tuple[str, Purpose], Arrays]
    """Both by basis. The parts are `addition`, and within it `ca` and `fe` (both times R) and `gc`."""

    @property
    def alone(self) -> bool:
        return len(self.rows) == len(self.products)

    def kept(self, amounts: Floats, net: bool) -> Floats:
        return np.asarray(amounts * self.opening["net" if net else "gross"])

    def cash_values(self, net: bool) -> Floats:
        return self.kept(self.opening["cash_value"], net)

    def before_floor(self, basis: str, purpose: Purpose, net: bool) -> Floats:
        amounts = self.opening["cash_value"] + self.parts[basis, purpose]["addition"]
        if purpose == "reserve":
            amounts = np.where(self.opening["guaranteed"], amounts, self.opening["ag33_reserve"])
        return self.kept(amounts, net)

    def floor_of(self, basis: str) -> str:
        return "ag33_reserve" if basis == "vm21" or self.settings.ag43_floor == "ag33" else "cash_value"

    def amounts(self, basis: str, purpose: Purpose, net: bool) -> Floats:
        """Each contract's reserve, or its Total Asset Requirement before the tax adjustment."""
        amounts = self.before_floor(basis, purpose, net)
        if purpose == "capital":
            return amounts
        least, groups = self.kept(self.opening[self.floor_of(basis)], net), list(self.groups.values())
        return floored_reserves(amounts, self.cash_values(net), least, self.opening["guaranteed"], groups)

    def by_group(self, amounts: Floats) -> dict[str, float]:
        sums = {name: float(amounts[rows].sum()) for name, rows in self.groups.items()}
        return sums | {WHOLE_BLOCK: sum(sums.values())}

    def apart(self, basis: str, net: bool, among: Bools | slice = ALL) -> Apart:
        def total(amounts: Floats) -> float:
            return float(amounts[among].sum())

        return Apart(
            requirement=total(self.amounts(basis, "capital", net)),
            working_reserve=total(self.cash_values(net)),
            reserve=total(self.amounts(basis, "reserve", net)) if "reserve" in PURPOSES[basis] else MISSING,
            alone=len(self.rows[among]) == len(self.products),
            fixed_account=total(self.kept(self.opening["fixed_account"], net)),
        )

    def exempt(self, basis: str) -> list[str]:
        """The products that stay out of the basis's Standard Scenario or prescribed projection (practice note Q8.7)."""
        settings = self.settings
        if basis == "vm21":
            return list(settings.products)
        if basis != "c3p2" or settings.model_office:
            return []
        products = self.methods[basis, "capital"].block.products
        return [name for name in settings.products if not (settings.own_mortality and products[name].gmdb)]

    def exempt_rows(self, basis: str) -> Bools:
        """Of every contract in the in-force file. One with no death benefit elected has no mortality to adjust."""
        exempt = self.rows_of(self.exempt(basis)).copy()
        if basis == "c3p2" and not self.settings.model_office:
            exempt[self.rows[~self.opening["guaranteed"]]] = True
        return exempt

    def rows_of(self, products: Collection[str]) -> Bools:
        """Of every contract in the in-force file."""
        return np.asarray(pc.is_in(self.products, pa.array(list(products), pa.string())))

    def in_file(self, amounts: Floats, rows: Ints | None = None) -> Floats:
        """A column of contracts.parquet, with 0 for the other contracts."""
        column = np.zeros(len(self.products))
        column[self.rows if rows is None else rows] = amounts
        return column

    def chunks_without(self, chunks: Sequence[Chunk], products: Collection[str]) -> list[Chunk]:
        return chunks_among(chunks, ~self.rows_of(products))


def chunks_among(chunks: Sequence[Chunk], chosen: Bools) -> list[Chunk]:
    """`chosen` is by row of the in-force file. A chunk that is chosen whole keeps its key, and so its stored work."""
    kept = []
    for chunk in chunks:
        if (stays := chosen[chunk.rows]).all():
            kept.append(chunk)
        elif stays.any():
            kept.append(replace(chunk, contracts=Derived(_filtered, chunk.contracts, stays), rows=chunk.rows[stays]))
    return kept


def _filtered(contracts: pa.Table, stays: Bools) -> pa.Table:
    return contracts.filter(stays).combine_chunks()


@dataclass(frozen=True)
class PartProjector(Projector):
    """Its `chunks` leave out the method's contracts, and may be none."""

    factored: Factored = field(kw_only=True)
    every_chunk: Sequence[Chunk] = field(kw_only=True)

    def distribution(self, model: Model, view: View, level: float = 0.0) -> Job[Distribution]:
        if not self.chunks:
            return nothing_projected(self.scenarios.numbers, self.scenarios.weights)
        return (yield from super().distribution(model, view, level))


def factored_of(projector: Projector) -> Factored | None:
    return projector.factored if isinstance(projector, PartProjector) else None


def every_chunk(projector: Projector) -> Sequence[Chunk]:
    """Of all contracts, whether they are projected or valued by factors."""
    return projector.every_chunk if isinstance(projector, PartProjector) else projector.chunks


def with_alternative(projector: Projector, basis: str, tail: Tail, net: bool = True) -> Tail:
    """The CTE Amount of all contracts, from that of the projected ones."""
    if (factored := factored_of(projector)) is None:
        return tail
    amounts = factored.amounts(basis, PURPOSES[basis][0], net)
    return joined(tail, factored.by_group(amounts), factored.by_group(factored.cash_values(net)))

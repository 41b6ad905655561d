"""The inputs of a run on the bases for variable annuities, once they are read and checked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pyarrow as pa
import pyarrow.compute as pc

from ...engine.annuity.assumptions import BasisAssumptions
from ...engine.annuity.block import Block
from ...engine.bases.alternative.contracts import AlternativeContracts
from ...engine.bases.standard_scenario.books import without_assumptions
from ...engine.core.arrays import Bools, Floats, Ints
from ...engine.funding.economics import Economics
from ...files.inforce.annuities import Inforce
from ...files.run_files.annuities import AnnuityRunFile, BasesRunFile
from ...files.run_files.common import RunText
from ..liabilities import Liabilities
from ..plan import Chunk
from ..steps.work import Derived


@dataclass(frozen=True, kw_only=True)
class BasesInputs:
    """What a run has, whether its model is the built-in one or the user's own."""

    run: BasesRunFile
    text: RunText
    inforce: Inforce
    economics: Economics
    hashes: dict[str, str]
    needs: dict[str, str]
    """Each scenario series that is read, with what needs it."""
    months: Ints
    """How long each contract is projected, which is 0 for one that is valued by factors."""

    @property
    def contracts(self) -> pa.Table:
        return self.inforce.table


@dataclass(frozen=True, kw_only=True)
class AnnuityInputs(BasesInputs):
    run: AnnuityRunFile
    liabilities: Liabilities
    months_left: Ints
    """How long each contract lasts, which may be past the horizon."""
    account_values: Floats
    cash_values: Floats
    """Account and cash values are times the row's count."""
    alternative: AlternativeContracts | None

    def bare_block(self, assumptions: BasisAssumptions | None, net: bool) -> Block:
        """Give a basis's block without the assumptions that a Standard Scenario does not read."""
        return without_assumptions(self.liabilities.block(assumptions), net)

    def cash_value_kept(self, net: bool) -> float:
        """Give the company's share of all cash values."""
        products = pc.index_in(self.contracts["product"], pa.array(list(self.run.products))).to_numpy()
        return float((self.bare_block(None, net).shares_kept()[products] * self.cash_values).sum())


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

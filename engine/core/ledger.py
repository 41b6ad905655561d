"""Ledgers, and the protocol of the models that make them."""

from collections.abc import Iterable
from typing import Any, Protocol, TypeAlias

import pyarrow as pa

from .arrays import Floats
from .paths import Scenarios

WHOLE_BLOCK = "all"  # the group that holds every contract

# Named lines, each time × scenario, additive over contracts. A line that is absent is zero.
Ledger: TypeAlias = dict[str, Floats]


class Model(Protocol):
    def project(self, contracts: pa.Table, scenarios: Scenarios) -> Ledger:
        """Give the ledger of these contracts taken together."""

    def slices(self, contracts: pa.Table) -> Any:
        """Do any part of a projection that serves every scenario batch."""
        return contracts

    def project_slices(self, slices: Any, scenarios: Scenarios) -> Ledger:
        return self.project(slices, scenarios)


def add_ledgers(ledgers: Iterable[Ledger]) -> Ledger:
    """Sum in the order given, which fixes the rounding."""
    total: Ledger = {}
    for ledger in ledgers:
        for name, line in ledger.items():
            total[name] = total[name] + line if name in total else line
    return total

"""What a valuation found, before it is written."""

from dataclasses import dataclass, field
from typing import Any, Self

import pyarrow as pa

from ..engine.bases.cte_amount import cte_name, lost_to_horizon
from ..engine.core.arrays import Floats
from ..engine.core.distribution import CONFIDENCE, CteAmount
from ..engine.core.ledger import WHOLE_BLOCK
from ..engine.core.worksheet import Line, Worksheet


@dataclass
class Figures:
    summary: dict[str, Any] = field(default_factory=dict)
    """Keys of summary.json."""
    worksheets: list[Worksheet] = field(default_factory=list)
    tails: dict[str, CteAmount] = field(default_factory=dict)
    """By basis: the source of scenarios.parquet."""
    contracts: dict[str, Floats] = field(default_factory=dict)
    """Columns of contracts.parquet, in the order of the in-force file. Amounts are of the whole row."""
    tables: dict[str, pa.Table] = field(default_factory=dict)
    """Each is written as <name>.parquet, and shown in the report and the workbook."""
    warnings: list[str] = field(default_factory=list)
    files: dict[str, bytes] = field(default_factory=dict)
    """Further files of the results folder, by name."""
    supporting_tails: dict[str, CteAmount] = field(default_factory=dict)
    """Further CTEs that a filed amount rests on, by title. They are not written, but their horizon is tested."""

    def __ior__(self, other: "Figures") -> Self:
        self.summary |= other.summary
        self.worksheets += other.worksheets
        self.tails |= other.tails
        self.supporting_tails |= other.supporting_tails
        self.contracts |= other.contracts
        self.files |= other.files
        for name, table in other.tables.items():
            earlier = [self.tables[name]] if name in self.tables else []
            self.tables[name] = pa.concat_tables([*earlier, table], promote_options="default")
        self.warnings += [warning for warning in other.warnings if warning not in self.warnings]
        return self


def tail_summary(tail: CteAmount) -> dict[str, Any]:
    """Give the keys that every basis with a CTE has in summary.json."""
    interval = tail.confidence_interval()
    return {
        "cte_level": tail.level,
        "cte_amount": tail.amount,
        "standard_error": tail.standard_error(),
        "confidence_interval": interval and list(interval),
        "whole_block_cte": tail.of(WHOLE_BLOCK),
        **({"in_aggregate": True} if tail.distribution.in_aggregate else {}),
        "groups": {
            name: {
                "cash_surrender_value": tail.distribution.cash_values[name],
                "cte_amount": tail.of(name),
                "standard_error": tail.standard_error(name),
            }
            for name in tail.groups
        },
    }


def tail_lines(tail: CteAmount, label: str = "CTE Amount") -> list[Line]:
    """Give the worksheet lines that lead to a CTE Amount, and its sampling error."""
    name = cte_name(tail.level)
    lines = list(tail.lines)
    if len(tail.groups) > len(tail.counted):
        lines.append(Line(label, tail.amount, f"{name} of the whole block taken together"))
        lines += [Line(f"{name} of sub-grouping {group}", tail.of(group), "for comparison") for group in tail.groups]
    elif len(tail.groups) > 1:
        lines += [Line(f"{name} of sub-grouping {group}", tail.of(group)) for group in tail.groups]
        lines.append(Line(label, tail.amount, "the sum of the sub-groupings"))
        lines.append(Line(f"{name} of the whole block taken together", tail.of(WHOLE_BLOCK), "for comparison"))
    else:
        lines.append(Line(label, tail.amount, name))
    interval = tail.confidence_interval()
    note = "needs two or more scenarios in the tail"
    if interval:
        note = f"{CONFIDENCE:.0%} interval {interval[0]:,.0f} to {interval[1]:,.0f}"
    return [*lines, Line(f"Standard error of the {label}", tail.standard_error(), note)]


def horizon_warning(years: int, evidence: str) -> str:
    """`evidence` is a clause that gives, in dollars, what the horizon leaves out."""
    return (
        f"projection.years: the horizon of {years} year{'s' * (years != 1)} is too short: {evidence}. "
        "Remove projection.years, so that the projection runs until the block has run off, or raise it"
    )


def horizon_warnings(tails: dict[str, CteAmount], years: int) -> list[str]:
    """Warn when the deficiencies of a tail are still growing at the horizon, by enough to matter."""
    lost = {basis: lost_to_horizon(tail) for basis, tail in tails.items()}
    losses = [f"{amount:,.0f} to {cte_name(tails[basis].level)} in {basis}" for basis, amount in lost.items() if amount]
    evidence = f"deficiencies are still growing, and at that pace the later years would add about {', '.join(losses)}"
    return [horizon_warning(years, evidence)] if losses else []

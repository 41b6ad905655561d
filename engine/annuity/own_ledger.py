"""What the ledger of a user's own model must be, and trials of what the engine takes for granted about it."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pyarrow as pa

from ..core.ledger import Ledger, Model, add_ledgers
from ..core.paths import YIELD_PREFIX, Scenarios
from ..funding.lines import CLAIMS

YEARLY = ("working_reserve", "separate_account", "cash_value", "in_force")
# None is taken as 0 when absent: a forgotten working reserve would give a plausible and wrong number.
REQUIRED = ("cash_flow", *YEARLY)
# Flows that may be shown apart from `cash_flow`.
ITEMS = ("charges", "surrender_charges", "revenue_sharing", "expenses", "commissions", *CLAIMS)

TRIAL_CONTRACTS = 6
_TOLERANCE = 1e-6  # of a line's largest amount, which admits single precision


def ledger_problems(ledger: object, months: int, scenarios: Scenarios) -> Iterator[str]:
    if not isinstance(ledger, Mapping):
        yield f"it returned {type(ledger).__name__}. Return a dict of arrays, by line"
        return
    if missing := [name for name in REQUIRED if name not in ledger]:
        yield f"its ledger lacks {', '.join(missing)}. Return each, as zeros if there is none"
    for name, line in ledger.items():
        if name not in (*REQUIRED, *ITEMS):
            yield f'there is no line "{name}". The lines are {", ".join((*REQUIRED, *ITEMS))}'
        elif problem := _line_problem(line, name in YEARLY, months, scenarios):
            yield f"line {name} {problem}"


def _line_problem(line: object, is_yearly: bool, months: int, scenarios: Scenarios) -> str | None:
    step, last = ("year", months // 12) if is_yearly else ("month", months)
    shape = (last + 1, len(scenarios))
    if not isinstance(line, np.ndarray) or np.ma.isMaskedArray(line) or line.dtype.kind not in "fiu":
        return "is not a plain NumPy array of real numbers. Convert it with numpy.asarray(line, float)"
    if line.shape != shape:
        return f"has shape {line.shape}. Give {shape}: a row for each {step} from 0 to {last}, a column a scenario"
    if not np.isfinite(line).all():
        row, column = np.argwhere(~np.isfinite(line))[0]
        return (
            f"is {line[row, column]} in {step} {row} of scenario {scenarios.numbers[column]}. "
            "Look for an empty cell, or a division by 0"
        )
    if is_yearly and np.ptp(line[0]) > _TOLERANCE * np.abs(line[0]).max():
        return "differs between scenarios in row 0, which is the valuation date. Put year 1 in row 1"
    if not is_yearly and line[0].any():
        return "is not 0 in row 0, which is the valuation date. Put month 1 in row 1"
    return None


def trial_scenarios(series: Sequence[str], months: int) -> Scenarios:
    """Markets that fall, stay level and rise, so that guarantees are met both in and out of the money."""
    growth, yields = np.ones((months + 1, 3)), np.full((months + 1, 3), 0.04)
    growth[1:], yields[1:] = (0.99, 1.0, 1.01), (0.02, 0.04, 0.06)
    paths = {name: yields if name.startswith(YIELD_PREFIX) else growth for name in series}
    return Scenarios.from_arrays({"scenario": np.arange(1, 4), **paths})


def trial_contracts(contracts: pa.Table) -> pa.Table:
    """A few from across the file."""
    return contracts.take(np.unique(np.linspace(0, len(contracts) - 1, TRIAL_CONTRACTS).astype(np.int64)))


def splitting_problems(model: Model, contracts: pa.Table, scenarios: Scenarios, has_counts: bool) -> Iterator[str]:
    """How work is cut into tiles must not show in the result. Passing on a sample does not prove that."""
    whole = model.project(contracts, scenarios)
    if lines := _differing(whole, model.project(contracts, scenarios)):
        yield f"gives another {lines} each time. Seed any random numbers by contract and scenario, and keep no state"
        return
    singly = add_ledgers(model.project(contracts.slice(row, 1), scenarios) for row in range(len(contracts)))
    if lines := _differing(whole, singly):
        yield (
            f"is not additive: {lines} of {len(contracts)} contracts together is not the sum of each alone. "
            "Take any maximum, average or cap within one contract"
        )
    last = np.array([len(scenarios) - 1])
    alone = model.project(contracts, scenarios.take(last))
    if lines := _differing({name: line[:, last] for name, line in whole.items()}, alone):
        yield f"gives a scenario another {lines} when it is projected alone. Work out each column by itself"
    if has_counts:
        column = contracts.column_names.index("count")
        doubled = contracts.set_column(column, "count", pa.array(2 * contracts["count"].to_numpy()))
        if lines := _differing(add_ledgers([whole, whole]), model.project(doubled, scenarios)):
            yield f"does not double {lines} when the column count is doubled. Multiply each row's amounts by its count"


def _differing(one: Ledger, other: Ledger) -> str:
    def differs(name: str) -> bool:
        first, second = one.get(name, 0.0), other.get(name, 0.0)
        return bool(np.abs(first - second).max() > _TOLERANCE * max(np.abs(first).max(), np.abs(second).max(), 1.0))

    return ", ".join(filter(differs, one | other))

"""A block at one point of a grid. Workers apply the shock to data that was staged once."""

from collections.abc import Sequence
from dataclasses import replace

from ...engine.core.distribution import CteAmount
from ...engine.core.funds import Fund
from ...engine.shock import FUND, Shock, shock_contracts
from ...files.faults import Faults, did_you_mean
from ...files.run_files.variants import Grid
from ..figures import Figures
from ..inputs import Valuation
from ..plan import Chunk
from ..scenario_sets.loading import ScenarioSet
from ..screening import screening_figures
from ..steps.jobs import Job
from ..steps.work import Derived


def _funds_held(valuation: Valuation) -> dict[str, Fund | None]:
    """Give by name the funds that have a column. A user's own model has columns and no [funds]."""
    columns = [field.name for field in valuation.contracts.schema if field.type == "double"]
    names = [column.removeprefix(FUND) for column in columns if column.startswith(FUND)]
    return {name: valuation.run.funds.get(name) for name in names}


def shocked_chunks(valuation: Valuation, chunks: Sequence[Chunk], shock: Shock) -> Sequence[Chunk]:
    growth = {FUND + name: shock.growth(name, fund) for name, fund in _funds_held(valuation).items()}
    if set(growth.values()) <= {1.0}:
        return chunks
    has_payouts = valuation.liabilities is not None
    return [
        replace(chunk, contracts=Derived(shock_contracts, chunk.contracts, growth, has_payouts)) for chunk in chunks
    ]


def tails_in_market(
    valuation: Valuation, chunks: Sequence[Chunk], scenarios: ScenarioSet, shock: Shock
) -> Job[dict[str, CteAmount]]:
    """Value contracts that have already taken the shock, with hedges and rates moved by it."""
    return valuation.shocked(shock).tails(chunks, replace(scenarios, rate_shift=shock.rate_shift), keep=False)


def screening_of(valuation: Valuation, tails: dict[str, CteAmount]) -> Figures:
    """Give the evidence of tail screening, or nothing if these tails were not screened."""
    screening = valuation.liabilities.run.screening if valuation.liabilities else None
    return screening_figures(screening, tails) if screening else Figures()


def check_axes(valuation: Valuation, grid: Grid, name: str, faults: Faults) -> None:
    """Note each axis that would move nothing. Messages call the run file `name`."""
    funds = _funds_held(valuation)
    indices = {index for fund in funds.values() if fund for index in fund.mix}
    for key, axes, held in (("funds", grid.funds, set(funds)), ("indices", grid.indices, indices)):
        for axis in (axis for axis in axes if axis not in held):
            mend = did_you_mean(axis, held, "Remove it")
            faults.add(f'{name}, grid.{key}.{axis}: no money in the in-force file follows "{axis}". {mend}')
    if not funds and any(grid.shocks):
        faults.warn(
            f"{name}, grid.shocks: the in-force file has no fund_ column, so a shock moves no account value. "
            "Name each variable fund's column fund_<name>"
        )
    if grid.rate_shifts and isinstance(rate := valuation.run.assets.earned_rate, float):
        faults.warn(
            f"{name}, grid.rate_shifts: assets.earned_rate is the number {rate:g}, which no shift moves. "
            'Give a scenario yield, such as "UST_1y", or remove rate_shifts'
        )

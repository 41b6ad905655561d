"""A block at one point of a grid. Workers apply the shock to data that was staged once."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from ...engine.core.distribution import Tail
from ...engine.core.funds import Fund
from ...engine.shock import FUND, Shock, shock_contracts
from ...files.faults import Faults, nearest
from ...files.run_files.annuities import AnnuityRunFile
from ..annuity.screening import screening_figures
from ..figures import Figures
from ..plan import Chunk
from ..scenario_sets.loading import ScenarioSet
from ..steps.jobs import Job
from ..steps.work import Derived
from ..valuation import Valuation


def _funds_held(valuation: Valuation) -> dict[str, Fund | None]:
    """By name, those with a column. A user's own model has columns and no [funds]."""
    described = getattr(valuation.run, "funds", {})
    columns = [field.name for field in valuation.contracts.schema if field.type == "double"]
    return {name: described.get(name) for name in (c.removeprefix(FUND) for c in columns if c.startswith(FUND))}


def shocked_chunks(valuation: Valuation, chunks: Sequence[Chunk], shock: Shock) -> Sequence[Chunk]:
    growth = {FUND + name: shock.growth(name, fund) for name, fund in _funds_held(valuation).items()}
    if set(growth.values()) <= {1.0}:
        return chunks
    has_payouts = isinstance(valuation.run, AnnuityRunFile)
    return [
        replace(chunk, contracts=Derived(shock_contracts, chunk.contracts, growth, has_payouts)) for chunk in chunks
    ]


def tails_in_market(
    valuation: Valuation, chunks: Sequence[Chunk], scenarios: ScenarioSet, shock: Shock
) -> Job[dict[str, Tail]]:
    """Of contracts that have already taken the shock."""
    return valuation.shocked(shock).tails(chunks, replace(scenarios, rate_shift=shock.rate_shift), keep=False)


def screening_of(valuation: Valuation, tails: dict[str, Tail]) -> Figures:
    """Nothing, unless these tails were screened."""
    screening = getattr(valuation.run, "screening", None)
    return screening_figures(screening, tails) if screening else Figures()


def check_axes(valuation: Valuation, name: str, faults: Faults) -> None:
    """Messages call the run file `name`."""
    grid, funds = valuation.run.grid, _funds_held(valuation)
    assert grid
    mixed = {index for fund in funds.values() if fund for index in fund.mix}
    for problem in (*_unknown("funds", grid.funds, funds), *_unknown("indices", grid.indices, mixed)):
        faults.add(f"{name}, {problem}")
    if not funds and any(grid.shocks):
        faults.warn(
            f"{name}, grid.shocks: the in-force file has no fund_ column, so a shock moves no account value. "
            "Name each variable fund's column fund_<name>"
        )
    rate = getattr(getattr(valuation.run, "assets", None), "earned_rate", None)
    if grid.rate_shifts and isinstance(rate, float):
        faults.warn(
            f"{name}, grid.rate_shifts: assets.earned_rate is the number {rate:g}, which no shift moves. "
            'Give a scenario yield, such as "UST_1y", or remove rate_shifts'
        )


def _unknown(key: str, asked: dict[str, tuple[float, ...]], known: Iterable[str]) -> Iterator[str]:
    for name in asked:
        if name not in known:
            close = nearest(name, known)
            mend = f'Did you mean "{close}"?' if close else "Remove it"
            yield f'grid.{key}.{name}: no money in the in-force file follows "{name}". {mend}'

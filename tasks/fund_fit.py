"""Fitting funds' index mixes to their history."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import tomli_w

from ..engine.scenarios.fund_fit import FundFit, are_blends, fit_fund
from ..files.faults import Faults
from ..files.run_files.loading import validate
from ..files.scenarios.history import read_history
from ..files.scenarios.settings import Form
from ..files.tables import TableSource

FORMAT = 1
_SHORT_HISTORY = 36
_WEAK_FIT = 0.7


def fit_funds(
    history: Any, *, funds: Sequence[str] = (), indices: Sequence[str] = (), form: Form = "returns", **saved_as: Any
) -> dict[str, Any]:
    """Give each fund's mix, with its lines for the run file. `history` is a file, or a pandas or Arrow table.

    `saved_as` takes the keys of any input table, such as `sheet` and `decimal`.
    """
    is_path = isinstance(history, str | os.PathLike)
    source = validate(TableSource, {"path": os.fspath(history) if is_path else "history", **saved_as}, "options", "")
    faults = Faults(flags=("sheet", "encoding", "decimal", "date_order", "form"))
    fund_returns, index_returns = read_history(source, funds, indices, form, faults, None if is_path else history)
    months = len(next(iter(index_returns.values())))
    if months < _SHORT_HISTORY:
        faults.warn(f"{months} months are a short history. Weigh the fund's stated objectives too")
    if are_blends(index_returns):
        faults.warn("an index is a blend of the others, so other mixes fit as well. Choose among them with --index")
    fitted = {}
    for name, returns in fund_returns.items():
        fit = fit_fund(returns, index_returns)
        faults.warn(*(f"{name}: {warning}" for warning in _warnings(fit)))
        fitted[name] = asdict(fit) | {"run_file": _run_file_lines(name, fit)}
    return {"format": FORMAT, "months": months, "funds": fitted, "warnings": faults.warnings}


def _warnings(fit: FundFit) -> Iterator[str]:
    """A mapping should neither overstate the mean return nor understate volatility (practice note Q6.2)."""
    if fit.mix_mean > fit.fund_mean + 0.0005:
        yield (
            f"the mix earned {fit.mix_mean - fit.fund_mean:.2%} a year more than the fund. "
            "The fund's expense in the run file should cover that"
        )
    if fit.mix_volatility < 0.95 * fit.fund_volatility:
        yield (
            f"the mix understates volatility: {fit.mix_volatility:.1%} against {fit.fund_volatility:.1%}. "
            "Move some of it to a more volatile index"
        )
    if fit.r_squared < _WEAK_FIT:
        yield (
            f"the mix explains only {max(fit.r_squared, 0):.0%} of the fund's variance. "
            "Add an index that is closer to the fund, with --index"
        )


def _run_file_lines(name: str, fit: FundFit) -> str:
    key = re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_").removeprefix("fund_") or "fund"
    return f"[funds.{key}]\nmix = {{ {', '.join(tomli_w.dumps(fit.mix).splitlines())} }}"

"""The commands that move work out of year-end: grid, estimate and informed-projection."""

import datetime
from typing import Annotated, Any

from typer import Argument, Option

from .. import tasks
from ..engine.core.errors import InputError
from . import terminal
from .options import Address, Deadline, Json, Out, Overwrite, RunFile, Workers
from .progress import show_progress

_ESTIMATED = ("cash_surrender_value", "payout_reserves", "risk_elements", "ratio", "estimate")


def grid(
    run: RunFile,
    out: Out,
    workers: Workers = None,
    address: Address = None,
    deadline: Deadline = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Value the block at every point of [grid]. Points added later go into the same folder."""
    with show_progress() as progress:
        results = tasks.grid(run, out, **_execution(workers, address, deadline, overwrite), progress=progress)
    terminal.show_results(results, out, json, ("grid", "single_scenarios", "grid_accuracy"))


def estimate(
    folder: Annotated[str, Argument(metavar="DIR", help="A finished grid, local or s3://.")],
    inforce: Annotated[str, Option(metavar="FILE", help="The actual in-force file.")],
    shock: Annotated[float, Option(metavar="P", help="The variable funds' move since the grid: -0.05 for a 5% fall.")],
    at: Annotated[
        list[str] | None, Option(metavar="AXIS=P", help="The move along a further axis, such as rate_shift=0.005.")
    ] = None,
    valuation_date: Annotated[str | None, Option(metavar="D", help="The file's date. By default the grid's.")] = None,
    verify: Annotated[bool, Option("--verify", help="Also value the file in full, and show the error.")] = False,
    workers: Workers = None,
    address: Address = None,
    json: Json = False,
) -> None:
    """Estimate each CTE Amount of an in-force file from a finished grid, by the Interpolation Method."""
    asked: dict[str, Any] = {"at": _moves(at or []), "valuation_date": valuation_date and _date(valuation_date)}
    with show_progress() as progress:
        estimates = tasks.estimate(
            folder, inforce, shock, **asked, verify=verify, workers=workers, address=address, progress=progress
        )
    if json:
        terminal.show_json(estimates)
    else:
        _show_estimates(estimates)
    terminal.show_warnings(
        dict.fromkeys(warning for of_basis in estimates.values() for warning in of_basis["warnings"])
    )


def informed_projection(
    run: Annotated[str, Argument(metavar="RUN", help="The run file of the prior in-force file.")],
    out: Out,
    valuation_date: Annotated[str, Option(metavar="D", help="The date to roll forward to.")],
    indices: Annotated[str, Option(metavar="FILE", help="The level of each scenario index, by date.")],
    sales: Annotated[
        list[str] | None, Option(metavar="FILE", help="New contracts as issued, actual or expected. May be repeated.")
    ] = None,
    account_value: Annotated[float | None, Option(metavar="DOLLARS", help="The actual account value on D.")] = None,
    actual: Annotated[str | None, Option(metavar="FILE", help="The in-force file of D, to take that from.")] = None,
    workers: Workers = None,
    address: Address = None,
    deadline: Deadline = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Roll a prior in-force file forward on index levels and sales, value it, and true it up."""
    if account_value is not None and actual is not None:
        raise InputError("--account-value and --actual both give the actual account value. Keep one")
    with show_progress() as progress:
        results = tasks.informed_projection(
            run,
            out,
            valuation_date=_date(valuation_date),
            indices=indices,
            sales=sales or (),
            actual=account_value if actual is None else actual,
            **_execution(workers, address, deadline, overwrite),
            progress=progress,
        )
    terminal.show_results(results, out, json)


def _execution(workers: int | None, address: str | None, deadline: str | None, overwrite: bool) -> dict[str, Any]:
    from ..tasks.steps.execution import parse_deadline

    return {"workers": workers, "address": address, "deadline": parse_deadline(deadline), "overwrite": overwrite}


def _date(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        raise InputError(f'--valuation-date: "{text}" is not a date. Write it as 2025-12-31') from None


def _moves(pairs: list[str]) -> dict[str, float]:
    moves = {}
    for pair in pairs:
        axis, _, value = map(str.strip, pair.rpartition("="))
        if axis in moves:
            raise InputError(f"--at: {axis} is given twice. Keep one")
        try:
            moves[axis] = float(value if axis else "")
        except ValueError:
            raise InputError(f'--at: "{pair}" is not an axis and a decimal. Write it as rate_shift=0.005') from None
    return moves


def _show_estimates(estimates: dict[str, dict[str, Any]]) -> None:
    for basis, of_basis in estimates.items():
        terminal.say(f"{basis} at {of_basis['valuation_date']}, {_worded(of_basis['point'])}", bold=True)
        parts = of_basis["groups"] | ({"whole block": of_basis} if len(of_basis["groups"]) > 1 else {})
        terminal.show_table([{"group": name, **{key: part[key] for key in _ESTIMATED}} for name, part in parts.items()])
        terminal.say(f"Estimated CTE Amount  {of_basis['estimate']:z,.0f}", bold=True)
        if of_basis["full_valuation"] is not None:
            terminal.say(f"Full valuation        {of_basis['full_valuation']:z,.0f} (error {of_basis['error']:+z,.0f})")
        error = of_basis["leave_one_out_error"]
        measured = "needs three values on each axis" if error is None else f"{error:z,.0f}"
        advice = (
            f"; another point would help most at {_worded(of_basis['next_point'])}" if of_basis["next_point"] else ""
        )
        terminal.say(f"Leave-one-out error   {measured}{advice}")
        terminal.say()


def _worded(point: dict[str, float]) -> str:
    return ", ".join(f"{axis} {value:g}" for axis, value in point.items())


COMMANDS = (grid, estimate, informed_projection)

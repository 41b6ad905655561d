"""The commands that lead to a valuation: demo, init, check, run and explain."""

import shlex
from typing import Annotated

from typer import Argument, Option

from .. import tasks
from . import terminal
from .options import Address, Deadline, Example, Json, Out, Overwrite, RunFile, Workers
from .progress import show_progress


def demo(
    example: Example = "va",
    out: Annotated[str | None, Option(metavar="DIR", help="By default seriatim-demo/<example>.")] = None,
    json: Json = False,
) -> None:
    """Write an example block and value it."""
    out = out or f"seriatim-demo/{example}"
    with show_progress() as progress:
        results = tasks.demo(out, example=example, progress=progress)
    terminal.show_results(results, out, json)


def init(
    folder: Annotated[str, Argument(metavar="DIR", help="Where to write.")],
    example: Example = "va",
    contracts: Annotated[int | None, Option(metavar="N", help="Rows in the in-force file.")] = None,
    scenarios: Annotated[int | None, Option(metavar="N", help="Scenarios to generate.")] = None,
    seed: Annotated[int, Option(metavar="N", help="Seeds the contracts and the scenarios.")] = 1,
    json: Json = False,
) -> None:
    """Write a commented run.toml and synthetic inputs."""
    written = tasks.init(folder, example=example, contracts=contracts, scenarios=scenarios, seed=seed)
    if json:
        return terminal.show_json({"run": written})
    command = shlex.join(["seriatim", "run", written, "--out", written.removesuffix("run.toml") + "results"])
    print(f"Wrote {written}. Value it with:\n  {command}")


def check(
    run: RunFile,
    bad_rows: Annotated[str | None, Option(metavar="FILE", help="Write a CSV line for every bad cell.")] = None,
    workers: Annotated[int | None, Option(metavar="N", help="Size the work for N workers.")] = None,
    price: Annotated[float | None, Option(metavar="DOLLARS", help="Of one core for one hour.")] = None,
    json: Json = False,
) -> None:
    """Check every input; show control totals and the size of the work."""
    terminal.show_check(tasks.check(run, bad_rows=bad_rows, workers=workers, price=price), json)


def run(
    run: RunFile,
    out: Out,
    workers: Workers = None,
    address: Address = None,
    deadline: Deadline = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Value the block. After an interruption the same command does only what is left."""
    from ..tasks.steps.execution import parse_deadline

    due = parse_deadline(deadline)
    with show_progress() as progress:
        results = tasks.run(
            run, out, workers=workers, address=address, deadline=due, overwrite=overwrite, progress=progress
        )
    terminal.show_results(results, out, json)


def explain(
    run: RunFile,
    contract: Annotated[str | None, Option(metavar="ID", help="Left out, the whole block's statements.")] = None,
    scenario: Annotated[int | None, Option(metavar="N", help="The scenario's number.")] = None,
    standard_scenario: Annotated[
        bool, Option("--standard-scenario", help="The basis's prescribed scenario, in place of --scenario.")
    ] = False,
    basis: Annotated[str | None, Option(metavar="NAME", help="By default the first that the run asks for.")] = None,
    csv: Annotated[str | None, Option(metavar="DIR", help="Also write each table there as a CSV file.")] = None,
    json: Json = False,
) -> None:
    """Show one contract month by month, or the whole block year by year, in one scenario."""
    explanation = tasks.explain(
        run, contract=contract, scenario=scenario, standard_scenario=standard_scenario, basis=basis
    )
    if csv is not None:
        from ..files.faults import writing_to

        with writing_to(csv, "--csv"):
            explanation.write_csv(csv)
    terminal.show_explanation(explanation, json)


COMMANDS = (demo, init, check, run, explain)

"""The commands that a reviewer uses: diff, verify and schema."""

from collections.abc import Callable
from typing import Annotated, Any

from typer import Argument, Exit, Option

from .. import tasks
from ..files.words import figure, setting
from .options import Json
from .terminal import say, show_json, show_table

_MOST_LINES, _WIDEST_FIGURE = 100, 28
_STATUS = {"passed": "ok", "failed": "MISMATCH", "skipped": "not checked"}


def diff(
    a: Annotated[str, Argument(metavar="A", help="A results folder, local or s3://.")],
    b: Annotated[str, Argument(metavar="B", help="Another. Changes are B less A.")],
    json: Json = False,
) -> None:
    """Show which inputs and results differ between two runs."""
    differences = tasks.diff(a, b)
    if json:
        return show_json(differences)
    inputs, results = differences["inputs"], differences["results"]
    say(f"The inputs {'are the same' if differences['same_inputs'] else 'differ'}.", bold=True)
    say()
    _show_changes("file", inputs["files"], lambda _, digest: digest[:12])
    _show_changes("setting", inputs["settings"], lambda _, value: setting(value))
    _show_changes("version of", inputs["versions"], lambda _, version: version)
    say(f"The results {'are the same' if differences['same_results'] else 'differ'}.", bold=True)
    say()
    _show_changes("figure", sorted(results["figures"], key=lambda row: row["key"].count(".")), figure)
    _show_rows(results["scenario_values"])
    if "contracts" in results["tables"] and (contracts := results["contracts"]):
        counts = (f"{contracts[name]:,} {name}" for name in ("compared", "changed", "regrouped", "added", "removed"))
        say(f"Contracts: {', '.join(counts)}.")
        for name in ("added", "removed"):
            if listed := contracts[f"first_{name}"]:
                say(f"{name.capitalize()}: {', '.join(listed)}{', ...' * (contracts[name] > len(listed))}")
        say()
        _show_rows(contracts["most_changed"])
    if results["tables"]:
        say(f"Tables that differ: {', '.join(results['tables'])}.")
    for row in results["warnings"]:
        say(f"Warning only in {row['only_in'].upper()}: {row['warning']}")


def _show_changes(heading: str, changes: list[dict[str, Any]], text: Callable[[str, Any], str]) -> None:
    columns = {"A": "a", "B": "b"} | ({"change": "change"} if heading == "figure" else {})
    rows = [{heading: row["key"]} for row in changes]
    for name, side in columns.items():
        cells = ["-" if row[side] is None else text(row["key"], row[side]) for row in changes]
        width = min(max(map(len, cells), default=0), _WIDEST_FIGURE) if heading == "figure" else 0
        for row, cell in zip(rows, cells, strict=True):
            row[name.rjust(width)] = cell.rjust(width)
    _show_rows(rows)


def _show_rows(rows: list[dict[str, Any]]) -> None:
    if rows:
        show_table(rows[:_MOST_LINES])
    if len(rows) > _MOST_LINES:
        say(f"And {len(rows) - _MOST_LINES:,} more, which --json lists.")
        say()


def verify(
    folder: Annotated[str, Argument(metavar="DIR", help="A results folder, local or s3://.")],
    sample: Annotated[int, Option(metavar="N", help="How many tiles, or else scenarios, to recompute.")] = 4,
    inputs: Annotated[str | None, Option(metavar="DIR", help="The run file's folder, if it has moved.")] = None,
    json: Json = False,
) -> None:
    """Check the hashes of inputs and results, and recompute a sample of the work. Exits with 1 on a mismatch."""
    outcome = tasks.verify(folder, sample=sample, inputs=inputs)
    if json:
        show_json(outcome)
    else:
        for check in outcome["checks"]:
            say(f"{_STATUS[check['status']]:<13}{check['name']}: {check['detail']}")
            for problem in check["problems"][:_MOST_LINES]:
                say(f"{'':<15}{problem}")
        is_whole = all(check["status"] == "passed" for check in outcome["checks"])
        verdict = "Verified." if is_whole else "No mismatch is found, but not all could be checked."
        say(verdict if outcome["passed"] else "Not verified.", bold=True)
    if not outcome["passed"]:
        raise Exit(1)


def schema() -> None:
    """Print the run file's JSON Schema, for an editor."""
    show_json(tasks.run_file_schema())


COMMANDS = (diff, verify, schema)

"""Results as plain text. Nothing that a user wrote is read as markup or as a terminal's control code."""

import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from itertools import groupby, takewhile
from typing import TYPE_CHECKING, Any

from ..files.words import counted, json_text, line_amount, printable

if TYPE_CHECKING:
    from ..files.results import Results
    from ..tasks.inputs import Explanation


def say(text: str = "", bold: bool = False) -> None:
    text = printable(text).encode(sys.stdout.encoding or "utf-8", "replace").decode(sys.stdout.encoding or "utf-8")
    print(f"\033[1m{text}\033[0m" if bold and sys.stdout.isatty() else text)


def show_json(value: Any) -> None:
    sys.stdout.write(json_text(value))


def show_warnings(warnings: Iterable[str]) -> None:
    sys.stdout.flush()
    for warning in warnings:
        print(f"Warning: {printable(warning)}", file=sys.stderr)


def show_table(rows: Sequence[dict[str, Any]], keys: Iterable[str] = ()) -> None:
    """Columns that do not fit the terminal go on below, beside those that name a row: the leading text and `keys`."""
    first = rows[0] if rows else {}
    columns = {name: _column(name, [row[name] for row in rows]) for name in first}
    room = shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize

    def width(names: Iterable[str]) -> int:
        return sum(len(columns[name][0]) + 2 for name in names)

    leading = list(first)[:1]
    naming = {*leading, *keys, *takewhile(lambda name: isinstance(first[name], str), first)} & set(first)
    repeated = naming if width(naming) <= room * 2 // 3 else set(leading)
    pages = [repeated]
    for name in first:
        if name not in repeated and pages[-1] != repeated and width({*pages[-1], name}) > room:
            pages.append(repeated)
        pages[-1] = {*pages[-1], name}
    for page in pages:
        for number, cells in enumerate(zip(*(columns[name] for name in first if name in page), strict=True)):
            say("  ".join(cells).rstrip(), bold=number == 0)
        say()


def _column(name: str, values: list[Any]) -> list[str]:
    largest = max((abs(value) for value in values if isinstance(value, float)), default=0)
    whole = all(value.is_integer() for value in values if isinstance(value, float))
    decimals = 0 if whole else 2 if largest >= 10 else 6
    cells = [
        printable("" if value is None else f"{value:z,.{decimals}f}" if isinstance(value, float) else str(value))
        for value in (name, *values)
    ]
    width = max(map(len, cells))
    is_text = any(isinstance(value, str) for value in values)
    return [cell.ljust(width) if is_text else cell.rjust(width) for cell in cells]


def show_worksheets(lines: Sequence[dict[str, Any]]) -> None:
    for title, members in groupby(lines, lambda line: line["worksheet"]):
        sheet = list(members)
        amounts = [line_amount(line) for line in sheet]
        label_width, amount_width = max(len(line["label"]) for line in sheet), max(map(len, amounts))
        width = shutil.get_terminal_size((10_000, 0)).columns
        say(title, bold=True)
        for number, (line, amount) in enumerate(zip(sheet, amounts, strict=True), 1):
            start = f"{number:>3}  {line['label']:<{label_width}}  {amount:>{amount_width}}  "
            # In a narrow terminal, a note that does not fit beside its amount goes below its label.
            below = width - len(start) < min(len(line["note"]), 30)
            indent = 9 if below else len(start)
            first, *rest = [""] * below + textwrap.wrap(line["note"], max(width - indent, 30)) or [""]
            say((start + first).rstrip(), bold=line["total"])
            for more in rest:
                say(" " * indent + more)
        say()


def show_results(results: "Results", out: str, json: bool, tables: Sequence[str] = ("sensitivities",)) -> None:
    summary = results.summary
    if json:
        show_json(summary)
    else:
        say(f"{_size(summary)}, at {summary['valuation_date']}", bold=True)
        for key in ("account_value", "cash_surrender_value"):
            if summary.get(key) is not None:
                say(f"{key.replace('_', ' ').capitalize():<22}{summary[key]:>18,.0f}")
        say()
        if "worksheets" in results.tables:
            show_worksheets(results.tables["worksheets"].to_pylist())
        for name in tables:
            if name in results.tables:
                show_table(results.tables[name].to_pylist(), summary.get("grid", {}).get("axes", ()))
        say(f"Results are in {out}. Start with report.html.")
    show_warnings(summary["warnings"])


def _size(summary: dict[str, Any]) -> str:
    return ", ".join(counted(summary[f"{thing}s"], thing) for thing in ("contract", "scenario", "year"))


def _estimate(size: dict[str, Any]) -> str:
    hours = size["core_hours"]
    time = counted(max(round(hours * 3600), 1), "core-second") if hours < 0.1 else f"{hours:,.1f} core-hours"
    cost = "" if size["dollars"] is None else f", or ${size['dollars']:,.2f}"
    source = "Timed on a sample, on this machine" if size["is_timed"] else "A round figure"
    written, stored = (size[f"{name}_bytes"] / 1e9 for name in ("written", "stored"))
    return f"{time}{cost}. {source}. It writes {written:,.1f} GB and keeps {stored:,.1f} GB"


def show_check(summary: dict[str, Any], json: bool) -> None:
    if json:
        show_json(summary)
    else:
        work = summary["work"]
        verdict = "The inputs are sound"
        if summary["warnings"]:
            verdict = f"The inputs can be valued, but read the {counted(len(summary['warnings']), 'warning')} below"
        say(f"{verdict}: {_size(summary)}.", bold=True)
        say()
        show_table(summary["control_totals"])
        say(f"Work: {work['contract_scenario_months']:,} contract-scenario-months; {counted(work['tiles'], 'tile')}.")
        say(f"Estimate: {_estimate(work)}.")
        if grid := work.get("grid"):
            say(f"Grid of {counted(grid['points'], 'point')}: {counted(grid['tiles'], 'tile')}; {_estimate(grid)}.")
        driver, worker = (work[f"{name}_bytes"] / 1e9 for name in ("driver", "worker"))
        say(f"Memory: about {driver:.1f} GB in the driver and {worker:.1f} GB in each worker.")
    show_warnings(summary["warnings"])


def show_explanation(explanation: "Explanation", json: bool) -> None:
    tables = {name: table.to_pylist() for name, table in explanation.tables.items()}
    if json:
        show_json({"title": explanation.title, **tables, "notes": explanation.notes})
        return
    say(explanation.title, bold=True)
    for name, rows in tables.items():
        say(name.replace("_", " ").capitalize())
        show_table(rows)
    for note in explanation.notes:
        say(note)

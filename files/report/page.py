"""The report's sections, in the order in which they are read."""

import functools
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from typing import Any

import jinja2
import pyarrow.compute as pc
from markupsafe import Markup

from ...engine.bases.table import POLICIES
from ..results import Results, figures_of, inputs_of, settings_of, versions_of
from ..words import counted, figure, flatten, label, line_amount, printable, setting, shown
from . import tails, variants
from .parts import Card, Cards, Column, Heading, Note, Pairs, Part, ResultTables, Table, Warnings, by, tabulate
from .plot import HEIGHT, WIDTH, Plot, Plots, axis

_ERROR = "standard_error"
_BY_FACTORS = ("alternative_reserve", "alternative_asset_requirement")
# These hold only zeros when every contract is valued by factors.
_OF_PROJECTION = ("scenarios", "aggregation", "percentiles", "deficiencies", "worst_years", "convergence")
_BLOCK_TOTALS = ("face_amount", "account_value", "cash_surrender_value")
_LIFE_TITLES = {
    "life_segments": "Model Segments",
    "life_effects": "Reserves without margins, and on other premiums",
    "life_credibility": "Credibility of the experience study",
}
# What a run values and what it counts, by the run file's table that asks for it.
_BUSINESS = {"life": ("Life insurance", "Policies"), "model": ("Own model", "Contracts")}
_ANNUITIES = ("Variable annuity", "Contracts")
_COMMANDS = {"grid": "grid", "informed-projection": "estimate, by Informed Projection"}
_MOST_LINES = 6


def report_html(results: Results) -> str:
    summary, manifest = results.summary, results.manifest
    tables = ResultTables(results.tables)
    if summary.get("alternative", {}).get("contracts") == summary["contracts"]:
        tables = ResultTables({name: table for name, table in results.tables.items() if name not in _OF_PROJECTION})
    contents: dict[str, Iterable[Part]] = {
        "Result": _result(tables, summary),
        "Warnings": [Warnings(summary["warnings"])] if summary["warnings"] else [],
        "Grid": variants.grid(tables, summary),
        "Worksheets": _worksheets(tables),
        "Scenario values": tails.distribution(tables),
        "Sub-groupings": tails.sub_groupings(tables, summary),
        "Sensitivities": variants.sensitivities(tables),
        "Life results": _life(tables),
        "Convergence": tails.convergence(tables),
        "Calibration": _calibration(tables, summary),
        "The block": _block(tables, summary),
        "Further tables": _further(tables),
        "Every figure": [Note("By its key in summary.json."), _pairs(figures_of(summary), figure)],
        "Assumptions": [
            Note("The run file as it was read, with every default filled in."),
            _pairs(settings_of(manifest), lambda _, value: setting(value)),
        ],
        "Audit record": _audit(manifest),
    }
    day = date.fromisoformat(summary["valuation_date"])
    business, counted_as = next((words for key, words in _BUSINESS.items() if key in manifest["run"]), _ANNUITIES)
    facts = {
        "Valuation date": f"{day:%B} {day.day}, {day.year}",
        counted_as: shown(summary["contracts"]),
        "Scenarios": shown(summary["scenarios"]),
        "Horizon": counted(summary["years"], "year"),
        **{label(key): f"${shown(summary[key])}" for key in _BLOCK_TOTALS if summary.get(key) is not None},
    }
    return _template().render(
        title=f"{business} {_COMMANDS.get(manifest['command'], 'valuation')}",
        facts=facts,
        sections={title: parts for title, section in contents.items() if (parts := list(section))},
        made=f"Made from {manifest['run_file']['name']} on {manifest['started'][:16].replace('T', ' ')} UTC",
        version=manifest["versions"]["seriatim"],
    )


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value,
    )
    environment.filters |= {"shown": shown, "kind": lambda part: type(part).__name__}
    return environment.get_template("report.html", globals={"view_box": f"0 0 {WIDTH} {HEIGHT}"})


def _result(tables: ResultTables, summary: Mapping[str, Any]) -> Iterator[Part]:
    cards = list(variants.grid_cards(tables, summary)) if "grid" in summary else []
    for policy in POLICIES.values():
        stated = summary.get(policy.name) or {}
        keys = ("estimate", "cte_amount", _ERROR) if "estimate" in stated else (*policy.headlines, *_BY_FACTORS)
        known = [key for key in keys if key in stated and (key != _ERROR or stated[key] is not None)]
        if figures := {"Its standard error" if key == _ERROR else label(key): stated[key] for key in known}:
            known_first = sorted(figures.items(), key=lambda pair: pair[1] is None)
            cards.append(Card(policy.title, dict(known_first)))
    if cards:
        yield Cards(cards)
    if any(None in card.figures.values() for card in cards):
        yield Note("A figure that is not given lacks an input. Its worksheet says which.")
    yield from tails.overview(tables)


def _worksheets(tables: ResultTables) -> Iterator[Part]:
    for sheets in by("basis", tables.take("worksheets")).values():
        for title, lines in by("worksheet", sheets).items():
            columns = [
                Column("No.", [str(number + 1) for number in range(len(lines))], "index"),
                Column("Item", [line["label"] for line in lines], "item"),
                Column("Amount", [line_amount(line) for line in lines], "number"),
                Column("Note", [line["note"] for line in lines], "aside"),
            ]
            yield Heading(title)
            yield Table(columns, {place: "total" for place, line in enumerate(lines) if line["total"]}, "worksheet")


def _life(tables: ResultTables) -> Iterator[Part]:
    for name, title in _LIFE_TITLES.items():
        yield from tables.show(name, title)
    segments = list(by("segment", tables.take("life_earned_rates")).items())
    plots = []
    for first in range(0, len(segments), _MOST_LINES):
        plotted = segments[first : first + _MOST_LINES]
        x = axis((row["year"] for _, rows in plotted for row in rows), "whole", "Projection year", tight=True)
        y = axis((row["earned_rate"] for _, rows in plotted for row in rows), "percent")
        plots.append(Plot("Net earned rates on the deterministic scenario", x, y))
        for number, (segment, rows) in enumerate(plotted):
            plots[-1].line([row["year"] for row in rows], [row["earned_rate"] for row in rows], f"c{number}", segment)
    if plots:
        yield Plots(plots)


def _calibration(tables: ResultTables, summary: Mapping[str, Any]) -> Iterator[Part]:
    points = tables.take("calibration")
    if not (calibration := summary.get("calibration")):
        return
    yield Note(f"{calibration['verdict']} Criteria: {calibration['source']}.")
    if any(point["status"] != "not tested" for point in points):
        yield Note(
            "Gross wealth ratios, with one standard error. At a low percentile the scenarios must be at or below "
            "the required ratio, and at a high one at or above it."
        )
        percentiles = sorted(by("percentile", points))
        columns = [Column("Percentile", [f"{percentile:.1%}" for percentile in percentiles])]
        for years, rows in by("years", points).items():
            by_percentile = {point["percentile"]: point for point in rows}
            cells = [by_percentile.get(percentile) for percentile in percentiles]
            required = [f"{point['required']:.2f}" if point else "" for point in cells]
            columns.append(Column(f"{counted(years, 'year')}: required", required, "number faint"))
            columns.append(Column("Scenarios", [_wealth_ratio(point) if point else "" for point in cells], "number"))
        yield Table(columns)


def _wealth_ratio(point: Mapping[str, Any]) -> str:
    if point["actual"] is None:
        return "not tested"
    error = "" if point["standard_error"] is None else f" ± {point['standard_error']:.2f}"
    return f"{'fails: ' * (point['status'] == 'fail')}{point['actual']:.3f}{error}"


def _block(tables: ResultTables, summary: Mapping[str, Any]) -> Iterator[Part]:
    if totals := tables.take("control_totals"):
        yield Heading("Control totals")
        yield from tabulate(totals, {place: "total" for place, row in enumerate(totals) if row.get("by") == "block"})
    if present := summary.get("present_values"):
        yield Heading("Present values at the earned rate")
        yield from tabulate(
            [{"cash_flow": label(name), "mean_over_scenarios": value} for name, value in present.items()]
        )
    if (contracts := tables.unshown.pop("contracts", None)) is not None:
        amounts = [field.name for field in contracts.schema if field.type == "double"]
        yield Heading("Amounts by contract")
        yield Note(f"The column totals of contracts.parquet, which has {counted(len(contracts), 'row')}.")
        yield from tabulate([{"column": name, "total": pc.sum(contracts[name]).as_py()} for name in amounts])


def _further(tables: ResultTables) -> Iterator[Part]:
    for name in list(tables.unshown):
        yield from tables.show(name, label(name))


def _pairs(values: Mapping[str, Any], text: Callable[[str, Any], str]) -> Pairs:
    """Gather dotted keys under the table that holds them."""
    groups: dict[str, list[tuple[str, str]]] = {}
    for key, value in values.items():
        table, _, name = key.rpartition(".") if not key.endswith('"') else key.rpartition('."')
        groups.setdefault(table.rpartition(".")[0], [])  # so that a table comes before those inside it
        groups.setdefault(table, []).append((name.removesuffix('"'), text(key, value)))
    return Pairs({name: pairs for name, pairs in groups.items() if pairs})


def _audit(manifest: Mapping[str, Any]) -> Iterator[Part]:
    inputs = inputs_of(manifest)
    yield Note(
        "The command seriatim verify checks these hashes and those of the result files, and recomputes a sample of "
        f"the work. Paths are relative to {manifest['run_file']['folder']}."
    )
    if inputs:
        yield Table([Column("Input", list(inputs)), Column("SHA-256", list(inputs.values()), "hash")])
    execution = {key: value for key, value in manifest["execution"].items() if key != "versions"}
    run = {key: manifest[key] for key in ("command", "started")} | {"seconds": manifest["timings"]}
    record = {"versions": versions_of(manifest), "run": run, "execution": execution}
    yield _pairs(dict(flatten(record)), figure)

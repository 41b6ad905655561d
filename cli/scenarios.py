"""`seriatim scenarios`: tools for scenario sets."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from typer import Argument, BadParameter, Option, Typer

from .. import tasks
from .options import Json
from .scenarios_text import calibration, mixes, picked, sampling_errors, written
from .terminal import say, show_json, show_warnings

app = Typer(help="Generate, calibrate and pick scenarios; judge their number; fit funds.", no_args_is_help=True)

Form = Literal["factors", "cumulative", "returns", "percent_returns", "log_returns"]

Source = Annotated[str, Argument(help="A scenario file, an Academy folder, or a run file.")]
Out = Annotated[str, Option(metavar="PATH", help="A .csv or .parquet file; a folder for the other layouts.")]
Layout = Annotated[
    Literal["long", "academy", "airg"],
    Option(help="One table, or a file per series with monthly factors (academy) or cumulative wealth (airg)."),
]
Years = Annotated[int | None, Option(help="Years to write. By default all of a file, or the run's, or 30.")]
FileForm = Annotated[Form | None, Option(help="What the file holds for an index, if that cannot be told.")]
YieldUnits = Annotated[
    Literal["decimal", "percent"] | None, Option(help="How the file writes yields, if that cannot be told.")
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace files that exist.")]


def _show(result: dict[str, Any], as_json: bool, describe: Callable[[dict[str, Any]], list[str]]) -> None:
    if as_json:
        show_json(result)
    else:
        for line in describe(result):
            say(line)
    show_warnings(result["warnings"])


@app.command()
def generate(
    out: Out,
    count: Annotated[int | None, Option(help="How many scenarios; 1,000 by default.")] = None,
    seed: Annotated[int | None, Option(help="The random seed; 1 by default.")] = None,
    years: Years = None,
    curve: Annotated[str | None, Option(metavar="1y=0.0416,20y=0.0486,…", help="The starting Treasury curve.")] = None,
    mean_reversion: Annotated[float | None, Option(help="The 20-year yield's mean reversion point.")] = None,
    run: Annotated[
        str | None, Option(metavar="FILE", help="Write the scenarios that this run file uses instead.")
    ] = None,
    layout: Layout = "long",
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Write scenarios from the Academy's generator."""
    result = tasks.generate_scenarios(
        out,
        run=run,
        count=count,
        seed=seed,
        curve=None if curve is None else _curve(curve),
        mean_reversion=mean_reversion,
        years=years,
        layout=layout,
        overwrite=overwrite,
    )
    _show(result, as_json, written)


def _curve(text: str) -> dict[str, float]:
    try:
        pairs = [(tenor.strip(), float(rate)) for tenor, rate in (pair.split("=") for pair in text.split(","))]
    except ValueError:
        pairs = []
    if not pairs or len(dict(pairs)) < len(pairs):
        raise BadParameter("write each tenor once with its yield, as in 1y=0.0416,20y=0.0486", param_hint="--curve")
    return dict(pairs)


@app.command()
def calibrate(
    source: Source,
    criteria: Annotated[
        Literal["final", "early-sp500", "early-small-cap"],
        Option(help="The adopted S&P 500 table, or one of the early proposal's."),
    ] = "final",
    index: Annotated[str | None, Option(help="The index to test; US, or SMALL for the small cap table.")] = None,
    form: FileForm = None,
    yield_units: YieldUnits = None,
    as_json: Json = False,
) -> None:
    """Test gross wealth ratios against the calibration points."""
    result = tasks.calibrate_scenarios(source, criteria=criteria, index=index, form=form, yield_units=yield_units)
    _show(result, as_json, calibration)


@app.command()
def pick(
    source: Source,
    count: Annotated[int, Option(help="How many scenarios to pick.")],
    out: Out,
    measure: Annotated[
        Literal["equity", "interest"], Option(help="Rank by an index's wealth, or by discounting at a yield.")
    ] = "equity",
    index: Annotated[str | None, Option(help="The series to rank by; US, or UST_20y for interest.")] = None,
    measure_months: Annotated[
        int | None, Option(help="Months that the measure covers; 180, or 360 for interest.")
    ] = None,
    from_month_0: Annotated[
        bool, Option("--from-month-0", help="Start the interest measure at the starting curve.")
    ] = False,
    years: Years = None,
    layout: Layout = "long",
    form: FileForm = None,
    yield_units: YieldUnits = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Write a stratified subset, ranked by significance."""
    result = tasks.pick_scenarios(
        source,
        out,
        count=count,
        measure=measure,
        index=index,
        measure_months=measure_months,
        from_month_0=from_month_0,
        years=years,
        layout=layout,
        form=form,
        yield_units=yield_units,
        overwrite=overwrite,
    )
    _show(result, as_json, picked)


@app.command()
def precision(
    results: Annotated[str, Argument(help="The results folder of a finished run.")],
    within: Annotated[
        float | None, Option(help="The precision wanted, as a share of the CTE; 0.001 by default.")
    ] = None,
    dollars: Annotated[float | None, Option(help="The precision wanted, as an amount.")] = None,
    confidence: Annotated[float, Option(help="How sure to be of that precision.")] = 0.95,
    level: Annotated[float | None, Option(help="A CTE level other than each basis's own, such as 0.98.")] = None,
    resamples: Annotated[int, Option(help="Bootstrap resamples.")] = 1000,
    seed: Annotated[int, Option(help="The bootstrap's random seed.")] = 1,
    as_json: Json = False,
) -> None:
    """Bootstrap a run's standard error, and say how many scenarios a stated precision needs."""
    result = tasks.scenario_precision(
        results, within=within, dollars=dollars, confidence=confidence, level=level, resamples=resamples, seed=seed
    )
    _show(result, as_json, sampling_errors)


@app.command()
def fit(
    history: Annotated[str, Argument(help="A table with a row per month and a column per fund and index.")],
    fund: Annotated[
        list[str] | None, Option(help="A fund's column; repeatable. By default every one that is no index.")
    ] = None,
    index: Annotated[
        list[str] | None, Option(help="An index's column; repeatable. By default those named US, INTL, ….")
    ] = None,
    form: Annotated[Form, Option(help="What the cells hold.")] = "returns",
    sheet: Annotated[str | None, Option(help="The worksheet, if several could be meant.")] = None,
    encoding: Annotated[str | None, Option(help="The code page, if not UTF-8 or UTF-16.")] = None,
    decimal: Annotated[Literal[".", ","] | None, Option(help="The decimal mark, if it cannot be told.")] = None,
    date_order: Annotated[Literal["mdy", "dmy"] | None, Option(help="How to read 01/02/2024.")] = None,
    as_json: Json = False,
) -> None:
    """Fit each fund's index mix to its history, and print its lines for the run file."""
    saved_as = {"sheet": sheet, "encoding": encoding, "decimal": decimal, "date_order": date_order}
    _show(tasks.fit_funds(history, funds=fund or (), indices=index or (), form=form, **saved_as), as_json, mixes)

"""The results of the scenario tools, as lines for a terminal."""

from collections.abc import Sequence
from typing import Any

Result = dict[str, Any]


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Figures to the right; the last column, which is words, to the left."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join([*map(str.rjust, row[:-1], widths), row[-1]]).rstrip() for row in rows]


def _figure(value: float | None, style: str) -> str:
    return "-" if value is None else format(value, style)


def written(result: Result) -> list[str]:
    files = result["files"]
    where = files[0] if len(files) == 1 else f"{len(files)} files in {files[0].rpartition('/')[0]}"
    return [
        f"Wrote {result['scenarios']:,} scenarios of {result['months']:,} months to {where}",
        f"Series: {', '.join(result['series'])}",
    ]


def calibration(result: Result) -> list[str]:
    rows = [("Years", "Percentile", "Required", "Scenarios", "Std error", "Result")]
    rows += [
        (
            str(point["years"]),
            f"{point['percentile']:.1%}",
            f"{'<=' if point['percentile'] < 0.5 else '>='} {point['required']:5.2f}",
            _figure(point["actual"], ".3f"),
            _figure(point["standard_error"], ".3f"),
            point["status"].replace("fail", "FAIL")
            + (", within sampling error" * bool(point["within_sampling_error"])),
        )
        for point in result["points"]
    ]
    title = f"Gross wealth ratios of {result['index']} in {result['scenarios']:,} scenarios"
    return [title, f"Criteria: {result['source']}", "", *_aligned(rows), "", result["verdict"]]


def picked(result: Result) -> list[str]:
    return [
        f"Picked from {result['picked_from']:,} scenarios by the {result['measure']} measure on {result['index']}",
        *written(result),
        f"The subset: {result['calibration']['verdict']}",
    ]


def sampling_errors(result: Result) -> list[str]:
    lines = []
    for basis, tail in result["bases"].items():
        resamples = result["resamples"]
        confidence = 100 * result["confidence"]
        labels = {
            "cte": f"CTE {100 * tail['cte_level']:g} of {tail['scenarios']:,} scenarios",
            "standard_error": "standard error by formula",
            "bootstrap_standard_error": f"standard error by bootstrap, {resamples:,} resamples",
            "precision": f"precision either way, at {confidence:g}% confidence",
            "scenarios_needed": f"scenarios needed for {tail['wanted_precision']:,.0f} either way",
        }
        rows = [(_figure(tail[key], ",.0f"), label) for key, label in labels.items()]
        lines += [basis, *(f"  {line}" for line in _aligned(rows)), ""]
    return lines[:-1]


def mixes(result: Result) -> list[str]:
    """Valid TOML, to paste into a run file."""
    lines = []
    for fit in result["funds"].values():
        lines += [
            *fit["run_file"].splitlines(),
            f"# {result['months']} months: R2 {fit['r_squared']:.3f}, tracking error {fit['tracking_error']:.2%}",
            f"# mean a year: fund {fit['fund_mean']:.2%}, mix {fit['mix_mean']:.2%}",
            f"# volatility: fund {fit['fund_volatility']:.2%}, mix {fit['mix_volatility']:.2%}",
            "",
        ]
    return lines[:-1]

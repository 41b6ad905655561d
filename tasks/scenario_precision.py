"""Whether a finished run used enough scenarios (practice note Q6.4)."""

import math
import os
from dataclasses import asdict
from typing import Any

from ..engine.core.distribution import CONFIDENCE, CteAmount
from ..engine.core.errors import InputError
from ..engine.tail_statistics import precision_of
from ..files.faults import Faults
from ..files.results import load_results
from ..files.scenario_values import stored_distribution

FORMAT = 1


def scenario_precision(
    results: str | os.PathLike[str],
    *,
    within: float | None = None,
    dollars: float | None = None,
    confidence: float = CONFIDENCE,
    level: float | None = None,
    resamples: int = 1000,
    seed: int = 1,
) -> dict[str, Any]:
    """Give each basis's standard error by formula and by bootstrap, and the scenarios needed for a stated precision.

    The precision is half the confidence interval: `within`, a share of the CTE (0.001 by default), or `dollars`.
    """
    _check_options(within, dollars, confidence, level, resamples, seed)
    finished = load_results(results)
    faults = Faults()
    if (table := finished.tables.get("scenarios")) is None:
        faults.stop(f"{os.fspath(results)}: these results have no scenario values. Name the --out folder of a run")
    bases = {}
    for basis in table["basis"].unique().to_pylist():
        reported = finished.summary.get(basis) or {}
        if (cte_level := reported.get("cte_level") if level is None else level) is None:
            faults.stop(f"summary.json has no CTE level for {basis}. Give --level")
        distribution = stored_distribution(table, basis, reported.get("in_aggregate", False))
        tail = CteAmount(cte_level, ((1.0, distribution),))
        precision = precision_of(tail, dollars or (within or 0.001) * abs(tail.amount), confidence, resamples, seed)
        if precision.standard_error is None:
            faults.warn(f"{basis}: fewer than two scenarios are in the tail, too few for an error. Run more scenarios")
        if level is None and not math.isclose(precision.cte, reported.get("cte_amount", precision.cte), rel_tol=1e-9):
            faults.warn(
                f"{basis}: the run's CTE Amount has more to it, such as a hedge credit. This is the plain CTE. "
                "Read the run's own standard_error for the whole amount"
            )
        bases[basis] = asdict(precision)
    return {
        "format": FORMAT,
        "confidence": confidence,
        "resamples": resamples,
        "bases": bases,
        "warnings": faults.warnings,
    }


def _check_options(
    within: float | None, dollars: float | None, confidence: float, level: float | None, resamples: int, seed: int
) -> None:
    checks = {
        "give --within or --dollars, not both": within is None or dollars is None,
        "--within is a share above 0 and below 1: write 0.001 for 0.1%": within is None or 0 < within < 1,
        "--dollars must be above 0": dollars is None or 0 < dollars < math.inf,
        "--confidence is a decimal from 0.5 to below 1: write 0.95 for 95%": 0.5 <= confidence < 1,
        "--level is a decimal from 0 to below 1: write 0.7 for CTE 70": level is None or 0 <= level < 1,
        "--resamples must be from 100 to 100,000": 100 <= resamples <= 100_000,
        "--seed must not be negative": seed >= 0,
    }
    if problems := [problem for problem, holds in checks.items() if not holds]:
        raise InputError(*problems)

"""Whether a finished run used enough scenarios (practice note Q6.4)."""

import math
import os
from statistics import NormalDist
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from ..engine.core.arrays import Floats
from ..engine.core.cte import bootstrap, cte, scenarios_needed, standard_error_of_sum
from ..engine.core.distribution import CONFIDENCE
from ..engine.core.errors import InputError
from ..engine.core.ledger import WHOLE_BLOCK
from ..files.faults import Faults
from ..files.results import load_results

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
    """Each basis's standard error by formula and by bootstrap, and the scenarios needed for a stated precision.

    The precision is half the confidence interval: `within`, a share of the CTE (0.001 by default), or `dollars`.
    """
    _check_options(within, dollars, confidence, level, resamples, seed)
    finished, faults = load_results(results), Faults()
    if (table := finished.tables.get("scenarios")) is None:
        faults.stop(f"{os.fspath(results)}: these results have no scenario values. Name the --out folder of a run")
    reach = NormalDist().inv_cdf((1 + confidence) / 2)
    bases = {}
    for basis in table["basis"].unique().to_pylist():
        reported = finished.summary.get(basis) or {}
        if (own_level := reported.get("cte_level") if level is None else level) is None:
            faults.stop(f"summary.json has no CTE level for {basis}. Give --level")
        terms, weights = _groups(table, basis, reported.get("in_aggregate", False))
        amount = sum(cte(values, own_level, weights) for _, values in terms)
        count, formula = len(terms[0][1]), standard_error_of_sum(terms, own_level, weights)
        wanted = dollars or (within or 0.001) * abs(amount)
        error = needed = None
        if formula is None:
            faults.warn(f"{basis}: fewer than two scenarios are in the tail, too few for an error. Run more scenarios")
        else:
            error = float(bootstrap(terms, own_level, weights, resamples, seed).std(ddof=1))
            needed = scenarios_needed(count, error, wanted / reach) if wanted else None
        if level is None and not math.isclose(amount, reported.get("cte_amount", amount), rel_tol=1e-9):
            faults.warn(
                f"{basis}: the run's CTE Amount has more to it, such as a hedge credit. This is the plain CTE. "
                "Read the run's own standard_error for the whole amount"
            )
        bases[basis] = {
            "cte_level": own_level,
            "scenarios": count,
            "cte": amount,
            "standard_error": formula,
            "bootstrap_standard_error": error,
            "precision": None if error is None else reach * error,
            "wanted_precision": wanted,
            "scenarios_needed": needed,
        }
    return {
        "format": FORMAT,
        "confidence": confidence,
        "resamples": resamples,
        "bases": bases,
        "warnings": faults.warnings,
    }


def _groups(table: pa.Table, basis: str, in_aggregate: bool) -> tuple[list[tuple[float, Floats]], Floats | None]:
    """The values of each group whose CTEs add up to the basis's, and the scenarios' weights."""
    table = table.filter(pc.field("basis") == basis).sort_by("scenario")
    groups = [name for name in table["group"].unique().to_pylist() if name != WHOLE_BLOCK and not in_aggregate]
    parts = [table.filter(pc.field("group") == name) for name in groups or [WHOLE_BLOCK]]
    weights = parts[0]["weight"].to_numpy() if "weight" in table.column_names else None
    return [(1.0, part["value"].to_numpy()) for part in parts], weights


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

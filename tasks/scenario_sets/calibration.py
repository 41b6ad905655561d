"""The calibration that every run records."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from ...engine.core.arrays import Arrays
from ...engine.scenarios.calibration import CRITERIA, YEARS, Point, calibrate, wealth_ratios
from ..steps.work import Session, Work, gather
from .loading import ScenarioSet

MONTHS_READ = 12 * YEARS[-1]
_SCHEMA = pa.schema(
    {
        "years": pa.int64(),
        "percentile": pa.float64(),
        "required": pa.float64(),
        "actual": pa.float64(),
        "standard_error": pa.float64(),
        "status": pa.string(),
        "within_sampling_error": pa.bool_(),
    }
)


@dataclass(frozen=True)
class Calibration:
    criteria: str
    index: str
    scenarios: int
    points: list[Point]
    untested_because: str | None
    redrawn: int = 0
    """So many of the scenarios were drawn again to meet the points."""

    @property
    def passed(self) -> bool | None:
        """This is False if any point fails, and None if none fails but some could not be tested."""
        if any(point.status == "fail" for point in self.points):
            return False
        return None if self.untested_because else True

    @property
    def table(self) -> pa.Table:
        return pa.Table.from_pylist([asdict(point) for point in self.points], _SCHEMA)

    @property
    def verdict(self) -> str:
        """A sentence for the terminal and the report."""
        tested = [point for point in self.points if point.status != "not tested"]
        failed = [point for point in tested if point.status == "fail"]
        if not tested:
            return f"Calibration is not tested: {self.untested_because}."
        words = f"{self.index} meets all {len(tested)} calibration points tested."
        if failed:
            near = sum(bool(point.within_sampling_error) for point in failed)
            words = f"{self.index} fails calibration at {len(failed)} of {len(tested)} points"
            words += f", {near} of them by less than two standard errors." if near else "."
        if self.redrawn:
            words += f" To true the set up, {self.redrawn:,} of its {self.scenarios:,} scenarios were drawn again."
        untested = len(self.points) - len(tested)
        return words + (f" {untested} more are not tested: {self.untested_because}." if untested else "")

    def summary(self) -> dict[str, Any]:
        return {
            "criteria": self.criteria,
            "source": CRITERIA[self.criteria].source,
            "index": self.index,
            "scenarios": self.scenarios,
            "passed": self.passed,
            "verdict": self.verdict,
            "points": self.table.to_pylist(),
        }


def _batch_ratios(paths: Arrays, index: str) -> Arrays:
    return {"ratios": wealth_ratios(paths[index])}


def calibration_of(
    scenarios: ScenarioSet, session: Session, criteria: str = "final", index: str | None = None
) -> Calibration:
    """The workers reduce each batch to its wealth ratios, so the driver holds four numbers a scenario."""
    index = index or CRITERIA[criteria].index
    ratios = {}
    reason = None
    if index in scenarios.series:
        label = f"calibration of {index}"
        works = [
            Work(_batch_ratios, batch.paths, index, kind="calibration", label=label, cost=batch.size * 12.0)
            for batch in scenarios.index_batches(MONTHS_READ)
        ]
        ratios = dict(zip(YEARS, np.hstack([piece["ratios"] for piece in gather(session, works)]), strict=False))
        if scenarios.months < 12 * max(CRITERIA[criteria].points):
            reason = f"the scenarios as used end at month {scenarios.months}"
    else:
        reason = f"the scenarios have no {index} index"
    points = calibrate(CRITERIA[criteria], ratios, scenarios.weights)
    return Calibration(criteria, index, len(scenarios.numbers), points, reason, scenarios.redrawn)

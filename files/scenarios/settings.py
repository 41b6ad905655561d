"""The run file's `[scenarios]` table."""

from typing import Literal, Self

from pydantic import Field, model_validator

from ...engine.core.settings import Flag, Location, Whole
from ...engine.scenarios.academy import Academy
from ..tables import TableSource

Form = Literal["factors", "cumulative", "returns", "percent_returns", "log_returns"]
YieldUnits = Literal["decimal", "percent"]


class Generate(Academy):
    """Scenarios from the Academy's generator."""

    count: Whole = Field(gt=0, le=10_000_000)
    """How many scenarios, numbered from 1."""
    true_up: Flag = False
    """Draw a few scenarios again, so that the set meets the 2005 calibration points (C-3 Phase II, Appendix 2)."""


class ScenarioSource(TableSource):
    """Where scenarios come from: `path` or `generate`."""

    path: Location | None = None  # type: ignore[assignment]
    """A table with a row per scenario and month, a GOES file, or a folder of the Academy's files."""
    generate: Generate | None = None
    """Generate the scenarios instead, as in `{ count = 1000, seed = 1 }`."""
    form: Form | None = None
    """What the file holds for an index, when it cannot be told safely: the month's growth "factors" (1.012), wealth
    "cumulative" from month 0, "returns" (0.012), "percent_returns" (1.2) or "log_returns"."""
    yield_units: YieldUnits | None = None
    """Whether a yield of 3.5% is written 0.035 or 3.5, when it cannot be told safely."""
    monthly: Flag = False
    """Confirms that the file's step is one month, when its returns are so large or small as to suggest another."""
    compounding: Literal["semiannual", "annual", "continuous"] = "semiannual"
    """How the file's yields compound. They are converted to bond-equivalent, which is semiannual."""
    goes_curve: Literal["coupon", "spot"] = "coupon"
    """Which of a GOES file's two Treasury curves to use."""
    first: Whole | None = Field(default=None, gt=0)
    """Use only this many scenarios, those with the lowest numbers."""
    subset: tuple[Whole, ...] | None = Field(default=None, min_length=1)
    """Use only the scenarios with these numbers, such as those that `seriatim scenarios pick` lists."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.first and self.subset:
            raise ValueError("give first or subset, not both")
        if self.subset and len(set(self.subset)) < len(self.subset):
            raise ValueError("subset lists a scenario twice. To count one more than the others, give weights")
        if self.generate and self.path is not None:
            raise ValueError("give path or generate, not both")
        if self.generate and (idle := self.reading()):
            raise ValueError(f"{', '.join(idle)} is for reading a file. Remove it, or give path in place of generate")
        return self

    def table_at(self, path: str, columns: dict[str, str]) -> TableSource:
        """Return the source of one table that is saved as these settings say."""
        saved_as = self.model_dump(include=TableSource.model_fields.keys() - {"path", "columns"})
        return TableSource(**saved_as, path=path, columns=columns)

    def reading(self) -> dict[str, object]:
        """The keys given on how to read the file."""
        keys = ScenarioSource.model_fields.keys() - {"path", "generate", "first", "subset"}
        return self.model_dump(include=keys, exclude_defaults=True)


class ScenarioSettings(ScenarioSource):
    """The economic scenarios: `path` or `generate`."""

    weights: TableSource | None = None
    """A table of `scenario` and `weight`, for scenarios that are not equally likely. A long table may instead have
    its own `weight` column."""
    interest: ScenarioSource | None = None
    """A second source that gives all the yields. Its scenarios are paired with the others in rotation, as the 200 of
    C-3 Phase I are (AG 43 A1.4 D; practice note Q7.4)."""

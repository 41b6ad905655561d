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
    """This many scenarios are generated, numbered from 1."""
    true_up: Flag = False
    """When true, a few scenarios are drawn again so that the set meets the calibration points of C-3 Phase II,
    Appendix 2."""


class ScenarioSource(TableSource):
    """Where scenarios come from: `path` or `generate`."""

    path: Location | None = None  # type: ignore[assignment]
    """The scenarios are in a table with a row per scenario and month, a GOES file, or a folder of the Academy's
    files."""
    generate: Generate | None = None
    """The scenarios are generated in place of being read, as in `{ count = 1000, seed = 1 }`."""
    form: Form | None = None
    """When it cannot be told safely, this says what the file holds for an index: the month's growth "factors"
    (1.012), wealth "cumulative" from month 0, "returns" (0.012), "percent_returns" (1.2) or "log_returns"."""
    yield_units: YieldUnits | None = None
    """When it cannot be told safely, this says whether a yield of 3.5% is written 0.035 or 3.5."""
    monthly: Flag = False
    """This confirms that the file's step is one month, when its returns are so large or small as to suggest another."""
    compounding: Literal["semiannual", "annual", "continuous"] = "semiannual"
    """The file's yields compound this way. They are converted to bond-equivalent, which is semiannual."""
    goes_curve: Literal["coupon", "spot"] = "coupon"
    """Yields are taken from this one of a GOES file's two Treasury curves."""
    first: Whole | None = Field(default=None, gt=0)
    """Only this many scenarios are used, those with the lowest numbers."""
    subset: tuple[Whole, ...] | None = Field(default=None, min_length=1)
    """Only the scenarios with these numbers are used, such as those that `seriatim scenarios pick` lists."""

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
        """Return the keys given on how to read the file."""
        keys = ScenarioSource.model_fields.keys() - {"path", "generate", "first", "subset"}
        return self.model_dump(include=keys, exclude_defaults=True)


class ScenarioSettings(ScenarioSource):
    """The economic scenarios: `path` or `generate`."""

    weights: TableSource | None = None
    """Scenarios that are not equally likely take their weights from this table of `scenario` and `weight`. A long
    table may instead have its own `weight` column."""
    interest: ScenarioSource | None = None
    """This second source gives all the yields. Its scenarios are paired with the others in rotation, as the 200 of
    C-3 Phase I are (AG 43 A1.4 D; practice note Q7.4)."""

"""What every run file has, whatever it values, and where it came from."""

import datetime
import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import Field

from ...engine.core.errors import InputError
from ...engine.core.settings import Settings
from .. import storage
from ..scenarios.settings import ScenarioSettings
from ..tables import TableSource
from .loading import validate
from .toml_text import read_toml
from .variants import Grid, Sensitivities

FORMAT = 1
MOST_YEARS = 121


class Projection(Settings):
    years: Annotated[int, Field(strict=True, ge=1, le=MOST_YEARS)] = Field(default_factory=lambda: MOST_YEARS)
    """The projection runs for this many years. If it is left out, it runs until the last contract has ended."""

    @property
    def runs_off(self) -> bool:
        """True when no horizon is stated. `years` is then only a ceiling, until `RunFile.with_run_off` sets it."""
        return "years" not in self.model_fields_set


class RunFile(Settings):
    format: Literal[1]
    """This is the version of the run file's format."""
    valuation_date: Annotated[datetime.date, Field(strict=True)]
    """The valuation date is that of the in-force file and of the scenarios' month 0. Write it without quotes."""
    inforce: TableSource
    """The in-force file lists the contracts."""
    scenarios: ScenarioSettings
    """The economic scenarios are read from a file or generated."""
    projection: Projection = Field(default_factory=Projection)
    """This table says how far contracts are projected. By default they run until the block has run off."""
    grid: Grid | None = None
    """This table lists the market shocks that `seriatim grid` values."""
    sensitivities: Sensitivities | None = None
    """Sensitivities are named changes to the run file, which are valued beside it."""

    def with_run_off(self, months: int) -> Self:
        """Return the run with its horizon settled, for a block whose last contract ends after so many months."""
        if not self.projection.runs_off:
            return self
        projection = Projection.model_construct(_fields_set=set(), years=max(-(-months // 12), 1))
        return self.model_copy(update={"projection": projection})


Parsed = TypeVar("Parsed", bound=RunFile)


@dataclass(frozen=True)
class RunText:
    """A run file that has been read but not yet checked."""

    data: dict[str, Any]
    name: str
    """The run file's name in messages."""
    folder: str
    """The folder that its paths are relative to."""
    hashes: dict[str, str]
    """The SHA-256 of the file, by location; empty when the run was given as a dict."""

    def parse(self, kind: type[Parsed]) -> Parsed:
        stated = self.data.get("format")
        if isinstance(stated, int) and stated > FORMAT:
            raise InputError(f"{self.name}, format: {stated} is newer than this seriatim reads. Upgrade seriatim")
        return validate(kind, self.data, self.name, self.folder)


def read_run_file(run: str | os.PathLike[str] | Mapping[str, Any] | RunText) -> RunText:
    if isinstance(run, RunText):
        return run
    if isinstance(run, Mapping):
        return RunText(dict(run), "the run", os.getcwd(), {})
    location = storage.absolute(run)
    if storage.is_folder(location):
        location = storage.join(location, "run.toml")
    data = read_toml(location)
    hashes = {location: hashlib.sha256(storage.read_bytes(location)).hexdigest()}
    return RunText(data, location.rpartition("/")[2], storage.parent(location), hashes)

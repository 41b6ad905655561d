"""What a finished run was given, and where that is now."""

import datetime
import os
import re
from collections.abc import Mapping
from typing import Any

from ...files import storage
from ...files.mortality import is_bundled
from ...files.results import HIDDEN
from ...files.run_files.common import RunText, read_run_file
from ..inputs import Inputs, Table
from ..valuation import read_inputs


class RunInputs:
    """`tables` has those that were given in Python, by their run file key. `moved_to` is the run file's new folder."""

    def __init__(
        self, manifest: Mapping[str, Any], moved_to: str | os.PathLike[str] | None, tables: dict[str, Table | None]
    ) -> None:
        self._record = manifest["run_file"]
        self._tables = tables
        self._folder = self._record["folder"] if moved_to is None else storage.absolute(moved_to)
        self.hashes = {self._moved(location): digest for location, digest in manifest["inputs"].items()}

    @property
    def files(self) -> dict[str, str]:
        """These are the hashes of the inputs that are files, and neither bundled nor tables."""
        tables = tuple(f"the {key} table" for key in self._tables)
        return {
            location: digest
            for location, digest in self.hashes.items()
            if not is_bundled(location) and not location.endswith(tables)
        }

    def obstacle(self) -> str | None:
        """Say why the run cannot be read again, if it cannot."""
        not_given = [key for key, table in self._tables.items() if table is None]
        if lacking := [key for key in not_given if self._path(key) == f"the {key} table"]:
            return f"the run was given tables in Python. Pass them to seriatim.tasks.verify as {' and '.join(lacking)}"
        if HIDDEN in str(self._text().data):
            return "the run was given in Python, and its secret options are not recorded"
        return None

    def read(self, changes: Mapping[str, Mapping[str, Any]]) -> Inputs:
        """Read the run again, with `changes` to the keys of some of its tables."""
        text = self._text()
        text.data.update({name: {**text.data[name], **keys} for name, keys in changes.items()})
        return read_inputs(text, self._tables["inforce"], self._tables["scenarios"])

    def _text(self) -> RunText:
        name, as_given = self._record["name"], _with_dates(self._record["as_given"])
        location = storage.join(self._folder, name)
        data = read_run_file(location).data if location in self.hashes else as_given
        for key in self._tables:
            if path := self._path(key):
                data[key] = as_given[key] | {"path": self._moved(path)}
        return RunText(data, name, self._folder, {})

    def _path(self, key: str) -> str | None:
        table = self._record["as_given"].get(key)
        return table.get("path") if isinstance(table, dict) else None

    def _moved(self, location: str) -> str:
        before = self._record["folder"].rstrip("/") + "/"
        return storage.join(self._folder, location.removeprefix(before)) if location.startswith(before) else location


def _with_dates(value: Any) -> Any:
    """Turn text back into dates, of which JSON has none."""
    if isinstance(value, dict):
        return {key: _with_dates(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_dates(item) for item in value]
    is_date = isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value)
    return datetime.date.fromisoformat(value) if is_date else value

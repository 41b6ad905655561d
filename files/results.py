"""A run's results, and reading them from their folder."""

import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ..engine.core.errors import InputError
from . import storage
from .stored.results_folder import is_finished
from .words import flatten

FORMAT = 1
CHECKSUMS = "checksums.sha256"
HIDDEN = "(hidden)"
_SECRET = re.compile(r"passw|secret|token|credential|(api|access|private)_?key", re.IGNORECASE)
_LOGIN = re.compile(r"://[^/\s]+@")


@dataclass(frozen=True)
class Results:
    """`summary` and `manifest` are as in their JSON files. `tables` are Arrow tables, by name."""

    summary: dict[str, Any]
    manifest: dict[str, Any]
    tables: dict[str, pa.Table]

    def table(self, name: str) -> Any:
        """Return one table as a pandas DataFrame."""
        if name not in self.tables:
            raise KeyError(f'there is no table "{name}". The tables are {", ".join(self.tables)}')
        return self.tables[name].to_pandas()

    def __repr__(self) -> str:
        return f"<Results at {self.summary.get('valuation_date')}, with tables {', '.join(self.tables)}>"


def figures_of(summary: Mapping[str, Any]) -> dict[str, Any]:
    """Return the figures by dotted key. The warnings and the calibration points are shown by themselves."""
    hidden = ("format", "warnings", "calibration.points")
    return {key: value for key, value in flatten(summary) if not key.startswith(hidden)}


def inputs_of(manifest: Mapping[str, Any]) -> dict[str, str]:
    """Return each input's hash, by its place relative to the run file."""
    return {_relative(location, manifest): digest for location, digest in manifest["inputs"].items()}


def settings_of(manifest: Mapping[str, Any]) -> dict[str, Any]:
    """Return the run file with its defaults, by dotted key."""
    return {
        key: _relative(value, manifest) if isinstance(value, str) else value
        for key, value in flatten(without_secrets(manifest)["run"])
    }


def versions_of(manifest: Mapping[str, Any]) -> dict[str, str]:
    return {**manifest["execution"].get("versions", {}), **manifest["versions"]}


def _relative(location: str, manifest: Mapping[str, Any]) -> str:
    return location.removeprefix(manifest["run_file"]["folder"].rstrip("/") + "/")


def without_secrets(manifest: Mapping[str, Any]) -> dict[str, Any]:
    """The options of a user's own model are the one place where a run file can hold a credential."""

    def hide(value: Any, key: str) -> Any:
        if isinstance(value, Mapping):
            return {name: hide(item, f"{key}.{name}") for name, item in value.items()}
        if isinstance(value, list | tuple):
            return [hide(item, key) for item in value]
        is_secret = _SECRET.search(key) or (isinstance(value, str) and _LOGIN.search(value))
        return HIDDEN if is_secret else value

    def cleaned(run: Mapping[str, Any]) -> dict[str, Any]:
        models = {"model", "sensitivities"} & run.keys() if "model" in run else ()
        return {**run, **{name: hide(run[name], "") for name in models}}

    record = manifest["run_file"]
    return {**manifest, "run_file": record | {"as_given": cleaned(record["as_given"])}, "run": cleaned(manifest["run"])}


def read_checksums(folder: str) -> dict[str, str]:
    """Return the SHA-256 that each result file had when it was written; none if the list is gone."""
    try:
        text = storage.read_bytes(storage.join(folder, CHECKSUMS)).decode(errors="replace")
    except FileNotFoundError:
        return {}
    lines = (line.partition("  ") for line in text.splitlines())
    return {name: digest for digest, _, name in lines if name and "/" not in name}


def _parquet_table(content: bytes) -> pa.Table:
    try:
        return pq.ParquetFile(pa.BufferReader(content)).read()
    except OSError as error:  # Arrow's word for a damaged page
        raise ValueError from error


def finished_folder(folder: str | os.PathLike[str]) -> str:
    location = storage.absolute(folder).rstrip("/")
    if not is_finished(location):
        raise InputError(f"{location}: there are no finished results here. `seriatim status` shows how far a run is")
    return location


class NewerFormat(InputError):
    """Not damage: a later release wrote the folder."""


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Return the finished results in a local or S3 folder."""
    location = finished_folder(folder)
    name = "summary.json"
    try:
        summary = json.loads(storage.read_bytes(storage.join(location, name)))
        if summary["format"] > FORMAT:
            raise NewerFormat(f"{location}: the results have format {summary['format']}. Upgrade seriatim to read them")
        manifest = json.loads(storage.read_bytes(storage.join(location, name := "manifest.json")))
        tables = {}
        for table in manifest["tables"]:
            tables[table] = _parquet_table(storage.read_bytes(storage.join(location, name := f"{table}.parquet")))
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{storage.join(location, name)}: this file of the results is missing. Restore it") from None
    except (ValueError, KeyError, TypeError, pa.ArrowException):
        raise InputError(f"{storage.join(location, name)}: this is not as seriatim wrote it. Restore it") from None
    return Results(summary, manifest, tables)

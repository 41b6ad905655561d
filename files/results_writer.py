"""The files of a results folder: summary, manifest, Parquet tables, the report, the workbook and their hashes."""

import hashlib
import io
import json
import os
from collections.abc import Mapping
from dataclasses import replace

import pyarrow as pa
import pyarrow.parquet as pq

from ..engine.core.errors import InputError
from . import storage
from .report.page import report_html
from .results import CHECKSUMS, FORMAT, Results, load_results, read_checksums, without_secrets
from .stored.results_folder import record_further
from .words import json_text
from .workbook import workbook_bytes


def result_files(results: Results, further: Mapping[str, bytes] | None = None) -> dict[str, bytes]:
    files = {**(further or {}), **_parquet_files(results.tables), **_overviews(results)}
    files["summary.json"] = json_text(results.summary).encode()
    return files | {CHECKSUMS: _checksum_lines({}, files)}


def replace_tables(folder: str | os.PathLike[str], tables: Mapping[str, pa.Table]) -> Results:
    """Add tables to finished results, or replace them, and make the report and the workbook again."""
    location = storage.absolute(folder)
    before = load_results(location)
    sums = read_checksums(location)
    if sums.get("manifest.json") != _hash(storage.read_bytes(storage.join(location, "manifest.json"))):
        raise InputError(f"{location}: manifest.json has changed since the run wrote it. See `seriatim verify`")
    together = before.tables | dict(tables)
    results = replace(before, manifest=before.manifest | {"tables": list(together)}, tables=together)
    files = _parquet_files(tables) | _overviews(results)
    record_further(location, files)
    # The other files keep their first hashes, so that a change to one is still found.
    for name, content in (files | {CHECKSUMS: _checksum_lines(sums, files)}).items():
        storage.write_bytes(storage.join(location, name), content)
    return results


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _checksum_lines(kept: Mapping[str, str], files: Mapping[str, bytes]) -> bytes:
    sums = {**kept, **{name: _hash(content) for name, content in files.items()}}
    return "".join(f"{sums[name]}  {name}\n" for name in sorted(sums)).encode()


def _parquet_files(tables: Mapping[str, pa.Table]) -> dict[str, bytes]:
    files = {}
    for name, table in tables.items():
        stream = io.BytesIO()
        # Trying a dictionary on amounts or ids, which hardly repeat, would take a third of the time.
        repeated = [field.name for field in table.schema if field.type != pa.float64() and field.name != "contract_id"]
        pq.write_table(table.replace_schema_metadata({"seriatim_format": str(FORMAT)}), stream, use_dictionary=repeated)
        files[f"{name}.parquet"] = stream.getvalue()
    return files


def _overviews(results: Results) -> dict[str, bytes]:
    manifest = json_text(without_secrets(results.manifest))
    # As they will be read back, so that a page made later from the folder is the same.
    stored = Results(json.loads(json_text(results.summary)), json.loads(manifest), results.tables)
    return {
        "report.html": report_html(stored).encode(),
        "results.xlsx": workbook_bytes(stored),
        "manifest.json": manifest.encode(),
    }

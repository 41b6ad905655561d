"""The results folder: summary.json, manifest.json and a Parquet file for each table."""

import io
import json
import os
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ..engine.errors import InputError
from . import storage

FORMAT = 1


@dataclass(frozen=True)
class Results:
    summary: dict[str, Any]
    manifest: dict[str, Any]
    tables: dict[str, pa.Table]

    def table(self, name: str) -> Any:
        """As a pandas DataFrame."""
        if name not in self.tables:
            raise KeyError(f'there is no table "{name}". The tables are {", ".join(self.tables)}')
        return self.tables[name].to_pandas()


def json_text(value: Any) -> str:
    return json.dumps(value, indent=2, allow_nan=False, default=str) + "\n"


def result_files(results: Results) -> dict[str, bytes]:
    files = {}
    for name, table in results.tables.items():
        stream = io.BytesIO()
        pq.write_table(table.replace_schema_metadata({"seriatim_format": str(FORMAT)}), stream)
        files[f"{name}.parquet"] = stream.getvalue()
    files["manifest.json"] = json_text(results.manifest).encode()
    files["summary.json"] = json_text(results.summary).encode()
    return files


def load_results(folder: str | os.PathLike[str]) -> Results:
    """The finished results in a local or S3 folder."""
    location = storage.absolute(folder)
    if not storage.exists(storage.join(location, "summary.json")):
        raise InputError(f"{location}: there are no finished results here. `seriatim status` shows how far a run is")
    summary, manifest = (
        json.loads(storage.read_bytes(storage.join(location, f"{name}.json"))) for name in ("summary", "manifest")
    )
    if summary["format"] > FORMAT:
        raise InputError(f"{location}: the results have format {summary['format']}. Upgrade seriatim to read them")
    tables = {
        name: pq.read_table(io.BytesIO(storage.read_bytes(storage.join(location, f"{name}.parquet"))))
        for name in manifest["tables"]
    }
    return Results(summary, manifest, tables)

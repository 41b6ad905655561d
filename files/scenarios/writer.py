"""Scenario sets written a batch at a time, with every digit, so that reading them back gives the same numbers."""

import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Literal

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from ...engine.core.arrays import Floats
from ...engine.core.errors import InputError
from ...engine.core.paths import Scenarios
from ...engine.scenarios.names import INDICES, WORKBOOK_NAMES, is_yield, standard_name
from .. import storage
from ..faults import writing_to
from ..tables import plain_name

# "academy" is the 2005 pre-packaged files' monthly factors; "airg" is the workbook's cumulative wealth and names.
Layout = Literal["long", "academy", "airg"]


def write_scenarios(
    out: str, layout: Layout, series: Sequence[str], batches: Iterable[Scenarios], overwrite: bool
) -> list[str]:
    """Return the locations written."""
    is_table = out.lower().endswith((".csv", ".parquet"))
    if layout == "long":
        if not is_table or storage.is_folder(out):
            raise InputError(f"--out: {out} must be a .csv or .parquet file. For a folder, give --layout academy")
        locations = [out]
    else:
        if is_table or (storage.exists(out) and not storage.is_folder(out)):
            raise InputError(f"--out: the {layout} layout is a folder of files, and {out} names a file")
        names = [(WORKBOOK_NAMES.get(name, name) if layout == "airg" else name) + ".csv" for name in series]
        if stale := [name for name in storage.names_in(out) if name not in names and _is_series(name)]:
            raise InputError(f"--out: {out} holds {', '.join(stale)} of another set. Give an empty folder")
        locations = [storage.join(out, name) for name in names]
    if not overwrite and (present := [location for location in locations if storage.exists(location)]):
        raise InputError(f"--out: {present[0]} exists. Give another name, or --overwrite")
    with ExitStack() as stack:
        with writing_to(out, "--out"):
            streams = [stack.enter_context(_created(location)) for location in locations]
        if layout == "long":
            _write_long(streams[0], out.lower().endswith(".parquet"), series, batches)
        else:
            _write_academy(dict(zip(series, streams, strict=True)), layout == "airg", batches)
    return locations


def _is_series(file: str) -> bool:
    name = standard_name(plain_name(file).rpartition(".")[0])
    return name in INDICES or is_yield(name)


def _write_long(stream: IO[bytes], parquet: bool, series: Sequence[str], batches: Iterable[Scenarios]) -> None:
    schema = pa.schema({"scenario": pa.int64(), "month": pa.int64(), **dict.fromkeys(series, pa.float64())})
    if parquet:
        writer = pyarrow.parquet.ParquetWriter(stream, schema, use_dictionary=["scenario", "month"])
    else:
        writer = pyarrow.csv.CSVWriter(stream, schema, write_options=pyarrow.csv.WriteOptions(quoting_header="none"))
    with writer:
        for batch in batches:
            arrays = batch.to_arrays()
            rows = len(arrays[series[0]])
            keys = [np.repeat(batch.numbers, rows), np.tile(np.arange(rows), len(batch))]
            writer.write_table(pa.table([*keys, *(arrays[name].T.ravel() for name in series)], schema=schema))


def _write_academy(streams: dict[str, IO[bytes]], cumulative: bool, batches: Iterable[Scenarios]) -> None:
    for batch in batches:
        for name, stream in streams.items():
            months: Floats = (batch.growth | batch.yields)[name]
            if cumulative and name in batch.growth:
                months = np.cumprod(months, axis=0, dtype=np.float64)
            table = pa.table(list(months), names=[str(month) for month in range(len(months))])
            pyarrow.csv.write_csv(table, stream, pyarrow.csv.WriteOptions(include_header=False))


@contextmanager
def _created(location: str) -> Iterator[IO[bytes]]:
    """Yield a stream whose content reaches `location` only once it is complete."""
    beside = None if storage.is_url(location) else Path(location).parent
    if beside:
        beside.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(".partial", dir=beside) as scratch:
        partial = Path(scratch, "scenarios")
        with partial.open("wb") as stream:
            yield stream
        if beside:
            partial.replace(location)
        else:
            storage.write_bytes(location, partial.read_bytes())

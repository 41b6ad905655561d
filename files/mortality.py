"""Mortality tables and improvement scales: bundled ("soa:ID"), from the user's files, or one flat rate."""

import gzip
import hashlib
import json
import re
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from ..engine.core.errors import InputError
from ..engine.core.mortality import ImprovementScale, ImprovementScales, Mortality, MortalityAssumption, MortalityTable
from . import storage
from .faults import Faults
from .mortality_rates import Cell, ListedRates
from .small_file import decode, read_small
from .soa_formats import export_rows, parse_export, parse_xtbml
from .tables import Column, Sheet, TableSource, read_table
from .tables.limits import Unreadable
from .tables.packed import ZIP, read_unpacked

BUNDLE = "data/soa-tables.json.gz"
BUNDLE_FORMAT = 1
LARGEST_FILE = 20_000_000

# Rates are read without bounds, so that a table per 1,000 is told what is wrong with it as a whole.
_COLUMNS = (
    Column("age", "integer", required=True, aliases=("issue_age", "attained_age", "x")),
    Column("duration", "integer", aliases=("policy_year",)),
    Column("q", "rate", high=np.inf, aliases=("qx", "q_x", "q(x)", "rate", "mortality", "mortality_rate")),
    Column("ultimate", "rate", high=np.inf, aliases=("ult", "ult.")),
    Column("improvement", "rate", high=np.inf, aliases=("scale", "improvement_rate")),
)


def load_mortality(assumption: MortalityAssumption) -> Mortality:
    """Read every table that the assumption names. Its `sources` hold their hashes, for the manifest."""
    faults = Faults()
    sources = dict[str, str]()
    tables, scales, improvement = [], [], assumption.improvement
    for reference in (assumption.male, assumption.female):
        with faults.gather():
            tables.append(load_table(reference, sources))
    for reference in (improvement.male, improvement.female) if improvement else ():
        with faults.gather():
            scales.append(load_scale(reference, sources))
    faults.raise_any()
    by_sex = None
    if improvement:
        by_sex = ImprovementScales(scales[0], scales[1], improvement.base_year, improvement.until_year)
    return Mortality(tables[0], tables[1], assumption.multiplier, by_sex, sources)


def load_table(reference: str | float, sources: dict[str, str] | None = None) -> MortalityTable:
    """Return a table from "soa:ID", a location or a flat rate. The SHA-256 of what was read is added to `sources`."""
    return read_rates(reference, sources).table() if isinstance(reference, str) else MortalityTable.flat(reference)


def load_scale(reference: str | float, sources: dict[str, str] | None = None) -> ImprovementScale:
    """Load an improvement scale, as `load_table` loads a table."""
    return read_rates(reference, sources).scale() if isinstance(reference, str) else ImprovementScale.flat(reference)


def is_bundled(reference: str) -> bool:
    return reference.strip().lower().startswith("soa:")


def read_rates(reference: str, sources: dict[str, str] | None = None) -> ListedRates:
    reference = reference.strip()
    rates, content = _bundled(reference) if is_bundled(reference) else _from_file(reference)
    if sources is not None:
        sources[reference] = hashlib.sha256(content).hexdigest()
    return rates


@cache
def _bundle() -> dict[str, Any]:
    bundle = json.loads(gzip.decompress(files(__package__).joinpath(BUNDLE).read_bytes()))
    if bundle["format"] != BUNDLE_FORMAT:
        raise RuntimeError(f"{BUNDLE} has format {bundle['format']}, not {BUNDLE_FORMAT}. Install seriatim again")
    return dict(bundle["tables"])


def _bundled(reference: str) -> tuple[ListedRates, bytes]:
    entry = _bundle().get(reference[len("soa:") :].strip())
    if entry is None:
        listed = "; ".join(f"soa:{identity} ({entry['name']})" for identity, entry in _bundle().items())
        raise InputError(
            f"{reference} is not bundled. Download it from mort.soa.org as XML or CSV and give the file's path, "
            f"or use one of: {listed}"
        )
    cells = [Cell(int(age), None, rate, "ultimate") for age, rate in entry["ultimate"].items()]
    for age, row in entry["select"].items():
        cells += [Cell(int(age), duration, rate, "select") for duration, rate in enumerate(row, 1)]
    return ListedRates(reference, entry["name"], cells, entry["is_scale"]), json.dumps(entry).encode()


def _from_file(location: str) -> tuple[ListedRates, bytes]:
    file = location.rpartition("/")[2]
    if re.fullmatch(r"(soa\W?)?\d+", file, re.IGNORECASE) and not storage.exists(location):
        identity = re.sub(r"\D", "", file)
        raise InputError(f'{location}: no such file. For a bundled table write "soa:{identity}"')
    content = read_small(location, LARGEST_FILE)
    try:
        unpacked = read_unpacked(location, LARGEST_FILE)
    except Unreadable as error:
        raise InputError(error.in_file(file)) from None
    text = decode(unpacked)
    if text.lstrip().startswith("<"):
        return parse_xtbml(text, file), content
    if rows := _workbook_export(location) if unpacked.startswith(ZIP) else export_rows(text, file):
        return parse_export(rows, file), content
    sheet = read_table(TableSource(path=location), _COLUMNS, Faults(flags=()), other=_duration_column)
    is_scale = True if "improvement" in sheet else None
    return ListedRates(sheet.name, sheet.name, _cells(sheet), is_scale, sheet.faults.warnings), content


def _workbook_export(location: str) -> list[list[str]] | None:
    """Return the cells of the SOA's export after Excel has saved it, or None when the workbook is something else."""
    try:
        sheet = read_table(
            TableSource(path=location), [], Faults(), other=lambda name: Column(name, "text"), headerless=True
        )
    except InputError:
        return None
    cells = dict(zip(sheet.rows.tolist(), sheet.table.to_pylist(), strict=True))
    rows = [[cell or "" for cell in cells.get(number, {}).values()] for number in range(1, max(cells) + 1)]
    return rows if any(row[0].lower() == "row\\column" for row in rows if row) else None


def _duration_column(header: str) -> Column | None:
    match = re.fullmatch(r"(?:dur|duration|year)?[\s_.]*([0-9]{1,4})(?:[.,]0+)?", header, re.IGNORECASE)
    return Column(str(int(match[1])), "rate", high=np.inf) if match else None


def _cells(sheet: Sheet) -> list[Cell]:
    """Take the rates from a row for each rate, or from a row for each issue age with a column for each duration."""
    durations = sorted(int(name) for name in sheet.headers if name.isdigit())
    single = [name for name in ("q", "ultimate", "improvement") if name in sheet]
    # A duration whose header was not understood would shift every ultimate rate by a year.
    in_doubt = "duration" in sheet or any(re.match(r"\W*\d", header) for header in sheet.unused)
    if len(single) != 1 or bool(durations) != ("ultimate" in sheet) or (durations and in_doubt):
        sheet.stop(
            f"the columns are {', '.join([*sheet.headers.values(), *sheet.unused])[:200]}",
            "A table has age,q or age,duration,q or age,1,2,…,ultimate, and a scale has age,improvement. Each sex "
            "has its own file",
        )
    if not durations:
        sheet.flag(sheet.empty(single[0]), single[0], "has no rate", "Give one, or remove the row")
    sheet.stop_if_faulty()
    cells = []
    for row, number in zip(sheet.table.to_pylist(), sheet.rows, strict=True):
        age, place = row["age"], f"row {number:,}"
        cells += [Cell(age, year, row[str(year)], place) for year in durations if row[str(year)] is not None]
        if row[single[0]] is not None:
            # In the printed layout, the ultimate rate is for the age reached when the select period is over.
            cells.append(Cell(age + len(durations), row.get("duration"), row[single[0]], place))
    return cells

"""The columns that say which contract a row is: its id, product, sub-grouping, issue date and age."""

import datetime
import unicodedata
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...engine.core.arrays import Floats
from ...engine.core.errors import Topic
from ...engine.core.ledger import WHOLE_BLOCK
from ..faults import did_you_mean
from ..tables import Sheet, quoted

OLDEST_AGE = 120


def check_ids(sheet: Sheet) -> None:
    ids = sheet.table["contract_id"].combine_chunks()
    codes = ids.dictionary_encode().indices.fill_null(-1).to_numpy()
    # Codes are given in order of first appearance, so a new id is one that raises the highest code.
    new = np.diff(np.maximum.accumulate(codes), prepend=-1) > 0
    first_rows = sheet.rows[new]

    def repeated(at: int) -> str:
        return f"{quoted(ids[at].as_py())} is also in row {first_rows[codes[at]]:,}"

    sheet.flag(~new & (codes >= 0), "contract_id", repeated, "Give each row its own id")
    sheet.warn(
        pc.match_substring_regex(ids, r"^\d[.,]\d+E\+\d\d$"),
        "contract_id",
        lambda at: f"{quoted(ids[at].as_py())} looks like a long id that a spreadsheet has rounded",
        "Export the ids as text",
    )


def row_counts(sheet: Sheet) -> Floats:
    counts = sheet.numbers("count", 1.0)
    if "count" in sheet:
        sheet.warn(sheet.empty("count"), "count", "is empty, and is taken as 1", "Fill it in")
        sheet.warn(counts == 0, "count", "is 0, so the row adds nothing", "Mend the count, or remove the row")
    return counts


def product_names(sheet: Sheet, products: Sequence[str]) -> pa.Array:
    """Return each row's product as the run file spells it; null if it has none."""
    coded = sheet.table["product"].combine_chunks().dictionary_encode()
    written = coded.dictionary.to_pylist()
    folded = [name.casefold() for name in products]
    spellings = {key: name for key, name in zip(folded, products, strict=True) if folded.count(key) == 1}
    names = [name if name in products else spellings.get(name.casefold()) for name in written]

    @cache
    def unknown(name: str) -> str:
        return (
            f"{quoted(name)} is not a product of the run file. {did_you_mean(name, products, 'Add it to [products]')}"
        )

    known = pa.array(names, pa.string()).take(coded.indices)
    # The first few unknown names get a line each, since each needs its own mend.
    listed = [code for code, name in enumerate(names) if name is None][:10]
    for code in listed:
        sheet.flag(pc.equal(coded.indices, code), "product", unknown(written[code]))
    if listed:
        rest = pc.and_(known.is_null(), pc.greater(coded.indices, listed[-1]))
        sheet.flag(rest, "product", lambda at: unknown(coded[at].as_py()))
    return known


def groups(sheet: Sheet) -> Any:
    """Return each row's sub-grouping. A block that has none is the one group WHOLE_BLOCK."""
    names = sheet.table["group"].drop_null().unique().to_pylist() if "group" in sheet else []
    if {name.lower() for name in names} <= {WHOLE_BLOCK}:
        return pa.repeat(WHOLE_BLOCK, len(sheet))
    written = sheet.table["group"].combine_chunks()
    sheet.flag(sheet.empty("group"), "group", "is empty", "Give every row a group, or none")
    reserved = f'"{WHOLE_BLOCK}" stands for the whole block in the results. Give this group another name'
    sheet.flag(pc.equal(pc.utf8_lower(written), WHOLE_BLOCK), "group", reserved)
    first = {_alike(name): name for name in reversed(names)}

    def split(at: int) -> str:
        name = written[at].as_py()
        return f"{quoted(name)} would be a group apart from {quoted(first[_alike(name)])}. Spell them alike"

    others = pa.array([name for name in names if first[_alike(name)] != name], pa.string())
    sheet.flag(pc.is_in(written, others), "group", split)
    return written


def _alike(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


def age_column(sheet: Sheet) -> str:
    """Return the column to name in a fault of a row's age."""
    return "issue_age" if "issue_age" in sheet else "birth_date"


def issue_ages(sheet: Sheet, valuation_date: datetime.date, age_basis: str | None) -> pa.Array:
    """Return the stated ages, or else those from birth dates. A row whose age or issue date is at fault has a null."""
    issued = sheet.table["issue_date"].combine_chunks()
    late = pc.greater(issued, valuation_date)
    problem = f"is after the valuation date {valuation_date}"
    sheet.flag(late, "issue_date", lambda at: f"{issued[at]} {problem}", topic=Topic.LATE_ISSUE_DATE)
    ages = sheet.numbers("issue_age")
    unstated = sheet.empty("issue_age")
    if "issue_age" not in sheet and "birth_date" not in sheet:
        sheet.flag_file("has no column issue_age or birth_date", "Add one, or name yours in columns")
    else:
        sheet.flag(unstated & sheet.empty("birth_date"), age_column(sheet), "is empty")
    if "birth_date" in sheet:
        ages = np.where(unstated, _ages_from_birth(sheet, issued, ages, age_basis), ages)
    return pc.if_else(late, None, pa.array(ages, from_pandas=True).cast(pa.int64()))


def _ages_from_birth(sheet: Sheet, issued: pa.Array, stated: Floats, age_basis: str | None) -> Floats:
    born = sheet.table["birth_date"].combine_chunks()

    def gain(part: Any) -> Floats:
        return np.asarray(pc.subtract(part(issued), part(born)).to_numpy(zero_copy_only=False), np.float64)

    months = 12 * gain(pc.year) + gain(pc.month) - (gain(pc.day) < 0)
    unborn, too_old = months < 0, months >= 12 * OLDEST_AGE
    sheet.flag(unborn, "birth_date", lambda at: f"{born[at]} is after the issue date {issued[at]}")
    sheet.flag(too_old, "birth_date", lambda at: f"{born[at]} is {OLDEST_AGE} years or more before the issue date")
    months[unborn | too_old] = np.nan
    last, near = np.floor(months / 12), np.floor((months + 6) / 12)
    ages = near if age_basis == "nearest" else last
    # With no age basis stated, an age on either one agrees.
    differs = (np.abs(stated - ages) > 0) & ((stated != near) | (age_basis is not None))
    sheet.flag(
        differs,
        "issue_age",
        lambda at: f"{stated[at]:.0f} disagrees with the birth date {born[at]}, which gives {ages[at]:.0f}",
        "Mend one",
    )
    return np.asarray(ages)

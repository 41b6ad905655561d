"""Numbers as people write them: $1,234.50, (12.00), 1.234,5 and 5%.

A million cells have only a few shapes ("$9,999.99"). Each shape is understood once, in Python, and Arrow does the rest.
The digits are only ever rewritten as text and parsed once, so each number is correctly rounded and 5% is exactly 0.05.
"""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...engine.core.arrays import Ints
from ...engine.core.errors import Advice, Fault
from .raw_table import SPACES

# What databases and statistics packages write for an empty cell.
NOTHING = frozenset(("", "null", "na", "n/a", "none"))

_GROUPING = " '’\xa0\u202f\u2009"
_DECORATION = SPACES + "$USD()+-−–%'=\""
_WRITTEN = re.compile(
    r"(?P<before>[^\d.,]*)(?P<digits>[\d.,]++(?:["
    + _GROUPING
    + r"]\d[\d.,]*+)*)(?P<power>[eE][+-]?\d+)?(?P<after>\D*)",
    re.ASCII,
)
# The signs around the digits, with spaces and the dollar sign removed → whether they make the number negative.
_SIGNS = {"#": False, "+#": False, "#+": False, "-#": True, "#-": True, "(#)": True}
_PLAIN_SIGNS = str.maketrans("−–", "--", SPACES)
_NINES = bytes.maketrans(b"012345678", b"9" * 9)
_STATE_MARK = Advice(
    "decimal",
    'Set decimal = "." or decimal = ","',
    as_flag='Set --decimal "." or --decimal ","',
    otherwise="Save the file as xlsx, or with commas between its cells",
)
_ONE_MARK = "Write every number with the same mark"
_MEND_MARK = Advice("decimal", "Mend it, or set decimal", as_flag="Mend it, or set --decimal", otherwise=_ONE_MARK)


@dataclass(frozen=True)
class Shape:
    marks: str = ""
    """The decimal marks with which it is a number: none, one or both."""
    ambiguous: bool = False
    """Whether its value depends on the mark."""
    negative: bool = False
    percent: bool = False
    dollars: bool = False
    spaced: bool = False
    empty: bool = False
    dash: bool = False
    """True for a dash, which is zero in Excel's accounting formats."""


def _digits(mark: str) -> re.Pattern[str]:
    grouping = re.escape(_GROUPING + ("," if mark == "." else "."))
    return re.compile(rf"(?=.*\d)(?:\d*|9\d{{0,2}}([{grouping}])\d{{3}}(?:\1\d{{3}})*)(?:[{mark}]\d*)?")


_DIGITS = {mark: _digits(mark) for mark in ".,"}


@lru_cache(maxsize=4096)
def _understand(shape: str) -> Shape:
    text = shape.strip(SPACES)
    if text.lower() in NOTHING:
        return Shape(empty=True)
    if text.replace("$", "").strip(SPACES) == "-" and (text != "-" or (shape.startswith(" ") and shape.endswith(" "))):
        return Shape(".,", dash=True)
    # Exports protect a cell from Excel as ="0012" or '0012.
    text = text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")
    text = text[1:-1] if text.startswith('"') and text.endswith('"') else text
    if not (written := _WRITTEN.fullmatch(text)):
        return Shape()
    signs = f"{written['before']}#{written['after']}".translate(_PLAIN_SIGNS)
    signs, dollars = re.subn(r"US\$|USD|\$", "", signs, count=1)
    signs, percent = re.subn(r"(?<=#)(\)?)%", r"\1", signs, count=1)
    if signs not in _SIGNS or (percent and (dollars or written["power"])):
        return Shape()
    digits = written["digits"]
    marks = "".join(mark for mark, pattern in _DIGITS.items() if pattern.fullmatch(digits))
    if len(marks) == 2 and (written["power"] or percent):
        # Neither is written with thousands.
        marks = "".join(mark for mark in marks if mark in digits) or marks
    ambiguous = len(marks) == 2 and ("." in digits or "," in digits)
    spaced = any(character in digits for character in _GROUPING)
    return Shape(marks, ambiguous, _SIGNS[signs], bool(percent), bool(dollars), spaced)


def _shapes(cells: pa.Array) -> tuple[list[Shape], Ints]:
    """Return the distinct shapes, and which each cell has. Digits become 9, except the leading 0 of 0.123."""
    cells = pa.concat_arrays([pc.fill_null(cells, "")])
    _, offsets, content = cells.buffers()
    written = bytearray(content or b"")
    original, nines = np.frombuffer(written, np.uint8), np.frombuffer(written.translate(_NINES), np.uint8)
    starts = np.frombuffer(offsets, np.int32, len(cells))
    leading = np.ones(len(original) + 1, bool)
    leading[1:] = (nines != ord("9")) & (nines != ord(".")) & (nines != ord(","))
    leading[starts] = True
    nines[leading[:-1] & (original == ord("0"))] = ord("0")
    coded = pa.StringArray.from_buffers(len(cells), offsets, pa.py_buffer(nines)).dictionary_encode()
    return [_understand(shape) for shape in coded.dictionary.to_pylist()], coded.indices.to_numpy()


def decimal_marks(cells: pa.Array) -> Counter[str]:
    """Return how many cells can be read with only a decimal point, and how many with only a comma."""
    shapes, which = _shapes(cells)
    seen: Counter[str] = Counter()
    for shape, count in zip(shapes, np.bincount(which).tolist(), strict=True):
        if len(shape.marks) == 1:
            seen[shape.marks] += count
    return seen


def read_numbers(cells: pa.Array, decimal: Callable[[], str | None], rate: bool) -> tuple[pa.Array, dict[Fault, Ints]]:
    """Return the floats, and the positions of the cells with each problem. `decimal` is asked only when it matters."""
    if (plain := _plain(cells, decimal)) is not None:
        return plain, {}
    shapes, which = _shapes(cells)
    mark = decimal() if any(shape.ambiguous or len(shape.marks) == 1 for shape in shapes) else "."

    def where(test: Callable[[Shape], bool]) -> pa.Array:
        return pa.array(np.array([test(shape) for shape in shapes], bool)[which])

    problems = {shape: _problem(shape, mark, rate) for shape in shapes}
    sound = [shape for shape in shapes if not problems[shape] and not shape.empty]
    unsound = where(lambda shape: bool(problems[shape]) or shape.empty)
    digits = pc.if_else(unsound, None, cells) if unsound.true_count else cells
    digits = (pc.ascii_trim if _content(digits).isascii() else pc.utf8_trim)(digits, _DECORATION)
    if (thousands := b"." if mark == "," else b",") in _content(digits):
        digits = pc.replace_substring(digits, thousands, "")
    if mark == ",":
        digits = pc.replace_substring(digits, ",", ".")
    if any(shape.spaced for shape in sound):
        digits = pc.replace_substring_regex(digits, f"[{_GROUPING}]", "")
    if any(shape.dash for shape in sound):
        digits = pc.if_else(where(lambda shape: shape.dash), "0", digits)
    if any(shape.percent for shape in sound):
        digits = pc.binary_join_element_wise(digits, pc.if_else(where(lambda shape: shape.percent), "e-2", ""), "")
    values = digits.cast(pa.float64())
    if any(shape.negative for shape in sound):
        values = pc.if_else(where(lambda shape: shape.negative), pc.subtract(0.0, values), values)
    by_shape = [problems[shape] for shape in shapes]
    kinds = dict.fromkeys(filter(None, by_shape))
    return values, {kind: np.flatnonzero(np.array([fault == kind for fault in by_shape])[which]) for kind in kinds}


def _plain(cells: pa.Array, decimal: Callable[[], str | None]) -> pa.Array | None:
    """Read a column that Arrow understands as it stands. Return None for any other."""
    empty = pc.equal(pc.binary_length(cells), 0)
    cells = pc.if_else(empty, None, cells) if empty.true_count else cells
    try:
        # A cast that fails is slow, so a few cells go first.
        cells[:64].cast(pa.float64())
        values = cells.cast(pa.float64())
    except pa.ArrowInvalid:
        return None
    return None if b"." in _content(cells) and decimal() != "." else values


def _content(cells: pa.Array) -> bytes:
    """Return all the cells' text end to end, and perhaps that of their neighbours in a longer array."""
    return bytes(cells.buffers()[2] or b"")


def _problem(shape: Shape, mark: str | None, rate: bool) -> Fault | None:
    if not shape.marks:
        return None if shape.empty else Fault("is not a number")
    if shape.ambiguous and mark is None:
        return Fault("could have thousands or decimals, and no other number shows which", _STATE_MARK)
    if (mark or ".") not in shape.marks:
        return Fault(f'is not a number when the decimal mark is "{mark}", as it is in this file', _MEND_MARK)
    if shape.percent and not rate:
        return Fault("is a percentage, and this column does not hold rates")
    return Fault("is an amount, and this column holds rates") if shape.dollars and rate else None

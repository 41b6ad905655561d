"""The reader's messages for a table that is given by its path alone, where no setting can mend it."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from ...engine.core.errors import InputError

_AS_UNICODE = "Save the file as UTF-8 or xlsx"
# By setting: the reader's advice, and what to say instead.
_MENDS = {
    "columns": {
        r", or name your own headers with .*": ", or rename the header",
        r" If it goes by another name, set columns = .*": " If it goes by another name, rename it",
        r"Name any that should be used in scenarios\.columns": "Rename any that should be used",
    },
    "short_rows": {r" or, if rows leave out their empty last cells, set short_rows = true": ""},
    "encoding": {
        r'If they look right, set encoding = "cp1252"|Set encoding to its code page': _AS_UNICODE,
        r"Set encoding to the file's code page, or save it again as CSV UTF-8": _AS_UNICODE,
    },
    "decimal": {
        r'Set decimal = "\." or decimal = ","': "Save the file as xlsx, or with commas between its cells",
        r"Mend it, or set decimal": "Write every number with the same mark",
    },
    "date_order": {r'(Set|Mend it, or set) date_order( = "mdy" or "dmy")?': "Write the dates as 2024-01-31"},
    "monthly": {r"set monthly = true": "name a run file whose scenarios have monthly = true"},
    "sheet": {r"Set sheet to one of (.*)": r"Keep only one of \1"},
}
_UNDER_A_TABLE = r"Under \[scenarios\], set| under \[scenarios\]"


def without_settings(problem: str, options: Collection[str] = ()) -> str:
    """The same message, advising no key. `options` are the settings that the command takes as flags instead."""
    for setting, mends in _MENDS.items():
        for advice, mend in () if setting in options else mends.items():
            problem = re.sub(advice, mend, problem)
    for setting in options:
        flag = "--" + setting.replace("_", "-")
        problem = re.sub(rf"(?<=[Ss]et ){setting}\b(?! =)", flag, re.sub(rf"\b{setting} = ", f"{flag} ", problem))
    return re.sub(_UNDER_A_TABLE, lambda advice: "Set" * advice[0].startswith("U"), problem)


@contextmanager
def given_by_path(*options: str) -> Iterator[None]:
    """Rewords the faults raised inside the block with `without_settings`."""
    try:
        yield
    except InputError as error:
        raise InputError(*(without_settings(problem, options) for problem in error.problems)) from None

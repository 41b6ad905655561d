"""The reader's messages for a table that is given by its path alone, where no setting can mend it."""

import re

_MENDS = {
    r", or name your own headers with .*": "",
    r" or, if rows leave out their empty last cells, set short_rows = true": "",
    r'If they look right, set encoding = "cp1252"|Set encoding to its code page': "Save the file as UTF-8 or xlsx",
    r'Set decimal = "\." or decimal = ","': "Save the file as xlsx, or with commas between its cells",
    r"Set sheet to one of (.*)": r"Keep only one of \1",
}


def without_settings(problem: str) -> str:
    for setting, mend in _MENDS.items():
        problem = re.sub(setting, mend, problem)
    return problem

"""TOML as Notepad saves it and as people type it."""

import re
import tomllib
from typing import Any

from ...engine.core.errors import InputError
from ..small_file import decode, read_small

LARGEST_FILE = 4_000_000
DEEPEST_NESTING = 32

_COMMENT_OR_STRING = re.compile(
    r'''\#.*|"""(?:\\[\s\S]|[^\\])*?(?:"{3,5}|\Z)|\'\'\'[\s\S]*?(?:'{3,5}|\Z)|'[^'\n]*'?|"(?:\\.|[^"\\\n])*"?'''
)
_DELIBERATE_ESCAPE = re.compile(r'\\(?:["\\]|u[0-9A-Fa-f]{4}|U000[0-9A-Fa-f]{5})')

# What a line that TOML refuses may hold outside its strings, and the mend.
_MENDS = {
    r"[“”„‘’]": 'Curly quotes come from a word processor. Type straight ones (") in their place',
    r"[–—−]": "That dash comes from a word processor. Type a plain minus (-) in its place",
    r"[\u00a0\u200b\u202f\ufeff]": "The line holds an invisible or non-breaking space. Type it again",
    r"\d\s*%": "Rates are decimals: write 0.05 for 5%",
    r"=\s*\$|=\s*-?\d+,\d": "Write numbers with a decimal point and no currency sign or commas, as 1250.5",
    r"=\s*\d{1,4}([/.]\d+[/.]|-\d-|-\d+-\d\b)|=\s*\d\d?-\d\d?-\d": "Write a date as year-month-day, as 2025-12-31",
    r"=\s*\d{4}-\d\d-\d\d\s*$": "No such day is in the calendar",
    r"[=\[,]\s*-?\.\d": "Put a 0 before the decimal point, as 0.05",
    r"=\s*(True|False|TRUE|FALSE|[Yy]es|[Nn]o)\b": "Write true or false, in small letters",
    r"=\s*$": "Give the key a value, or remove the line",
    r"\{[^}]*$": "A table in { } must be on one line and end with }. For several lines, give it a [heading]",
    r"=\s*(?!true\b|false\b)[A-Za-z]": 'Text goes in quotes, as path = "inforce.csv"',
    r"^\s*[\w.]+\s*:": "Write = between a key and its value",
}


def read_toml(location: str) -> dict[str, Any]:
    """Return the keys and values of a TOML file. Raise InputError, with the line and the mend, when it is not one."""
    name = location.replace("\\", "/").rpartition("/")[2]
    content = read_small(location, LARGEST_FILE)
    text = re.sub(r"\r+\n?", "\n", decode(content))
    if "\0" in text:
        raise InputError(f"{name}: this is not a text file. A run file is plain text in TOML, as Notepad saves it")
    too_deep = InputError(f"{name}: tables and lists are nested more than {DEEPEST_NESTING} deep")
    # Checked first, as the parser's time grows with the square of a dotted key's length.
    if re.search(rf"(?:\.[^.=,\n]*+){{{DEEPEST_NESTING}}}", _COMMENT_OR_STRING.sub('""', text)):
        raise too_deep
    try:
        data = tomllib.loads(_COMMENT_OR_STRING.sub(_keep_backslashes, text))
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(_syntax_fault(name, text, str(error))) from None
    if _is_deeper(data, DEEPEST_NESTING):
        raise too_deep
    return data


def _keep_backslashes(token: re.Match[str]) -> str:
    r"""TOML would read the \n of "data\new.csv" as a new line."""
    text = token.group()
    if not text.startswith('"') or text.startswith('"""'):
        return text
    return text.replace("\\", "\\\\") if "\\" in _DELIBERATE_ESCAPE.sub("", text) else text


def _is_deeper(value: Any, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    items = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(_is_deeper(item, levels - 1) for item in items)


def _syntax_fault(name: str, text: str, error: str) -> str:
    lines = text.rstrip().split("\n")
    reason, _, place = error.partition(" (at ")
    match = re.match(r"line (\d+)", place)
    number = min(int(match[1]), len(lines)) if match else len(lines)
    line = lines[number - 1].strip(" \t")
    shown = "".join(letter if letter.isprintable() else " " for letter in line[:100])
    return f"{name}, line {number}: cannot read `{shown}`. {_mend(line[:1000], reason)}"


def _mend(line: str, reason: str) -> str:
    if re.search(r"twice|overwrite|Duplicate|immutable|redefine", reason):
        return "This key or [heading] is already given above. Keep one of them"
    if '\\"' in line:
        return "A path in double quotes cannot end with a backslash. Leave it off"
    bare = _COMMENT_OR_STRING.sub(lambda token: "" if token.group().startswith("#") else '""', line)
    for pattern, mend in _MENDS.items():
        if re.search(pattern, bare):
            return mend
    if line.count('"') % 2:
        return 'Close the quotes with "'
    if "Unclosed array" in reason or bare.count("[") > bare.count("]"):
        return "A comma or a closing ] is missing, here or on a line above"
    return f"{reason}. A line is key = value, a [heading], or a comment after #"

"""How keys and numbers read, in the report, the workbook and the terminal."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal, TypeGuard

from ..engine.bases.table import ANNUITY_POLICIES, POLICIES

Unit = Literal["percent", "whole", "cents", "ratio", "plain"]

BASES = {name: policy.title for name, policy in POLICIES.items()}
_LABELS = {
    "cte_amount": "CTE Amount",
    "scenario_cte": "CTE of scenario values",
    "standard_scenario_amount": "Standard Scenario Amount",
    "aggregate_reserve": "Aggregate Reserve",
    "total_asset_requirement": "Total Asset Requirement",
    "stochastic_reserve": "Stochastic Reserve",
    "deterministic_reserve": "Deterministic Reserve",
    "reported_reserve": "Reported Reserve",
    "additional_standard_projection_amount": "Additional Standard Projection Amount",
    "rbc": "Capital, after tax",
    "estimate": "Estimated CTE Amount",
    "alternative_reserve": "Reserve by factors",
    "alternative_asset_requirement": "Asset requirement by factors",
    "cte98": "CTE 98",
    "cte_level": "CTE level",
    "risk_elements": "Risk Elements",
    "leave_one_out_error": "Leave-one-out error",
    "leave_one_out_share": "Leave-one-out share",
}
_CAPITALS = re.compile(r"\b(cte|rbc|gm[dawi]b|id|tar|imr|pimr|naer|csmp|ctepa)\b")
_PERCENTS = re.compile(r"(^|_)(rate|share|shock|level|weight|percentile|shift)$|^shock_|^share_of_")
_NUMBERED = re.compile(r"(^|_)(year|scenario|month|age|line)$")


def printable(text: str) -> str:
    """Spell out every control character, so that none can hide or reorder what is shown."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else letter.encode("unicode_escape").decode() for letter in text)


def label(key: str) -> str:
    """Turn one of our keys or columns into a heading."""
    if known := _LABELS.get(key) or BASES.get(key):
        return known
    for policy in ANNUITY_POLICIES:
        key = re.sub(rf"^{policy.name}_", f"{policy.title} ", key)
    words = _CAPITALS.sub(lambda match: match[0].upper(), key.replace("_", " "))
    return words[:1].upper() + words[1:]


def is_number(value: Any) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool)


def unit_of(name: str, values: Iterable[Any]) -> Unit:
    """Choose one way to show all the numbers of a column, from its name and their size."""
    numbers = [value for value in values if is_number(value) and math.isfinite(value)]
    largest = max(map(abs, numbers), default=0)
    if _PERCENTS.search(name) and largest <= 10:
        return "percent"
    if _NUMBERED.search(name) and all(isinstance(number, int) for number in numbers):
        return "plain"
    if largest >= 1000 or all(number == int(number) for number in numbers):
        return "whole"
    return "cents" if largest >= 20 else "ratio"


def shown(value: Any, unit: Unit = "whole") -> str:
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list | tuple):
        return "; ".join(shown(item, unit) for item in value)
    if not is_number(value) or unit == "plain":
        return str(value)
    return format(value, {"percent": "z,.2%", "whole": "z,.0f", "cents": "z,.2f", "ratio": "z,.4f"}[unit])


def figure(key: str, value: Any) -> str:
    """Show one figure of the summary, by its dotted key."""
    return shown(value, unit_of(key.rpartition(".")[2], value if isinstance(value, list) else [value]))


def line_amount(line: Mapping[str, Any]) -> str:
    """Show the amount of a worksheet's line."""
    if line["amount"] is None:
        return "not given"
    return shown(line["amount"], "ratio" if line["unit"] == "ratio" else "whole")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def flatten(tree: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each value under its dotted key. Tables in a list are numbered from 1."""
    for name, value in tree.items():
        key = prefix + (json.dumps(name, ensure_ascii=False) if "." in str(name) else str(name))
        if isinstance(value, list | tuple) and value and all(isinstance(item, Mapping) for item in value):
            value = dict(enumerate(value, 1))
        if isinstance(value, Mapping) and value:
            yield from flatten(value, f"{key}.")
        else:
            yield key, value


def setting(value: Any) -> str:
    """Show a value as a run file would have it."""
    return json.dumps(value, ensure_ascii=False, default=str)


def json_text(value: Any) -> str:
    return json.dumps(value, indent=2, allow_nan=False, default=str) + "\n"

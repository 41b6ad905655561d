"""Pydantic's account of invalid settings, retold in the words of someone who edits a TOML file."""

import json
import re
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, time
from itertools import groupby
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ...engine.core.errors import Fault
from ..faults import did_you_mean, nearest
from .kinds import Kind, kinds_of

# The start of pydantic's name for a value of the wrong type, and what was wanted instead.
_WANTED = {
    ("float_type", "float_parsing", "finite_number"): "a number",
    ("int_",): "a whole number",
    ("bool_",): "true or false",
    ("string_type",): "text in quotes",
    ("date_", "datetime_"): "a date without quotes, such as 2025-12-31",
    ("list_type", "tuple_type", "set_type", "frozen_set_type"): "a list in square brackets",
    ("dict_type", "mapping_type", "model_type", "model_attributes_type"): "a table of keys and values",
}
_BOUNDS = {
    "greater_than": ("gt", "more than"),
    "greater_than_equal": ("ge", "at least"),
    "less_than": ("lt", "less than"),
    "less_than_equal": ("le", "at most"),
}


@dataclass
class _PlacedError:
    """One of pydantic's errors, placed in the file."""

    error: ErrorDetails
    path: list[str | int] = field(default_factory=list)
    """The keys that lead to it, as far as the file has them."""
    forks: list[tuple[tuple[str | int, ...], str]] = field(default_factory=list)
    """Each union on the way, with the alternative that was being tried."""
    kinds: list[Kind] = field(default_factory=list)
    """What is declared at the end of the path."""
    key: str = ""
    """The key that is unknown or missing there."""
    wanted: list[str] = field(default_factory=list)
    """What the value should have been, when its type is wrong."""

    @property
    def type(self) -> str:
        return self.error["type"]

    @property
    def is_in_key(self) -> bool:
        return self.type == "extra_forbidden" or "[key]" in self.error["loc"]


def explain(error: ValidationError, model: type[BaseModel], data: dict[str, Any], name: str) -> list[Fault]:
    """Return a fault for each thing to mend."""
    faults = _likeliest([_place(details, model, data) for details in error.errors(include_url=False)], 0)
    # A misspelt key is one mistake, not an unknown key and a missing one.
    misspelt = {
        (tuple(fault.path), nearest(fault.key, _fields(fault))) for fault in faults if fault.type == "extra_forbidden"
    }
    retold = (
        Fault(line, file=name, key=_dotted(fault.path))
        for fault in faults
        if not (fault.type == "missing" and (tuple(fault.path), fault.key) in misspelt)
        for line in _message(fault, model).splitlines()
    )
    return list(dict.fromkeys(retold))


def _place(error: ErrorDetails, model: type[BaseModel], data: Any) -> _PlacedError:
    fault = _PlacedError(error, kinds=kinds_of(model))
    steps = list(error["loc"])
    if fault.type in ("missing", "extra_forbidden") and steps:
        fault.key = str(steps.pop())
    forked = False
    for index, step in enumerate(steps):
        if step == "[key]":
            fault.kinds = []
        elif len(fault.kinds) > 1 and not forked:
            fault.forks.append((tuple(steps[:index]), str(step)))
            fault.kinds = _alternative(fault.kinds, str(step))
            forked = True
        else:
            fault.kinds = [inner for kind in fault.kinds for inner in kind.inside(step)]
            forked = False
            # A validator may have spelt out a short form; the message keeps to what the file says.
            in_list = isinstance(data, list | tuple) and isinstance(step, int) and step < len(data)
            if in_list or (isinstance(data, dict) and step in data):
                fault.path.append(step)
                data = data[step]
    fault.wanted = _wanted(fault)
    return fault


def _alternative(kinds: list[Kind], label: str) -> list[Kind]:
    """Return the members of a union that pydantic's label, a class, container or tag's value, may stand for."""
    words = re.findall(r"\w+", label)
    for word in words:
        if named := [kind for kind in kinds if getattr(kind.annotation, "__name__", "").lower() == word.lower()]:
            return named
    tagged = [
        kind for kind in kinds if any(label in inner.choices for key in kind.fields for inner in kind.inside(key))
    ]
    return tagged or kinds


def _wanted(fault: _PlacedError) -> list[str]:
    if fault.type in ("literal_error", "enum"):
        choices = [_shown(choice) for kind in fault.kinds for choice in kind.choices]
        return choices or re.split(r", | or ", fault.error["ctx"]["expected"].replace("'", '"'))
    if fault.type == "string_type" and any(kind.is_location for kind in fault.kinds):
        return ["a path in quotes"]
    if fault.type == "string_pattern_mismatch" and fault.error["ctx"]["pattern"].startswith("^UST_"):
        return ['a Treasury yield such as "UST_1y"']
    return [wanted for starts, wanted in _WANTED.items() if fault.type.startswith(starts)]


def _likeliest(faults: list[_PlacedError], depth: int) -> list[_PlacedError]:
    """Keep, of each union, only the faults of the alternative that the writer most likely meant."""
    unions: dict[tuple[str | int, ...] | int, dict[str, list[_PlacedError]]] = defaultdict(lambda: defaultdict(list))
    for index, fault in enumerate(faults):
        union, label = fault.forks[depth] if depth < len(fault.forks) else (index, "")
        unions[union][label].append(fault)
    kept = []
    for union, tried in unions.items():
        if not isinstance(union, tuple):
            kept += tried[""]
            continue
        alternatives = [_likeliest(errors, depth + 1) for errors in tried.values()]
        right_type = [
            errors for errors in alternatives if not errors[0].wanted or len(errors[0].error["loc"]) > len(union) + 1
        ]
        if right_type:
            kept += min(right_type, key=lambda errors: (sum(fault.is_in_key for fault in errors), len(errors)))
        else:
            alternatives[0][0].wanted = list(
                dict.fromkeys(wanted for errors in alternatives for wanted in errors[0].wanted)
            )
            kept.append(alternatives[0][0])
    return kept


def _message(fault: _PlacedError, model: type[BaseModel]) -> str:
    value = fault.error["input"]
    context = fault.error.get("ctx", {})
    if fault.wanted and fault.is_in_key:
        return f"the key {_shown(value)} is not {_either(fault.wanted)}"
    if fault.wanted:
        return f"{_shown(value)} is not {_either(fault.wanted)}{_mend(value, fault.wanted)}"
    if fault.type in _BOUNDS:
        key, words = _BOUNDS[fault.type]
        limit = context[key]
        return f"{_shown(value)} must be {words} {f'{limit:g}' if isinstance(limit, float) else limit}"
    match fault.type:
        case "extra_forbidden":
            return f"unknown key {_shown(fault.key)}. {_instead(fault, model)}"
        case "missing" if declared := _fields(fault).get(fault.key):
            meaning = " ".join((declared.description or "").split())
            return f'missing key "{fault.key}"' + (f". {meaning}" if meaning else "")
        case "missing":
            return f"{_shown(value)} has too few entries"
        case "too_short" | "string_too_short" if context["min_length"] == 1:
            return "must not be empty"
        case "too_short" | "too_long":
            bound = f"least {context['min_length']}" if "min_length" in context else f"most {context['max_length']}"
            return f"needs at {bound} entries, and has {len(value)}"
        case "union_tag_invalid":
            tags = context["expected_tags"].replace("'", '"').split(", ")
            key = context["discriminator"].strip("'")
            return f"{key} = {_shown(context['tag'])} is not {_either(tags)}{_mend(context['tag'], tags)}"
        case "union_tag_not_found":
            return f"missing key {context['discriminator']}, which says what kind of table this is".replace("'", '"')
        case "string_pattern_mismatch":
            return f"{_shown(value)} does not have the form {context['pattern']}"
        case "value_error" | "assertion_error":
            return str(context.get("error", fault.error["msg"]))
    return f"{_shown(value)}: {fault.error['msg']}"


def _fields(fault: _PlacedError) -> dict[str, Any]:
    return {key: declared for kind in fault.kinds for key, declared in kind.fields.items()}


def _instead(fault: _PlacedError, model: type[BaseModel]) -> str:
    # In TOML a key falls under the last [heading] above it, which is easily the wrong one.
    homes = [
        f"under [{table}]"
        for top in kinds_of(model)
        for table in top.fields
        if any(fault.key in kind.fields for kind in top.inside(table))
    ]
    if fault.key in model.model_fields:
        homes.insert(0, "at the top of the file, before any [heading]")
    keys = f"The keys here are {', '.join(_fields(fault))}"
    return did_you_mean(fault.key, _fields(fault), f"It belongs {_either(homes)}. {keys}" if homes else keys)


def _mend(value: Any, wanted: list[str]) -> str:
    if isinstance(value, str):
        text = value.strip()
        if close := did_you_mean(text, [option.strip('"') for option in wanted if option.startswith('"')]):
            return f". {close}"
        if re.fullmatch(r"-?\d*\.?\d+ ?%", text) and "a number" in wanted:
            return f". Write {float(text[:-1]) / 100:g}, without quotes"
        is_number = re.fullmatch(r"-?\d+(\.\d+)?", text) and {"a number", "a whole number"} & set(wanted)
        if is_number or (text.lower() in ("true", "false") and "true or false" in wanted):
            return f". Write {text.lower()}, without quotes"
    elif isinstance(value, float) and value.is_integer() and "a whole number" in wanted:
        return f". Write {value:.0f}"
    return ""


def _either(options: list[str]) -> str:
    return options[0] if len(options) == 1 else f"{', '.join(options[:-1])} or {options[-1]}"


def _shown(value: Any) -> str:
    """Return a value as TOML writes it, cut short."""
    if isinstance(value, dict):
        return "a table"
    if isinstance(value, date | time):
        return value.isoformat()
    text = str(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False, default=str, skipkeys=True)
    return text if len(text) <= 60 else f"{text[:57]}..."


def _dotted(path: list[str | int]) -> str:
    """Write a path as in `products.plus, entry 2, rate`."""
    parts = []
    for is_entry, steps in groupby(path, lambda step: isinstance(step, int)):
        if is_entry:
            parts += [f"entry {int(step) + 1}" for step in steps]
        else:
            parts.append(".".join(key if re.fullmatch(r"[\w-]+", key) else _shown(key) for key in map(str, steps)))
    return ", ".join(parts)

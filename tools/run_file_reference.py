"""Writes docs/run-file.md and docs/run-file.schema.json from the classes that check a run file.

Run `python tools/run_file_reference.py` after changing a setting.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from seriatim.files.run_files.schema import run_file_schema

DOCS = Path(__file__).parents[1] / "docs"
KINDS = {
    "AnnuityRunFile": "Variable annuities",
    "LifeRunFile": "Life insurance",
    "OwnModelRunFile": "A model of your own",
}
INTRODUCTION = """\
# Run file reference

<!-- Written by tools/run_file_reference.py from the settings' docstrings. Edit those, then run it. -->

A run file is TOML. One with a `[life]` table values [life insurance](#life-insurance), one with `[model]` uses
[a model of your own](#a-model-of-your-own), and any other values [variable annuities](#variable-annuities).

Rates are annual decimals and money is in dollars, unless a key says otherwise. A path is relative to the run file, or
an `s3://` URL. An unknown key is refused. `NAME` stands for a name of your choice. A key with no default may be left
out unless it is marked required.

For completion and checking in an editor, save the [JSON Schema](run-file.schema.json) beside the run file:

```sh
seriatim schema > run-file.schema.json
```

Editors that use Taplo find it from the first line `#:schema ./run-file.schema.json`. The schema knows keys, types and
simple bounds. `seriatim check` also knows how they must fit together.
"""
FIRST = ("format", "valuation_date", "inforce", "scenarios", "projection", "funds", "products", "assumptions", "assets")
WORDS = {"number": "number", "integer": "whole number", "string": "text", "boolean": "true or false", "object": "table"}
BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}


def toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {toml(item)}" for key, item in value.items() if item is not None) + " }"
    return json.dumps(value, ensure_ascii=False)


def place(key: str) -> int:
    return FIRST.index(key) if key in FIRST else len(FIRST) + (key in ("grid", "sensitivities"))


class Reference:
    """Each table is described once, under the first key that holds it."""

    def __init__(self, schema: dict[str, Any]) -> None:
        self.tables = schema["$defs"]
        self.titles: dict[str, str] = {}
        self.kind = ""

    def page(self) -> str:
        parts = [INTRODUCTION]
        for name, title in KINDS.items():
            self.kind = name
            parts += [f"## {title}\n", *self.sections(name, "")]
        return "\n".join(parts)

    def forms(self, name: str) -> list[dict[str, Any]]:
        """A table, then what may be written in its place."""
        return self.tables[name].get("anyOf", [self.tables[name]])

    def sections(self, name: str, path: str) -> Iterator[str]:
        table, met = self.forms(name)[0], []
        rows = ["| Key | Type | Default | Meaning |", "|---|---|---|---|"]
        for key, field in sorted(table["properties"].items(), key=lambda pair: 0 if path else place(pair[0])):
            default = f"`{toml(field['default'])}`" if field.get("default", {}) not in ({}, []) else ""
            default = "required" if key in table.get("required", ()) else default
            kind = self.type_of(field, f"{path}.{key}".lstrip("."), met)
            cells = f"`{key}`", kind, default, " ".join(field.get("description", "").split())
            rows.append("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |")
        if path:
            yield f"### {self.titles[name]}\n"
        if about := table.get("description") or self.tables[name].get("description"):
            yield about + "\n"
        yield "\n".join(rows) + "\n"
        for inner, inner_path in met:
            yield from self.sections(inner, inner_path)

    def type_of(self, field: dict[str, Any], path: str, met: list[tuple[str, str]]) -> str:
        if "$ref" in field:
            name = field["$ref"].rpartition("/")[2]
            if "properties" not in self.forms(name)[0]:
                return self.type_of(self.tables[name], path, met)
            return " or ".join(
                [self.link(name, path, met), *(self.type_of(f, path, met) for f in self.forms(name)[1:])]
            )
        if "anyOf" in field:
            return " or ".join(dict.fromkeys(self.type_of(each, path, met) for each in field["anyOf"]))
        if "const" in field or "enum" in field:
            return " or ".join(f"`{toml(choice)}`" for choice in field.get("enum") or [field["const"]])
        if field.get("type") == "array":
            items = field.get("prefixItems") or [field["items"]]
            return f"list [{', '.join(self.type_of(item, path, met) for item in items)}]"
        values = field.get("additionalProperties") or next(iter(field.get("patternProperties", {}).values()), None)
        if isinstance(values, dict):
            return f"by name: {self.type_of(values, f'{path}.NAME', met)}"
        if field.get("format") == "date":
            return "date"
        return " ".join([WORDS.get(field.get("type", ""), "any value"), bounds(field)]).strip()

    def link(self, name: str, path: str, met: list[tuple[str, str]]) -> str:
        if name not in self.titles:
            title = f"`{path}`" + (" (life)" if self.kind == "LifeRunFile" else "")
            kind = self.forms(name)[0]["properties"].get("kind", {})
            if "const" in kind or (kind and any(each.startswith(title) for each in self.titles.values())):
                title += f", {' or '.join(kind.get('enum') or [kind['const']])}"
            if title in self.titles.values():
                title += f", with `{next(iter(self.forms(name)[0]['properties']))}`"
            self.titles[name] = title
            met.append((name, path))
        kept = (letter for letter in self.titles[name].lower() if letter.isalnum() or letter in " _-")
        return f"[table](#{''.join(kept).replace(' ', '-')})"


def bounds(field: dict[str, Any]) -> str:
    stated = {key: field[key] for key in BOUNDS if key in field and abs(field[key]) < 1e15}
    for loose, strict, sign in (("minimum", "exclusiveMinimum", 1), ("maximum", "exclusiveMaximum", -1)):
        if loose in stated and strict in stated:
            del stated[loose if sign * stated[strict] >= sign * stated[loose] else strict]
    return ", ".join(f"{BOUNDS[key]} {value:,.12g}" for key, value in stated.items())


def reference_files() -> dict[Path, str]:
    schema = run_file_schema()
    return {
        DOCS / "run-file.md": Reference(schema).page(),
        DOCS / "run-file.schema.json": json.dumps(schema, indent=1, ensure_ascii=False) + "\n",
    }


if __name__ == "__main__":
    for path, text in reference_files().items():
        path.write_text(text, encoding="utf-8")

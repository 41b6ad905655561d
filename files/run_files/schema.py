"""The run file's JSON Schema, made from the classes that check it."""

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema
from pydantic_core import core_schema

from ...engine.annuity import assumptions as annuities
from ...engine.life import assumptions as life
from ..tables import TableSource
from .annuities import AnnuityRunFile, OwnModelRunFile
from .common import FORMAT
from .life import LifeRunFile

_BOUNDS = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}
_RATES: list[dict[str, Any]] = [{"type": "number"}, {"type": "array", "items": {"type": "number"}}]
# What may be written in place of these tables.
_SHORT_FORMS: dict[type[BaseModel], list[dict[str, Any]]] = {
    TableSource: [{"type": "string"}],
    annuities.Lapse: _RATES,
    life.Lapse: _RATES,
}


class _ForToml(GenerateJsonSchema):
    """TOML has no null, and an editor shows a key's description and no title."""

    def nullable_schema(self, schema: core_schema.NullableSchema) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        described = super().default_schema(schema)
        return {key: value for key, value in described.items() if (key, value) != ("default", None)}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def model_schema(self, schema: core_schema.ModelSchema) -> JsonSchemaValue:
        table = super().model_schema(schema)
        short = [form for kind, forms in _SHORT_FORMS.items() if issubclass(schema["cls"], kind) for form in forms]
        return {"anyOf": [table, *short]} if short else table

    def function_before_schema(self, schema: core_schema.BeforeValidatorFunctionSchema) -> JsonSchemaValue:
        """A list that is prepared before it is checked may be given as one item."""
        described = super().function_before_schema(schema)
        return {"anyOf": [described["items"], described]} if described.get("type") == "array" else described

    def tagged_union_schema(self, schema: core_schema.TaggedUnionSchema) -> JsonSchemaValue:
        return {"anyOf": super().tagged_union_schema(schema)["oneOf"]}

    def normalize_name(self, name: str) -> str:
        """Two tables of one name are told apart by their line of business, not by a module's path."""
        parts = name.split(".")
        is_qualified = len(parts) > 1 and ":" not in name
        return super().normalize_name(
            f"{'Life' if 'life' in parts else 'Annuity'}{parts[-1]}" if is_qualified else name
        )


def run_file_schema() -> dict[str, Any]:
    """Return the schema of every kind of run file. It knows keys and types; `check` knows the rest."""
    kinds = AnnuityRunFile, LifeRunFile, OwnModelRunFile
    references, shared = models_json_schema([(kind, "validation") for kind in kinds], schema_generator=_ForToml)
    annuity, life_insurance, own_model = references.values()
    schema = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": f"seriatim run file, format {FORMAT}",
        "type": "object",
        "if": {"required": ["life"]},
        "then": life_insurance,
        "else": {"if": {"required": ["model"]}, "then": own_model, "else": annuity},
    }
    return schema | {"$defs": {name: _standard(table) for name, table in shared["$defs"].items()}}


def _standard(schema: dict[str, Any]) -> dict[str, Any]:
    """Pydantic keeps its own names for a bound that follows a validator."""
    mended = {_BOUNDS.get(key, key): value for key, value in schema.items() if key != "title"}
    mended |= {_BOUNDS[key]: schema[key] for key in _BOUNDS if key in schema}
    for key, value in mended.items():
        if key in ("properties", "patternProperties"):
            mended[key] = {name: _standard(inner) for name, inner in value.items()}
        elif key in ("anyOf", "prefixItems"):
            mended[key] = [_standard(inner) for inner in value]
        elif key in ("items", "additionalProperties") and isinstance(value, dict):
            mended[key] = _standard(value)
    return mended

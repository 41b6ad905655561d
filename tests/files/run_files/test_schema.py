import json
import re
import runpy
import tomllib
from pathlib import Path

import jsonschema
import pytest
from support import runs
from support.command import seriatim  # noqa: F401

from seriatim import tasks
from seriatim.files.run_files.annuities import AnnuityRunFile, OwnModelRunFile
from seriatim.files.run_files.kinds import kinds_of
from seriatim.files.run_files.life import LifeRunFile
from seriatim.files.run_files.schema import run_file_schema

ROOT = Path(__file__).parents[3]
SCHEMA = run_file_schema()


def errors(run):
    as_an_editor_sees_it = json.loads(json.dumps(run, default=str))
    return [error.message for error in jsonschema.Draft202012Validator(SCHEMA).iter_errors(as_an_editor_sees_it)]


def mixed():
    return tomllib.loads((runs.MIXED / "run.toml").read_text())


def test_it_is_a_schema_with_standard_keywords_only():
    jsonschema.Draft202012Validator.check_schema(SCHEMA)
    known = {*jsonschema.Draft202012Validator.VALIDATORS, "description", "default"}

    def keywords(schema):
        yield from schema
        inner = [*schema.get("properties", {}).values(), *schema.get("anyOf", ()), *schema.get("prefixItems", ())]
        for each in (*inner, schema.get("items"), schema.get("additionalProperties")):
            yield from keywords(each) if isinstance(each, dict) else ()

    assert {keyword for table in SCHEMA["$defs"].values() for keyword in keywords(table)} <= known
    assert '"null"' not in json.dumps(SCHEMA)


@pytest.mark.parametrize("example", ["va", "life"])
def test_it_accepts_the_examples(tmp_path, example):
    run = tomllib.loads(Path(tasks.init(tmp_path, example=example, contracts=20)).read_text())
    assert errors(run) == []
    next(iter(run["products"].values()))["maturity_aeg"] = 90
    assert errors(run)


def test_it_accepts_the_mixed_case_and_short_forms():
    assert errors(mixed()) == []
    for lapse in (0.05, [0.02, 0.05]):
        assert errors(mixed() | {"inforce": "a.csv", "assumptions": {"mortality": "soa:883", "lapse": lapse}}) == []


def test_it_names_a_misspelt_key():
    run = mixed()
    run["products"]["rollup"]["gmdb"]["rolup"] = 0.05
    assert errors(run) == ["Additional properties are not allowed ('rolup' was unexpected)"]


@pytest.mark.parametrize(
    "change",
    [
        {"ag43": {"cte_level": 1}},
        {"grid": {"shocks": [0.0], "tolerance": 0}},
        {"projection": {"years": 0}},
        {"format": "1"},
    ],
)
def test_it_refuses_a_value_out_of_bounds(change):
    assert errors(mixed() | change)


def test_the_command_prints_it(seriatim):  # noqa: F811
    assert json.loads(seriatim("schema").out) == SCHEMA


@pytest.fixture(scope="module")
def reference():
    return runpy.run_path(str(ROOT / "tools" / "run_file_reference.py"))["reference_files"]()


def test_the_published_reference_is_current(reference):
    stale = [path.name for path, text in reference.items() if path.read_text("utf-8") != text]
    assert not stale, "run python tools/run_file_reference.py"


def test_the_reference_has_every_key_with_its_meaning_and_no_broken_link(reference):
    page = reference[ROOT / "docs" / "run-file.md"].replace("\\|", "|")
    waiting, seen = [kind for each in (AnnuityRunFile, LifeRunFile, OwnModelRunFile) for kind in kinds_of(each)], set()
    for kind in waiting:
        if not kind.is_model:
            waiting += kind.inside(0)
        elif kind.annotation not in seen:
            seen.add(kind.annotation)
            for key, field in kind.fields.items():
                assert field.description, f"{kind.annotation.__name__}.{key} has no docstring"
                meaning = " ".join(field.description.split())
                assert re.search(rf"^\| `{key}` .* {re.escape(meaning)} \|$", page, re.MULTILINE), key
                waiting += kind.inside(key)
    headings = re.findall(r"^#+ (.*)", page, re.MULTILINE)
    anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
    assert len(set(anchors)) == len(anchors)
    assert set(re.findall(r"\]\(#(.*?)\)", page)) <= set(anchors)

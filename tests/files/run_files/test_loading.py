from datetime import date
from typing import Annotated, Literal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import Field

from seriatim.engine.core.errors import InputError
from seriatim.engine.core.mortality import MortalityAssumption
from seriatim.engine.core.settings import Age, Flag, Location, Rate, Settings
from seriatim.files.run_files.loading import validate
from seriatim.files.run_files.toml_text import read_toml
from seriatim.files.tables import TableSource


class Rider(Settings):
    rollup: Rate = 0.0
    ratchet: Flag = False
    withdrawals: Literal["proportional", "dollar"] = "proportional"


class Product(Settings):
    maturity_age: Age
    """The age at which the contract ends."""
    gmdb: Rider | None = None
    charges: tuple[Rate, ...] = ()


class Term(Settings):
    kind: Literal["term"]
    years: Age
    """The level period."""


class Permanent(Settings):
    kind: Literal["whole_life"]
    values: Location


class Run(Settings):
    valuation_date: date | None = None
    inforce: TableSource | None = None
    products: dict[str, Product] = Field(default_factory=dict)
    mortality: MortalityAssumption | None = None
    lapse: Rate | list[Rate] | Rider = 0.0
    curve: Literal["flat"] | Rate | Location = "flat"
    extra: dict[str, list[Location]] = Field(default_factory=dict)
    plans: tuple[Annotated[Term | Permanent, Field(discriminator="kind")], ...] = ()
    either: Term | Permanent | None = None
    title: str = ""
    by_age: dict[int, Rate] | Term | None = None
    earned: Annotated[str, Field(pattern=r"^UST_\d+[my]$")] | Rate = 0.0


@pytest.fixture
def load(tmp_path):
    def read(text, encoding="utf-8", folder="/in"):
        (tmp_path / "run.toml").write_bytes(text.encode(encoding))
        return validate(Run, read_toml(str(tmp_path / "run.toml")), "run.toml", folder)

    return read


def problems(load, text):
    with pytest.raises(InputError) as caught:
        load(text)
    return list(caught.value.problems)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_notepad_encodings_and_line_ends(load, encoding):
    assert load('# “final”\r\ntitle = "Société"\r\n', encoding).title == "Société"


@pytest.mark.parametrize(
    ("typed", "path"),
    [
        (r'"data\new.csv"', "/in/data/new.csv"),
        (r'"data\\new.csv"', "/in/data/new.csv"),
        (r"'data\new.csv'", "/in/data/new.csv"),
        (r'"C:\Users\tom\rates.csv"', "C:/Users/tom/rates.csv"),
        (r'"\\server\team\a.csv"', "//server/team/a.csv"),
        (r'"caf\u00e9.csv"', "/in/café.csv"),
        ('"s3://bucket/a.csv"', "s3://bucket/a.csv"),
        ('"/elsewhere/a#1.csv"', "/elsewhere/a#1.csv"),
    ],
)
def test_paths(load, typed, path):
    assert load(f'inforce = {typed}  # Tom\'s "extract"').inforce.path == path


def test_a_long_line_of_rates_is_not_nesting(load):
    assert len(load("lapse = [\n" + "0.01, " * 100 + "\n]").lapse) == 100


def test_locations_are_resolved_at_any_depth_and_nothing_else_is(load):
    run = load(
        """title = "a.csv"
        curve = "flat"
        extra = { x = ["../b.csv", "./c.csv"] }
        plans = [{ kind = "whole_life", values = "d.csv" }]
        [mortality]
        male = "soa:883"
        female = "f.csv"
        improvement = { male = 0.01, female = "f.csv", base_year = 2012 }""",
        folder="s3://bucket/runs",
    )
    assert (run.title, run.curve, run.mortality.male) == ("a.csv", "flat", "soa:883")
    resolved = [run.mortality.female, run.mortality.improvement.female, *run.extra["x"], run.plans[0].values]
    assert resolved == [f"s3://bucket/{name}.csv" for name in ("runs/f", "runs/f", "b", "runs/c", "runs/d")]


def test_all_faults_come_at_once(load):
    text = """valuation_date = "soon"
    [products.plus]
    gmdb = { rolup = 0.05, ratchet = "true", withdrawals = "Dollar" }
    charges = [0.07, 6, "5%", -0.01]
    [products.basic]
    maturity_ag = 95"""
    assert [line.removeprefix("run.toml, ") for line in problems(load, text)] == [
        'valuation_date: "soon" is not a date without quotes, such as 2025-12-31',
        'products.plus: missing key "maturity_age". The age at which the contract ends.',
        'products.plus.gmdb.ratchet: "true" is not true or false. Write true, without quotes',
        'products.plus.gmdb.withdrawals: "Dollar" is not "proportional" or "dollar". Did you mean "dollar"?',
        'products.plus.gmdb: unknown key "rolup". Did you mean "rollup"?',
        "products.plus.charges, entry 2: 6 is more than 100%. Rates are decimals: write 0.06 for 6%",
        'products.plus.charges, entry 3: "5%" is not a number. Write 0.05, without quotes',
        "products.plus.charges, entry 4: -0.01 must be at least 0",
        'products.basic: unknown key "maturity_ag". Did you mean "maturity_age"?',
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mortality = 5", "mortality: 5 is more than 100%"),
        ("mortality = { male = true, female = 0 }", "mortality.male: true is not a number or a path in quotes"),
        ("mortality = { male = 0 }", 'mortality: missing key "female". The mortality table for females'),
        ('lapse = "high"', 'lapse: "high" is not a number, a list in square brackets or a table'),
        ("lapse = [0.1, 7]", "lapse, entry 2: 7 is more than 100%"),
        ('lapse = [0.1, "x"]', 'lapse, entry 2: "x" is not a number'),
        ("lapse = { rolup = 0.1 }", 'lapse: unknown key "rolup". Did you mean "rollup"?'),
        ('plans = [{ kind = "term" }]', 'plans, entry 1: missing key "years". The level period.'),
        ('plans = [{ kind = "trem" }]', 'plans, entry 1: kind = "trem" is not "term" or "whole_life". Did you'),
        ("plans = [{ years = 1 }]", 'plans, entry 1: missing key "kind"'),
        ('either = { kind = "term", years = 10.0 }', "either.years: 10.0 is not a whole number. Write 10"),
        ('[inforce]\npath = "a"\nvaluation_date = 2025-12-31', "It belongs at the top of the file"),
        ("multiplier = 0.9", 'run.toml: unknown key "multiplier". It belongs under [mortality]'),
        ('by_age = { kind = "term" }', 'by_age: missing key "years"'),
        ("by_age = { 60 = 0.1, old = 0.2 }", 'by_age.old: the key "old" is not a whole number'),
        ('earned = "UST1"', 'earned: "UST1" is not a Treasury yield such as "UST_1y" or a number'),
        ("curve = nan", "curve: nan is not"),
        ("\ntitle = “Q4”", "run.toml, line 2: cannot read `title = “Q4”`. Curly quotes"),
        ("lapse = 5%", "write 0.05 for 5%"),
        ("lapse = 0,05", "decimal point"),
        ("lapse = .05", "Put a 0"),
        ("valuation_date = 12/31/2025", "year-month-day"),
        ("valuation_date = 2025-02-30", "No such day"),
        ("title = plain", "Text goes in quotes"),
        ("title = True", "small letters"),
        ('title = "open', "Close the quotes"),
        ('title = "data\\"', "cannot end with a backslash"),
        ("lapse = 0\nlapse = 1", "line 2: cannot read `lapse = 1`. This key or [heading] is already given"),
        ("lapse = " + "[" * 5000 + "]" * 5000, "nested more than 32 deep"),
        ("a." * 50_000 + "a = 1", "nested more than 32 deep"),
        ("#" * 4_000_001, "limit of 4 MB"),
    ],
    ids=lambda text: text[:30],
)
def test_one_mistake_gives_one_plain_line(load, text, message):
    (line,) = problems(load, text)
    assert message in line


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_toml(str(tmp_path / "run.toml"))
    with pytest.raises(InputError, match="this is a folder"):
        read_toml(str(tmp_path))


KEYS = st.sampled_from([*Run.model_fields, "kind", "male", "path", "years", "rollup", "float", "[key]"])
VALUES = st.recursive(
    st.one_of(st.booleans(), st.integers(), st.floats(), st.dates(), st.sampled_from(["term", "", "5%"])),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=6,
)


@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(st.dictionaries(KEYS, VALUES, max_size=3))
def test_any_values_give_settings_or_plain_words(data):
    try:
        assert isinstance(validate(Run, data, "run.toml", "/in"), Run)
    except InputError as error:
        assert error.problems and all(line.startswith("run.toml") for line in error.problems)
        assert not any(jargon in str(error) for jargon in ("Input should", "function-", "constrained-"))

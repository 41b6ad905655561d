import hashlib
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
from support import shared

from seriatim.engine.core.errors import InputError
from seriatim.engine.core.mortality import MortalityAssumption
from seriatim.files.mortality import load_mortality, load_scale, load_table

# One table in every form: two select years at issue ages 40 and 41, and ultimate rates from 42 to 44.
WIDE = "Issue Age,1,2,Ult\n40,0.001,0.002,0.01\n41,0.003,0.004,0.02\n42,,,0.03\n"
LONG = "age,duration,q\n41,2,0.004\n40,1,0.001\n40,2,0.002\n41,1,0.003\n42,,0.01\n43,,0.02\n44,,0.03\n"
FROM_ZERO = WIDE.replace(",1,2,", ",Dur 0,1.0,")
EXPORT = """Table Name:,Small – select
Content Type:,Insured Lives Mortality
Comments:,"Two lines,
with a comma"

Table # ,1
Scaling Factor:,0
"Row, Column (if applicable)->AxisName:",Age,Duration

Row\\Column,1,2
40,0.001,0.002
41,0.003,0.004

Table # ,2
Scaling Factor:,0
"Row, Column (if applicable)->AxisName:",Age

Row\\Column,1,
42,0.01,
43,0.02,
44,0.03,
"""
XTBML = """<?xml version="1.0" encoding="utf-8"?>
<XTbML><ContentClassification><ContentType>Insured Lives Mortality</ContentType></ContentClassification>
<Table><MetaData><ScalingFactor>0</ScalingFactor><AxisDef id="Age"/><AxisDef id="Duration"/></MetaData><Values>
<Axis t="40"><Axis><Y t="1">0.001</Y><Y t="2">0.002</Y></Axis></Axis>
<Axis t="41"><Axis><Y t="1">0.003</Y><Y t="2">0.004</Y></Axis></Axis></Values></Table>
<Table><MetaData><AxisDef id="Age"/></MetaData><Values>
<Axis><Y t="42">0.01</Y><Y t="43">0.02</Y><Y t="44">0.03</Y></Axis></Values></Table></XTbML>"""
EXPECTED = [[0.001, 0.002, 0.01, 0.02], [0.003, 0.004, 0.02, 0.03], [0.01, 0.02, 0.03, 1]]


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return str(tmp_path / "table.csv")

    return save


def loaded(given):
    return load_mortality(MortalityAssumption.model_validate(given))


def select_rates(location):
    return load_table(location).rates(np.array([[40], [41], [42]]), np.arange(4)).tolist()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [WIDE, LONG, FROM_ZERO, EXPORT, EXPORT.replace(",", ";").replace("0.", "0,"), XTBML],
    ids=["wide", "long", "from zero", "export", "European export", "XTbML"],
)
def test_every_form_gives_the_same_table(saved, text, encoding):
    assert select_rates(saved(text.replace("\n", "\r\n"), encoding)) == EXPECTED


@pytest.mark.parametrize("text", [WIDE, EXPORT.replace("Row, Column", "Row").replace('"', "")], ids=["wide", "export"])
def test_workbooks(tmp_path, text):
    book = openpyxl.Workbook()
    for line in text.splitlines():
        book.active.append([float(cell) if cell[:1].isdigit() else cell or None for cell in line.split(",")])
    book.save(tmp_path / "table.xlsx")
    assert select_rates(str(tmp_path / "table.xlsx")) == EXPECTED


def test_published_rates():
    """The 1994 MGDB rates that VM-21 Table 7.4 quotes, per 1,000."""
    assert 1000 * load_table("soa:883").rates(np.array([65, 70]), 0) == pytest.approx([18.191, 29.363])


def test_the_bundle_holds_every_rate_of_the_society_s_files():
    paths = list(shared("data/soa").glob("t*.xml"))
    assert len(paths) == 32
    for path in paths:
        *select, ultimate = ElementTree.parse(path).getroot().findall("Table/Values")
        rates = [float(y.text) for y in ultimate.iter("Y")]
        if path.stem in ("t2583", "t2584"):
            assert load_scale(f"soa:{path.stem[1:]}").by_age.tolist() == rates
            continue
        table = load_table(f"soa:{path.stem[1:]}")
        assert (table.ultimate.tolist(), table.last_age) == (rates, int(list(ultimate.iter("Y"))[-1].get("t")))
        cells = [
            (int(a.get("t")), int(y.get("t")) - 1, float(y.text))
            for s in select
            for a in s
            for y in a.iter("Y")
            if y.text
        ]
        if cells:
            ages, durations, rates = map(np.array, zip(*cells, strict=True))
            assert np.array_equal(table.rates(ages, durations), rates)


def test_a_real_export():
    table = load_table(str(shared("data/gan/1996iammale.csv")))
    assert (table.name, table.first_age, table.last_age) == ("1996 IAM - Male", 5, 115)
    assert table.rates(np.array([5, 114]), 0).tolist() == [0.00031, 0.90264]


def test_the_2012_iam_period_table_improves_by_g2():
    improvement = {"male": "soa:2583", "female": "soa:2584", "base_year": 2012, "until_year": 2030}
    mortality = loaded({"male": "soa:2585", "female": "soa:2586", "multiplier": 0.9, "improvement": improvement})
    rates = mortality.rates(np.array([[False], [True]]), np.array(60), np.array(5), np.array([2012, 2020, 2050]))
    years = np.array([0, 8, 18])
    assert rates == pytest.approx(0.9 * np.array([0.008106 * 0.985**years, 0.006146 * 0.987**years]))
    # G2 ends at 105, and the table at 120.
    assert mortality.rates(False, np.array([110, 121]), 0, 2030) == pytest.approx([0.9 * 0.4, 1])


def test_a_bare_number_applies_at_every_age_and_the_multiplier_is_capped():
    assert loaded(0).rates(True, np.array([0, 120, 200]), 0, 2025).tolist() == [0, 0, 0]
    heavy = loaded({"male": 0.6, "female": 0.1, "multiplier": 2})
    assert heavy.rates(np.array([False, True]), 50, 0, 2025).tolist() == [1, 0.2]


def test_each_sex_has_its_own_youngest_age():
    mortality = loaded({"male": "soa:3265", "female": "soa:886"})
    assert [mortality.youngest_age(False), mortality.youngest_age(True)] == [18, 5]
    assert mortality.rates(np.array([False, True]), np.array([18, 5]), 0, 2025).tolist() == [0.00069, 0.000171]
    with pytest.raises(InputError, match="no rate at age 17: it starts at age 18"):
        mortality.rates(False, np.array([40, 17]), 0, 2025)


def test_select_rates_may_leave_out_childhood(saved):
    table = load_table(saved("age,duration,q\n14,3,0.001\n15,2,0.002\n15,3,0.003\n16,,0.01\n17,,0.02\n18,,0.03\n"))
    assert (table.first_age, table.rates(14, np.array([2, 3])).tolist()) == (16, [0.001, 0.02])
    with pytest.raises(InputError, match="no rate at age 15"):
        table.rates(14, 1)


def test_sources_are_hashed(saved):
    location = saved(WIDE)
    sources = loaded({"male": location, "female": "soa:882"}).sources
    assert list(sources) == [location, "soa:882"]
    assert sources[location] == hashlib.sha256(WIDE.encode()).hexdigest()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,q\n60,8.5\n61,950\n", "row 2: the rate 8.5 for age 60 is more than 1. If the rates are per 1,000"),
        ("age,q\n60,0.85\n61,1.2\n", "row 3: .* in percent"),
        ("age,q\n60,-0.1\n", "is negative"),
        ("age,q\n60,0.1\n65,0.2\n", "no rate for age 61 to 64"),
        ("age,q\n60,0.1\n60,0.2\n", "row 3: the rate 0.2 for age 60 is the second one"),
        ("age,q\n60,0.1\n61,\n", "row 3, column q: has no rate"),
        ("age,q\n2024,0.1\n", "out of range"),
        ("age,male,female\n60,0.1,0.1\n", "Each sex has its own file"),
        ("age,q\n104,0.01\n105,0\n", "is an improvement scale"),
        (WIDE.replace(",1,2,", ",first,second,"), "the columns are Issue Age, Ult, first, second"),
        (WIDE.replace(",1,2,", ",1,2nd,"), "the columns are"),
        ("age,duration,q\n40,1,0.1\n", "no ultimate rates"),
        (WIDE.replace("0.003", ""), "no rate for issue age 41, duration 1"),
        (LONG.replace("42,,0.01\n", ""), "no rate for issue age 40, duration 3"),
        (EXPORT.replace("Factor:,0", "Factor:,3"), "scaling factor is 3"),
        (EXPORT.replace("Duration", "Year"), "by Age and Year"),
        (EXPORT.replace("0.02,", "n/a,"), "row 19: '43', 'n/a' should be"),
        (XTBML.replace("Insured Lives Mortality", "Termination Voluntary"), "not mortality"),
        (XTBML[:-9], "XML is damaged"),
        (XTBML.replace("<XTbML>", '<!DOCTYPE x [<!ENTITY a "b">]><XTbML>'), "declares entities"),
        ("<html></html>", "not XTbML"),
    ],
    ids=lambda text: text[-25:],
)
def test_faulty_tables(saved, text, message):
    with pytest.raises(InputError, match=message):
        load_table(saved(text))


def test_faulty_references_come_together(saved):
    improvement = {"male": "soa:883", "female": saved("age,improvement\n60,1.5\n"), "base_year": 2012}
    with pytest.raises(InputError) as caught:
        loaded({"male": "soa:2583", "female": "soa:9", "improvement": improvement})
    expected = ["is an improvement scale", "soa:883 (1994 Variable", "is a mortality table", "Write 0.015 for 1.5%"]
    assert [part in line for part, line in zip(expected, caught.value.problems, strict=True)] == [True] * 4
    with pytest.raises(InputError, match='write "soa:883"'):
        load_table("/nowhere/883")

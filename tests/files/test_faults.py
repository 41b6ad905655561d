"""Faults keep their place, problem and remedy, and a command with no run file is never told to set a key."""

import pickle
import re

import pytest
from support.tables import CLEAN, read, refusal

from seriatim.engine.core.errors import Fault, InputError, Topic
from seriatim.files.faults import Faults
from seriatim.files.mortality import load_table
from seriatim.files.scenarios.raw import Request
from seriatim.files.scenarios.reader import open_scenarios
from seriatim.files.scenarios.settings import ScenarioSource
from seriatim.files.tables import TableSource

KEY = re.compile(rf"\b(set ({'|'.join(TableSource.model_fields)})\b|\w+ = )", re.IGNORECASE)
HEADER = CLEAN.partition("\n")[0]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("issue_date", "when"),
        CLEAN.replace("issue_date", "émis").encode("cp1252"),
        CLEAN.replace("007", "é").encode("cp1252"),
        b"\xef\xbb\xbf" + CLEAN.replace("007", "é").encode("cp1252"),
        CLEAN + "009,2020-01-02\n",
        f"{HEADER}\n1,01/02/2020,M,1,0\n",
        f"{HEADER}\n1,01/22/2020,M,1,0\n2,01/23/2020,M,1,0\n3,22/01/2020,M,1,0\n",
        "id;issue_date;value\n1;2020-01-02;1.234\n",
        "id;issue_date;value\n1;2020-01-02;1,2\n2;2020-01-02;1,3\n3;2020-01-02;1.2\n",
    ],
)
def test_each_advice_of_the_reader_has_a_form_with_no_key(tmp_path, content):
    problem = refusal(tmp_path, content)
    assert KEY.search(problem)
    assert not KEY.search(refusal(tmp_path, content, flags=()))


def test_a_mortality_table_with_two_decimal_marks(tmp_path):
    (path := tmp_path / "q.csv").write_text("age;rate\n60;0,01\n61;0,01\n62;0.012\n")
    with pytest.raises(InputError, match=r"row 4, .* Write every number with the same mark$"):
        load_table(str(path))


def scenario_faults(tmp_path, levels, months, flags=None):
    rows = "".join(f"1,{month},{level}\n" for month, level in enumerate(levels))
    (path := tmp_path / "s.csv").write_text(f"scenario,month,US\n{rows}")
    request, faults = Request(ScenarioSource(path=str(path)), "scenarios", months, {"US": "a fund"}), Faults(flags)
    with pytest.raises(InputError), open_scenarios(request, faults):
        pass
    return faults


def test_a_command_names_its_own_flags(tmp_path):
    problem = refusal(tmp_path, "id;issue_date;value\n1;2020-01-02;1.234\n", flags=["decimal"])
    assert problem.endswith('Set --decimal "." or --decimal ","')
    assert 'returns. Under [scenarios], set form = "factors"' in scenario_faults(tmp_path, [0, 0.01], 1).problems[0]
    assert 'returns. Set --form "factors"' in scenario_faults(tmp_path, [0, 0.01], 1, ["form"]).problems[0]


def test_a_cell_that_reads_like_advice_is_quoted_as_it_is(tmp_path):
    problem = refusal(tmp_path, CLEAN.replace("1234.5", "decimal = 1"), flags=["decimal"])
    assert '"decimal = 1" is not a number' in problem


def test_a_fault_keeps_its_parts_on_the_way_from_a_worker(tmp_path):
    with pytest.raises(InputError) as caught:
        read(tmp_path, CLEAN.replace(",F,", ",X,").replace(",M,", ",Y,"))
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.faults == (Fault('"X" is not a sex', "Write M or F", file="t.csv", row=2, column="sex", more_rows=1),)
    assert error.problems == ('t.csv, row 2, column sex: "X" is not a sex. Write M or F (and 1 more row)',)


def test_short_scenarios_are_told_from_other_faults(tmp_path):
    assert scenario_faults(tmp_path, [1, 1.01], 12).has(Topic.SHORT_SCENARIOS)
    assert not scenario_faults(tmp_path, [1, "too short"], 1).has(Topic.SHORT_SCENARIOS)

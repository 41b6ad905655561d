"""A table that is given by its path alone is never told to set a key."""

import re

import pytest
from support.tables import CLEAN, refusal

from seriatim.engine.core.errors import InputError
from seriatim.files.mortality import load_table
from seriatim.files.tables import TableSource, without_settings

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
    assert not KEY.search(without_settings(problem))


def test_a_mortality_table_with_two_decimal_marks(tmp_path):
    (path := tmp_path / "q.csv").write_text("age;rate\n60;0,01\n61;0,01\n62;0.012\n")
    with pytest.raises(InputError, match=r"row 4, .* Write every number with the same mark$"):
        load_table(str(path))


def test_a_command_names_its_own_flags(tmp_path):
    problem = refusal(tmp_path, "id;issue_date;value\n1;2020-01-02;1.234\n")
    assert without_settings(problem, ["decimal"]).endswith('Set --decimal "." or --decimal ","')
    advice = 'US.csv: could be either. Under [scenarios], set form = "factors"'
    assert without_settings(advice, ["form"]) == 'US.csv: could be either. Set --form "factors"'

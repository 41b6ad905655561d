"""The whole projection can be stepped through in plain Python."""

import json
import os
import subprocess
import sys

import pytest
from support.runs import MIXED

from seriatim import tasks

VALUE = """
import json, sys
from seriatim import tasks
from seriatim.engine.annuity import kernels
months = tasks.explain(sys.argv[1], contract=sys.argv[2], scenario=2).tables["months"]
print(json.dumps([type(kernels.project_on_company_rates).__name__, months.to_pydict()]))
"""


def test_plain_python_gives_the_compiled_figures():
    run, contract = MIXED / "run.toml", (MIXED / "inforce.csv").read_text().splitlines()[-1].partition(",")[0]
    printed = subprocess.check_output(
        [sys.executable, "-c", VALUE, run, contract], env=os.environ | {"NUMBA_DISABLE_JIT": "1"}
    )
    kind, months = json.loads(printed)
    assert kind == "function"
    for line, amounts in tasks.explain(run, contract=contract, scenario=2).tables["months"].to_pydict().items():
        assert months[line] == pytest.approx(amounts, rel=1e-10, abs=1e-8), line

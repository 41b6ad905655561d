"""The life rules can be stepped through in plain Python."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import support
from support.life_blocks import generated
from support.life_runs import opened, policies, scenario_table

from seriatim.engine.life import kernel
from seriatim.engine.life.model import LifeInsurance, with_earned_rates


def ledger(folder):
    run, rows = generated(20, folder, years=3, of_each_kind=1)
    valuation, session, _, scenario_set = opened(run, policies(*rows), scenario_table(2, 3))
    scenarios = scenario_set.fetch(scenario_set.numbers, session)
    scenarios = with_earned_rates(scenarios, scenarios.yields["UST_10y"] / 12)
    return LifeInsurance(valuation.basis.block, detail=True).project(valuation.contracts, scenarios)


def test_plain_python_gives_the_compiled_ledger(tmp_path):
    path = [str(Path(*support.__path__).parent), os.environ.get("PYTHONPATH", "")]
    plain = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": os.pathsep.join(path)}
    kind, lines = json.loads(subprocess.check_output([sys.executable, "-P", __file__, tmp_path], env=plain))
    assert kind == "function"
    assert np.any(lines["death_benefits"])
    for name, line in ledger(tmp_path).items():
        assert np.array(lines[name]) == pytest.approx(line, rel=1e-10, abs=1e-8), name


if __name__ == "__main__":
    lines = {name: line.tolist() for name, line in ledger(Path(sys.argv[1])).items()}
    print(json.dumps([type(kernel.project_together).__name__, lines]))

"""The life rules can be stepped through in plain Python."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
import support
from support.life_blocks import generated
from support.life_runs import policies, scenario_table, value

VALUE = """
import json, pathlib, sys
from support.life_blocks import generated
from support.life_runs import policies, scenario_table, value
from seriatim.engine.life import kernel
run, rows = generated(20, pathlib.Path(sys.argv[1]), years=5, of_each_kind=1)
life = value(run, policies(*rows), scenario_table(2, 5)).summary["life"]
print(json.dumps([type(kernel.project_together).__name__, life["deterministic_reserve"], life["stochastic_reserve"]]))
"""


def test_plain_python_gives_the_compiled_reserves(tmp_path):
    path = [str(Path(*support.__path__).parent), os.environ.get("PYTHONPATH", "")]
    plain = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": os.pathsep.join(path)}
    kind, *reserves = json.loads(subprocess.check_output([sys.executable, "-c", VALUE, tmp_path], env=plain))
    run, rows = generated(20, tmp_path, years=5, of_each_kind=1)
    life = value(run, policies(*rows), scenario_table(2, 5)).summary["life"]
    assert kind == "function"
    assert reserves == pytest.approx([life["deterministic_reserve"], life["stochastic_reserve"]], rel=1e-10)

"""A cluster may mix processors, so no result may depend on NumPy's choice of instructions."""

import json
import os
import subprocess
import sys

import pytest
from numpy._core._multiarray_umath import __cpu_dispatch__, __cpu_features__

from seriatim import tasks

NEWEST = [name for name in __cpu_dispatch__ if ("AVX512" in name or "V4" in name) and __cpu_features__.get(name)]
VALUE = """
import json, sys
from seriatim.tasks.steps.fingerprint import fingerprint
from seriatim.tasks.run import value_run
from seriatim.tasks.valuation import read_inputs
from seriatim.tasks.steps.work import InProcess
inputs, session = read_inputs(sys.argv[1]), InProcess()
figures = value_run(inputs, session, inputs.scenarios(session))
print(json.dumps([figures.summary, {name: fingerprint(values) for name, values in figures.contracts.items()}]))
"""


@pytest.mark.skipif(not NEWEST, reason="this processor has no AVX-512 to turn off")
@pytest.mark.parametrize("example", ["va", "life"])
def test_results_are_the_same_to_the_bit_without_avx512(example, tmp_path):
    command = [sys.executable, "-c", VALUE, tasks.init(tmp_path, example=example, contracts=150, scenarios=32)]
    older = os.environ | {"NPY_DISABLE_CPU_FEATURES": " ".join(NEWEST), "OPENBLAS_CORETYPE": "Haswell"}
    with_it, without = (json.loads(subprocess.check_output(command, env=each)) for each in (os.environ, older))
    assert with_it == without

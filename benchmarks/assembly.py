"""What the compiler made of the hot loops, for this processor and for AVX2."""

import json
import os
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from seriatim import tasks
from seriatim.engine.annuity import kernels, payout
from seriatim.engine.annuity.model import VariableAnnuities
from seriatim.engine.life import kernel as life
from seriatim.engine.life.model import LifeInsurance, with_earned_rates
from seriatim.tasks.steps.fingerprint import fingerprint
from seriatim.tasks.steps.work import InProcess
from seriatim.tasks.valuation import read_inputs

from . import yardstick
from .common import Row, cpu_seconds, example

_AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
_ARITHMETIC = re.compile(r"\bv(?:add|sub|mul|div|max|min|fn?m(?:add|sub)\d+)(pd|sd)\b.*%([xyz])mm")


def measure(folder: Path) -> Iterator[Row]:
    found = {}
    for name, settings in (("native", {}), ("avx2", _AVX2)):
        # Numba shows only what it has just compiled, so each process starts with an empty cache.
        environment = os.environ | settings | {"NUMBA_CACHE_DIR": str(folder / name / "cache")}
        printed = subprocess.check_output([sys.executable, "-m", __name__, folder / name], env=environment)
        found[name] = json.loads(printed)
    for name, label in (("native", "this processor"), ("avx2", "AVX2")):
        counts = found[name]["instructions"]
        detail = "; ".join(f"{loop} {_listed(kinds)}" for loop, kinds in counts.items())
        narrow = sum(kinds.get("packed x", 0) for kinds in counts.values())
        yield Row(f"Vector arithmetic narrower than 256 bits, compiled for {label}", narrow, "<=", 0, detail)
    rate, bar = found["avx2"]["rate"], max(yardstick.rates(processor="haswell").values())
    same = "the same ledger to the bit" if found["avx2"]["ledger"] == found["native"]["ledger"] else "ANOTHER LEDGER"
    yield Row("Kernel ÷ yardstick, both compiled for AVX2", rate / bar, detail=f"{rate / 1e6:.0f} M/s; {same}")


def _listed(kinds: dict[str, int]) -> str:
    names = {"packed z": "512-bit", "packed y": "256-bit", "packed x": "128-bit", "scalar": "scalar"}
    return ", ".join(f"{kinds[kind]:,} {name}" for kind, name in names.items() if kind in kinds)


def _compile(folder: Path) -> dict[str, object]:
    session = InProcess()
    inputs = read_inputs(example(folder, 8000, 64))
    scenarios, annuities = inputs.scenarios(session).fetch(range(1, 65), session), inputs.valuation
    model = VariableAnnuities(annuities.liabilities.block())
    slices = model.slices(annuities.contracts)
    ledger = model.project_slices(slices, scenarios)
    rate = annuities.months.sum() * 64 / cpu_seconds(lambda: model.project_slices(slices, scenarios))

    inputs = read_inputs(tasks.init(folder / "life", example="life", contracts=50, scenarios=32))
    scenarios = inputs.scenarios(session).fetch(range(1, 33), session)
    scenarios = with_earned_rates(scenarios, scenarios.yields["UST_10y"] / 12)
    LifeInsurance(inputs.valuation.basis.block).project(inputs.valuation.contracts, scenarios)

    instructions: dict[str, dict[str, int]] = {}
    for name, loop in (
        ("deferred", kernels.project_on_company_rates),
        ("payout", payout.project_payouts),
        ("life", life.project_together),
    ):
        counts = instructions[name] = {}
        for form, register in _ARITHMETIC.findall(loop.inspect_asm(loop.signatures[0])):
            kind = f"packed {register}" if form == "pd" else "scalar"
            counts[kind] = counts.get(kind, 0) + 1
    return {"rate": float(rate), "ledger": fingerprint(ledger), "instructions": instructions}


if __name__ == "__main__":
    print(json.dumps(_compile(Path(sys.argv[1]))))

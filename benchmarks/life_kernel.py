"""The life model's speed on the example block, in policy-scenario-months a CPU second.

    python benchmarks/life_kernel.py [POLICIES] [YARDSTICK]

YARDSTICK is a program that prints its own rate first; the ratios to it are then given too. The time includes working
out each policy's rates. Only months that are projected in each scenario count: none after a policy's end, and none
of the products that a run projects once for all scenarios.
"""

import json
import subprocess
import sys
import tempfile
import time

import numpy as np

from seriatim.engine.life.block import among
from seriatim.engine.life.model import LifeInsurance, with_earned_rates
from seriatim.tasks.examples import init
from seriatim.tasks.valuation import read_inputs
from seriatim.tasks.work import InProcess

SCENARIOS = 64


def measure(policies: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        inputs = read_inputs(init(folder, example="life", contracts=policies, scenarios=SCENARIOS))
    valuation, session = inputs.valuation, InProcess()
    scenarios = inputs.scenarios(session).fetch(np.arange(1, SCENARIOS + 1), session)
    scenarios = with_earned_rates(scenarios, scenarios.yields["UST_10y"] / 12)
    block = valuation.basis.block
    model, products = LifeInsurance(block), [name for name in block.products if block.needs_scenarios(name)]
    model.project(valuation.contracts.slice(0, 4), scenarios)  # compiles

    rates = {}
    for label, names in ({"together": products} | {name: [name] for name in products}).items():
        rows = among(valuation.contracts, "product", names)
        contracts, seconds = valuation.contracts.filter(rows), []
        for _ in range(3):
            began = time.process_time()
            model.project(contracts, scenarios)
            seconds.append(time.process_time() - began)
        rates[label] = int(valuation.months[rows].sum()) * SCENARIOS / min(seconds)
    return rates


def main() -> None:
    found = {"rates": measure(int(sys.argv[1]) if len(sys.argv) > 1 else 20_000)}
    if len(sys.argv) > 2:
        yardstick = float(subprocess.run([sys.argv[2]], capture_output=True, text=True, check=True).stdout.split()[0])
        found["ratios"] = {label: rate / yardstick for label, rate in found["rates"].items()}
    print(json.dumps(found, indent=2))


if __name__ == "__main__":
    main()

"""The life model's speed on the example block.

The time includes working out each policy's rates. Only months that are projected in each scenario count: none after a
policy's end, and none of the products that a run projects once for all scenarios.
"""

from collections.abc import Iterator
from pathlib import Path

from seriatim import tasks
from seriatim.engine.life.block import among
from seriatim.engine.life.model import LifeInsurance, with_earned_rates
from seriatim.tasks.steps.work import InProcess
from seriatim.tasks.valuation import read_inputs

from .common import Row, cpu_seconds

SCENARIOS = 64


def measure(folder: Path, yardstick: float) -> Iterator[Row]:
    inputs = read_inputs(tasks.init(folder, example="life", contracts=20_000, scenarios=SCENARIOS))
    valuation, session = inputs.valuation, InProcess()
    scenarios = inputs.scenarios(session).fetch(range(1, SCENARIOS + 1), session)
    scenarios = with_earned_rates(scenarios, scenarios.yields["UST_10y"] / 12)
    block = valuation.basis.block
    rows = among(valuation.contracts, "product", [name for name in block.products if block.needs_scenarios(name)])
    model, policies = LifeInsurance(block), valuation.contracts.filter(rows)
    rate = valuation.months[rows].sum() * SCENARIOS / cpu_seconds(lambda: model.project(policies, scenarios), 4)
    yield Row("Life kernel ÷ yardstick", rate / yardstick, ">=", 0.4, f"{rate / 1e6:.0f} M/s")

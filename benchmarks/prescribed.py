"""VM-21's prescribed projection against the company's, on the `init` block. Cohorts count as cost, not as work done."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from seriatim.engine.prescribed.cohorts import Thinning
from seriatim.engine.va.model import VariableAnnuities
from seriatim.tasks.va.vm21_prescribed import prescribed_model
from seriatim.tasks.valuation import read_inputs
from seriatim.tasks.work import InProcess

from .common import Row, cpu_seconds, example


def measure(folder: Path, yardstick: float) -> Iterator[Row]:
    inputs, session = read_inputs(example(folder, 16_000, 64)), InProcess()
    scenario_set, annuities = inputs.scenarios(session), inputs.valuation
    scenarios, block = scenario_set.fetch(range(1, 65), session), annuities.liabilities.block()
    prescribed = prescribed_model(annuities, block, scenario_set)

    def rate(model: VariableAnnuities) -> float:
        slices = model.slices(annuities.contracts)
        return annuities.months.sum() * 64 / cpu_seconds(lambda: model.project_slices(slices, scenarios), 3)

    def thinned(thinning: Thinning) -> float:
        prescription = replace(prescribed.prescription, thinning=thinning, tax_status="qualified")
        return rate(replace(prescribed, prescription=prescription))

    usual, sampled, default = rate(VariableAnnuities(block)), thinned(Thinning(sample=4)), thinned(Thinning())
    note = f"{sampled / 1e6:.0f} M/s with cohorts.sample = 4; {default / usual:.2f} with every second age"
    yield Row("Prescribed projection ÷ kernel", sampled / usual, ">=", 0.5, note)

"""VM-21's prescribed projection against the company's, on the `init` block."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from seriatim.engine.annuity.model import VariableAnnuities
from seriatim.engine.bases.vm21.cohorts import Thinning
from seriatim.engine.bases.vm21.prescribed import PrescribedAnnuities
from seriatim.tasks.annuity.vm21.prescribed import prescribed_model
from seriatim.tasks.steps.work import InProcess
from seriatim.tasks.valuation import read_inputs

from .common import Row, cpu_seconds, thirty_year_block


def measure(folder: Path) -> Iterator[Row]:
    inputs, session = read_inputs(thirty_year_block(folder, 16_000, 64)), InProcess()
    scenario_set, annuities = inputs.scenarios(session), inputs.valuation
    scenarios, block = scenario_set.fetch(range(1, 65), session), annuities.liabilities.block()
    prescribed = prescribed_model(annuities.run.vm21, annuities, block, scenario_set.starting_yields)

    def rates(model: VariableAnnuities) -> tuple[float, float]:
        """In the months that the kernel projects, and in those of the in-force rows alone."""
        slices = model.slices(annuities.contracts)
        projected = annuities.months.sum()
        if isinstance(model, PrescribedAnnuities):
            cohorts = (part.rows[cohort.rows] for part in slices for cohort in part.kernel.cohorts)
            projected = sum(annuities.months[rows].sum() for rows in cohorts)
        seconds = cpu_seconds(lambda: model.project_slices(slices, scenarios), 3)
        return projected * 64 / seconds, annuities.months.sum() * 64 / seconds

    def thinned(**settings: int) -> tuple[float, float]:
        return rates(replace(prescribed, prescription=replace(prescribed.prescription, thinning=Thinning(**settings))))

    (usual, _), (kernel, by_row) = rates(VariableAnnuities(block)), thinned()
    yield Row("Prescribed projection ÷ kernel", kernel / usual, ">=", 0.5, "each withdrawal delay cohort is a contract")
    detail = (
        f"{thinned(every=5)[1] / usual:.2f} with every fifth age; {thinned(sample=4)[1] / usual:.2f} with 4 sampled"
    )
    yield Row("The same by in-force row, with the default cohorts", by_row / usual, detail=detail)

"""A run as far as its CTE, in this process and without a results folder."""

import numpy as np
import pytest

from seriatim.engine.core.errors import InputError
from seriatim.engine.funding.fund import View
from seriatim.tasks.annuity.measure import measure
from seriatim.tasks.plan import stage_chunks
from seriatim.tasks.steps.jobs import finish
from seriatim.tasks.steps.work import InProcess
from seriatim.tasks.valuation import read_inputs
from support.runs import contracts, scenario_table


class Projection:
    def __init__(self, run, inforce, **series):
        self.session = InProcess()
        inputs = read_inputs(run, inforce, scenario_table(**series))
        self.valuation = valuation = inputs.valuation
        chunks = stage_chunks(self.session, valuation.contracts, valuation.months)
        self.projector = valuation.projector(chunks, inputs.scenarios(self.session))
        self.model = self.projector.model_for(None)

    def distribution(self, **view):
        return finish(self.session, self.projector.distribution(self.model, View("none", **view)))

    def values(self, group="all", **view):
        return self.distribution(**view).values[group]

    def tail(self, basis, level=0.7):
        return finish(self.session, measure(self.projector, basis, self.model, View("none"), level))

    def ledger(self):
        scenarios = self.projector.scenarios
        return self.model.project(self.valuation.contracts, scenarios.fetch(scenarios.numbers, self.session))


def crash(years, *levels):
    """A scenario for each level, which the index reaches in month 1 and keeps."""
    growth = np.ones((len(levels), 12 * years))
    growth[:, 0] = levels
    return growth


def refusal(run, inforce=None):
    with pytest.raises(InputError) as refused:
        read_inputs(run, contracts() if inforce is None else inforce, scenario_table(US=crash(10, 1.0)))
    return str(refused.value)

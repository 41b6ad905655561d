"""A run as far as its CTE, in this process and without a results folder."""

from dataclasses import replace

import numpy as np
import pytest

from seriatim.engine.annuity.revenue_sharing import NO_CAP
from seriatim.engine.bases.ag43.basis import Ag43
from seriatim.engine.bases.c3p2.basis import C3p2
from seriatim.engine.bases.lr027_draft.basis import Lr027Draft
from seriatim.engine.bases.vm21.basis import Vm21
from seriatim.engine.core.errors import InputError
from seriatim.engine.funding.rules import FundingRules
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
        self.context = valuation.context(chunks, inputs.scenarios(self.session))
        self.projector = self.context.projector
        self.model = self.context.model_for(None)

    def distribution(self, **view):
        return finish(self.session, self.projector.distribution(self.model, FundingRules(NO_CAP, **view)))

    def values(self, group="all", **view):
        return self.distribution(**view).values[group]

    def tail(self, basis, level=0.7):
        settings = {"ag43": Ag43(), "c3p2": C3p2(in_aggregate=False), "lr027_draft": Lr027Draft(), "vm21": Vm21()}[
            basis
        ]
        context = replace(self.context, projector=self.projector)
        return finish(self.session, context.cte(settings, FundingRules(NO_CAP), level))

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

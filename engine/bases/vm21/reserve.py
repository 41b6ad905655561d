"""The VM-21 reserve: the steps from scenario reserves to the amount filed. A missing input is NaN."""

import datetime
from dataclasses import dataclass, replace
from typing import NewType

import numpy as np

from ...core.arrays import Floats
from ...core.distribution import CteAmount, Distribution
from ..allocation import shares
from ..worksheet import MISSING, WorksheetBuilder, greater
from .basis import Vm21

STANDARD_LEVEL = 0.70  # Section 6.B.3
BUFFER_LEVEL = 0.65

# Results of one shape have types of their own, so that the type checker sees when two are swapped.
StochasticReserve = NewType("StochasticReserve", CteAmount)
PrescribedValues = NewType("PrescribedValues", Distribution)


def floored(scenarios: Distribution) -> Distribution:
    """No scenario reserve is below the cash value on the valuation date (Section 4.B.1)."""
    values = {group: np.maximum(reserves, scenarios.cash_values[group]) for group, reserves in scenarios.values.items()}
    return replace(scenarios, values=values)


def _cte(scenarios: Distribution, level: float) -> float:
    return CteAmount(level, ((1.0, scenarios),)).amount


@dataclass(frozen=True)
class StandardProjection:
    """CTEPA (Section 6.B.3). Both distributions are unfloored, with only the hedges held."""

    company: Distribution
    prescribed: PrescribedValues | None
    needs: str = ""
    """The inputs without which there is no `prescribed`."""

    @property
    def prescribed_amount(self) -> float:
        return _cte(floored(self.prescribed), STANDARD_LEVEL) if self.prescribed else MISSING

    @property
    def buffer(self) -> float:
        return _cte(self.company, STANDARD_LEVEL) - _cte(self.company, BUFFER_LEVEL)

    def reserves_by_group(self, stochastic: StochasticReserve, groups: list[str]) -> list[float]:
        """The additional standard projection amount goes to the groups whose prescribed projection calls for it."""
        reserves = np.array([stochastic.of(group) for group in groups])
        if self.prescribed:
            prescribed = floored(self.prescribed)
            company = floored(self.company)
            gaps = [prescribed.cte(STANDARD_LEVEL, group) - company.cte(STANDARD_LEVEL, group) for group in groups]
            reserves += self.work(WorksheetBuilder()) * shares(np.array(gaps))
        return list(map(float, reserves))

    def work(self, sheet: WorksheetBuilder) -> float:
        prescribed = sheet.add("Prescribed projections amount", self.prescribed_amount, "CTEPA", needs=self.needs)
        adjusted = sheet.add("Less CTE 70 (adjusted)", _cte(floored(self.company), STANDARD_LEVEL))
        buffer = sheet.add("Less buffer", self.buffer, "CTE 70 - CTE 65, unfloored")
        return sheet.add(
            "Additional standard projection amount", greater(prescribed - adjusted - buffer, 0), "at least 0"
        )


@dataclass(frozen=True)
class Vm21Reserve:
    additional: float
    before_phase_in: float
    aggregate: float
    needs: str
    """The inputs without which these amounts are missing."""


def aggregate_reserve(
    sheet: WorksheetBuilder,
    basis: Vm21,
    date: datetime.date,
    stochastic: StochasticReserve,
    standard: StandardProjection,
    net: bool,
    by_factors: Floats | None,
) -> Vm21Reserve:
    """Section 3.A. `by_factors` are the reserves of the contracts valued by factors."""
    additional = standard.work(sheet)
    aggregate = stochastic.amount + additional
    if by_factors is not None:
        aggregate += sheet.add("Plus Alternative Methodology reserve", float(by_factors.sum()), "Section 7")
    if pimr := basis.pimr - basis.rules.funding.pimr:
        aggregate -= sheet.add("Less pre-tax interest maintenance reserve", pimr)
    before_phase_in = aggregate
    if phase_in := basis.phase_in:
        sheet.add("Reserve before phase-in", before_phase_in)
        amount = phase_in.reserve if net or phase_in.gross_reserve is None else phase_in.gross_reserve
        aggregate -= phase_in.deferred(sheet, amount, date)
    sheet.add("Aggregate reserve", aggregate, "Section 3.A", total=True)
    return Vm21Reserve(additional, before_phase_in, aggregate, standard.needs)


def general_account_minimum(sheet: WorksheetBuilder, reserve: Vm21Reserve, in_separate_account: Floats) -> float:
    least = greater(reserve.aggregate - float(in_separate_account.sum()), 0)
    return sheet.add("Least reserve in the general account", least, "Section 3.G")

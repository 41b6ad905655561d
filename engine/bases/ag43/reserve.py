"""Actuarial Guideline XLIII: from the CTE Amount and the Standard Scenario to the Aggregate Reserve."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.distribution import CteAmount
from ...core.elementary import dot
from ..allocation import allocate_credits, share_among_contracts, share_excess, shares
from ..alternative.contracts import AlternativeContracts
from ..standard_scenario.credits import Credit
from ..standard_scenario.results import ContractAmounts
from ..worksheet import WorksheetBuilder
from .policy import AG43


@dataclass(frozen=True)
class Ag43Reserve:
    cte: CteAmount
    """The CTE Amount of all contracts, with the amount of the Alternative Methodology."""
    standard_scenario_amount: float
    aggregate_reserve: float
    general_account_minimum: float
    standard_by_group: dict[str, float]
    by_group: dict[str, float]
    alternative_excess: float
    """The part of the Standard Scenario's excess that falls to the contracts valued by factors."""
    alternative_reserves: Floats | None
    """The reserve of each of those contracts, with its share of that excess."""

    @property
    def projected_excess(self) -> float:
        """The part of the Standard Scenario's excess over the CTE Amount that falls to the projected contracts."""
        return max(self.aggregate_reserve - self.cte.amount - self.alternative_excess, 0.0)

    def of_projected(self, group: str) -> float:
        """Give a sub-grouping's reserve without the amount of the Alternative Methodology."""
        return self.by_group[group] - self.cte.added.get(group, 0.0)


def aggregate_reserve(
    cte: CteAmount,
    contracts: ContractAmounts,
    credits: list[Credit],
    members: dict[str, Ints],
    alternative: AlternativeContracts | None,
    sheet: WorksheetBuilder,
) -> tuple[Ag43Reserve, dict[str, Floats]]:
    """Give the reserve, and its columns by contract. `members` has the rows of each sub-grouping."""
    columns = _standard_scenario_columns(contracts, credits, sheet)
    standard = columns["standard_scenario_reserve"]
    amount = sheet.add("Standard Scenario Amount", float(standard.sum()), "the sum over contracts")
    sheet.add("Excess of the CTE Amount over it", max(cte.amount - amount, 0), "not below 0")
    total = sheet.add("Aggregate Reserve", max(cte.amount, amount), "Standard Scenario Amount + excess", total=True)

    standard_by_group = {group: float(standard[rows].sum()) for group, rows in members.items()}
    cte_by_group = np.array(list(map(cte.of, members)))
    excesses = share_excess(float(cte_by_group.sum()), cte_by_group, np.array(list(standard_by_group.values())))
    by_group = {}
    columns["excess"] = np.zeros(len(standard))
    for (group, rows), excess in zip(members.items(), excesses.tolist(), strict=True):
        weights = (standard[rows], contracts.cash_value[rows], contracts.account_value[rows])
        columns["excess"][rows] = share_among_contracts(excess, *weights)
        by_group[group] = standard_by_group[group] + excess
        if len(members) > 1:
            note = f"{standard_by_group[group]:,.0f} + excess of {excess:,.0f}"
            sheet.add(f"  of which sub-grouping {group}", by_group[group], note)
    cash_value = float(contracts.cash_value.sum())
    sheet.add("Reserve above the cash surrender value", total - cash_value, f"which is {cash_value:,.0f}")
    variable = float(dot(contracts.basic_reserve, contracts.variable_share))
    sheet.add("Basic Reserve of the variable funds", variable)
    least = sheet.add("Least reserve in the general account", max(total - variable, 0), "Aggregate Reserve less that")
    by_factors = _part_of_alternative(alternative, standard, cte.amount) if alternative else (0.0, None)
    reserve = Ag43Reserve(cte, amount, total, least, standard_by_group, by_group, *by_factors)
    return reserve, {"reserve": standard + columns["excess"], **columns}


def standard_scenario_reserves(contracts: ContractAmounts, credit: Floats | float = 0.0) -> Floats:
    """Give the Basic Reserve if there is no guarantee; otherwise a + b - c, and at least the cash value (A3.3)."""
    floored = np.maximum(contracts.basic_adjusted_reserve + contracts.shortfall - credit, contracts.cash_value)
    return np.where(contracts.guaranteed, floored, contracts.basic_reserve)


def _standard_scenario_columns(
    contracts: ContractAmounts, credits: list[Credit], sheet: WorksheetBuilder
) -> dict[str, Floats]:
    guaranteed = contracts.guaranteed
    adjusted = contracts.basic_adjusted_reserve
    shortfall = contracts.shortfall * guaranteed
    values = [(credit.value, credit.supports & guaranteed) for credit in credits]
    credited = allocate_credits(values, shortfall, contracts.account_value)
    reserves = standard_scenario_reserves(contracts, credited)

    sheet.add("Basic Adjusted Reserves", float(adjusted[guaranteed].sum()), "contracts with guarantees")
    sheet.add("+ Net revenue shortfalls", float(shortfall.sum()), "greatest present values, by contract")
    for credit in credits:
        sheet.add(f"  {credit.label}", credit.value, "before allocation")
    if credits:
        sheet.add("- Hedges and aggregate reinsurance", float(credited.sum()), "at most each contract's shortfall")
    raised = reserves - (adjusted + shortfall - credited)
    sheet.add("+ Raised to the cash surrender value", float(raised[guaranteed].sum()))
    if not guaranteed.all():
        sheet.add("+ Basic Reserves", float(reserves[~guaranteed].sum()), "contracts with no guarantee")
    return {
        "standard_scenario_reserve": reserves,
        "basic_reserve": contracts.basic_reserve,
        "basic_adjusted_reserve": adjusted,
        "net_revenue_shortfall": shortfall,
        "credit": credited,
    }


def _part_of_alternative(alternative: AlternativeContracts, standard: Floats, cte: float) -> tuple[float, Floats]:
    """The Standard Scenario's excess is shared between the two methods as it is among sub-groupings."""
    amounts = alternative.amounts(AG43, "reserve")
    their_standard = standard[alternative.rows].sum()
    standard_by_method = np.array([their_standard, standard.sum() - their_standard])
    cte_by_method = np.array([amounts.sum(), cte - amounts.sum()])
    excess = float(share_excess(float(standard_by_method.sum()), standard_by_method, cte_by_method)[0])
    return excess, amounts + excess * shares(amounts)

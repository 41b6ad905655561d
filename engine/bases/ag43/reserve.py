"""Actuarial Guideline XLIII: from the CTE Amount and the Standard Scenario to the Aggregate Reserve."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Arrays, Bools, Floats, Ints
from ...core.distribution import Tail
from ...core.elementary import dot
from ..allocation import allocate_credits, share_among_contracts, share_among_groups
from ..basis import Basis, Level
from ..standard_scenario.settings import Ag43StandardScenario
from ..working import Working


class Ag43(Basis):
    cte_level: Level = 0.70
    """The level of the CTE, as a decimal."""
    standard_scenario: Ag43StandardScenario | None = None
    """Needed for the Standard Scenario Amount, and so for the Aggregate Reserve."""


@dataclass(frozen=True)
class Credit:
    """An approved hedge or an aggregate treaty."""

    label: str
    value: float
    supports: Bools


@dataclass(frozen=True)
class Reserve:
    """Arrays are by contract, in the order of the in-force file."""

    contracts: dict[str, Floats]
    groups: dict[str, dict[str, float]]
    standard_scenario_amount: float
    aggregate_reserve: float
    general_account_minimum: float


def aggregate_reserve(
    tail: Tail, found: Arrays, credits: list[Credit], members: dict[str, Ints], sheet: Working
) -> Reserve:
    """`found` is the Standard Scenario's results by contract, and `members` each sub-grouping's rows in them."""
    parts = _standard_scenario_reserves(found, credits, sheet)
    standard = parts["standard_scenario_reserve"]
    amount = sheet.add("Standard Scenario Amount", float(standard.sum()), "the sum over contracts")

    by_group = np.array([standard[rows].sum() for rows in members.values()])
    excesses = share_among_groups(np.array([tail.of(name) for name in members]), by_group)
    parts["excess"] = np.zeros(len(standard))
    for rows, excess in zip(members.values(), excesses, strict=True):
        weights = (standard[rows], found["cash_value"][rows], found["account_value"][rows])
        parts["excess"][rows] = share_among_contracts(excess, *weights)
    sheet.add("Excess of the CTE Amount over it", max(tail.amount - amount, 0), "not below 0")
    total = sheet.add("Aggregate Reserve", max(tail.amount, amount), "Standard Scenario Amount + excess", total=True)

    groups = {}
    for name, own, excess in zip(members, by_group.tolist(), excesses.tolist(), strict=True):
        groups[name] = {"standard_scenario_amount": own, "aggregate_reserve": own + excess}
        if len(members) > 1:
            sheet.add(f"  of which sub-grouping {name}", own + excess, f"{own:,.0f} + excess of {excess:,.0f}")
    cash_value = float(found["cash_value"].sum())
    sheet.add("Reserve above the cash surrender value", total - cash_value, f"which is {cash_value:,.0f}")
    variable = sheet.add(
        "Basic Reserve of the variable funds", float(dot(found["basic_reserve"], found["variable_share"]))
    )
    least = sheet.add("Least reserve in the general account", max(total - variable, 0), "Aggregate Reserve less that")
    return Reserve({"reserve": standard + parts["excess"], **parts}, groups, amount, total, least)


def _standard_scenario_reserves(found: Arrays, credits: list[Credit], sheet: Working) -> dict[str, Floats]:
    """The Basic Reserve if there is no guarantee; otherwise a + b - c, and at least the cash value (A3.3)."""
    guaranteed = found["guaranteed"]
    adjusted, shortfall = found["basic_adjusted_reserve"], found["shortfall"] * guaranteed
    values = [(each.value, each.supports & guaranteed) for each in credits]
    credit = allocate_credits(values, shortfall, found["account_value"])
    unfloored = adjusted + shortfall - credit
    reserves = np.where(guaranteed, np.maximum(unfloored, found["cash_value"]), found["basic_reserve"])

    sheet.add("Basic Adjusted Reserves", float(adjusted[guaranteed].sum()), "contracts with guarantees")
    sheet.add("+ Net revenue shortfalls", float(shortfall.sum()), "greatest present values, by contract")
    for each in credits:
        sheet.add(f"  {each.label}", each.value, "before allocation")
    if credits:
        sheet.add("- Hedges and aggregate reinsurance", float(credit.sum()), "at most each contract's shortfall")
    sheet.add("+ Raised to the cash surrender value", float((reserves - unfloored)[guaranteed].sum()))
    if not guaranteed.all():
        sheet.add("+ Basic Reserves", float(reserves[~guaranteed].sum()), "contracts with no guarantee")
    return {
        "standard_scenario_reserve": reserves,
        "basic_reserve": found["basic_reserve"],
        "basic_adjusted_reserve": adjusted,
        "net_revenue_shortfall": shortfall,
        "credit": credit,
    }

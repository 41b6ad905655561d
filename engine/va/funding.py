"""The fund step: from a group's summed ledger to each scenario's greatest present value.

All that is not linear in contracts belongs here, after the sum.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Arrays, Floats
from ..ledger import WHOLE_BLOCK, Ledger, add_ledgers
from ..scenarios.block import Scenarios
from .economics import Economics
from .lines import CLAIMS, INCOME, OUTGO, other_revenue

REPORTED = (*CLAIMS, "charges", "surrender_charges", "revenue_sharing", "expenses", "commissions")


@dataclass(frozen=True)
class View:
    """How a basis looks at a ledger."""

    revenue_cap: Literal["ag43", "vm21", "none"]
    working_reserve: bool = True
    """Whether assets must cover a working reserve at each year end (AG 43), or only not run out (VM-21)."""
    tax_rate: float = 0.0
    net: bool = True
    """Of reinsurance ceded."""
    pimr: float = 0.0
    """The block's pre-tax interest maintenance reserve, where it is deducted in each scenario (VM-21 Section 4.B)."""
    direct_iteration: bool = False
    """Solve for the starting assets that leave no deficiency, before tax (VM-21 Section 4.B.4)."""


def fund(view: View, economics: Economics, years: int, ledgers: dict[str, list[Ledger]], block: Arrays) -> Arrays:
    """Results by group are group × scenario, with the whole block last."""
    scenarios = Scenarios.from_arrays(block)
    growth = economics.assets.growth(scenarios, 12 * years)
    books = {group: add_ledgers(parts) for group, parts in ledgers.items()}
    books[WHOLE_BLOCK] = whole = add_ledgers(books.values())
    empty = np.zeros((years + 1, len(scenarios)))
    results: dict[str, list[Floats]] = {name: [] for name in ("value", "worst_year", "in_force", "cash_value")}
    for ledger in books.values():
        starting_assets, deficiencies = _deficiencies(view, ledger, growth, empty)
        greatest = deficiencies.max(axis=0)
        # After the last contract ends the deficiency is level, to rounding.
        scale = np.abs(deficiencies).max(axis=0) + np.abs(starting_assets)
        worst_year = np.argmax(deficiencies >= greatest - 1e-12 * scale, axis=0)
        in_force = ledger.get("in_force", empty)
        in_force = in_force / np.where(in_force[0] > 0, in_force[0], 1)
        results["value"].append(starting_assets + greatest)
        results["worst_year"].append(worst_year)
        results["in_force"].append(in_force[worst_year, np.arange(len(scenarios))])
        results["cash_value"].append(ledger.get("cash_value", empty)[0])
    discount = 1 / np.cumprod(growth, axis=0)
    return {
        **{name: np.array(by_group) for name, by_group in results.items()},
        **{f"pv:{line}": (discount * whole.get(line, 0.0)).sum(axis=0) for line in REPORTED},
        "deficiencies": deficiencies,
        "left_at_horizon": in_force[-1],
    }


def _deficiencies(view: View, ledger: Ledger, growth: Floats, empty: Floats) -> tuple[Floats, Floats]:
    """The starting assets, and the present value of the accumulated deficiency at each year end."""
    flows = np.zeros_like(growth)
    for sign, names in ((1, (*INCOME, other_revenue(view.revenue_cap))), (-1, OUTGO)):
        flows += sign * sum(ledger[name] for name in names if name in ledger)
    reserve, separate = ledger.get("working_reserve", empty), ledger.get("separate_account", empty)
    general = reserve[0] - separate[0]
    surplus, discount = empty.copy(), empty + 1
    for year in range(1, len(empty)):
        months = slice(12 * year - 11, 12 * year + 1)
        for factor, flow in zip(growth[months], flows[months], strict=True):
            general = general * factor + flow
        general = general - view.tax_rate * (general + separate[year] - reserve[year] - surplus[year - 1])
        surplus[year] = general + separate[year] - reserve[year]
        discount[year] = discount[year - 1] / (1 + (growth[months].prod(axis=0) - 1) * (1 - view.tax_rate))
    if not view.working_reserve:
        surplus[:-1] += reserve[:-1]  # contracts still in force at the horizon are paid out there
    return reserve[0], -surplus * discount

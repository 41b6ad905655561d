"""The aggregate reserve by contract (VM-21 Section 13)."""

import numpy as np
import pyarrow as pa

from ...annuity.lines import FLOWS, OUTGO, Row, other_revenue
from ...annuity.model import Slice, VariableAnnuities
from ...annuity.prepare import working_reserves
from ...annuity.revenue_sharing import monthly_rates
from ...core.arrays import Arrays, Floats, Ints
from ...core.columns import numbers
from ...core.cte import tail_weights
from ...core.distribution import Distribution
from ...scenarios.block import Scenarios
from ..allocation import shares

REPRESENTATIVES = 32  # the most tail scenarios that a contract is projected on again
POSITIONS = ("cash_value", "of_payouts", "in_separate_account", "fixed_account", "working_reserve", "measure")


def representatives(found: Distribution, group: str, level: float) -> tuple[Ints, Floats]:
    """The numbers and weights of a group's tail scenarios, or of one vector of them spread evenly through the tail."""
    weights = tail_weights(found.values[group], level, found.weights)
    if np.count_nonzero(weights) > REPRESENTATIVES:
        order = np.argsort(-found.values[group], kind="stable")
        picked = order[np.searchsorted(np.cumsum(weights[order]), (np.arange(REPRESENTATIVES) + 0.5) / REPRESENTATIVES)]
        weights = np.bincount(picked, minlength=len(weights)) / REPRESENTATIVES
    return found.numbers[weights > 0], weights[weights > 0]


def positions(model: VariableAnnuities, slices: list[Slice], table: pa.Table, net: bool) -> Arrays:
    """The company's share of each row's amounts on the valuation date, and of any risk measure given for it.

    A payout annuity's account stands for its cash value (Section 3.G).
    """
    contracts, share = model.block.join(table), np.zeros(len(table))
    for part in slices:
        share[part.rows] = _share_held(model, part, net)
    terms, account = contracts.terms, contracts.account_value
    cash_value = np.where(terms.payout, account, contracts.cash_value)
    fixed_account = terms.count * terms.fixed_account * ~terms.standalone
    return {
        "cash_value": share * cash_value,
        "of_payouts": share * cash_value * terms.payout,
        "in_separate_account": share * cash_value * (1 - fixed_account / np.where(account > 0, account, 1)),
        "fixed_account": share * fixed_account,
        "working_reserve": share * working_reserves(model.block, contracts),
        "measure": terms.count * numbers(table, "risk_measure"),
    }


def tail_costs(
    model: VariableAnnuities, slices: list[Slice], scenarios: Scenarios, weights: Floats, net: bool
) -> Floats:
    """The assets that each row needs to run off. `weights` are discounted probabilities, month × scenario."""
    costs = np.zeros(sum(len(part.rows) for part in slices))
    for part in slices:
        costs[part.rows] = model.sums_by_contract(part, scenarios, _line_signs(model, part, net), weights)
    return costs


def _share_held(model: VariableAnnuities, part: Slice, net: bool) -> float:
    return float(model.block.shares_kept()[part.prepared.terms.product[0]]) if net or not part.direct else 1.0


def _line_signs(model: VariableAnnuities, part: Slice, net: bool) -> Floats:
    """What a dollar on each row of the kernel's ledger costs the company, by month."""
    prepared, months = part.prepared, model.block.months
    signs = np.zeros((months + 1, prepared.rows))
    for name in FLOWS:
        signs[:, Row[name.upper()]] = 1 if name in OUTGO else -1
    for row, sharing in prepared.revenue_rows.items():
        rates = monthly_rates(sharing, months)
        signs[:, row] = -rates["revenue_sharing"] - rates[other_revenue("vm21")]
    signs[0, Row.SEPARATE_ACCOUNT] = signs[-1, Row.WORKING_RESERVE] = 1
    signs[-1, Row.SEPARATE_ACCOUNT] = -1
    signs *= _share_held(model, part, net)
    if not part.direct and not part.quota_shares:
        signs[:, Row.EXPENSES] = 1
    for name, row in prepared.treaty_rows.items():
        ceded = model.block.covers[name].direction == "ceded"
        signs[:, row : row + 2] = np.array([1, -1]) * (float(net) if ceded else -1.0)
    return signs


def allocate(
    held: Arrays, groups: list[tuple[Ints, float]], additional: float, total: float, factored: Floats | None = None
) -> Arrays:
    """The parts of each row's reserve, and their sum, which adds up to `total`. `held` are the rows' `positions`.

    `groups` are the rows and the stochastic reserve of each sub-grouping. The other rows are the
    Alternative Methodology's, whose reserves are in `factored`.
    """
    cash_values, risks = held["cash_value"], held["measure"] - held["cash_value"]
    # The floor on scenario reserves leaves payout annuities out, so a shortfall falls on them before any other.
    on_surrender = cash_values - held["of_payouts"]
    stochastic, extra = np.zeros((2, len(cash_values)))
    for rows, reserve in groups:
        excess = reserve - cash_values[rows].sum()
        if excess > 0:
            stochastic[rows] = excess * shares(risks[rows], cash_values[rows])
        else:
            stochastic[rows] = -_taken(-excess, held["of_payouts"][rows], on_surrender[rows])
    projected = np.zeros(len(cash_values), dtype=bool)
    for rows, _ in groups:
        projected[rows] = True
    if groups:
        extra[projected] = additional * shares(risks[projected], cash_values[projected])
    parts = {"cash_value": cash_values, "stochastic_excess": stochastic, "additional": extra}
    left = total - additional - sum(reserve for _, reserve in groups)
    if factored is not None:
        parts["alternative_excess"], left = np.where(projected, 0, factored - cash_values), left - factored.sum()

    # PIMR and a phase-in scale what is held above the cash values.
    so_far = np.sum(list(parts.values()), axis=0)
    above = np.maximum(so_far - cash_values, 0)
    if left > 0:
        adjustment = left * shares(above, so_far)
    else:
        adjustment = -_taken(-left, above, so_far - above - on_surrender, on_surrender)
    return {"reserve": so_far + adjustment, **parts, "adjustment": adjustment, "risk_measure": held["measure"]}


def _taken(amount: float, *layers: Floats) -> Floats:
    """Pro rata from each layer in turn, as far as it reaches, and the rest from the last."""
    taken = np.zeros(len(layers[0]))
    for layer in layers[:-1]:
        part = min(amount, np.maximum(layer, 0).sum())
        taken, amount = taken + part * shares(layer), amount - part
    return taken + amount * shares(layers[-1])

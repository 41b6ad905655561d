"""The aggregate reserve by contract (VM-21 Section 13)."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ...annuity.lines import FLOWS, Row
from ...annuity.model import Slice, VariableAnnuities
from ...annuity.prepare import working_reserves
from ...annuity.revenue_sharing import VM21_CAP, monthly_rates
from ...core.arrays import Arrays, Floats, Ints
from ...core.columns import numbers
from ...core.cte import tail_weights
from ...core.distribution import Distribution
from ...core.paths import Scenarios
from ...funding.economics import Economics
from ...funding.lines import OUTGO
from ..allocation import shares

REPRESENTATIVES = 32  # the most tail scenarios that a contract is projected on again


class AmountsHeld(NamedTuple):
    """The company's share of each row's amounts on the valuation date."""

    cash_value: Floats
    """A payout annuity's account stands for its cash value (Section 3.G)."""
    of_payouts: Floats
    in_separate_account: Floats
    fixed_account: Floats
    working_reserve: Floats
    risk_measure: Floats


class TailScenarios(NamedTuple):
    """The scenarios that stand for a sub-grouping's tail, and what discounts them."""

    paths: Arrays
    weights: Floats
    economics: Economics


def representatives(scenarios: Distribution, group: str, level: float) -> tuple[Ints, Floats]:
    """The numbers and weights of a group's tail scenarios, or of one vector of them spread evenly through the tail."""
    weights = tail_weights(scenarios.values[group], level, scenarios.weights)
    if np.count_nonzero(weights) > REPRESENTATIVES:
        order = np.argsort(-scenarios.values[group], kind="stable")
        picked = order[np.searchsorted(np.cumsum(weights[order]), (np.arange(REPRESENTATIVES) + 0.5) / REPRESENTATIVES)]
        weights = np.bincount(picked, minlength=len(weights)) / REPRESENTATIVES
    return scenarios.numbers[weights > 0], weights[weights > 0]


def amounts_held(model: VariableAnnuities, table: pa.Table, net: bool, tail: TailScenarios | None) -> AmountsHeld:
    """The risk measure is each row's cost in the `tail`, or without one its in-force column."""
    slices = model.slices(table)
    contracts = model.block.join(table)
    share = np.zeros(len(table))
    for part in slices:
        share[part.rows] = _share_held(model, part, net)
    terms = contracts.terms
    account = contracts.account_value
    cash_value = np.where(terms.payout, account, contracts.cash_value)
    fixed_account = terms.count * terms.fixed_account * ~terms.standalone
    return AmountsHeld(
        cash_value=share * cash_value,
        of_payouts=share * cash_value * terms.payout,
        in_separate_account=share * cash_value * (1 - fixed_account / np.where(account > 0, account, 1)),
        fixed_account=share * fixed_account,
        working_reserve=share * working_reserves(model.block, contracts),
        risk_measure=_tail_costs(model, slices, tail, net) if tail else terms.count * numbers(table, "risk_measure"),
    )


def _tail_costs(model: VariableAnnuities, slices: list[Slice], tail: TailScenarios, net: bool) -> Floats:
    """Give the assets that each row needs to run off."""
    scenarios = Scenarios.from_arrays(tail.paths)
    if portfolio := tail.economics.portfolio:
        discount = portfolio.along(scenarios, model.block.months).additional_assets().discount
    else:
        discount = 1 / np.cumprod(tail.economics.assets.growth(scenarios, model.block.months), axis=0)
    costs = np.zeros(sum(len(part.rows) for part in slices))
    for part in slices:
        costs[part.rows] = model.sums_by_contract(
            part, scenarios, _line_signs(model, part, net), discount * tail.weights
        )
    return costs


def _share_held(model: VariableAnnuities, part: Slice, net: bool) -> float:
    return float(model.block.shares_kept()[part.prepared.terms.product[0]]) if net or not part.direct else 1.0


def _line_signs(model: VariableAnnuities, part: Slice, net: bool) -> Floats:
    """What a dollar on each row of the kernel's ledger costs the company, by month."""
    prepared = part.prepared
    months = model.block.months
    signs = np.zeros((months + 1, prepared.rows))
    for name in FLOWS:
        signs[:, Row[name.upper()]] = 1 if name in OUTGO else -1
    for row, sharing in prepared.revenue_rows.items():
        rates = monthly_rates(sharing, months)
        signs[:, row] = -rates["revenue_sharing"] - rates[VM21_CAP.line]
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
    held: AmountsHeld, groups: list[tuple[Ints, float]], additional: float, total: float, by_factors: Floats | None
) -> Arrays:
    """The parts of each row's reserve, and their sum, which adds up to `total`.

    `groups` are the rows and the stochastic reserve of each sub-grouping. The other rows are the
    Alternative Methodology's, whose reserves are in `by_factors`.
    """
    cash_values = held.cash_value
    risks = held.risk_measure - cash_values
    # The floor on scenario reserves leaves payout annuities out, so a shortfall falls on them before any other.
    on_surrender = cash_values - held.of_payouts
    stochastic, extra = np.zeros((2, len(cash_values)))
    projected = np.zeros(len(cash_values), dtype=bool)
    for rows, reserve in groups:
        projected[rows] = True
        excess = reserve - cash_values[rows].sum()
        if excess > 0:
            stochastic[rows] = excess * shares(risks[rows], cash_values[rows])
        else:
            stochastic[rows] = -_taken(-excess, held.of_payouts[rows], on_surrender[rows])
    if groups:
        extra[projected] = additional * shares(risks[projected], cash_values[projected])
    parts = {"cash_value": cash_values, "stochastic_excess": stochastic, "additional": extra}
    left = total - additional - sum(reserve for _, reserve in groups)
    if by_factors is not None:
        parts["alternative_excess"] = np.where(projected, 0, by_factors - cash_values)
        left -= by_factors.sum()

    # PIMR and a phase-in scale what is held above the cash values.
    so_far = np.sum(list(parts.values()), axis=0)
    above = np.maximum(so_far - cash_values, 0)
    if left > 0:
        adjustment = left * shares(above, so_far)
    else:
        adjustment = -_taken(-left, above, so_far - above - on_surrender, on_surrender)
    return {"reserve": so_far + adjustment, **parts, "adjustment": adjustment, "risk_measure": held.risk_measure}


def _taken(amount: float, *layers: Floats) -> Floats:
    """Pro rata from each layer in turn, as far as it reaches, and the rest from the last."""
    taken = np.zeros(len(layers[0]))
    for layer in layers[:-1]:
        part = min(amount, np.maximum(layer, 0).sum())
        taken += part * shares(layer)
        amount -= part
    return taken + amount * shares(layers[-1])


def excesses_by_group(groups: Mapping[str, Ints], reserves: Floats, held: AmountsHeld) -> dict[str, float]:
    """Give each sub-grouping's reserve above its working reserve, from its rows."""
    return {group: float((reserves[rows] - held.working_reserve[rows]).sum()) for group, rows in groups.items()}

"""The fund step: from each group's summed ledger to each scenario's greatest present value.

All that is not linear in contracts belongs here, after the sum.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Arrays, Floats, Ints
from ..core.ledger import WHOLE_BLOCK, Ledger, add_ledgers
from ..scenarios.block import Scenarios
from .books import TREATY_LINES, books_of, net_flow
from .economics import Economics
from .general_account import Position, open_account
from .hedge_book import HedgeBook
from .lines import CLAIMS
from .replacement import hedged_claims
from .rules import FundingRules
from .treaties import after_aggregate_terms

REPORTED = (*CLAIMS, "charges", "surrender_charges", "revenue_sharing", "expenses", "commissions")
_BALANCES = ("working_reserve", "cash_value", "separate_account", "hedges", "in_force", "reserve_ceded")
_LEAST_SHARE = 1e-12  # of a portfolio, so that a group which holds none of it can still trade
_SLOWEST_RUN_OFF = 0.9  # the share of a year's growth in the deficiency that the next year may repeat


View = FundingRules


@dataclass(frozen=True)
class Funded:
    """A group's books, with the assets behind them. Arrays are year × scenario, or by scenario."""

    books: Ledger
    starting_assets: Floats
    pimr: Floats
    general: Position
    required: Floats
    """What total assets must cover."""
    discount: Floats
    assigned_assets: Floats
    """The starting assets that were stated or solved for, which direct iteration then replaces."""

    @property
    def assets(self) -> Floats:
        return np.asarray(self.books["separate_account"] + self.books["hedges"] + sum(self.general.assets.values()))

    @cached_property
    def deficiencies(self) -> Floats:
        """Accumulated, and discounted."""
        return np.asarray((self.required - self.assets) * self.discount)

    def outcome(self) -> tuple[Floats, Ints]:
        """The scenario's value, and the first year that gives it."""
        deficiencies = self.deficiencies
        greatest = deficiencies.max(axis=0)
        # After the last contract ends the deficiency is level, to rounding.
        scale = np.abs(deficiencies).max(axis=0) + np.abs(self.starting_assets)
        worst_year = np.argmax(deficiencies >= greatest - 1e-12 * scale, axis=0)
        return self.starting_assets - self.pimr + greatest, worst_year

    def value_run_off(self) -> Floats:
        """The value at the horizon, if a deficiency that grew in both of the last two years went on growing.

        The growth fades as fast as contracts left and the discount factor fell in the last year.
        """
        shortfall = (self.books["working_reserve"] - self.assets) * self.discount
        growth = np.maximum(np.diff(shortfall[-3:], axis=0).min(axis=0), 0) * (len(shortfall) > 2)
        before, last = (self.books["in_force"] * self.discount)[-2:]
        fading = np.minimum(np.divide(last, before, out=np.zeros_like(last), where=before > 0), _SLOWEST_RUN_OFF)
        return np.asarray(self.starting_assets - self.pimr + shortfall[-1] + growth * fading / (1 - fading))


def fund(view: View, economics: Economics, years: int, ledgers: dict[str, list[Ledger]], block: Arrays) -> Arrays:
    """Results by group are group × scenario, with the whole block last."""
    groups, growth = fund_groups(view, economics, years, ledgers, Scenarios.from_arrays(block))
    results: dict[str, list[Floats | Ints]] = defaultdict(list)
    for funded in groups.values():
        value, worst_year = funded.outcome()
        if view.by_year:
            results["by_year"].append(funded.starting_assets - funded.pimr + funded.deficiencies)
        in_force = funded.books["in_force"]
        in_force = in_force / np.where(in_force[0] > 0, in_force[0], 1)
        results["value"].append(value)
        results["worst_year"].append(worst_year)
        results["in_force"].append(in_force[worst_year, np.arange(len(value))])
        results["cash_value"].append(funded.books["cash_value"][0])
        results["value_run_off"].append(np.maximum(value, funded.value_run_off()))
        results["reserve_backed"].append(funded.assigned_assets - funded.pimr)

    whole = groups[WHOLE_BLOCK]
    flows = {line: whole.books.get(line) for line in _reported(view, economics)}
    discount, nothing = 1 / np.cumprod(growth, axis=0), np.zeros(growth.shape[1])
    return {
        **{name: np.array(by_group) for name, by_group in results.items()},
        **{f"pv:{line}": nothing if flow is None else (discount * flow).sum(axis=0) for line, flow in flows.items()},
        "deficiencies": whole.deficiencies,
        "general_account": whole.assigned_assets - whole.books["separate_account"][0] - whole.books["hedges"][0],
    }


def _reported(view: View, economics: Economics) -> list[str]:
    directions = {treaty.direction for treaty in economics.treaties.values()}
    lines = [*REPORTED, *(line for direction in sorted(directions) for line in TREATY_LINES[direction])]
    lines += ["held_hedge_proceeds"] if economics.hedging.held else []
    return lines + (["strategy_gains", "trading_costs"] if view.strategy and economics.hedging.delta else [])


def fund_groups(
    view: View, economics: Economics, years: int, ledgers: dict[str, list[Ledger]], scenarios: Scenarios
) -> tuple[dict[str, Funded], Floats]:
    """Each group by itself and then the whole block, with the monthly growth at the earned rate."""
    months = 12 * years
    account = open_account(economics, scenarios, months)
    discount = np.ones((years + 1, len(scenarios)))
    earned = account.growth[1:].reshape(years, 12, -1).prod(axis=1) - 1
    discount[1:] = 1 / np.cumprod(1 + earned * (1 - view.tax_rate), axis=0)

    books, sizes = _books(view, economics, months, ledgers, scenarios)
    for group, payments in (view.option_cost or {}).items():
        books[group]["option_cost"] = payments[:, None] * np.cumprod(account.growth, axis=0)
    starts = {group: _starting_assets(view, economics, group, books[group], sizes[group]) for group in books}
    invested = {group: starts[group] - each["separate_account"][0] - each["hedges"][0] for group, each in books.items()}
    holdings = _shares(invested, sizes)
    if WHOLE_BLOCK not in books:
        books[WHOLE_BLOCK], starts[WHOLE_BLOCK] = add_ledgers(books.values()), np.asarray(sum(starts.values()))
        sizes[WHOLE_BLOCK] = holdings[WHOLE_BLOCK] = np.ones(len(scenarios))

    groups = {}
    for group, each in books.items():
        start, share = starts[group], np.maximum(holdings[group], _LEAST_SHARE)
        flows = net_flow(each, account.growth.shape)
        elsewhere, reserve = each["separate_account"] + each["hedges"], each["working_reserve"]
        required = reserve.copy()
        if not view.working_reserve:
            required[:-1] = 0  # contracts still in force at the horizon are paid out there
        if view.direct_iteration and not view.tax_rate:
            start = account.least_start(flows, required - elsewhere, share) + elsewhere[0]
        # Tax reserves are taken to be working reserves, and hedges are taxed as they are marked.
        other_income = np.diff(elsewhere - reserve, axis=0, prepend=0)
        general = account.project(start - elsewhere[0], flows, view.tax_rate, other_income, share)
        groups[group] = Funded(each, start, view.pimr * sizes[group], general, required, discount, starts[group])
    return groups, account.growth


def _starting_assets(view: View, economics: Economics, group: str, books: Ledger, size: Floats) -> Floats:
    stated = economics.assets.starting_assets
    if stated is None:
        reserve = view.reserves[group] if view.reserves else books["working_reserve"][0]
        return np.asarray(reserve + view.pimr * size)
    # Stated assets are net. Gross of a quota share, its part of the separate account would otherwise be borrowed.
    return np.asarray((stated[group] if isinstance(stated, dict) else stated * size) + books["reserve_ceded"][0])


def _books(
    view: View, economics: Economics, months: int, parts: dict[str, list[Ledger]], scenarios: Scenarios
) -> tuple[dict[str, Ledger], dict[str, Floats]]:
    """By group: its books with reinsurance and hedges, and its share of what is stated for the block as a whole."""
    treaties, hedging = economics.treaties, economics.hedging
    ledgers = after_aggregate_terms({group: add_ledgers(each) for group, each in parts.items()}, treaties)
    empty = dict.fromkeys(_BALANCES, np.zeros((months // 12 + 1, len(scenarios))))
    books = {group: empty | books_of(each, treaties, view.revenue_cap, view.net) for group, each in ledgers.items()}
    reserves = {group: each["working_reserve"][0] - each["reserve_ceded"][0] for group, each in books.items()}
    counts = {group: each["in_force"][0] for group, each in books.items()}
    sizes = _shares(reserves, _shares(counts, dict.fromkeys(books, np.full(len(scenarios), 1 / len(books)))))

    hedges = HedgeBook(economics, scenarios, months)
    for group, ledger in ledgers.items():
        supporting: dict[str, Floats | float] = {
            name: 1.0 if held.group else sizes[group]
            for name, held in hedging.held.items()
            if held.group in (None, group)
        }
        books[group] |= hedges.held(supporting)
        if view.strategy and hedging.delta:
            books[group] |= hedges.strategy(hedging.delta, ledger, supporting)
        if view.option_cost:
            books[group]["claims_replaced"] = hedged_claims(ledger, economics, (months + 1, len(scenarios)))
    return books, sizes


def _shares(weights: dict[str, Floats], otherwise: dict[str, Floats]) -> dict[str, Floats]:
    """In proportion to the weights that are positive, if any is."""
    positive = {group: np.maximum(weight, 0) for group, weight in weights.items()}
    total = np.asarray(sum(positive.values()))
    return {
        group: np.divide(weight, total, out=otherwise[group].copy(), where=total > 0)
        for group, weight in positive.items()
    }

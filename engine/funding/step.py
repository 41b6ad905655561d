"""The funding step: from each group's summed ledger to each scenario's greatest present value.

All that is not linear in contracts belongs here, after the sum.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..core.arrays import Arrays, Floats, Ints
from ..core.distribution import Distribution
from ..core.ledger import WHOLE_BLOCK, Ledger, add_ledgers
from ..core.paths import Scenarios
from ..core.piece import TypedPiece
from .books import SIGNS, TREATY_LINES, books_of, no_balances
from .economics import Economics
from .funded import FundedBooks, fund_books
from .general_account import open_account
from .hedge_book import HedgeBook
from .lines import CLAIMS
from .replacement import hedged_claims
from .rules import FundingRules
from .treaties import after_aggregate_terms

REPORTED = (*CLAIMS, "charges", "surrender_charges", "revenue_sharing", "expenses", "commissions")
_LEAST_SHARE = 1e-12  # of a portfolio, so that a group which holds none of it can still trade


@dataclass(frozen=True)
class FundingResult(TypedPiece):
    """The fields are those of a `Distribution`, each with a last axis of scenarios."""

    values: dict[str, Floats]
    worst_years: dict[str, Ints]
    cash_values: dict[str, Floats]
    in_force: dict[str, Floats]
    deficiencies: Floats
    present_values: dict[str, Floats]
    values_run_off: dict[str, Floats]
    reserves_backed: dict[str, Floats]
    general_account: Floats
    by_year: dict[str, Floats]
    """Each group's value if that year were the worst. Only tail screening asks for it."""

    def replaced(self, positions: Ints, parts: list[Self]) -> Self:
        """Take the scenarios at `positions` from `parts`."""
        arrays = {name: array.copy() for name, array in self.to_arrays().items()}
        for name, array in self.joined([part.to_arrays() for part in parts]).to_arrays().items():
            arrays[name][..., positions] = array
        return self.from_arrays(arrays)

    def distribution(self, numbers: Ints, weights: Floats | None, opening: int = 0) -> Distribution:
        """Amounts on the valuation date are read from the scenario at the position `opening`."""
        return Distribution(
            numbers,
            weights,
            values=self.values,
            worst_years=self.worst_years,
            cash_values={group: float(amounts[opening]) for group, amounts in self.cash_values.items()},
            in_force=self.in_force,
            deficiencies=self.deficiencies,
            present_values=self.present_values,
            values_run_off=self.values_run_off,
            reserves_backed={group: float(amounts[opening]) for group, amounts in self.reserves_backed.items()},
            general_account=float(self.general_account[opening]),
        )


def funding_step(
    rules: FundingRules, economics: Economics, years: int, ledgers: dict[str, list[Ledger]], paths: Arrays
) -> Arrays:
    """Give the `FundingResult` of one scenario batch."""
    groups, growth = fund_groups(rules, economics, years, ledgers, Scenarios.from_arrays(paths))
    values, worst_years, in_force, run_off, by_year = {}, {}, {}, {}, {}
    for group, funded in groups.items():
        values[group], worst_years[group] = funded.greatest_present_value()
        lives = funded.books["in_force"]
        in_force[group] = lives[worst_years[group], np.arange(lives.shape[1])] / np.where(lives[0] > 0, lives[0], 1)
        run_off[group] = np.maximum(values[group], funded.value_run_off())
        if rules.by_year:
            by_year[group] = funded.starting_assets - funded.pimr + funded.deficiencies

    whole = groups[WHOLE_BLOCK]
    discount = 1 / np.cumprod(growth, axis=0)
    return FundingResult(
        values=values,
        worst_years=worst_years,
        cash_values={group: funded.books["cash_value"][0] for group, funded in groups.items()},
        in_force=in_force,
        deficiencies=whole.deficiencies,
        present_values={
            line: (discount * whole.books.get(line, 0)).sum(axis=0) for line in _reported(rules, economics)
        },
        values_run_off=run_off,
        reserves_backed={group: funded.assigned_assets - funded.pimr for group, funded in groups.items()},
        general_account=_invested(whole.assigned_assets, whole.books),
        by_year=by_year,
    ).to_arrays()


def _reported(rules: FundingRules, economics: Economics) -> list[str]:
    directions = {treaty.direction for treaty in economics.treaties.values()}
    lines = [*REPORTED, *(line for direction in sorted(directions) for line in TREATY_LINES[direction])]
    lines += ["held_hedge_proceeds"] if economics.hedging.held else []
    return lines + (["strategy_gains", "trading_costs"] if rules.strategy and economics.hedging.delta else [])


def fund_groups(
    rules: FundingRules, economics: Economics, years: int, ledgers: dict[str, list[Ledger]], scenarios: Scenarios
) -> tuple[dict[str, FundedBooks], Floats]:
    """Fund each group by itself and then the whole block. The monthly growth at the earned rate comes with them."""
    account = open_account(economics, scenarios, 12 * years)
    books, sizes = _books(rules, economics, years, ledgers, scenarios)
    for group, payments in (rules.option_cost or {}).items():
        books[group]["option_cost"] = payments[:, None] * np.cumprod(account.growth, axis=0)
    starts = _starting_assets(rules, economics, books, sizes)
    holdings = _shares({group: _invested(starts[group], books[group]) for group in books}, sizes)
    if WHOLE_BLOCK not in books:
        books[WHOLE_BLOCK] = add_ledgers(books.values())
        starts[WHOLE_BLOCK] = np.asarray(sum(starts.values()))
        sizes[WHOLE_BLOCK] = holdings[WHOLE_BLOCK] = np.ones(len(scenarios))

    groups = {}
    for group, start in starts.items():
        holding = np.maximum(holdings[group], _LEAST_SHARE)
        groups[group] = fund_books(books[group], SIGNS, rules, account, start, holding, sizes[group])
    return groups, account.growth


def _invested(starting_assets: Floats, books: Ledger) -> Floats:
    return np.asarray(starting_assets - books["separate_account"][0] - books["hedges"][0])


def _starting_assets(
    rules: FundingRules, economics: Economics, books: dict[str, Ledger], sizes: dict[str, Floats]
) -> dict[str, Floats]:
    stated = economics.assets.starting_assets
    if stated is None:
        reserves = rules.reserves or {group: lines["working_reserve"][0] for group, lines in books.items()}
        return {group: reserves[group] + rules.pimr * sizes[group] for group in books}
    # Stated assets are net. Gross of a quota share, its part of the separate account would otherwise be borrowed.
    net_sizes = _sizes(books, net=True)
    net = stated if isinstance(stated, dict) else {group: stated * size for group, size in net_sizes.items()}
    return {group: net[group] + lines["reserve_ceded"][0] for group, lines in books.items()}


def _books(
    rules: FundingRules, economics: Economics, years: int, parts: dict[str, list[Ledger]], scenarios: Scenarios
) -> tuple[dict[str, Ledger], dict[str, Floats]]:
    """Give each group's books with reinsurance and hedges, and its share of what is stated for the whole block."""
    hedging = economics.hedging
    ledgers = after_aggregate_terms(parts, economics.treaties)
    books = {
        group: no_balances(years, len(scenarios)) | books_of(ledger, economics.treaties, rules.revenue_cap, rules.net)
        for group, ledger in ledgers.items()
    }
    sizes = _sizes(books)
    hedges = HedgeBook(economics, scenarios, 12 * years)
    for group, ledger in ledgers.items():
        supporting: dict[str, Floats | float] = {
            name: 1.0 if held.group else sizes[group]
            for name, held in hedging.held.items()
            if held.group in (None, group)
        }
        books[group] |= hedges.held(supporting)
        if rules.strategy and hedging.delta:
            books[group] |= hedges.strategy(hedging.delta, ledger, supporting)
        if rules.option_cost:
            books[group]["claims_replaced"] = hedged_claims(ledger, economics, (12 * years + 1, len(scenarios)))
    return books, sizes


def _sizes(books: dict[str, Ledger], net: bool = False) -> dict[str, Floats]:
    """Share the block by opening working reserve, or failing that by count. `net` takes off the reserve ceded."""
    reserves = {group: lines["working_reserve"][0] - net * lines["reserve_ceded"][0] for group, lines in books.items()}
    counts = {group: lines["in_force"][0] for group, lines in books.items()}
    equal = {group: np.full_like(count, 1 / len(books)) for group, count in counts.items()}
    return _shares(reserves, _shares(counts, equal))


def _shares(weights: dict[str, Floats], otherwise: dict[str, Floats]) -> dict[str, Floats]:
    """Share in proportion to the weights that are positive, if any is."""
    positive = {group: np.maximum(weight, 0) for group, weight in weights.items()}
    total = np.asarray(sum(positive.values()))
    return {
        group: np.divide(weight, total, out=otherwise[group].copy(), where=total > 0)
        for group, weight in positive.items()
    }

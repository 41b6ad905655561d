"""One group's books set against assets, and the greatest present value of its deficiencies. Every basis does this."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..assets.model import AssetPaths
from ..core.arrays import Floats, Ints
from ..core.ledger import Ledger
from .books import net_flow
from .general_account import Business, GeneralAccount, by_year
from .rules import FundingRules

_SLOWEST_RUN_OFF = 0.9  # the share of a year's growth in the deficiency that the next year may repeat


def greatest(present_values: Floats, rounding: float, starting_assets: Floats | float = 0.0) -> tuple[Floats, Ints]:
    """Give each scenario's greatest present value, and the first year that reaches it.

    After the last contract ends the years differ only by `rounding`, which is a share of the amounts involved.
    """
    worst = present_values.max(axis=0)
    scale = np.abs(present_values).max(axis=0) + np.abs(starting_assets)
    return worst, np.argmax(present_values >= worst - rounding * scale, axis=0)


@dataclass(frozen=True)
class FundedBooks:
    """A group's books, with the assets behind them. Arrays go by scenario, or by year and scenario."""

    books: Ledger
    starting_assets: Floats
    assigned_assets: Floats
    """The starting assets that were stated or solved for, which direct iteration then replaces."""
    pimr: Floats
    general_account: AssetPaths
    """This goes by month."""
    tax: Floats
    required: Floats
    """What total assets must cover."""
    discount: Floats

    @property
    def general_assets(self) -> dict[str, Floats]:
        """Give the general account by kind of asset, at each year's end and after its tax."""
        return {kind: values[::12] for kind, values in self.general_account.parts.items()}

    @property
    def earnings(self) -> Floats:
        return by_year(self.general_account.earnings)

    @property
    def assets(self) -> Floats:
        return np.asarray(self.books["separate_account"] + self.books["hedges"] + sum(self.general_assets.values()))

    @cached_property
    def deficiencies(self) -> Floats:
        """Give the present value of each year's accumulated deficiency."""
        return np.asarray((self.required - self.assets) * self.discount)

    def greatest_present_value(self) -> tuple[Floats, Ints]:
        """Give the scenario's value, starting assets included, and its worst year."""
        deficiency, worst_year = greatest(self.deficiencies, 1e-12, self.starting_assets)
        return self.starting_assets - self.pimr + deficiency, worst_year

    def value_run_off(self) -> Floats:
        """Give the value at the horizon, if a deficiency that grew in both of the last two years went on growing.

        The growth fades as fast as contracts left and the discount factor fell in the last year.
        """
        shortfall = (self.books["working_reserve"] - self.assets) * self.discount
        growth = np.maximum(np.diff(shortfall[-3:], axis=0).min(axis=0), 0) * (len(shortfall) > 2)
        before, last = (self.books["in_force"] * self.discount)[-2:]
        fading = np.minimum(np.divide(last, before, out=np.zeros_like(last), where=before > 0), _SLOWEST_RUN_OFF)
        return np.asarray(self.starting_assets - self.pimr + shortfall[-1] + growth * fading / (1 - fading))


def fund_books(
    books: Ledger,
    signs: Mapping[str, int],
    rules: FundingRules,
    account: GeneralAccount,
    assigned_assets: Floats,
    portfolio_share: Floats | float = 1.0,
    pimr_share: Floats | float = 1.0,
) -> FundedBooks:
    """`signs` says how each flow moves the general account. The assets assigned include the separate account."""
    elsewhere = books["separate_account"] + books["hedges"]
    required = books["working_reserve"].copy()
    if not rules.working_reserve:
        required[:-1] = 0  # contracts still in force at the horizon are paid out there
    business = Business(
        net_flow(books, (12 * len(required) - 11, len(assigned_assets)), signs),
        rules.tax_rate,
        # Tax reserves are taken to be working reserves, and hedges are taxed as they are marked.
        np.diff(elsewhere - books["working_reserve"], axis=0, prepend=0),
        portfolio_share,
        books.get("loans", 0.0),
        books.get("loan_interest", 0.0),
    )
    start = assigned_assets
    if rules.direct_iteration and not rules.tax_rate:
        start = account.least_start(business, required - elsewhere) + elsewhere[0]
    paths, tax = account.project(start - elsewhere[0], business)
    discount = paths.discount[::12] if rules.discounts_at_own_rates else _discount(account.growth, rules.tax_rate)
    pimr = np.full(len(start), rules.pimr) * pimr_share
    return FundedBooks(books, start, assigned_assets, pimr, paths, tax, required, discount)


def _discount(growth: Floats, tax_rate: float) -> Floats:
    """Discount each year end at the earned rates after tax."""
    earned = growth[1:].reshape(-1, 12, growth.shape[1]).prod(axis=1) - 1
    return np.concatenate([growth[:1], 1 / np.cumprod(1 + earned * (1 - tax_rate), axis=0)])

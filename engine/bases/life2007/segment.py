"""A Model Segment's ledger set against its assets (2007 requirements, 4D(5), 4F and 4H)."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from ...assets.model import AssetModel
from ...core.arrays import Arrays, Floats, Ints
from ...core.ledger import Ledger, add_ledgers
from ...core.paths import Scenarios
from ...core.piece import TypedPiece
from ...funding.books import no_balances
from ...funding.economics import Economics
from ...funding.funded import FundedBooks, fund_books
from ...funding.general_account import GeneralAccount
from ...funding.rules import FundingRules, RevenueCap
from ...life.model import LifeInsurance, with_earned_rates
from ...life.treaties import Treaty, aggregate_flows, discrete_flows
from ...life.universal import CENT

# These flows move the general account, which receives those whose sign is positive.
FLOWS = {
    **dict.fromkeys(("premiums", "revenue_sharing", "transfers"), 1),
    **dict.fromkeys(("death_benefits", "surrender_benefits", "dividends", "expenses"), -1),
}
SIGNS = FLOWS | {"reinsurance": 1}
_RULES = FundingRules(RevenueCap("none"), working_reserve=False, discounts_at_own_rates=True)


@dataclass(frozen=True)
class Segment:
    economics: Economics
    treaties: dict[str, Treaty]
    """The treaties whose cash flows count, of which the Notional Gross Reserve has none."""

    @property
    def portfolio(self) -> AssetModel | None:
        """Without one, all the segment's assets earn a stated rate, and no reserve depends on their amount."""
        return self.economics.portfolio


@dataclass(frozen=True)
class SegmentValues(TypedPiece):
    """What the reserves take from a funded segment. The last axis of each array is that of scenarios."""

    present_values: dict[str, Floats]
    aggregate_reinsurance: dict[str, Floats]
    """The present value of each treaty's aggregate cash flows."""
    needed: Floats
    """The starting assets plus the discounted Accumulated Deficiency, at the start and at year ends (4D(5)(a))."""
    replaced_months: Ints
    """How many months had no ratio under 4H(2), as net assets were near zero."""
    left_out: Floats
    """The present value of the earnings that the rates of those months leave out."""
    swing: Floats
    """How far the greatest of `needed` would move with the rate on new money in place of wild ratios."""
    discount: Floats
    earned_rates: Floats
    """These two go by month, and are empty unless the scenario was projected alone."""


@dataclass(frozen=True)
class FundedSegment:
    funded: FundedBooks
    aggregate_reinsurance: dict[str, Floats]
    last_year: Ints
    """The projection year in which each scenario's cash flows stop."""

    @property
    def deficiencies(self) -> Floats:
        """Once the policies have ended they stand still, however long other segments keep the projection going."""
        years = np.minimum(np.arange(len(self.funded.discount))[:, None], self.last_year)
        return np.take_along_axis(self.funded.deficiencies, years, axis=0)

    def values(self) -> Arrays:
        """Give its `SegmentValues`."""
        account = self.funded.general_account
        discount = account.discount

        def total(monthly: Floats) -> Floats:
            """A running sum adds months in one order, however many scenarios stand side by side."""
            return np.array(np.cumsum(monthly, axis=0)[-1])

        needed = self.funded.starting_assets + self.deficiencies
        steady = 1 / np.cumprod(1 + account.earned_rates - account.wild_gaps, axis=0)
        steadied = replace(self, funded=replace(self.funded, discount=steady[::12]))
        left_out = np.abs(account.left_out) * discount * (np.arange(len(discount))[:, None] <= 12 * self.last_year)
        months = slice(None if discount.shape[1] == 1 else 0)
        return SegmentValues(
            present_values={line: total(self.funded.books[line] * discount) for line in SIGNS},
            aggregate_reinsurance={name: total(flows * discount) for name, flows in self.aggregate_reinsurance.items()},
            needed=needed,
            replaced_months=(left_out > CENT).sum(axis=0),
            left_out=total(left_out),
            swing=np.abs((self.funded.starting_assets + steadied.deficiencies).max(axis=0) - needed.max(axis=0)),
            discount=discount[months],
            earned_rates=account.earned_rates[months],
        ).to_arrays()


def fund_segment(
    model: LifeInsurance,
    segment: Segment,
    account: GeneralAccount,
    paths: Arrays,
    once: list[Ledger],
    tiles: list[Ledger],
    starting_assets: float,
) -> FundedSegment:
    """`once` are the ledgers that serve every scenario. Starting assets include the separate account (4F(3)(a))."""
    scenarios = Scenarios.from_arrays(paths)
    ledger = model.blank(len(scenarios)) | add_ledgers([model.along(add_ledgers(once), scenarios), *tiles])
    aggregate = {name: aggregate_flows(name, treaty, ledger) for name, treaty in segment.treaties.items()}
    ceded = (discrete_flows(name, ledger) + flows for name, flows in aggregate.items())
    books = no_balances(model.block.months // 12, len(scenarios)) | ledger
    books |= {line: ledger[line][::12] for line in ("separate_account", "cash_value", "in_force")}
    books["reinsurance"] = sum(ceded, np.zeros(ledger["premiums"].shape))
    funded = fund_books(books, SIGNS, _RULES, account, np.full(len(scenarios), starting_assets))
    # A treaty may cancel the policies' flows, so each line is looked at by itself.
    active = np.logical_or.reduce([books[line] != 0 for line in (*SIGNS, "loans")])
    last_month = (active * np.arange(len(active))[:, None]).max(axis=0)
    return FundedSegment(funded, aggregate, -(-last_month // 12))


def crediting_rates(
    model: LifeInsurance,
    segment: Segment,
    account: GeneralAccount,
    paths: Arrays,
    once: list[Ledger],
    cells: pa.Table | None,
    starting_assets: float,
    passes: int,
) -> Arrays:
    """Find the earned rates that the grouped model leads to when it is credited with them (4F(2)(b)).

    The `cells` stand for the policies that need scenarios.
    """
    rates = {"earned_rates": account.growth - 1}
    for _ in range(passes):
        with_rates = credited(paths, rates)
        tiles = [model.project(cells, Scenarios.from_arrays(with_rates))] if cells else []
        funded = fund_segment(model, segment, account, with_rates, once, tiles, starting_assets).funded
        rates = {"earned_rates": funded.general_account.earned_rates}
    return rates


def credited(paths: Arrays, rates: Arrays) -> Arrays:
    """Add the `crediting_rates` to a scenario batch."""
    return with_earned_rates(Scenarios.from_arrays(paths), rates["earned_rates"]).to_arrays()

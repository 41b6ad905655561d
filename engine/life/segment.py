"""A Model Segment's ledger set against its assets (2007 requirements, 4D(5), 4F and 4H)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa

from ..assets.model import AssetModel, AssetPaths, GeneralAccount
from ..core.arrays import Floats, Ints
from ..core.ledger import Ledger, add_ledgers
from ..funding.economics import monthly_growth
from ..scenarios.block import Scenarios
from .model import LifeInsurance, with_earned_rates
from .treaties import Treaty, aggregate_flows, discrete_flows

# The general account's flows, with the sign of those that it receives.
FLOWS = {
    **dict.fromkeys(("premiums", "revenue_sharing", "transfers"), 1),
    **dict.fromkeys(("death_benefits", "surrender_benefits", "dividends", "expenses"), -1),
}


@dataclass(frozen=True)
class StatedRate:
    """In place of a portfolio: what all of a segment's assets earn, policy loans included."""

    earned_rate: str | float
    spread: float

    def growth(self, scenarios: Scenarios, months: int) -> Floats:
        return monthly_growth(self.earned_rate, self.spread, scenarios, months)


@dataclass(frozen=True)
class Segment:
    assets: AssetModel | StatedRate
    treaties: dict[str, Treaty]
    """Those whose cash flows count: none for the Notional Gross Reserve."""


@dataclass(frozen=True)
class Funded:
    starting_assets: float
    ledger: Ledger
    aggregate: dict[str, Floats]
    """Each treaty's aggregate cash flows."""
    reinsurance: Floats
    """Net of all treaties, those included."""
    assets: AssetPaths
    """The general account."""
    last_month: Ints
    """By scenario, the end of the projection year in which the policies' cash flows stop."""

    @property
    def needed(self) -> Floats:
        """4D(5)(a): the starting assets plus the discounted Accumulated Deficiency, at the start and at year ends."""
        return self._needed_at(self.assets.discount)

    @property
    def swing(self) -> Floats:
        """By scenario, how far the greatest of `needed` would move with the rate on new money for wild rates."""
        steady = 1 / np.cumprod(1 + self.assets.earned_rates - self.assets.wild_gaps, axis=0)
        return np.asarray(np.abs(self._needed_at(steady).max(axis=0) - self.needed.max(axis=0)))

    @property
    def left_out(self) -> Floats:
        """By month, the present value of the earnings that a replaced earned rate leaves out while policies last."""
        lasting = np.arange(len(self.assets.value))[:, None] <= self.last_month
        return np.asarray(np.abs(self.assets.left_out) * self.assets.discount * lasting)

    def _needed_at(self, discount: Floats) -> Floats:
        deficiency = -(self.assets.value + self.ledger["separate_account"])
        # Once the policies have ended it stands still, however long other segments keep the projection going.
        months = np.minimum(np.arange(0, len(deficiency), 12)[:, None], self.last_month)
        return np.asarray(self.starting_assets + np.take_along_axis(deficiency * discount, months, axis=0))


@dataclass(frozen=True)
class Funding:
    """A segment on one block of scenarios."""

    segment: Segment
    scenarios: Scenarios
    months: int
    account: GeneralAccount | StatedRate

    @classmethod
    def on(cls, segment: Segment, scenarios: Scenarios, months: int) -> Self:
        assets = segment.assets
        return cls(
            segment, scenarios, months, assets.along(scenarios, months) if isinstance(assets, AssetModel) else assets
        )

    def fund(self, ledger: Ledger, starting_assets: float) -> Funded:
        """The ledger has every line. `starting_assets` include the separate account (4F(3)(a))."""
        aggregate = {name: aggregate_flows(name, treaty, ledger) for name, treaty in self.segment.treaties.items()}
        ceded = (discrete_flows(name, ledger) + flows for name, flows in aggregate.items())
        reinsurance = sum(ceded, np.zeros(ledger["premiums"].shape))
        flows = reinsurance + sum(sign * ledger[line] for line, sign in FLOWS.items())
        general = starting_assets - ledger["separate_account"][0]
        if isinstance(self.account, GeneralAccount):
            paths = self.account.project(general, flows, ledger["loans"], ledger["loan_interest"])
        else:
            paths = _at_stated_rate(self.account.growth(self.scenarios, self.months), general, flows)
        # A treaty may cancel the policies' flows, so each line is looked at by itself.
        active = np.logical_or.reduce([reinsurance != 0, *(ledger[line] != 0 for line in (*FLOWS, "loans"))])
        last_flow = (active * np.arange(len(active))[:, None]).max(axis=0)
        return Funded(starting_assets, ledger, aggregate, reinsurance, paths, -(-last_flow // 12) * 12)

    def crediting_rates(
        self, model: LifeInsurance, once: Ledger, cells: pa.Table | None, starting_assets: float, passes: int
    ) -> Floats:
        """The first pass of 4F(2)(b): the earned rates that the grouped model leads to when it is credited with them.

        `once` is the ledger of the policies that need no scenarios, and `cells` stand for the rest.
        """
        if not isinstance(self.account, GeneralAccount):
            return self.account.growth(self.scenarios, self.months) - 1
        rates = self.account.additional_assets().earned_rates
        for _ in range(passes):
            credited = with_earned_rates(self.scenarios, rates)
            ledgers = [model.along(once, credited), model.project(cells, credited) if cells else {}]
            rates = self.fund(add_ledgers(ledgers), starting_assets).assets.earned_rates
        return rates


def _at_stated_rate(growth: Floats, start: Floats, flows: Floats) -> AssetPaths:
    accumulation = np.cumprod(growth, axis=0)
    value = accumulation * (start + np.cumsum(flows / accumulation, axis=0))
    earnings = (growth - 1) * np.roll(value, 1, axis=0)
    return AssetPaths(value, earnings, growth - 1, {"invested_assets": value})

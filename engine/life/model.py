"""Turns a tile of life policies into a ledger."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from ..core import lanes
from ..core.arrays import Floats
from ..core.columns import numbers
from ..core.elementary import expm1, log1p
from ..core.ledger import Ledger, Model
from ..core.paths import Scenarios
from ..funding.lines import treaty_line
from .block import LifeBlock
from .declared import declared_rates, lapse_multipliers
from .kernel import project_each, project_together
from .layout import DECLARED, FIRST_PRODUCT, LAPSE_MULTIPLIER, PER_PRODUCT, Prepared, Row
from .prepare import opening_values, prepare
from .products import UniversalLife, declared_rate
from .treaties import TREATY_LINES

EARNED = "net asset earned rate"
"""The growth series, added to a block of scenarios, that declared rates follow."""
_DIVIDEND_BASE = "dividend_base:"
_BATCH = 6000  # policies whose yearly rates are held at once


def with_earned_rates(scenarios: Scenarios, earned_rates: Floats) -> Scenarios:
    return replace(scenarios, growth={**scenarios.growth, EARNED: 1 + earned_rates})


@dataclass(frozen=True)
class LifeInsurance(Model):
    block: LifeBlock
    detail: bool = False
    """Also keep the lines that explain the movement of lives and accounts."""

    @property
    def needs(self) -> frozenset[str]:
        """The scenario series that the policies read, besides EARNED."""
        block = self.block
        declaring = [name for name, product in block.products.items() if declared_rate(product)]
        dynamics = (block.assumptions[name].lapse.dynamic for name in declaring)
        indices = (index for fund in block.funds.values() for index in fund.mix)
        return frozenset({*indices, *(dynamic.competitor for dynamic in dynamics if dynamic)})

    def project(self, contracts: pa.Table, scenarios: Scenarios) -> Ledger:
        if len(scenarios) == 1:
            return self._ledger(contracts, self._project_one(contracts, scenarios))
        markets = lanes.to_lanes(self._market(contracts, scenarios))
        ledgers = lanes.zeros(len(markets), self.block.months + 1, len(self._lines))
        for prepared in self._batches(contracts):
            for market, ledger in zip(markets, ledgers, strict=True):
                project_together(prepared, market, ledger, lanes.zeros(1, len(self.block.funds)))
        return self._ledger(contracts, ledgers, len(scenarios))

    def project_slices(self, slices: pa.Table, scenarios: Scenarios) -> Ledger:
        """A tile leaves out lines that are zero throughout, so that they are neither stored nor sent."""
        return {name: line for name, line in self.project(slices, scenarios).items() if line.any()}

    def project_once(self, contracts: pa.Table) -> Ledger:
        """Give a ledger of one column, for products that need no scenarios. `along` widens it to any scenarios."""
        rows = self._project_one(contracts, None)
        ledger = self._ledger(contracts, rows)
        for name in filter(self.block.follows_earned_rate, self.block.products):
            ledger[_DIVIDEND_BASE + name] = rows[0, :, self._lines.index(_DIVIDEND_BASE + name)].copy()
        return ledger

    def along(self, once: Ledger, scenarios: Scenarios) -> Ledger:
        ledger = {name: np.broadcast_to(line, (len(line), len(scenarios))) for name, line in once.items()}
        for name, product in self.block.products.items():
            base, terms = ledger.pop(_DIVIDEND_BASE + name, None), declared_rate(product)
            if base is not None and terms and base.any():
                ledger["dividends"] = ledger["dividends"] + base * (self.declared(name, scenarios) - terms.guaranteed)
        return ledger

    def blank(self, scenarios: int) -> Ledger:
        """Give every line, zero throughout."""
        return dict.fromkeys(self._lines[: -len(self.block.products)], np.zeros((self.block.months + 1, scenarios)))

    def present_values(self, contracts: pa.Table, scenario: Scenarios, discount: Floats) -> dict[str, Floats]:
        """Give each policy's present value of each line, on one scenario."""
        market, funds = self._market(contracts, scenario)[..., 0], np.zeros((1, len(self.block.funds)))
        ledger = np.zeros((len(market), len(self._lines)))
        present = np.zeros((len(contracts), len(self._lines)))
        for batch, prepared in enumerate(self._batches(contracts)):
            project_each(prepared, market, np.array(discount), ledger, funds, present[batch * _BATCH :])
        return dict(zip(self._lines, present.T, strict=True))

    def cash_values(self, contracts: pa.Table) -> Floats:
        """Give each row's cash value at the valuation date, before any loan."""
        return numbers(contracts, "count") * opening_values(self.block, contracts)[0]

    @property
    def _lines(self) -> list[str]:
        treaties = [treaty_line(name, line) for name in self.block.treaties for line in TREATY_LINES]
        return [*(row.name.lower() for row in Row), *treaties, *(_DIVIDEND_BASE + name for name in self.block.products)]

    def _batches(self, contracts: pa.Table) -> Iterator[Prepared]:
        parts = (contracts.slice(start, _BATCH) for start in range(0, len(contracts), _BATCH))
        return (prepare(self.block, part, self.detail) for part in parts)

    def _project_one(self, contracts: pa.Table, scenario: Scenarios | None) -> Floats:
        """The kernel's ledger, as one vector of one lane."""
        market, ledger = self._market(contracts, scenario)[..., 0], np.zeros((self.block.months + 1, len(self._lines)))
        for prepared in self._batches(contracts):
            project_together(prepared, market, ledger, np.zeros((1, len(self.block.funds))))
        return ledger[None, ..., None]

    def _ledger(self, contracts: pa.Table, vectors: Floats, count: int = 1) -> Ledger:
        ledger = {
            name: lanes.from_lanes(vectors[:, :, row], count)
            for row, name in enumerate(self._lines[: -len(self.block.products)])
            if self.detail or not Row.IN_FORCE <= row < len(Row)
        }
        separate = self.block.holdings(contracts).sum(axis=1)
        opening = {"loans": numbers(contracts, "loan"), "separate_account": separate}
        if self.detail:
            opening["in_force"] = np.ones(len(contracts))
            opening["account_value"] = numbers(contracts, "fixed_account") + separate
            opening["guarantee_balance"] = numbers(contracts, "guarantee_balance")
            ledger["cash_value"][0] = self.cash_values(contracts).sum()
        for name, amounts in opening.items():
            ledger[name][0] = (numbers(contracts, "count") * amounts).sum()
        return ledger

    def declared(self, product: str, scenarios: Scenarios | None) -> Floats:
        """The annual rate in each month. With no scenarios, a rate that follows the earned rate is at its floor."""
        terms, shape = declared_rate(self.block.products[product]), (self.block.months + 1, len(scenarios or [0]))
        assert terms
        if scenarios is None or terms.spread is None:
            return np.full(shape, terms.current if terms.spread is None else terms.guaranteed)
        return declared_rates(terms, scenarios.growth[EARNED][: shape[0]])

    def _market(self, contracts: pa.Table, scenarios: Scenarios | None) -> Floats:
        """Lay the market out by month, series and scenario."""
        block, months = self.block, self.block.months + 1
        first_fund = FIRST_PRODUCT + PER_PRODUCT * len(block.products)
        market = np.ones((months, first_fund + len(block.funds), len(scenarios or [0])))
        for name, product, _ in block.by_product(contracts):
            of_product = market[:, FIRST_PRODUCT + PER_PRODUCT * list(block.products).index(name) :]
            if (terms := declared_rate(product)) is None:
                of_product[:, DECLARED] = 0
                continue
            rates = self.declared(name, scenarios)
            universal = isinstance(product, UniversalLife)
            of_product[:, DECLARED] = expm1(log1p(rates) / 12) if universal else rates - terms.guaranteed
            if scenarios and (dynamic := block.assumptions[name].lapse.dynamic):
                of_product[:, LAPSE_MULTIPLIER] = lapse_multipliers(
                    dynamic, scenarios.yields[dynamic.competitor][:months], rates
                )
        if scenarios:
            for series, fund in enumerate(block.funds.values(), first_fund):
                growth = sum(share * scenarios.growth[index][:months] for index, share in fund.mix.items())
                market[:, series] = growth * (1 - fund.expense / 12)
        return market

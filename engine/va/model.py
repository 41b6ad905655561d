"""Turns a tile of variable annuities into a ledger."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from .. import lanes
from ..arrays import Floats
from ..ledger import Ledger, add_ledgers
from ..scenarios.block import Scenarios
from .block import Block
from .contracts import Contracts
from .guarantees import SLOTS
from .kernel import project_deferred
from .lines import BALANCES, DETAILS, FLOWS, Row, treaty_line
from .payout import payout_reserves, project_payouts
from .prepare import Prepared, prepare
from .revenue_sharing import monthly_rates
from .tables import AGES


@dataclass(frozen=True)
class Slice:
    """Contracts that the same quota shares cover, so that each treaty's part is a multiple of one ledger."""

    prepared: Prepared
    quota_shares: tuple[str, ...]
    direct: bool
    """False for business assumed, of which only the treaty's part is the company's."""


@dataclass(frozen=True)
class VariableAnnuities:
    block: Block
    detail: bool = False
    """Also keep the lines that explain the account value's movement."""

    def project(self, contracts: pa.Table, scenarios: Scenarios) -> Ledger:
        return self.project_slices(self.slices(contracts), scenarios)

    def slices(self, table: pa.Table) -> list[Slice]:
        """The part of a projection that serves every block of scenarios."""
        contracts, covers = self.block.join(table), self.block.covers
        alike = defaultdict(list)
        for position, product in enumerate(self.block.products):
            own = {name: cover for name, cover in covers.items() if cover.covers(product)}
            direct = all(cover.direction == "ceded" for cover in own.values())
            alike[tuple(name for name, cover in own.items() if not cover.riders), direct].append(position)
        slices = []
        for (quota_shares, direct), positions in alike.items():
            if (chosen := np.isin(contracts.terms["product"], positions)).any():
                part = Contracts(contracts.terms[chosen], contracts.holdings[chosen])
                slices.append(Slice(prepare(self.block, part, self.detail), quota_shares, direct))
        return slices

    def project_slices(self, slices: list[Slice], scenarios: Scenarios) -> Ledger:
        ledgers = []
        for part in slices:
            own, treaties = self._project(part.prepared, scenarios)
            for name in part.quota_shares:
                share = self.block.covers[name].share
                treaties |= {treaty_line(name, line): share * values for line, values in own.items()}
            if not part.direct:
                # A reinsurer of riders bears its own expenses; under a quota share it bears its share of them.
                kept = ("in_force", *DETAILS) if part.quota_shares else ("in_force", "expenses", *DETAILS)
                own = {line: values for line, values in own.items() if line in kept}
            ledgers.append(own | treaties)
        return add_ledgers(ledgers)

    def _project(self, prepared: Prepared, scenarios: Scenarios) -> tuple[Ledger, Ledger]:
        markets = lanes.to_lanes(self._market(prepared, scenarios))
        books = lanes.zeros(len(markets), self.block.months + 1, prepared.rows)
        bases = lanes.zeros(SLOTS + len(prepared.treaty_rows))
        given = (prepared.terms, prepared.rates, prepared.tables)
        payouts = prepared.terms["payout"]
        for market, book in zip(markets, books, strict=True):
            if not payouts.all():
                project_deferred(*given, market, book, bases)
            if payouts.any():
                project_payouts(*given, market, book, _factor_space())

        def line(row: int, step: int = 1) -> Floats:
            return lanes.from_lanes(books[:, ::step, row], len(scenarios))

        own = {name: line(Row[name.upper()]) for name in (*FLOWS, *(DETAILS if self.detail else ()))}
        own |= {name: line(Row[name.upper()], 12) for name in BALANCES}
        revenue = [
            {name: rate[:, None] * funds for name, rate in monthly_rates(sharing, self.block.months).items()}
            for funds, sharing in ((line(row), sharing) for row, sharing in prepared.revenue_rows.items())
        ]
        own = {name: values for name, values in add_ledgers([own, *revenue]).items() if values.any()}
        treaties = {
            treaty_line(name, part): line(row + offset)
            for name, row in prepared.treaty_rows.items()
            for offset, part in enumerate(("premiums", "claims"))
        }
        return own, treaties

    def _market(self, prepared: Prepared, scenarios: Scenarios) -> Floats:
        """Month × series × scenario: each fund's cumulative growth, then each GMIB basis's one-year discount."""
        funds, end = self.block.funds.values(), self.block.months + 1
        market = np.ones((end, len(funds) + len(prepared.annuity_interest), len(scenarios)))
        for series, fund in enumerate(funds):
            growth = sum(share * scenarios.growth[index][1:end] for index, share in fund.mix.items())
            np.cumprod(growth * (1 - fund.expense / 12), axis=0, out=market[1:, series])
        for series, (interest, spread) in enumerate(prepared.annuity_interest, len(funds)):
            if isinstance(interest, str):
                market[:, series] = 1 / (1 + (scenarios.yields[interest][:end] + spread) / 2) ** 2
            else:
                market[:, series] = 1 / (1 + interest + spread)
        return market


def working_reserves(block: Block, contracts: Contracts) -> Floats:
    """Of each row on the valuation date: the cash value, or for a payout annuity the present value of its income."""
    reserves = contracts.cash_value
    if contracts.terms["payout"].any():
        prepared = prepare(block, contracts)
        payout_reserves(prepared.terms, prepared.rates, prepared.tables, _factor_space(), reserves)
    return reserves


def _factor_space() -> Floats:
    return np.zeros((2, 2, 12 * AGES))

"""Turns a tile of variable annuities into a ledger."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core import lanes
from ..core.arrays import Floats, Ints
from ..core.ledger import Ledger, add_ledgers
from ..scenarios.block import Scenarios
from .block import Block
from .contract import Contracts
from .delta import delta_lines, open_desks
from .guarantees import SLOTS
from .lines import BALANCES, DETAILS, FLOWS, Row, treaty_line
from .month import project_deferred
from .payout import RESERVE, factor_space, opening_factors, project_payouts
from .prepare import Prepared, prepare
from .revenue_sharing import monthly_rates
from .tables import ByContract


@dataclass(frozen=True)
class Slice:
    """Contracts that the same quota shares cover, so that each treaty's part is a multiple of one ledger."""

    prepared: Prepared
    rows: Ints
    """The contracts' positions in their table."""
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
        covers, alike = self.block.covers, defaultdict(list)
        for product in self.block.products:
            own = {name: cover for name, cover in covers.items() if cover.covers(product)}
            direct = all(cover.direction == "ceded" for cover in own.values())
            alike[tuple(name for name, cover in own.items() if not cover.riders), direct].append(product)
        slices = []
        for (quota_shares, direct), products in alike.items():
            if len(rows := np.flatnonzero(pc.is_in(table["product"], pa.array(products)))):
                slices.append(Slice(self.prepare(table.take(rows)), rows, quota_shares, direct))
        return slices

    def prepare(self, table: pa.Table) -> Prepared:
        return prepare(self.block, self.block.join(table), self.detail)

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

    def sums_by_contract(self, prepared: Prepared, scenarios: Scenarios, lines: Floats, weights: Floats) -> Floats:
        """Each contract's ledger, weighted by month × row and by month × scenario, on one vector of scenarios."""
        wanted = ByContract(lines, lanes.zeros(len(weights)), np.zeros(len(prepared.terms)))
        wanted.scenarios[:, : len(scenarios)] = weights
        self._books(replace(prepared, tables=prepared.tables._replace(by_contract=wanted)), scenarios)
        return wanted.sums

    def _books(self, prepared: Prepared, scenarios: Scenarios) -> tuple[Floats, Ledger]:
        """Vector × month × row × lanes, and the lines of any delta."""
        markets = lanes.to_lanes(self.market(prepared, scenarios))
        books = lanes.zeros(len(markets), self.block.months + 1, prepared.rows)
        bases = lanes.zeros(SLOTS + len(prepared.treaty_rows))
        desks = open_desks(self.block, len(markets))
        for terms, rates in prepared.records():
            for market, book, desk in zip(markets, books, desks, strict=True):
                if not terms["payout"].all():
                    project_deferred(terms, rates, prepared.tables, market, book, bases, desk)
                if terms["payout"].any():
                    project_payouts(terms, rates, prepared.tables, market, book, factor_space())
        return books, delta_lines(self.block, desks, markets, len(scenarios))

    def _project(self, prepared: Prepared, scenarios: Scenarios) -> tuple[Ledger, Ledger]:
        books, deltas = self._books(prepared, scenarios)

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
        # The delta is already that of the retained claims, so no quota share is taken of it.
        return own, treaties | deltas

    def market(self, prepared: Prepared, scenarios: Scenarios) -> Floats:
        """Month × series × scenario: each fund's cumulative growth, then each GMIB basis's one-year discount."""
        funds, end = self.block.funds.values(), self.block.months + 1
        market = np.ones((end, len(funds) + len(prepared.annuity_interest), len(scenarios)))
        for series, fund in enumerate(funds):
            growth = sum(share * scenarios.growth[index][1:end] for index, share in fund.mix.items())
            np.cumprod(growth * (1 - fund.expense / 12), axis=0, out=market[1:, series])
        for series, (interest, spread) in enumerate(prepared.annuity_interest, len(funds)):
            if interest == "swap":
                continue  # the same in every scenario, so it is in `Tables.annuity_discounts`
            if isinstance(interest, str):
                market[:, series] = 1 / (1 + (scenarios.yields[interest][:end] + spread) / 2) ** 2
            else:
                market[:, series] = 1 / (1 + interest + spread)
        return market


def working_reserves(block: Block, contracts: Contracts) -> Floats:
    """Of each row on the valuation date: the cash value, or for a payout annuity the present value of its income."""
    if not contracts.terms["payout"].any():
        return contracts.cash_value
    prepared = prepare(block, contracts)
    terms, factors = prepared.terms, opening_factors(prepared.terms, prepared.rates, prepared.tables)
    return np.asarray(contracts.cash_value + terms["count"] * terms["payment"] * factors[RESERVE])

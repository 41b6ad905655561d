"""Turns a tile of variable annuities into a ledger."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core import lanes
from ..core.arrays import Floats, Ints
from ..core.ledger import Ledger, add_ledgers
from ..core.paths import Scenarios
from ..core.rates import annual_effective
from ..core.state import slots_of
from ..funding.lines import treaty_line
from .behaviour import company_rates
from .block import Block
from .contract import Contracts, State
from .delta import delta_lines, open_hedges
from .kernels import CompanyKernel, DeferredKernel
from .lines import BALANCES, DETAILS, FLOWS, Row
from .payout import factor_space, project_payouts
from .posting import ByContract, Postings, ScenarioVector
from .prepare import Prepared, prepare
from .revenue_sharing import monthly_rates


@dataclass(frozen=True)
class Slice:
    """Contracts that the same quota shares cover, so that each treaty's part is a multiple of one ledger."""

    prepared: Prepared
    kernel: DeferredKernel
    rows: Ints
    """These are the contracts' positions in their table."""
    quota_shares: tuple[str, ...] = ()
    direct: bool = True
    """This is false for business assumed, of which only the treaty's part is the company's."""


@dataclass(frozen=True)
class VariableAnnuities:
    block: Block
    detail: bool = False
    """When this is true, the lines that explain the account value's movement are kept too."""

    def project(self, contracts: pa.Table, scenarios: Scenarios) -> Ledger:
        return self.project_slices(self.slices(contracts), scenarios)

    def slices(self, table: pa.Table) -> list[Slice]:
        """Do the part of a projection that serves every block of scenarios."""
        alike = defaultdict(list)
        for product in self.block.products:
            quota_shares = tuple(name for name, cover in self.block.covers_of(product).items() if not cover.riders)
            alike[quota_shares, not self.block.is_assumed(product)].append(product)
        slices = []
        for (quota_shares, direct), products in alike.items():
            if len(rows := np.flatnonzero(pc.is_in(table["product"], pa.array(products)))):
                part = table.take(rows)
                slices.append(Slice(*self.prepare(part, self.block.join(part)), rows, quota_shares, direct))
        return slices

    def prepare(self, table: pa.Table, contracts: Contracts) -> tuple[Prepared, DeferredKernel]:
        """A model with other behaviour than the company's replaces this method alone."""
        rates = company_rates([self.block.assumptions[name] for name in self.block.products])
        return prepare(self.block, contracts, self.detail), CompanyKernel(rates)

    def project_slices(self, slices: list[Slice], scenarios: Scenarios) -> Ledger:
        ledgers = []
        for part in slices:
            whole, treaties = self._ledgers(part, scenarios)
            for name in part.quota_shares:
                share = self.block.covers[name].share
                treaties |= {treaty_line(name, line): share * values for line, values in whole.items()}
            if not part.direct:
                # A reinsurer of riders bears its own expenses; under a quota share it bears its share of them.
                kept = ("in_force", *DETAILS) if part.quota_shares else ("in_force", "expenses", *DETAILS)
                whole = {line: values for line, values in whole.items() if line in kept}
            ledgers.append(whole | treaties)
        return add_ledgers(ledgers)

    def sums_by_contract(self, part: Slice, scenarios: Scenarios, lines: Floats, weights: Floats) -> Floats:
        """Add up each contract's ledger, weighted by `lines` (month × row) and `weights` (month × scenario)."""
        sums = np.zeros(len(part.rows))
        padded = np.pad(weights, [(0, 0), (0, -len(scenarios) % lanes.WIDTH)])
        wanted = [ByContract(lines, vector, sums) for vector in lanes.to_lanes(padded)]
        self._run(part, scenarios, self.block.months, wanted)
        return sums

    def closing_states(self, part: Slice, path: Scenarios, months: int) -> Floats:
        """Give each contract's state after so many months of one scenario, with a column for each of its amounts."""
        closing = np.zeros((len(part.rows), slots_of(State)))
        self._run(part, path, months, [ByContract(closing_states=closing)])
        return closing

    def _run(
        self, part: Slice, scenarios: Scenarios, months: int, wanted: list[ByContract] | None = None
    ) -> tuple[Floats, Ledger]:
        """Give the kernels' ledgers, by vector, month, row and lane, and the lines of any delta."""
        prepared = part.prepared
        markets = lanes.to_lanes(self.market(prepared, scenarios))
        ledgers = lanes.zeros(len(markets), months + 1, prepared.rows)
        state_space, limits = lanes.zeros(slots_of(State)), lanes.zeros(len(prepared.treaty_rows))
        vectors = [
            ScenarioVector(market, Postings(ledger, prepared.covers, limits, self.detail), state_space, by_contract)
            for market, ledger, by_contract in zip(
                markets, ledgers, wanted or [ByContract()] * len(markets), strict=True
            )
        ]
        hedges = open_hedges(self.block, len(markets))
        if not prepared.terms.payout.all():
            part.kernel.project(prepared.terms, prepared.tables, vectors, hedges)
        if prepared.terms.payout.any():
            for vector in vectors:
                project_payouts(prepared.terms, prepared.tables, vector, factor_space())
        return ledgers, delta_lines(self.block, hedges, markets, len(scenarios))

    def _ledgers(self, part: Slice, scenarios: Scenarios) -> tuple[Ledger, Ledger]:
        """Give the lines of the whole contracts, and those that no quota share is taken of."""
        ledgers, deltas = self._run(part, scenarios, self.block.months)

        def line(row: int, step: int = 1) -> Floats:
            return lanes.from_lanes(ledgers[:, ::step, row], len(scenarios))

        whole = {name: line(Row[name.upper()]) for name in (*FLOWS, *(DETAILS if self.detail else ()))}
        whole |= {name: line(Row[name.upper()], 12) for name in BALANCES}
        revenue = [
            {name: rate[:, None] * funds for name, rate in monthly_rates(sharing, self.block.months).items()}
            for funds, sharing in ((line(row), sharing) for row, sharing in part.prepared.revenue_rows.items())
        ]
        treaties = {
            treaty_line(name, kind): line(row + offset)
            for name, row in part.prepared.treaty_rows.items()
            for offset, kind in enumerate(("premiums", "claims"))
        }
        # The delta is already that of the retained claims.
        return {
            name: values for name, values in add_ledgers([whole, *revenue]).items() if values.any()
        }, treaties | deltas

    def market(self, prepared: Prepared, scenarios: Scenarios) -> Floats:
        """Give each fund's cumulative growth and then each GMIB's one-year discount, by month, series and scenario."""
        funds, end = self.block.funds.values(), self.block.months + 1
        market = np.ones((end, len(funds) + len(prepared.annuity_interest), len(scenarios)))
        for series, fund in enumerate(funds):
            growth = sum(share * scenarios.growth[index][1:end] for index, share in fund.mix.items())
            np.cumprod(growth * (1 - fund.expense / 12), axis=0, out=market[1:, series])
        for series, (interest, spread) in enumerate(prepared.annuity_interest, len(funds)):
            if interest == "swap":
                continue  # the same in every scenario, so it is in `Tables.annuity_discounts`
            if isinstance(interest, str):
                market[:, series] = 1 / (1 + annual_effective(scenarios.yields[interest][:end] + spread))
            else:
                market[:, series] = 1 / (1 + interest + spread)
        return market

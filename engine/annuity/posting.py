"""Adding to a kernel's ledger, and to its lines for rider treaties."""

from typing import Annotated, NamedTuple, Protocol

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.compiled import rule
from ..core.lanes import WIDTH, Lanes, fma, load, minimum, splat, store, where
from ..core.records import Record
from .contract import Contract, State
from .lines import Row
from .riders import gmab, gmdb, gmib, gmwb


class RiderCover(Record, Protocol):
    """A rider treaty on one product. Premium rates are monthly."""

    share: float
    limit: float
    of_base: float
    of_account: float
    of_charges: float
    row: int  # of its premiums in the ledger; its claims go in the next
    pays: Annotated[Ints, len(Row)]  # by ledger row, 1 if it covers those claims


class Postings(NamedTuple):
    """Where a kernel writes. Each array has a last axis of lanes, unless the kernel follows a single path."""

    ledger: Floats
    """This goes by projection month and row."""
    covers: RiderCover
    limits: Floats
    """This is what is left of each of the contract's treaty limits."""
    detail: bool
    """This is true when the lines that explain a projection are kept too."""


class ByContract(NamedTuple):
    """Asks a kernel for results by contract. An array that is empty is not wanted."""

    line_weights: Floats = np.zeros((0, 0))
    """These go by month and row."""
    scenario_weights: Floats = np.zeros((0, 0))
    """These go by month and lane."""
    sums: Floats = np.zeros(0)
    """Each contract's weighted ledger is added here, in place of the ledger of them all."""
    closing_states: Floats = np.zeros((0, 0))
    """Each contract's last state in the first scenario is put here."""


class ScenarioVector(NamedTuple):
    """What a kernel reads and writes for one vector of scenarios."""

    market: Floats
    postings: Postings
    state_space: Floats
    by_contract: ByContract


@rule
def post(postings: Postings, t: int, row: int, lives: Lanes, each: Lanes) -> None:
    store(postings.ledger, (t, row), fma(lives, each, load(postings.ledger, (t, row))))


@rule
def collect(vector: ScenarioVector, position: int, months: int) -> None:
    """Take what is wanted of the contract just projected. Taking its sum leaves the ledger empty for the next."""
    wanted, ledger = vector.by_contract, vector.postings.ledger
    for slot in range(wanted.closing_states.shape[1]):
        wanted.closing_states[position, slot] = vector.state_space[slot, 0]
    if not len(wanted.sums):
        return
    total = splat(0.0)
    for t in range(min(months + 1, len(ledger))):
        of_month = splat(0.0)
        for row in range(ledger.shape[1]):
            of_month = fma(load(ledger, (t, row)), wanted.line_weights[t, row], of_month)
            store(ledger, (t, row), 0.0)
        total = fma(of_month, load(wanted.scenario_weights, (t,)), total)
    store(ledger, (0, 0), total)
    for lane in range(WIDTH):
        wanted.sums[position] += ledger[0, 0, lane]
    store(ledger, (0, 0), 0.0)


@rule
def open_limits(contract: Contract, postings: Postings) -> None:
    for position in range(contract.first_cover, contract.end_cover):
        store(postings.limits, (position - contract.first_cover,), postings.covers[position].limit)


@rule
def post_treaty_premiums(
    contract: Contract, state: State, postings: Postings, t: int, month: int, lives: Lanes, account: Lanes
) -> None:
    """A premium on the account value is paid only while a rider that the treaty covers is in force."""
    for position in range(contract.first_cover, contract.end_cover):
        cover = postings.covers[position]
        on_gmdb = cover.pays[Row.GMDB_CLAIMS.value] > 0 and gmdb.in_force(contract.gmdb, month)
        on_gmab = cover.pays[Row.GMAB_CLAIMS.value] > 0 and gmab.in_force(contract.gmab, month)
        on_gmib = cover.pays[Row.GMIB_CLAIMS.value] > 0 and gmib.in_force(contract.gmib, month)
        premium = account * (cover.of_account if on_gmdb or on_gmab or on_gmib else 0.0)
        if on_gmdb:
            premium += gmdb.benefit(contract.gmdb, state.gmdb) * _on_base(cover, contract.gmdb.monthly_charge)
        if on_gmab:
            premium += state.gmab.benefit_base * _on_base(cover, contract.gmab.monthly_charge)
        if on_gmib:
            premium += state.gmib.benefit_base * _on_base(cover, contract.gmib.monthly_charge)
        if cover.pays[Row.GMWB_CLAIMS.value]:
            if not (on_gmdb or on_gmab or on_gmib):
                premium = where(gmwb.lasts(state.gmwb), account * cover.of_account, 0.0)
            premium += state.gmwb.benefit_base * _on_base(cover, contract.gmwb.monthly_charge)
        post(postings, t, cover.row, lives, premium * cover.share)


@rule
def _on_base(cover: RiderCover, monthly_charge: float) -> float:
    return cover.of_base + cover.of_charges * monthly_charge


@rule
def post_claim(contract: Contract, postings: Postings, t: int, row: Row, lives: Lanes, each: Lanes) -> None:
    post(postings, t, row, lives, each)
    for position in range(contract.first_cover, contract.end_cover):
        cover = postings.covers[position]
        if cover.pays[row.value]:
            place = (position - contract.first_cover,)
            limit = load(postings.limits, place)
            recovery = minimum(each * cover.share, limit)
            post(postings, t, cover.row + 1, lives, recovery)
            # A death or an election ends the contract, so it uses none of the survivors' limit.
            if row == Row.GMAB_CLAIMS or row == Row.GMWB_CLAIMS:
                store(postings.limits, place, limit - recovery)

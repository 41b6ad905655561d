"""Adding to the ledger, and to the lines of rider treaties."""

from ..core.arrays import Floats
from ..core.compiled import rule
from ..core.lanes import WIDTH, Lanes, fma, load, minimum, splat, store, where
from .guarantees import GMAB, GMIB, GMWB, SLOTS, Record, get, gmdb_base, put
from .tables import ByContract, Tables

ON_GMDB, ON_GMAB, ON_GMIB, ON_GMWB = range(4)  # in the order of RIDERS


@rule
def post(ledger: Floats, t: int, row: int, lives: Lanes, each: Lanes) -> None:
    store(ledger, (t, row), fma(lives, each, load(ledger, (t, row))))


@rule
def collect(wanted: ByContract, ledger: Floats, contract: int, months: int) -> None:
    """Adds to the contract's sum, if one is wanted, and leaves the ledger empty for the next."""
    if not len(wanted.sums):
        return
    total = splat(0.0)
    for t in range(min(months + 1, len(ledger))):
        month = splat(0.0)
        for row in range(ledger.shape[1]):
            month = fma(load(ledger, (t, row)), wanted.lines[t, row], month)
            store(ledger, (t, row), 0.0)
        total = fma(month, load(wanted.scenarios, (t,)), total)
    store(ledger, (0, 0), total)
    for lane in range(WIDTH):
        wanted.sums[contract] += ledger[0, 0, lane]
    store(ledger, (0, 0), 0.0)


@rule
def open_limits(r: Record, tables: Tables, bases: Floats) -> None:
    """What is left of each treaty's limit on the contract is kept after its bases."""
    for cover in range(r.first_cover, r.end_cover):
        put(bases, SLOTS + cover - r.first_cover, tables.covers[cover].limit)


@rule
def post_treaty_premiums(
    c: Record, r: Record, tables: Tables, ledger: Floats, bases: Floats, t: int, k: int, lives: Lanes, account: Lanes
) -> None:
    """A premium on the account value is paid only while a rider that the treaty covers is in force."""
    for position in range(r.first_cover, r.end_cover):
        cover = tables.covers[position]
        premium = account * cover.of_account
        if not (
            (cover.riders[ON_GMDB] and c.gmdb)
            or (cover.riders[ON_GMAB] and k <= r.gmab_ends)
            or (cover.riders[ON_GMIB] and k <= r.gmib_ends)
        ):
            premium = where(get(bases, GMWB) * (1.0 if cover.riders[ON_GMWB] else 0.0) > 0.0, premium, 0.0)
        if cover.riders[ON_GMDB]:
            premium += gmdb_base(c, bases) * (cover.of_base + cover.of_charges * r.gmdb_charge)
        if cover.riders[ON_GMAB]:
            premium += get(bases, GMAB) * (cover.of_base + cover.of_charges * r.gmab_charge)
        if cover.riders[ON_GMIB]:
            premium += get(bases, GMIB) * (cover.of_base + cover.of_charges * r.gmib_charge)
        if cover.riders[ON_GMWB]:
            premium += get(bases, GMWB) * (cover.of_base + cover.of_charges * r.gmwb_charge)
        post(ledger, t, cover.row, lives, premium * cover.share)


@rule
def post_claim(
    r: Record, tables: Tables, ledger: Floats, bases: Floats, t: int, rider: int, row: int, lives: Lanes, each: Lanes
) -> None:
    post(ledger, t, row, lives, each)
    for position in range(r.first_cover, r.end_cover):
        cover = tables.covers[position]
        if cover.riders[rider]:
            slot = SLOTS + position - r.first_cover
            recovery = minimum(each * cover.share, get(bases, slot))
            post(ledger, t, cover.row + 1, lives, recovery)
            # A death or an election ends the contract, so it uses none of the survivors' limit.
            if rider in (ON_GMAB, ON_GMWB):
                put(bases, slot, get(bases, slot) - recovery)

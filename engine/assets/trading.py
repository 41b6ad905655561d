"""The compiled month of a general account: collect, then buy, sell or borrow (2007 life requirements, 4F(6)).

Sales are pro rata, so the starting portfolio is one number, the share of it still held. Bonds bought later stand on
a ladder with a rung per month of maturity.
"""

from ..core.arrays import Floats, Ints
from ..core.compiled import kernel, rule
from ..core.lanes import Lanes, anywhere, load, maximum, minimum, splat, store, where

# Rows of `market`. The monthly yields at the knots of the curve follow them.
BOOK, MARKET, CASH, EQUITY_GROWTH, BORROWING_RATE, KNOTS = range(6)
# Rows of `account`.
BONDS, EQUITY, BORROWED, INCOME, GAINS, ACCOUNT_ROWS = range(6)
# Rows of `ladder`.
PAR, INTEREST = range(2)


@rule
def _power(base: Lanes, exponent: int) -> Lanes:
    result = splat(1.0)
    while exponent:
        if exponent & 1:
            result = result * base
        base = base * base
        exponent >>= 1
    return result


@rule
def _ladder_market_value(ladder: Floats, market: Floats, knots: Ints, month: int) -> Lanes:
    """Each rung at the yield of its remaining term. The first knot is at term 0, the last at the longest rung."""
    total = splat(0.0)
    for knot in range(1, len(knots)):
        lower = load(market, (month, KNOTS + knot - 1))
        slope = (load(market, (month, KNOTS + knot)) - lower) / float(knots[knot] - knots[knot - 1])
        for term in range(knots[knot - 1] + 1, knots[knot] + 1):
            rate = lower + slope * float(term - knots[knot - 1])
            discount = _power(1.0 / (1.0 + rate), term)
            annuity = where((rate > 1e-10) | (rate < -1e-10), (1.0 - discount) / rate, float(term))
            total += load(ladder, (month + term, PAR)) * discount + load(ladder, (month + term, INTEREST)) * annuity
    return total


@kernel
def trade(
    market: Floats,
    knots: Ints,
    bond_shares: Floats,
    equity_share: float,
    sells: bool,
    opening: Floats,
    flows: Floats,
    ladder: Floats,
    account: Floats,
) -> None:
    """Fill `account`. `opening` is the share of the starting bonds held, and the equity; `bond_shares` is by knot."""
    held, equity = load(opening, (0,)), load(opening, (1,))
    borrowed, interest = splat(0.0), splat(0.0)
    longest = knots[-1]
    for month in range(len(flows)):
        cash, income, gains = load(flows, (month,)), splat(0.0), splat(0.0)
        book = load(market, (month, BOOK))
        if month:
            received = held * load(market, (month, CASH)) + interest
            owed = borrowed * load(market, (month - 1, BORROWING_RATE))
            growth = equity * (load(market, (month, EQUITY_GROWTH)) - 1.0)
            income = received + held * (book - load(market, (month - 1, BOOK))) + growth - owed
            cash += received + load(ladder, (month, PAR)) - borrowed - owed
            equity += growth

        par, interest = splat(0.0), splat(0.0)
        for rung in range(month + 1, month + longest + 1):
            par += load(ladder, (rung, PAR))
            interest += load(ladder, (rung, INTEREST))

        borrowed = maximum(-cash, 0.0)
        store(account, (month, BORROWED), borrowed)
        if sells and anywhere(load(account, (month, BORROWED)) > 0.0):
            bonds = held * load(market, (month, MARKET)) + _ladder_market_value(ladder, market, knots, month)
            sold = minimum(borrowed / maximum(bonds + equity, 1e-200), 1.0)
            gains = sold * (bonds - held * book - par)
            borrowed = maximum(borrowed - bonds - equity, 0.0)
            kept = 1.0 - sold
            held, equity, par, interest = held * kept, equity * kept, par * kept, interest * kept
            for rung in range(month + 1, month + longest + 1):
                store(ladder, (rung, PAR), load(ladder, (rung, PAR)) * kept)
                store(ladder, (rung, INTEREST), load(ladder, (rung, INTEREST)) * kept)

        new_money = maximum(cash, 0.0)
        equity += new_money * equity_share
        for knot in range(len(knots)):
            if bond_shares[knot] > 0:
                bought, rung = new_money * bond_shares[knot], month + knots[knot]
                coupon = bought * load(market, (month, KNOTS + knot))
                store(ladder, (rung, PAR), load(ladder, (rung, PAR)) + bought)
                store(ladder, (rung, INTEREST), load(ladder, (rung, INTEREST)) + coupon)
                par, interest = par + bought, interest + coupon

        store(account, (month, BONDS), held * book + par)
        store(account, (month, EQUITY), equity)
        store(account, (month, BORROWED), borrowed)
        store(account, (month, INCOME), income)
        store(account, (month, GAINS), gains)

"""The lines of a variable annuity ledger.

Flows have a row per month from 0, which is empty. Balances have a row for time 0 and each projection year end.
"""

import enum


class Row(enum.IntEnum):
    """Where the kernels write each line."""

    CHARGES = 0
    SURRENDER_CHARGES = enum.auto()
    EXPENSES = enum.auto()
    COMMISSIONS = enum.auto()
    GMDB_CLAIMS = enum.auto()
    GMAB_CLAIMS = enum.auto()
    GMIB_CLAIMS = enum.auto()
    GMWB_CLAIMS = enum.auto()
    PAYOUT_FLOOR_CLAIMS = enum.auto()
    PAYOUT_GAINS = enum.auto()  # what payout annuities release from the separate account, less their payments
    FIXED_ACCOUNT_FLOW = enum.auto()  # money into the fixed account less money out; interest credited is no cash

    WORKING_RESERVE = enum.auto()
    CASH_VALUE = enum.auto()
    SEPARATE_ACCOUNT = enum.auto()
    FIXED_ACCOUNT = enum.auto()
    IN_FORCE = enum.auto()

    # The rest are monthly, and are kept only when a projection is explained. They include accounts that are
    # not on the company's books.
    GROWTH = enum.auto()
    PREMIUMS = enum.auto()
    DEDUCTIONS = enum.auto()
    WITHDRAWALS = enum.auto()
    RELEASED_BY_DEATH = enum.auto()
    ANNUITIZED = enum.auto()
    SURRENDERED = enum.auto()
    MATURED = enum.auto()
    ACCOUNT_VALUE = enum.auto()
    DEATHS = enum.auto()
    ELECTIONS = enum.auto()
    LAPSES = enum.auto()
    LIVES = enum.auto()
    # These describe one surviving contract, so they mean something only when the ledger holds one row.
    CONTRACT_VALUE = enum.auto()
    GMDB_BASE = enum.auto()
    GMAB_BASE = enum.auto()
    GMIB_BASE = enum.auto()
    GMWB_BASE = enum.auto()
    GMWB_BALANCE = enum.auto()
    # The prescribed projection's, as they were set for the policy year. The rates are monthly.
    GMDB_GAPV = enum.auto()
    GMAB_GAPV = enum.auto()
    GMIB_GAPV = enum.auto()
    WITHDRAWAL_GAPV = enum.auto()
    SURRENDER_RATE = enum.auto()


FLOWS = tuple(row.name.lower() for row in Row if row < Row.WORKING_RESERVE)
BALANCES = tuple(row.name.lower() for row in Row if Row.WORKING_RESERVE <= row < Row.GROWTH)
DETAILS = tuple(row.name.lower() for row in Row if row >= Row.GROWTH)
CLAIMS = tuple(name for name in FLOWS if name.endswith("_claims"))

# How each flow moves the general account. A user's own model may put all it has in `cash_flow`.
INCOME = ("charges", "surrender_charges", "revenue_sharing", "payout_gains", "fixed_account_flow", "cash_flow")
OUTGO = ("expenses", "commissions", *CLAIMS)


def other_revenue(cap: str) -> str:
    """The line of revenue sharing that is not guaranteed, under the cap of "ag43", "vm21" or "none"."""
    return f"other_revenue_sharing:{cap}"


def treaty_line(treaty: str, line: str) -> str:
    """A treaty's share of a line. A rider treaty has `premiums` and `claims`; a quota share has every line."""
    return f"{treaty}/{line}"


def delta_line(index: str) -> str:
    """Name the line of the dollars of futures to sell on an index."""
    return f"delta:{index}"

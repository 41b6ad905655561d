"""The rows of a variable annuity kernel's ledger. Each flow must also have its sign in `funding/lines.py`."""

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

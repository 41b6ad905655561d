"""The lines of a ledger that funding reads. Annuities and a user's own model both post to them.

Flows have a row for each month from 0, which is empty. Balances have a row for time 0 and each projection year end.
"""

CLAIMS = ("gmdb_claims", "gmab_claims", "gmib_claims", "gmwb_claims", "payout_floor_claims")
# These flows move the general account. A user's own model may put all that it has in `cash_flow`.
INCOME = ("charges", "surrender_charges", "revenue_sharing", "payout_gains", "fixed_account_flow", "cash_flow")
OUTGO = ("expenses", "commissions", *CLAIMS)


def treaty_line(treaty: str, line: str) -> str:
    """Name a treaty's part of a line. A rider treaty has `premiums` and `claims`, and a quota share has every line."""
    return f"{treaty}/{line}"


def delta_line(index: str) -> str:
    """Name the line of the dollars of futures to sell on an index."""
    return f"delta:{index}"

"""What every kind of policy does in a month: die, borrow, cede, and add to the ledger.

The same rules serve a vector of scenarios and one scenario alone. Only `get` and `put` know which it is.
"""

from ..core.arrays import Floats
from ..core.compiled import rule
from ..core.lanes import Lanes, load, store
from .layout import Prepared, Record, Row, Yearly

FIRST_TREATY_ROW, FIRST_TREATY_RATE = len(Row), len(Yearly)


@rule
def get(array: Floats, month: int, row: int) -> Lanes:
    if array.ndim == 2:
        return array[month, row]
    return load(array, (month, row))


@rule
def put(array: Floats, month: int, row: int, value: Lanes) -> None:
    if array.ndim == 2:
        array[month, row] = value
    else:
        store(array, (month, row), value)


@rule
def post(ledger: Floats, month: int, row: Row, amount: Lanes) -> None:
    put(ledger, month, row.value, get(ledger, month, row.value) + amount)


@rule
def rate(given: Prepared, policy: Record, year: int, column: Yearly) -> float:
    return given.yearly[column.value, policy.cohort, year]  # type: ignore[no-any-return]


@rule
def death_rate(given: Prepared, policy: Record, year: int, months_gone: int) -> float:
    first = rate(given, policy, year, Yearly.DEATH)
    return first / (1.0 - months_gone * first) if given.uniform_deaths else first


@rule
def loan_share(policy: Record, month: int) -> float:
    graded = min(month * policy.loan_grading, 1.0)
    return policy.loan_share + graded * (policy.final_loan_share - policy.loan_share)  # type: ignore[no-any-return]


@rule
def post_shared(
    given: Prepared,
    index: int,
    ledger: Floats,
    month: int,
    year: int,
    premiums: Lanes,
    claims: Lanes,
    other_benefits: Lanes,
    at_risk: Lanes,
    claims_at_risk: Lanes,
) -> None:
    """Premiums and claims, and each treaty's Reinsurance Discrete Cash Flows (3A(18))."""
    post(ledger, month, Row.PREMIUMS, premiums)
    post(ledger, month, Row.DEATH_BENEFITS, claims)
    for position in range(len(given.treaties)):
        share, treaty, row = given.ceded[index, position], given.treaties[position], FIRST_TREATY_ROW + 3 * position
        if share > 0:
            if treaty.coinsurance:
                paid, recovered = premiums, claims
                put(ledger, month, row + 2, get(ledger, month, row + 2) + other_benefits * share)
            else:
                paid = at_risk * given.yearly[FIRST_TREATY_RATE + position, given.policies[index].cohort, year]
                recovered = claims_at_risk
            put(ledger, month, row, get(ledger, month, row) - paid * (share * treaty.kept_premium))
            put(ledger, month, row + 1, get(ledger, month, row + 1) + recovered * (share * treaty.collected))


@rule
def post_detail(ledger: Floats, month: int, lives: Lanes, deaths: Lanes, lapses: Lanes, cash_value: Lanes) -> None:
    post(ledger, month, Row.IN_FORCE, lives)
    post(ledger, month, Row.DEATHS, deaths)
    post(ledger, month, Row.LAPSES, lapses)
    post(ledger, month, Row.CASH_VALUE, lives * cash_value)

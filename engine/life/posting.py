"""What every kind of policy does in a month: die, borrow, cede, and add to the ledger.

The same rules serve a vector of scenarios and one scenario alone. Only `get` and `put` know which it is.
"""

from ..core.arrays import Floats
from ..core.compiled import rule
from ..core.lanes import Lanes, load, store
from ..core.records import record_at
from .layout import Policy, Prepared, Row, Yearly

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
def policy_at(terms: Prepared, index: int) -> Policy:
    policy: Policy = record_at(terms.policies, index)
    return policy


@rule
def rate(terms: Prepared, policy: Policy, year: int, column: Yearly) -> float:
    return terms.yearly[column.value, policy.cohort, year]  # type: ignore[no-any-return]


@rule
def death_rate(terms: Prepared, policy: Policy, year: int, months_gone: int) -> float:
    first = rate(terms, policy, year, Yearly.DEATH)
    return first / (1.0 - months_gone * first) if terms.uniform_deaths else first


@rule
def loan_share(policy: Policy, month: int) -> float:
    graded = min(month * policy.loan_grading, 1.0)
    return policy.loan_share + graded * (policy.final_loan_share - policy.loan_share)


@rule
def post_shared(
    terms: Prepared,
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
    """Post premiums and claims, and each treaty's Reinsurance Discrete Cash Flows (3A(18))."""
    post(ledger, month, Row.PREMIUMS, premiums)
    post(ledger, month, Row.DEATH_BENEFITS, claims)
    for position in range(len(terms.treaties)):
        share = terms.ceded[index, position]
        if share > 0:
            treaty = terms.treaties[position]
            row = FIRST_TREATY_ROW + 3 * position
            if treaty.coinsurance:
                paid, recovered = premiums, claims
                put(ledger, month, row + 2, get(ledger, month, row + 2) + other_benefits * share)
            else:
                paid = at_risk * terms.yearly[FIRST_TREATY_RATE + position, policy_at(terms, index).cohort, year]
                recovered = claims_at_risk
            put(ledger, month, row, get(ledger, month, row) - paid * (share * treaty.kept_premium))
            put(ledger, month, row + 1, get(ledger, month, row + 1) + recovered * (share * treaty.collected))


@rule
def post_detail(ledger: Floats, month: int, lives: Lanes, deaths: Lanes, lapses: Lanes, cash_value: Lanes) -> None:
    post(ledger, month, Row.IN_FORCE, lives)
    post(ledger, month, Row.DEATHS, deaths)
    post(ledger, month, Row.LAPSES, lapses)
    post(ledger, month, Row.CASH_VALUE, lives * cash_value)

"""Doubts about the amounts that a run file states for capital. Most come from a slip in the unit."""

from collections.abc import Iterator

from .capital import FixedAccountFactor
from .capital_basis import CapitalBasis
from .vm21.basis import Vm21

_LEAST_SHARE_OF_CASH_VALUE = 0.5
_MOST_PRIOR_RATIO = 10
_MOST_FIXED_ACCOUNT_FACTOR = 0.1


def tax_reserve_warnings(basis: str, tax_reserve: float, statutory_reserve: float) -> Iterator[str]:
    if tax_reserve > statutory_reserve * (1 + 1e-12):
        yield (
            f"{basis}.tax_reserve, {tax_reserve:,.0f}, is above the statutory reserve of {statutory_reserve:,.0f}, "
            "which a tax reserve cannot be. Check both"
        )


def low_reserve_warnings(table: str, statutory: float | None, tax: object, cash_value: float) -> Iterator[str]:
    """Neither reserve can be below the cash value (LR027 draft, "Application of the Tax Adjustment")."""
    for key, amount in {"statutory_reserve": statutory, "tax_reserve": tax}.items():
        if isinstance(amount, float) and amount < _LEAST_SHARE_OF_CASH_VALUE * cash_value:
            yield (
                f"{table}.{key}, {amount:,.0f}, is far below the cash value of {cash_value:,.0f}, which a reserve "
                "cannot be. State it in dollars, and with the separate account"
            )


def stated_amount_warnings(basis: CapitalBasis | Vm21, cash_value: float) -> Iterator[str]:
    """`cash_value` is net of reinsurance."""
    if isinstance(basis.tax_reserve, float) and basis.statutory_reserve is not None:
        yield from tax_reserve_warnings(basis.name, basis.tax_reserve, basis.statutory_reserve)
    yield from low_reserve_warnings(basis.name, basis.statutory_reserve, basis.tax_reserve, cash_value)
    if (prior := basis.smoothing) and prior.prior_amount > _MOST_PRIOR_RATIO * prior.prior_base:
        yield f"{basis.name}.smoothing: prior_amount is over {_MOST_PRIOR_RATIO} times prior_base. Give both in dollars"
    risk = basis.interest_rate_risk
    if isinstance(risk, float) and 0 < risk < 1:
        yield (
            f"{basis.name}.interest_rate_risk: {risk:g} is taken as dollars. "
            f"For a factor, write {{ of_fixed_account = {risk:g} }}"
        )
    if isinstance(risk, FixedAccountFactor) and (factor := risk.of_fixed_account) > _MOST_FIXED_ACCOUNT_FACTOR:
        yield (
            f"{basis.name}.interest_rate_risk.of_fixed_account: {factor:g} is {factor:.0%} of the fixed account. "
            f"For {factor:g}%, write {factor / 100:g}"
        )

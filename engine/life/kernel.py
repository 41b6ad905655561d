"""The compiled projection of a chunk of policies: on a vector of scenarios, or on one with each policy's values."""

from ..arrays import Floats
from ..compiled import kernel, rule
from .layout import Prepared
from .traditional import project_traditional
from .universal import project_universal


@rule
def _project_policy(given: Prepared, index: int, market: Floats, ledger: Floats, funds: Floats) -> None:
    if given.policies[index].universal:
        project_universal(given, index, market, ledger, funds)
    else:
        project_traditional(given, index, market, ledger)


@kernel
def project_together(given: Prepared, market: Floats, ledger: Floats, funds: Floats) -> None:
    for index in range(len(given.policies)):
        _project_policy(given, index, market, ledger, funds)


@kernel
def project_each(
    given: Prepared, market: Floats, discount: Floats, own: Floats, funds: Floats, ledger: Floats, present: Floats
) -> None:
    """One scenario. `own` is room for one policy's ledger, whose present values go to its row of `present`."""
    for index in range(len(given.policies)):
        _project_policy(given, index, market, own, funds)
        for month in range(1, min(given.policies[index].months_left + 1, len(own))):
            for row in range(own.shape[1]):
                ledger[month, row] += own[month, row]
                present[index, row] += own[month, row] * discount[month]
                own[month, row] = 0.0

"""The compiled projection of a chunk of policies: into one ledger, or into each policy's present values."""

from ..core.arrays import Floats
from ..core.compiled import kernel, rule
from .layout import Prepared
from .posting import policy_at
from .traditional import project_traditional
from .universal import project_universal


@rule
def _project_policy(terms: Prepared, index: int, market: Floats, ledger: Floats, funds: Floats) -> None:
    if policy_at(terms, index).universal:
        project_universal(terms, index, market, ledger, funds)
    else:
        project_traditional(terms, index, market, ledger)


@kernel
def project_together(terms: Prepared, market: Floats, ledger: Floats, funds: Floats) -> None:
    """Project on a vector of scenarios, or on one alone if the arrays have no axis of lanes."""
    for index in range(len(terms.policies)):
        _project_policy(terms, index, market, ledger, funds)


@kernel
def project_each(
    terms: Prepared, market: Floats, discount: Floats, ledger: Floats, funds: Floats, present: Floats
) -> None:
    """Follow one scenario. `ledger` is room for one policy's, whose present values go to its row of `present`."""
    for index in range(len(terms.policies)):
        _project_policy(terms, index, market, ledger, funds)
        values = present[index]
        for month in range(1, min(policy_at(terms, index).months_left + 1, len(ledger))):
            flows, factor = ledger[month], discount[month]
            for row in range(len(flows)):
                values[row] += flows[row] * factor
                flows[row] = 0.0

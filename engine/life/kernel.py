"""The compiled projection of a chunk of policies: into one ledger, or into each policy's present values."""

from ..core.arrays import Floats
from ..core.compiled import kernel, rule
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
    """On a vector of scenarios, or on one alone if the arrays have no axis of lanes."""
    for index in range(len(given.policies)):
        _project_policy(given, index, market, ledger, funds)


@kernel
def project_each(
    given: Prepared, market: Floats, discount: Floats, own: Floats, funds: Floats, present: Floats
) -> None:
    """One scenario. `own` is room for one policy's ledger, whose present values go to its row of `present`."""
    for index in range(len(given.policies)):
        _project_policy(given, index, market, own, funds)
        values = present[index]
        for month in range(1, min(given.policies[index].months_left + 1, len(own))):
            flows, factor = own[month], discount[month]
            for row in range(len(flows)):
                values[row] += flows[row] * factor
                flows[row] = 0.0

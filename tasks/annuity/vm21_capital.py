"""The capital of a VM-21 run, under the current LR027."""

from collections import defaultdict
from typing import Any

from ...engine.bases.interest_rate_risk import InterestRateRisk
from ...engine.bases.lr027_page import fill_page
from ...engine.bases.vm21.capital import capital
from ...engine.bases.vm21.reserve import Reserve
from ...engine.bases.working import Working, known
from ...engine.core.arrays import Arrays, Floats
from ...engine.core.distribution import Tail
from ...engine.core.worksheet import Worksheet
from ..figures import Figures, cte_name
from ..steps.jobs import Job
from .alternative import factored_of
from .capital import tax_reserve_warnings
from .interest_rate_risk import left_out_warning, with_modelled_share
from .projector import Projector
from .vm21_prescribed import basis_of


def capital_figures(
    projector: Projector, net: bool, tail: Tail, reserve: Reserve, needs: str, held: Arrays, by_contract: Floats | None
) -> Job[Figures]:
    """Its summary is the keys that go under `vm21`.

    `needs` names what `reserve` lacks. `held` are the contracts' positions, and `by_contract` their reserves.
    """
    basis, factored = basis_of(projector.run), factored_of(projector)
    basis = basis if net else basis.gross()
    apart = factored.apart("vm21", net) if factored else None
    interest = InterestRateRisk(basis.interest_rate_risk, float(held["fixed_account"].sum()))
    interest = yield from with_modelled_share(projector, interest, apart)
    excesses: dict[str, float] = defaultdict(float)
    if by_contract is not None:
        for chunk in projector.chunks:
            excesses[chunk.group] += float((by_contract[chunk.rows] - held["working_reserve"][chunk.rows]).sum())

    sheet = Working()
    sheet.add(cte_name(tail.level) + (" after tax" if basis.after_tax else ""), tail.amount)
    if (error := tail.standard_error()) is not None:
        sheet.add("Its standard error", error)
    amounts = capital(
        *(sheet, basis, projector.run.valuation_date, tail, reserve),
        working_reserve=float(held["working_reserve"].sum()),
        interest=interest,
        excesses=excesses,
        needs=needs,
        apart=apart,
    )
    keys: dict[str, Any] = {"cte98_after_tax": tail.amount} if basis.after_tax else {}
    keys |= {key: known(amount) for key, amount in amounts.items()}
    figures = Figures(keys, [Worksheet("vm21", "C-3 capital under the current LR027", tuple(sheet.lines))])
    if basis.page:
        page_keys, page = fill_page(basis.page, "vm21", basis.tax_rate, amounts["line_35"], amounts["line_37"])
        figures |= Figures(dict(page_keys), [page])
    if isinstance(basis.tax_reserve, float):
        statutory = reserve.before_phase_in if basis.statutory_reserve is None else basis.statutory_reserve
        figures.warnings += tax_reserve_warnings("vm21", basis.tax_reserve, statutory)
    if keys["rbc"] is not None and interest.is_left_out:
        figures.warnings.append(left_out_warning("vm21"))
    return figures

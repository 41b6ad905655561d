"""Whether a run's CTE holds the interest rate risk of its fixed accounts."""

import pyarrow.compute as pc

from ...engine.bases.alternative.amounts import AlternativeTotals
from ...engine.bases.capital_basis import CapitalBasis
from ...engine.bases.interest_rate_risk import InterestRateRisk, yield_ranges, yields_vary
from ...engine.bases.vm21.basis import Vm21
from ...engine.core.paths import YIELD_PREFIX
from ...engine.funding.economics import Economics
from ...files.faults import Faults
from ..projector import Projector
from ..steps.jobs import Job
from ..steps.work import Work
from .inputs import AnnuityInputs


def with_modelled_share(
    projector: Projector, risk: InterestRateRisk, alternative: AlternativeTotals | None
) -> Job[InterestRateRisk]:
    """The CTE holds the risk of projected contracts, and only when earned rates differ from scenario to scenario."""
    if risk.amount == 0 or not projector.chunks or not (yield from _earned_rates_vary(projector)):
        return risk
    return risk.held_by_cte(alternative)


def _earned_tenors(economics: Economics) -> tuple[str, ...]:
    """Give the scenario yields that the general account earns. A level rate and the swap path have none."""
    rates = economics.portfolio.investments.curve if economics.portfolio else [economics.assets.earned_rate]
    return tuple(rate for rate in rates if isinstance(rate, str) and rate.startswith(YIELD_PREFIX))


def _earned_rates_vary(projector: Projector) -> Job[bool]:
    if not (tenors := _earned_tenors(projector.economics)):
        return False
    scenarios = projector.scenarios
    works = [
        Work(
            yield_ranges,
            batch.paths,
            tenors,
            kind="yield_ranges",
            label=batch.label,
            cost=scenarios.months * batch.size,
        )
        for batch in scenarios.batches
    ]
    # The first batch nearly always settles it.
    return yields_vary((yield works[:1])) or yields_vary((yield works))


def warn_if_left_out(annuities: AnnuityInputs, basis: CapitalBasis | Vm21, faults: Faults) -> None:
    """Foresee `InterestRateRisk.is_left_out`, as far as that shows without reading the scenarios."""
    contracts = annuities.contracts
    if basis.interest_rate_risk is not None or "fixed_account" not in contracts.column_names:
        return
    holders = contracts["product"].filter(pc.greater(contracts["fixed_account"], 0)).unique().to_pylist()
    left_out = {name for name in holders if not annuities.run.products[name].standalone}
    if _earned_tenors(annuities.economics):
        left_out &= set(annuities.alternative.settings.products if annuities.alternative else ())
    if left_out:
        faults.warn(left_out_warning(basis.name))


def left_out_warning(basis: str) -> str:
    return (
        f"{basis}: capital leaves out the interest rate risk of fixed accounts. A CTE holds that risk only for "
        "projected contracts, and only when earned rates differ between scenarios. "
        f"State {basis}.interest_rate_risk, for example {{ of_fixed_account = 0.0115 }}"
    )

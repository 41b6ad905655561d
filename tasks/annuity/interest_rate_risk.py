"""Whether a run's CTE holds the interest rate risk of its fixed accounts."""

from dataclasses import replace
from typing import TYPE_CHECKING

import pyarrow.compute as pc

from ...engine.bases.alternative.amounts import Apart
from ...engine.bases.interest_rate_risk import InterestRateRisk, projected_share, yield_ranges, yields_vary
from ...engine.funding.economics import Economics
from ...engine.scenarios.block import YIELD_PREFIX
from ..plan import block_labels
from ..steps.jobs import Job
from ..steps.work import Work
from .projector import Projector

if TYPE_CHECKING:
    from .valuation import Annuities


def with_modelled_share(projector: Projector, risk: InterestRateRisk, apart: Apart | None) -> Job[InterestRateRisk]:
    """The CTE holds the risk of projected contracts, and only when earned rates differ from scenario to scenario."""
    if risk.amount == 0 or not projector.chunks or not (yield from _earned_rates_vary(projector)):
        return risk
    return replace(risk, modelled_share=projected_share(risk.fixed_account, apart.fixed_account if apart else 0.0))


def _earned_tenors(economics: Economics) -> tuple[str, ...]:
    """The scenario yields that the general account earns. A level rate and the swap path have none."""
    rates = economics.portfolio.investments.curve if economics.portfolio else [economics.assets.earned_rate]
    return tuple(rate for rate in rates if isinstance(rate, str) and rate.startswith(YIELD_PREFIX))


def _earned_rates_vary(projector: Projector) -> Job[bool]:
    if not (tenors := _earned_tenors(projector.economics)):
        return False
    scenarios = projector.scenarios
    works = [
        Work(yield_ranges, block, tenors, kind="yield_ranges", label=label, cost=scenarios.months * size)
        for block, size, label in zip(scenarios.blocks, scenarios.sizes, block_labels(scenarios), strict=True)
    ]
    # The first block nearly always settles it.
    return yields_vary((yield works[:1])) or yields_vary((yield works))


def is_known_to_be_left_out(annuities: "Annuities", stated: object) -> bool:
    """What `InterestRateRisk.is_left_out` will be, as far as that shows without reading the scenarios."""
    contracts, factored = annuities.contracts, annuities.factored
    if stated is not None or "fixed_account" not in contracts.column_names:
        return False
    holders = contracts["product"].filter(pc.greater(contracts["fixed_account"], 0)).unique().to_pylist()
    holders = [name for name in holders if not annuities.run.products[name].standalone]
    if _earned_tenors(annuities.economics):
        return factored is not None and not set(holders).isdisjoint(factored.settings.products)
    return bool(holders)


def left_out_warning(basis: str) -> str:
    return (
        f"{basis}: capital leaves out the interest rate risk of fixed accounts. A CTE holds that risk only for "
        "projected contracts, and only when earned rates differ between scenarios. "
        f"State {basis}.interest_rate_risk, for example {{ of_fixed_account = 0.0115 }}"
    )

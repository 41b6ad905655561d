"""What the run file may not ask of the Alternative Methodology."""

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from ....engine.bases.alternative.funds import CLASSES, class_of_fund
from ....engine.bases.policy import Purpose
from ....engine.bases.standard_scenario.settings import RatesByYear
from ....files.factor_file import AlternativeSettings
from ....files.faults import unknown_names
from ....files.run_files.annuities import AnnuityRunFile
from ....files.tables import TableSource

_PROJECT = "Take it out of alternative.products"


def valuation_rate(run: AnnuityRunFile, settings: AlternativeSettings) -> float | RatesByYear | None:
    if settings.valuation_rate is None and run.ag43 and run.ag43.standard_scenario:
        return run.ag43.standard_scenario.valuation_rate
    return settings.valuation_rate


def factor_file(settings: AlternativeSettings, purpose: Purpose) -> TableSource | None:
    return settings.reserve_factors if purpose == "reserve" else settings.capital_factors


def values_reserves(run: AnnuityRunFile) -> bool:
    return any("reserve" in basis.policy.alternative.purposes for basis in run.bases.values())


def problems(
    run: AnnuityRunFile, settings: AlternativeSettings, contracts: pa.Table, groups: list[str]
) -> Iterator[str]:
    """`contracts` are the method's contracts, and `groups` the sub-groupings that have projected ones."""
    yield from _names(run, settings)
    yield from _eligibility(run, settings)
    yield from _inputs(run, settings, contracts)
    if run.grid:
        yield (
            "grid: the Interpolation Method does not cover the Alternative Methodology, which is quick to run afresh. "
            "Remove [grid], or give the projected contracts a run file of their own"
        )
    if run.hedging and not groups:
        yield "hedging: the Alternative Methodology gives no credit for hedges, and no contract is projected. Remove it"
    for name, basis in run.bases.items():
        if basis.rules.funding.pimr and not groups:
            yield f"{name}.pimr: this edition deducts it in scenario reserves, and no contract is projected. Remove it"
    unprojected = set(pc.unique(contracts["group"]).to_pylist()) - set(groups)
    for name, held in run.hedging.held.items() if run.hedging and groups else ():
        if held.group in unprojected:
            yield f"hedging.held.{name}: {held.group} is valued by factors, which give no credit for hedges. Remove it"
    stated = run.assets.starting_assets
    for group in sorted(unprojected.intersection(stated)) if isinstance(stated, dict) and groups else ():
        yield f"assets.starting_assets: no contract of {group} is projected. Remove its amount"


def _names(run: AnnuityRunFile, settings: AlternativeSettings) -> Iterator[str]:
    yield from unknown_names("alternative.products", "product", settings.products, run.products)
    yield from unknown_names("alternative.fund_classes", "fund", settings.fund_classes, run.funds)
    with_gmdb = [name for name, product in run.products.items() if name in settings.products and product.gmdb]
    for key, names in {"designs": list(settings.designs), "margin_offsets": list(settings.margin_offsets)}.items():
        yield from unknown_names(f"alternative.{key}", "product of the method with a GMDB named", names, with_gmdb)
    indices = sorted({index for fund in run.funds.values() for index in fund.mix})
    for key, stated in settings.three_percentiles or ():
        if isinstance(stated, dict) and sorted(stated) != indices:
            yield f"alternative.three_percentiles.{key}: give one number, or one for each of {', '.join(indices)}"


def _eligibility(run: AnnuityRunFile, settings: AlternativeSettings) -> Iterator[str]:
    for name, product in run.products.items():
        if name not in settings.products:
            continue
        if living := [rider.upper() for rider in product.riders if rider != "gmdb"]:
            yield f"alternative.products: {name} has a living benefit ({', '.join(living)}). {_PROJECT}"
        elif product.payout or product.standalone:
            kind = "a payout annuity" if product.payout else "a stand-alone guarantee"
            yield f"alternative.products: {name} is {kind}, and the factors are for deferred annuities. {_PROJECT}"
        for key, treaty in run.reinsurance.items():
            if treaty.covers(name) and set(treaty.riders or ()) & set(product.riders):
                yield (
                    f"reinsurance.{key}: it covers product {name}, and factors allow only for a quota share of whole "
                    f"contracts. {_PROJECT}, or out of the treaty's products"
                )


def _inputs(run: AnnuityRunFile, settings: AlternativeSettings, contracts: pa.Table) -> Iterator[str]:
    for name, fund in run.funds.items():
        held = f"fund_{name}" in contracts.column_names and pc.max(contracts[f"fund_{name}"]).as_py()
        if held and class_of_fund(name, fund, settings.fund_classes) is None:
            yield (
                f"alternative.fund_classes: fund {name} follows an index that is not the Academy's. "
                f"State its class, one of {', '.join(CLASSES)}"
            )
    if any(run.products[name].gmdb for name in pc.unique(contracts["product"]).to_pylist()):
        for name, basis in run.bases.items():
            for purpose in basis.policy.alternative.purposes:
                if purpose not in basis.policy.alternative.optional and factor_file(settings, purpose) is None:
                    yield f"alternative.{purpose}_factors: [{name}] needs the factor file for {purpose}. Name it"
    if len(contracts) and values_reserves(run):
        rates = valuation_rate(run, settings)
        years = pc.unique(pc.year(contracts["issue_date"])).to_pylist()
        if rates is None:
            yield "alternative.valuation_rate: the AG 33 reserve needs it. State it, as a number or by issue year"
        elif isinstance(rates, dict) and (lacking := sorted(set(years) - rates.keys())):
            yield f"alternative.valuation_rate: there is none for {', '.join(map(str, lacking))}. List every issue year"

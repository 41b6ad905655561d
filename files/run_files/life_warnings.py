"""Warnings for what a life run file states, where it does not fit the policies that it is applied to."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...engine.core.columns import numbers
from ...engine.core.mortality import Mortality, MortalityAssumption
from ...engine.life.assumptions import ProductAssumptions
from ...engine.life.block import LifeBlock, among
from ...engine.life.products import LifeProduct, Term, UniversalLife, secondary_guarantee
from ...engine.life.treaties import Treaty
from ..tables.amounts import IN_DOLLARS, typical
from .life import LifeRunFile

# Each is several times the most that is usual, so that only a slip of unit passes it.
_MOST_DOLLARS = {"policy_fee": 2000, "per_policy": 2000, "per_lapse": 2000, "per_death": 20_000, "per_thousand": 50}
_MOST_SURRENDER_CHARGE = 200
_MOST_OF_MORTALITY = 20


def amount_warnings(run: LifeRunFile, block: LifeBlock, table: pa.Table) -> Iterator[str]:
    """Yield the warnings, each of which starts with its key."""
    for name, product, rows in block.by_product(table):
        held = table.take(rows)
        yield from _dollars(run, name, product)
        yield from _scales(f"products.{name}", _charges_for_mortality(product), block, held)
        yield from _prepayments(run, name, product, block.assumptions[name], held)
    for (name, treaty), shares in zip(block.treaties.items(), block.ceded_shares(table).T, strict=True):
        if len(covered := table.filter(among(table, "product", treaty.products))):
            ceded = float((numbers(table, "count") * numbers(table, "face_amount") * shares).sum())
            yield from _treaty(f"reinsurance.{name}", treaty, typical(numbers(covered, "face_amount")), ceded)
            yield from _scales(f"reinsurance.{name}", {"rates": treaty.rates}, block, covered)

    face = float((numbers(table, "count") * numbers(table, "face_amount")).sum())
    life = run.life
    additions = {"added_amount": life.added_amount}
    additions["exclusion.additional_reserve"] = life.exclusion.additional_reserve if life.exclusion else 0
    for key, amount in additions.items():
        if amount > face:
            yield f"life.{key}: {amount:,.0f} is more than the block's face amount, {face:,.0f}. {IN_DOLLARS}"
    if life.cte_level < 0.5:
        yield (
            f"life.cte_level: {life.cte_level:g} averages the worst {1 - life.cte_level:.0%} of the scenarios. "
            f"For the worst {life.cte_level:.0%}, write {1 - life.cte_level:g}"
        )


def _dollars(run: LifeRunFile, name: str, product: LifeProduct) -> Iterator[str]:
    replaced = name in run.assumptions.products and "expenses" in run.assumptions.products[name].model_fields_set
    tables = {
        f"assumptions{f'.products.{name}' * replaced}.expenses": run.assumptions.of(name).expenses,
        f"products.{name}": product,
        f"products.{name}.secondary_guarantee": secondary_guarantee(product),
    }
    for prefix, settings in tables.items():
        for key, amount in settings or ():
            if key in _MOST_DOLLARS and amount > _MOST_DOLLARS[key]:
                unit = "each 1,000 of face amount" if key == "per_thousand" else "one policy"
                yield f"{prefix}.{key}: {amount:,.2f} is taken as dollars for {unit}. Give it in that unit"
    highest = max(product.surrender_charges_per_thousand, default=0) if isinstance(product, UniversalLife) else 0
    if 0 < highest < 1 or highest > _MOST_SURRENDER_CHARGE:
        yield (
            f"products.{name}.surrender_charges_per_thousand: the highest, {highest:g}, is {highest / 10:g}% of the "
            "face amount. Give dollars for each 1,000 of face amount, such as 20"
        )


def _charges_for_mortality(product: LifeProduct) -> dict[str, MortalityAssumption | None]:
    if not isinstance(product, UniversalLife):
        return {"renewal_premiums": product.renewal_premiums if isinstance(product, Term) else None}
    guarantee = product.secondary_guarantee
    return {
        "cost_of_insurance": product.cost_of_insurance,
        "guaranteed_cost_of_insurance": product.guaranteed_cost_of_insurance,
        "secondary_guarantee.cost_of_insurance": guarantee.cost_of_insurance if guarantee else None,
    }


def _scales(
    prefix: str, scales: dict[str, MortalityAssumption | None], block: LifeBlock, table: pa.Table
) -> Iterator[str]:
    """A charge for mortality is compared with the valuation table, in the policies' current year."""
    table = table.take(np.arange(0, len(table), 1 + len(table) // 5000))
    female = pc.equal(table["sex"], "F").to_numpy()
    duration = block.months_elapsed(table) // 12
    issue_age = table["issue_age"].to_numpy()
    year = np.array(block.valuation_date.year)

    def total(mortality: Mortality, classes: list[str]) -> float:
        rows = among(table, "risk_class", classes)
        return float(mortality.rates(female[rows], issue_age[rows], duration[rows], year).sum())

    expected = sum(total(mortality, [name]) for name, mortality in block.mortality.items())
    for key, scale in scales.items():
        if scale and expected:
            ratio = total(block.scales[scale], list(block.mortality)) / expected
            if 0 < ratio < 1 / _MOST_OF_MORTALITY or ratio > _MOST_OF_MORTALITY:
                yield (
                    f"{prefix}.{key}: this year's rates are {ratio:.3g} times the valuation mortality. "
                    "Give annual rates for each dollar: 0.002 for 2 per 1,000"
                )


def _treaty(key: str, treaty: Treaty, usual_face: float, ceded_face: float) -> Iterator[str]:
    if 0 < treaty.retention < min(usual_face / 20, 10_000):
        yield f"{key}.retention: {treaty.retention:,.2f} is small for faces of {usual_face:,.0f}. {IN_DOLLARS}"
    if treaty.annual_limit is not None and treaty.annual_limit < ceded_face / 20_000:
        yield (
            f"{key}.annual_limit: {treaty.annual_limit:,.0f} leaves almost no claim covered, on {ceded_face:,.0f} "
            "ceded. Give it in dollars, or remove it if there is no limit"
        )
    if abs(treaty.settlement) > ceded_face > 0:
        yield f"{key}.settlement: {treaty.settlement:,.0f} is more than the {ceded_face:,.0f} ceded. {IN_DOLLARS}"


def _prepayments(
    run: LifeRunFile, name: str, product: LifeProduct, assumed: ProductAssumptions, table: pa.Table
) -> Iterator[str]:
    prepaid = run.life.premium_sensitivities or assumed.premiums.pattern in ("single", "level")
    guaranteed = secondary_guarantee(product) and numbers(table, "guaranteed").any()
    if prepaid and guaranteed and assumed.withdrawal_rate:
        yield (
            f"products.{name}: the single and level premiums of 7E(3) fund its guarantee with no allowance for "
            "withdrawals, so it may end early under them. Value those two patterns in a run with withdrawal_rate = 0"
        )

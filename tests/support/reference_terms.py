"""A contract's terms and rates, as the reference models read them from a run file's dict and an in-force row.

Only the published mortality tables are borrowed from the product.
"""

from functools import cache

from seriatim.files.mortality import load_scale, load_table

INFINITE = float("inf")
RIDERS = ("gmdb", "gmab", "gmib", "gmwb")
CONTRACT_OVERRIDES = (
    *("account_charge", "contract_fee", "credited_rate", "guaranteed_rate"),
    *("free_withdrawal", "trail_commission", "maturity_age"),
)
RIDER_OVERRIDES = ("charge", "rollup", "until_age", "term_years", "waiting_years", "rate", "start_age")


def monthly(rate):
    return 1 - (1 - rate) ** (1 / 12)


def by_age(rates, age):
    """An age below a table's first takes its first rate."""
    if not isinstance(rates, dict):
        return rates
    return rates[max((listed for listed in rates if listed <= age), default=min(rates))]


def months_between(earlier, later):
    return 12 * (later.year - earlier.year) + later.month - earlier.month


@cache
def published_rate(name, age):
    table = load_table(name)
    position = age - table.first_ultimate_age
    return float(table.ultimate[position]) if position < len(table.ultimate) else None


@cache
def improvement_rate(name, age):
    scale = load_scale(name).by_age
    return float(scale[age]) if age < len(scale) else 0.0


def death_rate(mortality, sex, age, year):
    if not isinstance(mortality, dict):
        return mortality
    sex = "male" if sex == "M" else "female"
    rate = published_rate(mortality[sex], age)
    if rate is None:
        return 1.0
    if improvement := mortality.get("improvement"):
        years = min(year, improvement.get("until_year", year)) - improvement["base_year"]
        rate *= (1 - improvement_rate(improvement[sex], age)) ** years
    return min(rate * mortality.get("multiplier", 1), 1.0)


def product_of(run, row):
    """The row's product with its overrides, and without the riders that it did not elect."""
    product = run["products"][row["product"]] | {key: row[key] for key in CONTRACT_OVERRIDES if key in row}
    for rider in RIDERS:
        terms = product.pop(rider, None)
        if terms is not None and row.get(f"{rider}_base"):
            if isinstance(terms.get("rate"), dict):
                terms = {"earliest_age": min(terms["rate"])} | terms
            product[rider] = terms | {key: row[f"{rider}_{key}"] for key in RIDER_OVERRIDES if f"{rider}_{key}" in row}
    return product


def assumptions_of(run, row):
    return run["assumptions"] | run["assumptions"].get("products", {}).get(row["product"], {})


def purchase_rate(gmib, sex, age):
    rates = gmib["purchase_rates"]
    if isinstance(rates, dict) and "male" in rates:
        rates = rates["male" if sex == "M" else "female"]
    return by_age(rates, age)


def share_on_books(run, row, net=True):
    """Of the whole contract, and whether it is business assumed."""
    treaties = [terms for terms in run.get("reinsurance", {}).values() if row["product"] in terms["products"]]
    assumed = any(treaty.get("direction") == "assumed" for treaty in treaties)
    quota = sum(treaty["share"] for treaty in treaties if "riders" not in treaty)
    return (quota if assumed else 1 - quota * net), assumed


def first_withdrawal_age(gmwb):
    return min(gmwb.get("earliest_age", INFINITE), gmwb.get("start_age", 0))


def maturity_month(product, row):
    """Counted from issue."""
    by_date = months_between(row["issue_date"], row["maturity_date"]) if "maturity_date" in row else INFINITE
    return min(12 * (product["maturity_age"] - row["issue_age"]), by_date)


def rider_treaties(run, row):
    treaties = run.get("reinsurance", {}).items()
    return {name: terms for name, terms in treaties if row["product"] in terms["products"] and "riders" in terms}

"""One life policy in one scenario, worked from the manual in plain Python that shares no code with the engine.

Products and assumptions are dicts as a run file has them, and a policy is a row of the in-force file. A scale is a flat
rate, or names files that hold `table_rate`. A `path` has the monthly series `earned`, `UST_10y` and each index.
"""

from collections import defaultdict

CENT = 0.01


def listed(values, year):
    return values[min(year, len(values) - 1)]


def table_rate(sex, age):
    return min(round((0.00006 if sex == "M" else 0.00004) * 1.095**age, 8), 1.0)


def scale_rate(scale, policy, year):
    """In the policy year after `year` whole ones."""
    if not isinstance(scale, dict):
        return scale
    return min(scale["multiplier"] * table_rate(policy["sex"], policy["issue_age"] + year), 1.0)


def rated(scale, policy, year):
    return min(scale_rate(scale, policy, year) * policy["rating"], 1.0)


def declared_rate(month, earned, guaranteed, current, spread=None, margin=0, lag_months=3, reset_months=12):
    """`earned[t]` is month t's growth factor."""
    reset = (month - 1) // reset_months * reset_months
    if not reset or spread is None:
        return current
    growth = 1.0
    for each in range(reset - lag_months - 11, reset - lag_months + 1):
        growth *= earned[each] if each > 0 else (1 + current - spread) ** (1 / 12)
    return max(guaranteed, growth - 1 + spread + margin)


def corridor(age):
    """Internal Revenue Code 7702(d)(2), by its yearly steps."""
    steps = [(40, 45, 7), (45, 50, 6), (50, 55, 7), (55, 60, 4), (60, 65, 2), (65, 70, 1), (70, 75, 2), (90, 95, 1)]
    return (250 - sum(step * (min(max(age, low), high) - low) for low, high, step in steps)) / 100


def final_month(policy, product):
    """The policy month in which it matures or expires."""
    return 12 * max(product.get("maturity_age", 0) - policy["issue_age"], product.get("level_years", 0))


def death_rate(assumed, policy, k, multiple=1.0):
    annual = min(scale_rate(assumed["mortality"], policy, (k - 1) // 12) * policy["rating"] * multiple, 1)
    if assumed.get("deaths_within_year") == "uniform":
        return annual / (12 - (k - 1) % 12 * annual)
    return 1 - (1 - annual) ** (1 / 12)


def lapse_rate(lapse, path, declared, elapsed, month):
    year = (elapsed + month - 1) // 12
    annual = listed(lapse["rates"], year) * (1 + listed(lapse.get("margin", [0]), year - elapsed // 12))
    rate = 1 - (1 - annual) ** (1 / 12)
    if dynamic := lapse.get("dynamic"):
        boost = 1 + dynamic["slope"] * (path["UST_10y"][month - 1] - declared - dynamic["threshold"])
        rate *= min(max(boost, 1), dynamic["cap"])
    return rate


def expenses(assumed, policy, product, month, k, lives, deaths, lapses, account, premiums):
    costs = defaultdict(float, assumed["expenses"])
    unit = lives * (costs["per_policy"] + costs["per_thousand"] * policy["face_amount"] / 1000) / 12
    unit += deaths * costs["per_death"] + lapses * costs["per_lapse"]
    spent = unit * (1 + costs["inflation"]) ** ((month - 1) // 12)
    spent += lives * account * costs["of_account"] / 12 + premiums * costs["of_premium"]
    return spent * (1 + costs["margin"]) + premiums * listed(product.get("commissions", [0]), k // 12)


def loan_share(assumed, product, opening, month):
    if not (product.get("loans") and (use := assumed.get("loans"))):
        return opening
    return opening + min(month / (12 * use["years"]), 1) * (use["share"] - opening)


def monthly_interest(annual):
    return (1 + annual) ** (1 / 12) - 1


def monthly_fee(charges, face):
    return (charges.get("policy_fee", 0) + charges.get("per_thousand", 0) * face / 1000) / 12


def is_due(policy, k):
    return k % (12 // policy["premiums_a_year"]) == 0


def tabular_values(policy, product):
    """Cash values by completed years, from commutation columns. Term has none."""
    term = final_month(policy, product) // 12
    if product["kind"] == "term":
        return [0.0] * (term + 2)
    basis = product["cash_values"]
    v, paying, living, dying = 1 / (1 + basis["interest"]), min(product.get("premium_years", term), term), [1.0], []
    for year in range(term):
        q = scale_rate(basis["mortality"], policy, year)
        dying.append(living[-1] * v * q)
        living.append(living[-1] * v * (1 - q))
    benefits = [(sum(dying[year:]) + living[term]) / living[year] for year in range(term + 1)]
    annuity = [sum(living[year:paying]) / living[year] for year in range(term + 1)]
    premium = benefits[0] / annuity[0]
    if basis.get("method") != "net_level":
        premium = (benefits[0] + 0.01 + 1.25 * min(premium, 0.04)) / annuity[0]
    values = [policy["face_amount"] * max(a - premium * b, 0) for a, b in zip(benefits, annuity, strict=True)]
    return [*values, values[-1]]


def between_anniversaries(values, k):
    return values[k // 12] + (values[k // 12 + 1] - values[k // 12]) * (k % 12) / 12


def surrender_charge(policy, product, k):
    return policy["face_amount"] / 1000 * listed([*product.get("surrender_charges_per_thousand", []), 0], k // 12)


def separate_account(policy):
    return sum(amount or 0 for name, amount in policy.items() if name.startswith("fund_"))


def opening_cash_value(policy, product, elapsed):
    if "universal" not in product["kind"]:
        return between_anniversaries(tabular_values(policy, product), elapsed)
    return max(policy["fixed_account"] + separate_account(policy) - surrender_charge(policy, product, elapsed), 0)


def project_traditional(policy, product, assumed, path, elapsed, months):
    lines = defaultdict(lambda: defaultdict(float))
    face, lives, loan, values = policy["face_amount"], policy["count"], policy["loan"], tabular_values(policy, product)
    borrowed = loan and loan / between_anniversaries(values, elapsed)
    dividends, shock, level = product.get("dividends"), assumed["lapse"].get("shock"), product.get("level_years")
    for month in range(1, months + 1):
        k = elapsed + month
        year, next_year, cash_value = (k - 1) // 12, k // 12, between_anniversaries(values, k)
        multiple = listed(shock["mortality"], year - level) if shock and year >= level else 1
        deaths = lives * death_rate(assumed, policy, k, multiple)
        survivors = lives - deaths
        rate = dividends and declared_rate(month, path["earned"], **dividends["interest"])
        if dividends and k % 12 == 0 and not (dividends.get("next_held_apart") and month <= 12):
            dividend = (rate - dividends["interest"]["guaranteed"]) * values[year]
            if "mortality" in dividends:
                saved = scale_rate(dividends["mortality"], policy, year) - scale_rate(
                    assumed["mortality"], policy, year
                )
                dividend += dividends.get("mortality_share", 1) * max(saved, 0) * (face - cash_value)
            lines["dividends"][month] = survivors * dividend

        staying = survivors * (1 - lapse_rate(assumed["lapse"], path, rate, elapsed, month))
        if shock and k % 12 == 0 and 0 <= next_year - level < len(shock["rates"]):
            staying *= 1 - shock["rates"][next_year - level]
        lapses = survivors - staying
        paid = lapses * cash_value
        if k == final_month(policy, product):
            lapses, staying, paid = 0, 0, survivors * face * (product["kind"] == "whole_life")
        elif month == months:
            staying, paid = 0, survivors * cash_value

        annual = policy["premium"] * (next_year < (level or product.get("premium_years", 999)))
        if shock and next_year >= level:
            annual = face * rated(product["renewal_premiums"], policy, next_year) + product.get("policy_fee", 0)
        premiums = staying * is_due(policy, k) * annual / policy["premiums_a_year"]
        lines["premiums"][month], lines["surrender_benefits"][month] = premiums, paid
        lines["death_benefits"][month] = deaths * face
        lines["at_risk"][month] = lives * (face - cash_value)
        lines["claims_at_risk"][month] = deaths * (face - cash_value)
        lines["expenses"][month] = expenses(assumed, policy, product, month, k, lives, deaths, lapses, 0, premiums)
        if loans := product.get("loans"):
            lines["loan_interest"][month] = lives * loan * monthly_interest(loans["rate"])
            loan = cash_value * loan_share(assumed, product, borrowed, month)
            lines["loans"][month] = staying * loan
        lives = staying
    return lines


def least(is_enough):
    """The least premium that is enough, by bisection."""
    low, high = 0.0, 1e7
    if is_enough(low):
        return low
    for _ in range(64):
        middle = (low + high) / 2
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return high


def project_universal(policy, product, assumed, fund_terms, path, elapsed, months):
    lines = defaultdict(lambda: defaultdict(float))
    face, lives, option_b = policy["face_amount"], policy["count"], policy["death_benefit_option"] == "B"
    fixed, loan, shadow = policy["fixed_account"], policy["loan"], policy["guarantee_balance"] or 0.0
    funds = {name: policy[f"fund_{name}"] or 0.0 for name in fund_terms}
    allocation = {name: amount and amount / (sum(funds.values()) + fixed - loan) for name, amount in funds.items()}
    borrowed, loans, paying = loan and loan / fixed, product.get("loans", {}), assumed.get("premiums", {})
    guarantee = product.get("secondary_guarantee", {}) if policy["guarantee_balance"] is not None else {}
    guarantee_ends = 12 * (guarantee.get("until_age", 0) - policy["issue_age"])
    sharing, kept = defaultdict(float, assumed.get("revenue_sharing", {})), 1 - assumed.get("withdrawal_rate", 0) / 12

    def benefit(account, year):
        multiple = corridor(policy["issue_age"] + year) if product.get("corridor", True) else 1
        return max(face + account * option_b, multiple * account)

    def charges(account, year):
        most = product.get("guaranteed_cost_of_insurance", 1e9)
        cost = min(rated(product["cost_of_insurance"], policy, year), rated(most, policy, year)) / 12
        return cost * (benefit(account, year) - account) + monthly_fee(product, face)

    def charged_shadow(balance, premium, year):
        balance += premium * (1 - guarantee.get("premium_load", 0))
        balance -= rated(guarantee.get("cost_of_insurance", 0), policy, year) / 12 * min(max(face - balance, 0), face)
        return balance - monthly_fee(guarantee, face) - (policy["guarantee_premium"] or 0) / 12

    def minimum_premium(account, balance, loan, k):
        def lasts(premium):
            paid_in = account + premium * (1 - product["premium_load"])
            protected = k < guarantee_ends and charged_shadow(balance, premium, k // 12) >= loan
            return protected or paid_in >= charges(paid_in, k // 12)

        return least(lasts)

    for month in range(1, months + 1):
        k = elapsed + month
        year, next_year = (k - 1) // 12, k // 12
        rate = declared_rate(month, path["earned"], **product["crediting"])
        fixed += (fixed - loan) * monthly_interest(rate) + loan * monthly_interest(loans.get("credited_rate", rate))
        for name, fund in fund_terms.items():
            funds[name] *= sum(w * path[index][month] for index, w in fund["mix"].items()) * (1 - fund["expense"] / 12)
        grown = sum(funds.values())
        before_charge = fixed + grown
        funds = {name: amount * (1 - product.get("account_charge", 0) / 12) for name, amount in funds.items()}
        account = fixed + sum(funds.values())

        deaths = lives * death_rate(assumed, policy, k)
        lapses = (lives - deaths) * lapse_rate(assumed["lapse"], path, rate, elapsed, month)
        if account <= CENT and shadow >= -CENT and k <= guarantee_ends:
            lapses *= assumed["lapse"].get("on_guarantee", 1)
        cash_value = max(account - surrender_charge(policy, product, k), 0)
        staying, withdrawal = lives - deaths - lapses, account * (1 - kept)
        paid = lapses * cash_value + staying * withdrawal
        if k == final_month(policy, product):
            lapses, staying, paid = 0, 0, (lives - deaths) * account
        elif month == months:
            staying, paid = 0, (lives - deaths) * cash_value
        lines["death_benefits"][month] = deaths * benefit(account, year)
        lines["at_risk"][month] = lives * (benefit(account, year) - account)
        lines["claims_at_risk"][month] = deaths * (benefit(account, year) - account)

        shadow = shadow * (1 + monthly_interest(guarantee.get("interest", 0))) - withdrawal
        premium = 0.0
        if paying.get("pattern") == "minimum":
            premium = minimum_premium(account - withdrawal, shadow, loan, k)
        elif paying.get("pattern") != "none" and is_due(policy, k):
            share = listed(paying.get("persistency", [1]), next_year) * (1 + paying.get("margin", 0))
            premium = share * policy["premium"] / policy["premiums_a_year"]
        net = premium * (1 - product["premium_load"])
        funds = {name: amount * kept + net * allocation[name] for name, amount in funds.items()}
        fixed = fixed * kept + net * (1 - sum(allocation.values()))
        account = fixed + sum(funds.values())
        owed, shadow = charges(account, next_year), charged_shadow(shadow, premium, next_year)
        protected = k < guarantee_ends and shadow - loan >= -CENT
        closing = staying if account - owed >= -CENT or protected else 0.0
        left = max(1 - owed / account, 0) if account else 0
        fixed, funds = fixed * left, {name: amount * left for name, amount in funds.items()}

        premiums = staying * premium
        lines["premiums"][month], lines["surrender_benefits"][month] = premiums, paid
        spent = expenses(assumed, policy, product, month, k, lives, deaths, lapses, before_charge, premiums)
        lines["expenses"][month] = spent
        shared = sharing["guaranteed"] + sharing["not_guaranteed"] * (1 - sharing["margin"])
        lines["revenue_sharing"][month] = lives * grown * shared / 12
        lines["separate_account"][month] = closing * sum(funds.values())
        lines["transfers"][month] = lives * grown - closing * sum(funds.values())
        lines["loan_interest"][month] = lives * loan * monthly_interest(loans.get("rate", 0))
        lines["on_guarantee"][month] = closing * (left == 0)
        lines["ended_by_loan"][month] = (staying - closing) * (k < guarantee_ends and shadow >= 0)
        loan = fixed * loan_share(assumed, product, borrowed, month)
        lines["loans"][month] = closing * loan
        lives = closing
    return lines


def ceded_share(policy, name, treaty):
    if policy["product"] not in treaty["products"]:
        return 0.0
    if (stated := policy.get(f"ceded_{name}")) is not None:
        return stated
    return treaty["share"] * max(1 - treaty.get("retention", 0) / policy["face_amount"], 0)


def project(policy, run, path, months):
    """The policy's lines and its treaties', each a list from month 1 to `months`. A line that is left out is 0."""
    today, issued, product = run["valuation_date"], policy["issue_date"], run["products"][policy["product"]]
    elapsed = 12 * (today.year - issued.year) + today.month - issued.month
    assumed = run["assumptions"] | run["assumptions"].get("products", {}).get(policy["product"], {})
    lasting = min(months, final_month(policy, product) - elapsed)
    if "universal" in product["kind"]:
        by_month = project_universal(policy, product, assumed, run["funds"], path, elapsed, lasting)
    else:
        by_month = project_traditional(policy, product, assumed, path, elapsed, lasting)

    for name, treaty in run.get("reinsurance", {}).items():
        share = ceded_share(policy, name, treaty)
        for month in range(1, lasting + 1):
            line = {key: by_month[key][month] for key in ("premiums", "death_benefits", "at_risk", "claims_at_risk")}
            premium, claims = line["premiums"], line["death_benefits"]
            other = by_month["surrender_benefits"][month] + by_month["dividends"][month] - by_month["transfers"][month]
            if treaty["kind"] == "yrt":
                premium = line["at_risk"] * rated(treaty["rates"], policy, (elapsed + month - 1) // 12) / 12
                claims, other = line["claims_at_risk"], 0
            by_month[f"{name}/premiums"][month] = -share * premium * (1 - treaty.get("allowance", 0))
            by_month[f"{name}/claims"][month] = share * claims * (1 - treaty.get("default_margin", 0))
            by_month[f"{name}/other"][month] = share * other
    lines = {name: [line[month] for month in range(1, months + 1)] for name, line in by_month.items()}
    return defaultdict(lambda: [0.0] * months, lines), opening_cash_value(policy, product, elapsed)

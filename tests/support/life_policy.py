"""One universal life policy in one scenario, in plain Python that shares no code with the engine."""

from collections import defaultdict


def listed(values, year):
    return values[min(year, len(values) - 1)]


def declared_rate(month, earned, guaranteed, current, spread, margin, lag_months):
    """`earned[t]` is month t's growth factor. Resets are yearly."""
    reset = (month - 1) // 12 * 12
    if not reset:
        return current
    growth = 1.0
    for each in range(reset - lag_months - 11, reset - lag_months + 1):
        growth *= earned[each] if each > 0 else (1 + current - spread) ** (1 / 12)
    return max(guaranteed, growth - 1 + spread + margin)


def corridor(age):
    """Internal Revenue Code 7702(d)(2), by its yearly steps."""
    steps = [(40, 45, 7), (45, 50, 6), (50, 55, 7), (55, 60, 4), (60, 65, 2), (65, 70, 1), (70, 75, 2), (90, 95, 1)]
    return (250 - sum(step * (min(max(age, low), high) - low) for low, high, step in steps)) / 100


def project_universal(policy, product, assumed, fund_terms, path, elapsed, months):
    """Lines by name, each a dict by month. `path` has the series `earned`, `UST_10y` and each index."""
    lines = defaultdict(lambda: defaultdict(float))
    face, lives, option_b = policy["face_amount"], policy["count"], policy["death_benefit_option"] == "B"
    fixed, loan, shadow = policy["fixed_account"], policy["loan"], policy["guarantee_balance"]
    funds = {name: policy[f"fund_{name}"] or 0.0 for name in fund_terms}
    allocation = {name: amount / (sum(funds.values()) + fixed - loan) for name, amount in funds.items()}
    borrowed, lapse, costs = loan / fixed, assumed["lapse"], assumed["expenses"]
    guarantee, loans, sharing = product["secondary_guarantee"], product["loans"], assumed["revenue_sharing"]
    guarantee_ends = 12 * (guarantee["until_age"] - policy["issue_age"])

    def benefit(account, year):
        return max(face + account * option_b, corridor(policy["issue_age"] + year) * account)

    for month in range(1, months + 1):
        k = elapsed + month
        year, next_year = (k - 1) // 12, k // 12
        rate = declared_rate(month, path["earned"], **product["crediting"])
        fixed = (fixed - loan) * (1 + rate) ** (1 / 12) + loan * (1 + loans["credited_rate"]) ** (1 / 12)
        for name, fund in fund_terms.items():
            funds[name] *= sum(w * path[index][month] for index, w in fund["mix"].items()) * (1 - fund["expense"] / 12)
        grown = sum(funds.values())
        spent = lives * (fixed + grown) * costs["of_account"] / 12
        funds = {name: amount * (1 - product.get("account_charge", 0) / 12) for name, amount in funds.items()}
        account = fixed + sum(funds.values())

        deaths = lives * (1 - (1 - assumed["mortality"] * policy["rating"]) ** (1 / 12))
        annual = listed(lapse["rates"], year) * (1 + listed(lapse["margin"], year - elapsed // 12))
        dynamic = lapse["dynamic"]
        boost = 1 + dynamic["slope"] * (path["UST_10y"][month - 1] - rate - dynamic["threshold"])
        lapses = (lives - deaths) * (1 - (1 - annual) ** (1 / 12)) * min(max(boost, 1), dynamic["cap"])
        if account <= 0.01 and shadow >= -0.01 and k <= guarantee_ends:
            lapses *= lapse["on_guarantee"]
        cash_value = max(account - face / 1000 * listed([*product["surrender_charges_per_thousand"], 0], next_year), 0)
        staying, withdrawal = lives - deaths - lapses, account * assumed["withdrawal_rate"] / 12
        paid = lapses * cash_value + staying * withdrawal
        if k == 12 * (product["maturity_age"] - policy["issue_age"]):
            lapses, staying, paid = 0, 0, (lives - deaths) * account
        elif month == months:
            staying, paid = 0, (lives - deaths) * cash_value
        unit = lives * costs["per_policy"] / 12 + deaths * costs["per_death"] + lapses * costs["per_lapse"]
        spent += unit * (1 + costs["inflation"]) ** ((month - 1) // 12)
        lines["death_benefits"][month] = deaths * benefit(account, year)
        lines["at_risk"][month] = lives * (benefit(account, year) - account)
        lines["claims_at_risk"][month] = deaths * (benefit(account, year) - account)

        due = k % (12 // policy["premiums_a_year"]) == 0
        premium = (
            due * policy["premium"] / policy["premiums_a_year"] * listed(assumed["premiums"]["persistency"], next_year)
        )
        net, kept = premium * (1 - product["premium_load"]), 1 - assumed["withdrawal_rate"] / 12
        funds = {name: amount * kept + net * allocation[name] for name, amount in funds.items()}
        fixed = fixed * kept + net * (1 - sum(allocation.values()))
        account = fixed + sum(funds.values())
        cost = min(product["cost_of_insurance"], product["guaranteed_cost_of_insurance"]) * policy["rating"] / 12
        charges = cost * (benefit(account, next_year) - account)
        charges += (product["policy_fee"] + product["per_thousand"] * face / 1000) / 12
        shadow = (
            shadow * (1 + guarantee["interest"]) ** (1 / 12) - withdrawal + premium * (1 - guarantee["premium_load"])
        )
        shadow -= guarantee["cost_of_insurance"] * policy["rating"] / 12 * min(max(face - shadow, 0), face)
        shadow -= policy["guarantee_premium"] / 12
        protected = k < guarantee_ends and shadow - loan >= -0.01
        closing = staying if account - charges >= -0.01 or protected else 0.0
        left = max(1 - charges / account, 0) if account else 0
        fixed, funds = fixed * left, {name: amount * left for name, amount in funds.items()}

        lines["premiums"][month] = staying * premium
        lines["surrender_benefits"][month] = paid
        lines["expenses"][month] = (spent + staying * premium * costs["of_premium"]) * (1 + costs["margin"])
        lines["expenses"][month] += staying * premium * listed(product["commissions"], next_year)
        shared = sharing["guaranteed"] + sharing["not_guaranteed"] * (1 - sharing["margin"])
        lines["revenue_sharing"][month] = lives * grown * shared / 12
        lines["separate_account"][month] = closing * sum(funds.values())
        lines["transfers"][month] = lives * grown - closing * sum(funds.values())
        lines["loan_interest"][month] = lives * loan * ((1 + loans["rate"]) ** (1 / 12) - 1)
        grading = min(month / (12 * assumed["loans"]["years"]), 1)
        loan = fixed * (borrowed + grading * (assumed["loans"]["share"] - borrowed))
        lines["loans"][month] = closing * loan
        lines["on_guarantee"][month] = closing * (left == 0)
        lives = closing
    return lines

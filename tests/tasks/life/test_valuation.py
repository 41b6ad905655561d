import datetime

import pytest
from support.life_runs import CSO, PARTICIPATING, PORTFOLIO, TERM, UNIVERSAL, opened, policies, run_of, value

from seriatim.engine.core.errors import InputError

PRODUCTS = {
    "term": TERM,
    "par": PARTICIPATING | {"loans": {"rate": 0.05}},
    "ul": UNIVERSAL | {"segment": "other", "secondary_guarantee": {"until_age": 80}},
}
UL = {"product": "ul", "fixed_account": 100.0, "guarantee_balance": 0.0}
QUOTA = {"kind": "coinsurance", "products": ["term", "ul"], "share": 0.6}
IMPROVING = CSO | {"improvement": {"male": 0.01, "female": 0.01, "base_year": 2001}}


def problems(run, *rows):
    with pytest.raises(InputError) as refused:
        opened(run, policies(*rows))
    return str(refused.value)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"assumptions": {"mortality": None}}, "give either this, or an experience study"),
        ({"assumptions": {"lapse": None}}, "assumptions.lapse: is missing"),
        ({"assumptions": {"mortality": IMPROVING}}, "until_year = 2024"),
        ({"assumptions": {"products": {"trem": {}}}}, 'Did you mean "term"?'),
        ({"assumptions": {"products": {"term": {"withdrawal_rate": 0.1}}}}, "withdrawal_rate: has no effect"),
        ({"assumptions": {"revenue_sharing": {"guaranteed": 0.001}}}, "revenue_sharing: has no effect on any"),
        ({"assumptions": {"products": {"par": {"expenses": {"of_account": 0.01}}}}}, "of_account: has no effect"),
        ({"assumptions": {"products": {"par": {"lapse": {"rates": [0.1], "on_guarantee": 0}}}}}, "on_guarantee: has"),
        ({"assets": {"segments": {"all": PORTFOLIO}}}, "life.collar: is missing"),
        ({"assets": {"segments": {"all": PORTFOLIO}}, "life": {"collar": 0.02}}, 'segment "other" has no assets'),
        ({"assets": {"segments": {"all": PORTFOLIO | {"spread_cap": None}}}}, "spread_cap: is missing"),
        ({"funds": {"stock": {"mix": {"US": 1.0}}}}, "life.equity_spread: is missing"),
        ({"life": {"groups": {"x": ["all"]}}}, 'segment "other" is in no group'),
        ({"life": {"exclusion": {"segments": ["othr"]}}}, 'Did you mean "other"?'),
        ({"life": {"groups": {"x": ["all"]}, "exclusion": {"segments": ["all"]}}}, "listed twice"),
        ({"life": {"starting_assets": {"all": 1.0}}}, 'segment "other" has none'),
        ({"reinsurance": {"t": QUOTA | {"experience_refund": 0.5}}}, "covers all and other"),
        ({"reinsurance": {"t": QUOTA, "u": QUOTA}}, "ceded more than whole"),
        ({"reinsurance": {"t": QUOTA | {"kind": "yrt"}}}, "needs rates"),
    ],
)
def test_a_run_file_is_refused_with_the_mend(changes, words):
    assert words in problems(run_of(PRODUCTS, **changes), {"product": "term"}, UL)


@pytest.mark.parametrize(
    ("product", "words"),
    [
        (TERM | {"maturity_age": 80, "renewal_premiums": 0.05}, "lapse.shock: product p is renewable"),
        (TERM | {"maturity_age": 80}, "needs both maturity_age and renewal_premiums"),
        (TERM | {"level_yeers": 5}, 'Did you mean "level_years"'),
        (TERM | {"kind": "trem"}, "universal_life"),
        ({"level_years": 5}, "kind"),
        (TERM | {"policy_fee": 60.0}, "policy_fee is added to renewal premiums only"),
        (UNIVERSAL | {"crediting": {"guaranteed": 0.03, "current": 0.04, "lag_months": 6}}, "remove lag_months"),
        (PARTICIPATING | {"dividends": PARTICIPATING["dividends"] | {"mortality_share": 0.5}}, "Add mortality"),
        (PARTICIPATING | {"cash_values": {"table": "values.csv", "method": "net_level"}}, "Remove method"),
        (PARTICIPATING | {"cash_values": {"interest": 0.04}}, "products.p.cash_values: give either table"),
        (UNIVERSAL | {"crediting": {"guaranteed": 0.03, "current": 4.0}}, "write 0.04 for 4%"),
    ],
)
def test_a_product_is_refused_with_the_mend(product, words):
    assert words in problems(run_of({"p": product}), {"product": "p"})


def test_every_bad_row_is_named_at_once():
    rows = {
        "column issue_date: makes the policy end": {"product": "term", "issue_date": datetime.date(2014, 12, 1)},
        "column fixed_account: has no meaning for product term": {"product": "term", "fixed_account": 5.0},
        "column guarantee_balance: is missing": UL | {"guarantee_balance": None, "guarantee_premium": 500.0},
        "column loan: is more than the cash value": {"product": "par", "loan": 90_000.0},
        "column premiums_a_year: is not 1, 2, 4 or 12": {"product": "term", "premiums_a_year": 3},
        "column death_benefit_option: is neither": UL | {"death_benefit_option": "C"},
        "column product:": {"product": "annuity"},
        "column fund_gold: holds money": UL | {"fund_gold": 1.0},
        "column face_amount:": {"product": "term", "face_amount": -1.0},
        'column risk_class: "smokr" has no mortality. Did you mean "smoker"': {
            "product": "term",
            "risk_class": "smokr",
        },
        "column issue_age: is below the first age": {"product": "term", "risk_class": "smoker", "issue_age": 0},
    }
    found = problems(run_of(PRODUCTS, assumptions={"risk_classes": {"smoker": "soa:883"}}), *rows.values())
    lines = found.splitlines()
    assert len(lines) == len(rows), found
    first = min(int(line.split("row ")[1].split(",")[0]) for line in lines)
    for at, words in enumerate(rows, first):
        assert f"row {at}, {words}" in found


def test_risk_classes_and_ratings_set_mortality():
    run = run_of({"term": TERM}, assumptions={"risk_classes": {"smoker": 0.02}})
    rows = [{"product": "term", **each} for each in ({"risk_class": "Smoker"}, {"rating": 2.0}, {})]
    smoker, rated, plain = value(run, policies(*rows)).contracts["life_benefits"]
    assert smoker == pytest.approx(rated) and smoker > 1.9 * plain


def test_a_valuation_table_that_starts_too_late_is_refused_before_any_projection(tmp_path):
    (tmp_path / "study.csv").write_text("sex,issue_age,policy_year,exposure,deaths\nM,40,1,1000,1\n")
    experience = {"study": str(tmp_path / "study.csv"), "margin": 0.0, "grading_years": 5}
    experience["valuation_tables"] = {"from age 18": "soa:3265"}
    run = run_of({"term": TERM}, assumptions={"mortality": None}, life={"experience": experience})
    assert "column issue_age: is below the first age" in problems(run, {"product": "term", "issue_age": 5})

"""One contract at a time under the Alternative Methodology, seen through `explain`."""

import datetime

import pytest
from support import factor_files
from support.runs import contracts, lognormal, run_file, scenario_table

from seriatim.engine.core.errors import InputError
from seriatim.tasks import check, explain, run

SCENARIOS = scenario_table(US=lognormal(4, 120))
ROLLUP = {"rollup": 0.05, "rollup_cap": 2.5, "until_age": 80}
# The report's contract, and another that brings the product's ratio to 0.75.
EXAMPLE = {"issue_date": datetime.date(2021, 9, 30), "issue_age": 58, "gmdb_base": 123.04, "premium": 100.0}
EXAMPLES = (EXAMPLE | {"fund_a": 0.8 * 123.04}, EXAMPLE | {"fund_a": 0.7 * 123.04})


def linear(design, dollar, fund_class, age, duration, ratio, charge):
    """Interpolation is exact on this."""
    f = 0.01 * design + 0.1 * dollar + 0.002 * age - 0.001 * duration - 0.02 * ratio + charge
    return round(f, 10), 0.04, round(0.7 + 0.1 * ratio, 10), 0.1


@pytest.fixture(scope="module")
def factors(tmp_path_factory):
    return factor_files.write(tmp_path_factory.mktemp("factors") / "linear.csv", factor_files.grid(linear))


def settings(factors, product, assumptions=None, **alternative):
    files = {"reserve_factors": factors, "capital_factors": factors}
    alternative = {"products": ["p"], "valuation_rate": 0.04, **files, **alternative}
    return run_file(product, assumptions=assumptions, alternative=alternative, vm21={})


def explained(settings, *rows, basis="vm21"):
    found = explain(settings, contract="1", basis=basis, inforce=contracts(*rows), scenarios=SCENARIOS)
    return {name: table.to_pylist() for name, table in found.tables.items()}


def example(tmp_path, nodes, margin_offset=0.015, **alternative):
    path = factor_files.write(tmp_path / "published.csv", nodes)
    product = {"account_charge": 0.0265, "gmdb": ROLLUP}
    return settings(path, product, margin_offsets={"p": margin_offset}, **alternative)


def test_the_reports_example(tmp_path):
    found = explained(example(tmp_path, factor_files.published_nodes()), *EXAMPLES)
    attributes, capital = found["attributes"][0], found["steps"][1]
    assert (attributes["design"], attributes["age"], attributes["duration"]) == ("rollup_5", 62, 4.25)
    assert attributes["adjusted_product_ratio"] == pytest.approx(0.675)
    assert [capital[name] for name in "fgr"] == pytest.approx([0.150099, 0.044907, 0.887663], abs=1.5e-6)
    assert round(capital["gc"], 2) == 12.58
    used = [node for node in found["nodes"] if (node["for"], node["gives"]) == ("capital", "f and g")]
    assert {int(node["key"]) for node in used} == set(factor_files.TABLE_8_7)
    at_100 = explained(example(tmp_path, factor_files.published_nodes(), 0.01), *EXAMPLES)
    assert at_100["steps"][1]["r"] == pytest.approx(0.871996, abs=1e-6)


def test_the_shortcut_takes_the_nodes_that_the_report_names(tmp_path):
    # Age 62, duration 4.25 and 55 basis points over the base take age 65, duration 3.5 and +100.
    shortcut = example(tmp_path, factor_files.published_nodes(), interpolation="shortcut")
    found = explained(shortcut, *(row | {"account_charge": 0.0305} for row in EXAMPLES))
    assert found["steps"][0]["f"] == pytest.approx(0.8 * 0.19940 + 0.2 * 0.14747)


def test_a_missing_node_is_named_with_its_contract(tmp_path):
    nodes = factor_files.published_nodes()
    del nodes[12044232]
    with pytest.raises(InputError, match=r"contract 1 needs node 12044232, which published\.csv lacks"):
        check(example(tmp_path, nodes), inforce=contracts(*EXAMPLES), scenarios=SCENARIOS)


def test_charges_margin_and_the_setback_for_women(factors):
    product = {"account_charge": 0.012, "contract_fee": 2, "trail_commission": 0.003}
    product["gmdb"] = {"charge": 0.004, "withdrawals": "dollar"}
    sharing = {"guaranteed": 0.001, "not_guaranteed": 0.004}
    given = settings(factors, product, {"expenses": {"of_account": 0.0005}, "revenue_sharing": sharing})
    given["funds"]["a"]["expense"] = 0.009
    row = {"sex": "F", "issue_age": 66, "issue_date": datetime.date(2023, 12, 31), "gmdb_base": 1250.0}
    steps = explained(given, row)["steps"][0]
    total, margin = 0.012 + 0.005 + 0.009 + 0.002, 0.012 + 0.005 - 0.003 - 0.0005 + 0.001
    assert (steps["total_charge"], steps["margin_offset"]) == pytest.approx((total, margin + 0.8 * 0.004))
    f, r = linear(0, 1, 4, 63, 2, 0.8, total - 0.025)[0], 0.7 + 0.1 * 0.72 + 0.1 * 0.6  # the margin ratio is capped
    assert steps["gc"] == pytest.approx(1250 * f - 1000 * 0.04 * (margin + 0.0032) / 0.01 * r)
    # AG 43 lets less of the revenue sharing last.
    assert explained(given, row, basis="ag43")["steps"][0]["margin_offset"] == pytest.approx(margin + 0.5 * 0.004)


def test_ca_and_fe_worked_independently(factors):
    product = {"surrender_charges": [0.07, 0.06, 0.04], "free_withdrawal": 0.1, "contract_fee": 30, "gmdb": {}}
    product |= {"guaranteed_rate": 0.03, "credited_rate": 0.04, "maturity_age": 72}
    expenses = {"per_contract": 100, "inflation": 0.06}
    given = settings(
        factors, product, {"lapse": [0.02, 0.04, 0.08, 0.2], "withdrawal_rate": 0.05, "expenses": expenses}
    )
    row = {"issue_date": datetime.date(2024, 9, 30), "fund_a": 900.0, "fixed_account": 100.0, "gmdb_base": 1300.0}
    reserve, capital = explained(given, row)["steps"]
    assert reserve["lapse_multiplier"] == pytest.approx(0.75)

    # Fifteen months have gone, and 10.75 years are left.
    stay = [(1 - 0.03) ** 0.75 * (1 - 0.06) ** 0.25, (1 - 0.06) ** 0.75 * (1 - 0.15) ** 0.25] + [0.85] * 9
    charges = [0.9 * 0.06 * 1000, 0.9 * 0.04 * 0.95 * (900 * 0.98 + 103), 0]
    inflation = [0.06, 0.055, 0.05, 0.045, 0.04, 0.035] + [0.03] * 5
    for found, v, kept in ((reserve, 1 / 1.0575, 1), (capital, 1 / 1.0374, 0.65)):
        ca = 0.0025 * charges[0] + v * stay[0] * (charges[0] - charges[1] + 0.0025 * charges[1])
        ca += v**2 * stay[0] * stay[1] * charges[1]
        fe, expense, lives = 0, 100, 1
        for year in range(11):
            fe += v**year * lives * (expense - 30) * (0.75 if year == 10 else 1)
            expense, lives = expense * (1 + inflation[year]), lives * stay[year]
        assert (found["ca"], found["fe"]) == pytest.approx((kept * ca, kept * fe))


def test_fe_stops_after_thirty_years(factors):
    given = settings(factors, {"gmdb": {}}, {"expenses": {"per_contract": 50}, "lapse": 0.1})
    step = 0.9 * 1.03 / 1.0575
    assert explained(given, {"gmdb_base": 1000.0})["steps"][0]["fe"] == pytest.approx(50 * (1 - step**30) / (1 - step))


def test_the_mortality_adjustment(factors):
    def steps(mortality, **row):
        given = settings(factors, {"gmdb": {}}, {"mortality": mortality}, own_mortality=True)
        return explained(given, {"gmdb_base": 1000.0, **row})["steps"][0]

    published = steps("soa:883")
    assert published["mortality_ratio"] == pytest.approx(1)
    # At 94 one year is left. VM-21 Table 7.4 gives no rate there, so the table's own multiple is the check.
    assert steps({"male": "soa:883", "female": "soa:882", "multiplier": 0.8}, issue_age=94)[
        "mortality_ratio"
    ] == pytest.approx(0.8)

    def premium(q):
        step = (1 - q) * 0.93 / 1.0375
        return q * (1 - step**35) / (1 - step)

    low, high = steps(0.01), steps(0.03)
    assert high["mortality_ratio"] / low["mortality_ratio"] == pytest.approx(premium(0.03) / premium(0.01))
    assert high["gc"] == pytest.approx(published["gc"] * high["mortality_ratio"])
    assert steps("soa:883", sex="F")["mortality_ratio"] > 1.2  # her published rates are a younger man's


def test_an_enhancement_adds_its_cost_and_no_second_margin(factors):
    row = {"gmdb_base": 900.0, "premium": 800.0}
    plain = explained(settings(factors, {"account_charge": 0.025, "gmdb": {}}), row)["steps"][0]
    gmdb = {"earnings_enhancement": {"share": 0.4, "cap": 0.4}}
    enhanced = explained(settings(factors, {"account_charge": 0.025, "gmdb": gmdb}), row)["steps"][0]
    assert enhanced["gc"] - plain["gc"] == pytest.approx(800 * linear(5, 0, 4, 60, 0.5, 1.25, 0)[0])


def test_capital_restated_at_another_tax_rate(factors):
    row, product = {"gmdb_base": 1000.0}, {"gmdb": {}, "contract_fee": 10, "maturity_age": 62}
    published = explained(settings(factors, product), row)["steps"][1]
    restated = explained(settings(factors, product, restate_tax=True), row)["steps"][1]
    assert restated["gc"] == pytest.approx(published["gc"] * 0.79 / 0.65)
    assert restated["fe"] == pytest.approx(-10 * 0.79 * (1 + 1 / (1 + 0.0575 * 0.79)))


@pytest.mark.parametrize(
    ("gmdb", "row", "design"),
    [
        ({}, {}, "return_of_premium"),
        (ROLLUP | {"rollup": 0.03, "until_age": 75}, {}, "rollup_3"),
        ({"ratchet": True, "until_age": 80}, {}, "ratchet"),
        (ROLLUP | {"ratchet": True}, {}, "higher_of"),
        (ROLLUP, {"gmdb_rollup": 0.03}, "rollup_3"),
        (ROLLUP, {"issue_age": 80}, "return_of_premium"),
        (ROLLUP, {"premium": 400.0}, "return_of_premium"),
        (ROLLUP | {"rollup": 0.04}, {}, None),
        (ROLLUP | {"rollup": 0.03, "ratchet": True}, {}, None),
        (ROLLUP | {"until_age": 85}, {}, None),
        ({"rollup": 0.05, "until_age": 80}, {}, None),
        ({"reset_years": 7, "until_age": 80}, {}, None),
        ({"earnings_enhancement": {"share": 0.4}}, {}, None),
    ],
)
def test_designs(factors, gmdb, row, design):
    row = {"gmdb_base": 1000.0, "premium": 1000.0, **row}
    if design:
        assert explained(settings(factors, {"gmdb": gmdb}), row)["attributes"][0]["design"] == design
        return
    with pytest.raises(InputError, match="the death benefit of p fits no published design"):
        explained(settings(factors, {"gmdb": gmdb}), row)
    assert explained(settings(factors, {"gmdb": gmdb}, designs={"p": "higher_of"}), row)["steps"]


@pytest.mark.parametrize(
    ("product", "alternative", "tables", "message"),
    [
        ({"gmab": {"term_years": 10}}, {}, {}, r"p has a living benefit \(GMAB\)"),
        ({"standalone": True}, {}, {}, "p is a stand-alone guarantee"),
        ({}, {"products": ["p", "pp"]}, {}, 'there is no product "pp"'),
        ({}, {"reserve_factors": None}, {}, r"\[vm21\] needs the factor file for reserve"),
        ({}, {"valuation_rate": None}, {}, "the AG 33 reserve needs it"),
        ({}, {"valuation_rate": {"2020": 0.04}}, {}, "there is none for 2025"),
        ({}, {}, {"funds": {"a": {"mix": {"GOLD": 1.0}}}}, "fund a follows an index that is not the Academy's"),
        ({}, {}, {"grid": {"shocks": [-0.1, 0.0, 0.1]}}, "the Interpolation Method does not cover"),
        ({}, {}, {"c3p2": {"modified_cte": True}}, "c3p2.modified_cte: the factors"),
        ({}, {}, {"vm21": {"pimr": 5}}, "vm21.pimr"),
        ({}, {}, {"hedging": {}}, "no credit for hedges"),
        (
            {},
            {},
            {"reinsurance": {"t": {"share": 0.5, "riders": ["gmdb"], "premium": {"of_base": 0.002}}}},
            "reinsurance.t: it covers product p",
        ),
    ],
)
def test_refusals(factors, product, alternative, tables, message):
    row = {"gmdb_base": 1000.0} | ({"gmab_base": 1000.0} if "gmab" in product else {})
    with pytest.raises(InputError, match=message):
        explained(settings(factors, {"gmdb": {}, **product}, **alternative) | tables, row)


def test_three_percentiles_against_a_closed_form(factors, tmp_path, no_cluster):
    # Lapses are ignored, so 1% a year die, each paid the shortfall of the path; there are no charges.
    paths = {"mean_return": 0.08, "volatility": 0.16, "interest": 0.05}
    given = settings(factors, {"gmdb": {}}, {"mortality": 0.01, "lapse": 0.1}, three_percentiles=paths)
    results = run(given, tmp_path, inforce=contracts({"gmdb_base": 1100.0, "count": 3}), scenarios=SCENARIOS)

    def assets(point):
        years = [month / 12 for month in range(1, 121)]
        short = [max(1100 - 1000 * 2.718281828459045 ** (0.08 * t + point * 0.16 * t**0.5), 0) for t in years]
        dying = [0.99 ** (t - 1 / 12) - 0.99**t for t in years]
        return 3 * (1000 + sum(s * d / 1.05**t for s, d, t in zip(short, dying, years, strict=True)))

    found, expected = (
        results.summary["alternative"]["three_percentiles"],
        sum(map(assets, (-2.326, -1.645, -1.281))) / 3,
    )
    assert found["total_asset_requirement"] == pytest.approx(expected)
    assert found["rbc"] == pytest.approx(max(expected - results.summary["vm21"]["aggregate_reserve"], 0))

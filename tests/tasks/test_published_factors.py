"""The projection against the GMDB factors that the Academy published.

The source is the C-3 Phase II report of June 2005, Appendix 8: the factors of Tables 8-6 and 8-7, on the assumptions
of Table 8-9 (page 78 of the PDF). The Academy's 10,000 scenarios are not to hand, so its model generates as many.
"""

import datetime
import tomllib

import numpy as np
import pytest
from support.factor_files import TABLE_8_7
from support.runs import contracts, run_file

from seriatim import tasks

# The cost and margin factors by key. Table 8-6 has two more, which Table 8-7 repeats.
EQUITY_ROLLUPS = TABLE_8_7 | {12044141: (0.08757, 0.03707)}
BALANCED_PREMIUMS = {10132031: (0.01073, 0.04172), 10133031: (0.01619, 0.03940), 10134031: (0.02286, 0.03634)}
# Table 8-4: what the key's last four digits mean. Both fund classes have a base charge of 2.5% (Table 8-10).
AXES = ((35, 45, 55, 60, 65), (0.5, 3.5, 6.5), (0.25, 0.5, 0.75, 1.0, 1.25), (0.015, 0.025, 0.035))
GUARANTEE = 100_000.0

# From the Academy's report on the pre-packaged scenarios (March 2005): the curve of its Table 3, and the mean
# reversion point at which today's rate model gives about the mean bond fund returns of its Tables 14 and 15.
GENERATOR = """
[scenarios.generate]
count = 10000
mean_reversion = 0.07
bond_income = "closing"
curve = { 3m = 0.0222, 6m = 0.025, 1y = 0.0267, 2y = 0.0301, 3y = 0.0321, 5y = 0.036, 7y = 0.0393, 10y = 0.0423, \
20y = 0.0488, 30y = 0.05 }
"""

RIDERS = {"premium": {"withdrawals": "dollar"}, "rollup": {"rollup": 0.05, "rollup_cap": 2.5, "until_age": 80}}
BEHAVIOUR = {
    "premium": {"lapse": 0.02, "withdrawal_rate": 0.08},
    "rollup": {"lapse": {"rates": [0.10], "dynamic": {"slope": 1.25, "threshold": 1.1, "floor": 0.5}}},
}


def projected_factors(folder, keys, scenarios):
    """By node, the cost and margin factors: means over the worst tenth by net cost (the report's footnote 47).

    A stand-alone guarantee only pays, so its scenario value is the present value of its claims after tax. A second
    basis also pays out the margin offset, as an expense, which gives the present value of that.
    """
    products, behaviour, rows = {}, {}, []
    for key in keys:
        name, design = f"node_{key}", "rollup" if key in EQUITY_ROLLUPS else "premium"
        age, duration, ratio, charge = (axis[int(digit)] for axis, digit in zip(AXES, str(key)[4:], strict=True))
        products[name] = {"standalone": True, "maturity_age": 95, "account_charge": charge, "gmdb": RIDERS[design]}
        behaviour[name] = BEHAVIOUR[design]
        rows.append(
            {
                "product": name,
                "group": name,
                "issue_date": datetime.date(2025 - int(duration), 12, 31),  # so the age holds for a whole year
                "issue_age": age - int(duration),
                "premium": GUARANTEE / (1 + RIDERS[design].get("rollup", 0)) ** duration,
                "gmdb_base": GUARANTEE,
                "fund_a": ratio * GUARANTEE * (design == "rollup"),
                "fund_b": ratio * GUARANTEE * (design == "premium"),
            }
        )
    settings = run_file(
        years=30,
        assumptions={"mortality": {"male": "soa:883", "female": "soa:882"}, "products": behaviour},
        funds={"a": {"mix": {"US": 1.0}}, "b": {"mix": {"BALANCED": 1.0}}},
        products=products,
        scenarios=scenarios,
        assets={"earned_rate": 0.0575, "starting_assets": 0.0},
        ag43=None,
        c3p2={},
        lr027_draft={"after_tax": True, "tax_rate": 0.35, "assumptions": {"expenses": {"of_account": 0.01}}},
    )
    inforce = contracts(*rows)
    table = tasks.run(settings, folder, inforce=inforce).table("scenarios")
    values = table.pivot(index=["basis", "group"], columns="scenario", values="value")
    claims = values.loc["c3p2"].loc[inforce.group].to_numpy()
    margins = values.loc["lr027_draft"].loc[inforce.group].to_numpy() - claims
    worst = np.argsort(margins - claims, axis=1)[:, : claims.shape[1] // 10]
    cost, margin = (np.take_along_axis(amounts, worst, axis=1).mean(axis=1) for amounts in (claims, margins))
    return np.column_stack([cost / GUARANTEE, margin / (inforce.fund_a + inforce.fund_b)])


@pytest.mark.usefixtures("no_cluster")
def test_the_published_gmdb_factors(tmp_path):
    """On 500 scenarios, picked from the 10,000 by the Academy's measure of significance."""
    (tmp_path / "generator.toml").write_text(GENERATOR)
    picked = tasks.pick_scenarios(tmp_path / "generator.toml", tmp_path / "picked.parquet", count=500, years=15)
    scenarios = tomllib.loads(GENERATOR)["scenarios"] | {"subset": picked["picked"]}
    published = EQUITY_ROLLUPS | BALANCED_PREMIUMS
    errors = projected_factors(tmp_path / "out", published, scenarios) / np.array(list(published.values())) - 1
    assert np.abs(errors[: len(EQUITY_ROLLUPS)]).max() < 0.04
    assert np.abs(errors[:, 1]).max() < 0.04
    # The balanced fund's costs are of rare claims, and have a standard error of about 3%.
    assert np.abs(errors[len(EQUITY_ROLLUPS) :, 0]).max() < 0.05

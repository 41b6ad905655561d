import tomllib

import pytest
from support.runs import MIXED

from seriatim.engine.annuity.assumptions import Assumptions, Lapse
from seriatim.engine.core.errors import InputError
from seriatim.files.run_files.loading import validate
from seriatim.files.run_files.percentages import percentage_warnings


def test_a_lapse_rate_in_quotes_is_told_to_be_a_number():
    with pytest.raises(InputError, match=r'lapse: "5%" is not a number. Write 0.05, without quotes'):
        validate(Assumptions, {"mortality": 0.01, "lapse": "5%"}, "run.toml", "")


def test_a_percentage_below_one_is_pointed_out():
    data = tomllib.loads((MIXED / "run.toml").read_text())
    assert not list(percentage_warnings(data, "run.toml"))
    data["products"]["rollup"]["gmdb"]["charge"] = 0.95
    data["assumptions"]["revenue_sharing"]["guaranteed"] = 0.25
    data["assets"]["earned_rate"] = 1
    data["model"] = {"settings": {"charge": 0.5}}
    assert list(percentage_warnings(data, "run.toml")) == [
        "run.toml, products.rollup.gmdb.charge: 0.95 means 95% a year. For 0.95%, write 0.0095",
        "run.toml, assumptions.revenue_sharing.guaranteed: 0.25 means 25% a year. For 0.25%, write 0.0025",
        "run.toml, assets.earned_rate: 1 means 100% a year. For 1%, write 0.01",
    ]


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("assumptions.lapse.multiplier = 15", "15 means 1,500%. For 15%, write 0.15"),
        ("assumptions.lapse.dynamic.slope = 125", "write 1.25"),
        ("assumptions.lapse.dynamic.cap = 100", "write 1"),
        ("vm21.assumptions.gmib_election.moneyness = [100, 150]", "write 1.5"),
        ("sensitivities.up = { 'assumptions.lapse.dynamic.cap' = 150 }", "write 1.5"),
        ("products.p.gmwb.rate = { 60 = 0.5 }", "write 0.005"),
        ("assets.spread = -0.25", "write -0.0025"),
        ("scenarios.generate.curve.1y = 0.4", "write 0.004"),
        ("grid.rate_shifts = [-0.5, 0, 0.25]", "write -0.005"),
        ("life = {}\nassumptions.lapse.dynamic = { threshold = 0.5, slope = 50 }", "write 0.005"),
        ("life.experience.margin = 5", "write 0.05"),
        ("products.p.commissions = [90, 5]", "write 0.9"),
        ("assets.derivatives = [{ on = 'UST_10y', strike = 4 }, { on = 'US', strike = 1.1 }]", "write 0.04"),
        ("assets.derivatives = [{ on = 'US', strike = 110 }]", "write 1.1"),
    ],
)
def test_a_multiple_or_rate_typed_as_a_percentage_is_pointed_out(line, advice):
    (warning,) = percentage_warnings(tomllib.loads(line), "run.toml")
    assert warning.endswith(advice)


@pytest.mark.parametrize(
    ("lapse", "problem"),
    [
        ({"multiplier": 80}, "multiplier: 80 reads as a percentage. Write 0.8 for 80%"),
        ({"dynamic": {"slope": 1.25, "threshold": 110}}, "dynamic.threshold: 110 reads as a percentage. Write 1.1"),
        ({"dynamic": {"slope": 1, "threshold": 1, "floor": 50, "cap": 100}}, "dynamic.floor: 50 reads as a percentage"),
    ],
)
def test_a_ratio_that_can_only_be_a_percentage_is_refused(lapse, problem):
    with pytest.raises(InputError, match=problem):
        validate(Lapse, {"rates": [0.02], **lapse}, "run.toml", "")


@pytest.mark.parametrize(
    ("line", "advice"),
    [("lapse.rates = [1, 1, 1]", "write 0.01"), ("expenses.per_contract = 85000", "dollars a year for one contract")],
)
def test_a_lapse_of_everyone_or_an_outsized_expense_is_pointed_out(line, advice):
    (warning,) = percentage_warnings(tomllib.loads(f"assumptions.{line}"), "run.toml")
    assert advice in warning
    assert not list(percentage_warnings({"assumptions": {"lapse": {"rates": [0.05, 1]}}}, "run.toml"))

"""The horizon: run-off by default, and warnings when a stated one leaves out dollars that matter."""

import numpy as np
import pytest
from support.runs import contracts, run_file, scenario_table

from seriatim import tasks
from seriatim.tasks import InputError

pytestmark = pytest.mark.usefixtures("no_cluster")

INCOME = {"maturity_age": 115, "gmwb": {"rate": 0.05, "start_age": 55, "lifetime": True}}
IN_CLAIM = {"fund_a": 0.0, "gmwb_base": 100_000.0}


def running_off(product=None, **tables):
    return {key: value for key, value in run_file(product, **tables).items() if key != "projection"}


def flat(years, count=2):
    return scenario_table(US=np.ones((count, 12 * years)))


def test_with_no_horizon_an_income_is_valued_to_its_end(tmp_path):
    settings = running_off(INCOME, assumptions={"mortality": 0.04}, assets={"earned_rate": 0.03})
    results = tasks.run(settings, tmp_path, inforce=contracts(IN_CLAIM), scenarios=flat(60))
    months = np.arange(1, 12 * 55 + 1)
    income = (5000 / 12 * 0.96 ** ((months - 1) / 12) / 1.03 ** (months / 12)).sum()
    assert results.summary["ag43"]["cte_amount"] == pytest.approx(income)
    assert results.summary["years"] == results.manifest["run"]["projection"]["years"] == 55
    assert not any("horizon" in warning for warning in results.summary["warnings"])


def test_run_off_takes_the_whole_year_in_which_the_last_contract_ends():
    rows = contracts({"issue_age": 90}, {"issue_age": 80, "issue_date": np.datetime64("2020-03-31")})
    rows["issue_date"] = rows["issue_date"].astype("datetime64[s]")
    assert tasks.check(running_off(projection={}), inforce=rows, scenarios=flat(20))["years"] == 15


def test_scenarios_that_end_before_the_block_does_are_refused_with_the_mend():
    with pytest.raises(InputError, match=r"last contract ends, in year 40\. Give scenarios of 480 months, or state"):
        tasks.check(running_off(), inforce=contracts(), scenarios=flat(30))


def test_a_sensitivity_that_lengthens_the_contracts_lengthens_its_horizon(tmp_path):
    change = {"changes": {"longer": {"products": {"p": {"maturity_age": 80}}}}}
    settings = running_off(INCOME | {"maturity_age": 70}, sensitivities=change)
    results = tasks.run(settings, tmp_path, inforce=contracts(IN_CLAIM), scenarios=flat(20))
    assert results.table("sensitivities").cte_amount.max() == pytest.approx(20 * 5000)

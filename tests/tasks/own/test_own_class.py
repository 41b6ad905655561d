"""Mistakes in a user's own model, and in the run file that names it."""

import pandas as pd
import pytest
from support.own_models import EXAMPLE, Example

from seriatim import tasks
from seriatim.engine.core.errors import InputError

FEES = '"cash_flow": fees,'


@pytest.fixture
def example(tmp_path):
    return Example(tmp_path / "example")


def refusal(example):
    with pytest.raises(InputError) as raised:
        tasks.check(example.run)
    return str(raised.value)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("class Maturity", "class class Maturity", "model.py: cannot be run: SyntaxError"),
        ("import numpy", "import absent_library, numpy", "model.py, line 1: cannot be run: ModuleNotFoundError"),
        ("import numpy as np", "raise SystemExit", "model.py, line 1: cannot be run: SystemExit"),
        ("def project", "def projection", "has no method project"),
        ("valuation_date, months", "months", "must take the arguments valuation_date"),
        ("fee / 12", "fee / 0", "model.py, line 9: MaturityGuarantee cannot be made: ZeroDivisionError"),
        ("self.series = [index]", "self.series = index", "must list the scenario series"),
        ("[index]", '[index, "ust_10Y"]', 'write "UST_10y" for "ust_10Y"'),
        ("[index]", '[index, "GOLD"]', "GOLD"),
        ("[index]", "[]", "model.py, line 21: MaturityGuarantee.project failed: KeyError: 'US'"),
        ('"guarantee"', '"guaranty"', "guaranty"),
        ("        fees, claims", '        scenarios.growth["US"][1] = 1\n        fees, claims', "read-only"),
        ("return {", "{", "it returned NoneType"),
        ('"gmab_claims"', '"gmab_claim"', 'there is no line "gmab_claim"'),
        ('"working_reserve": accounts[::12],', "", "its ledger lacks working_reserve"),
        ("in_force[::12]", "in_force", "line in_force has shape (133, 3). Give (12, 3): a row for each year"),
        (FEES, '"cash_flow": fees.tolist(),', "line cash_flow is not a plain NumPy array"),
        (FEES, '"cash_flow": np.where(fees > 0, np.inf, 0),', "line cash_flow is inf in month 1 of scenario 1"),
        (FEES, '"cash_flow": np.roll(fees, -1, axis=0),', "line cash_flow is not 0 in row 0"),
        ('"cash_value": accounts[::12]', '"cash_value": np.roll(accounts, -1, 0)[::12]', "differs between scenarios"),
        (FEES, '"cash_flow": np.minimum(fees, 2000),', "is not additive: cash_flow"),
        (FEES, '"cash_flow": fees * np.random.default_rng().random(),', "gives another cash_flow each time"),
        (FEES, '"cash_flow": fees / len(scenarios),', "gives a scenario another cash_flow when it is projected alone"),
        (
            "        fees, claims",
            "        count = count * 0 + 1\n        fees, claims",
            "when the column count is doubled",
        ),
    ],
)
def test_check_finds_a_mistake_in_the_code(example, old, new, message):
    example.edit(old, new)
    assert message in refusal(example)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"class_name": "MaturityGuarantees"}, 'no class "MaturityGuarantees". Did you mean "MaturityGuarantee"?'),
        ({"path": "absent.py"}, "absent.py: no such file"),
        ({"module": "models"}, "give either path"),
        ({"path": None, "module": "absent.models"}, "absent.models: no files of this module are found"),
        ({"options": {"index": "US", "fees": 0.01, "exit_rate": 0}}, 'takes no argument "fees". Did you mean "fee"?'),
        ({"options": {"index": "US", "fee": 0.01}}, "model.options: MaturityGuarantee needs exit_rate"),
        ({"options": {"index": "US", "fee": [float("nan")], "exit_rate": 0}}, "a finite number"),
        ({"files": {"fee": "inforce.csv"}}, "would be given fee twice"),
    ],
)
def test_check_finds_a_mistake_in_the_model_table(example, changes, message):
    example.settings["model"] |= changes
    assert message in refusal(example)


@pytest.mark.parametrize(
    ("table", "settings", "message"),
    [
        ("ag43", {"standard_scenario": {"valuation_rate": 0.04}}, "ag43.standard_scenario: has no effect"),
        ("vm21", {"assumptions": {"lapse": 0.1}}, "vm21.assumptions: has no effect"),
        ("vm21", {"tax_reserve": 1.0}, "vm21.tax_reserve: has no effect"),
        ("grid", {"shocks": [0.0], "valuation_rate": 0.04}, "grid.valuation_rate: has no effect"),
        ("c3p2", {"modified_cte": True}, "State c3p2.statutory_reserve"),
        ("lr027_draft", {"interest_rate_risk": {"of_fixed_account": 0.01}}, "fixed account is not known"),
        ("products", {"p": {"maturity_age": 90}}, "products"),
    ],
)
def test_a_setting_that_would_be_ignored_is_refused(example, table, settings, message):
    example.settings[table] = settings
    assert message in refusal(example)


def test_claims_must_be_shown_apart_to_be_hedged(example):
    replacement = {"riders": ["gmdb"], "risk_neutral_value": 1.0}
    example.settings["hedging"] = {"replacement": replacement, "effectiveness": 0.3, "error": 0.5}
    example.settings["hedging"]["months_of_experience"] = 24
    assert "the model gives no claims to hedge. Return the line gmdb_claims" in refusal(example)


def test_capital_warns_of_a_working_reserve_that_is_not_the_cash_value(example):
    def warned():
        return any("opening working reserve" in warning for warning in tasks.check(example.run)["warnings"])

    example.settings["c3p2"] = {}
    assert not warned()
    example.edit('"cash_value": accounts', '"cash_value": 0.9 * accounts')
    assert warned()


def test_faults_of_the_code_and_of_the_contracts_come_together(example):
    example.edit("def project", "def projection")
    example.edit("82000", "", "inforce.csv")
    message = refusal(example)
    assert "has no method project" in message
    assert "inforce.csv, row 2, column fund_equity: is empty" in message


def test_a_fund_with_a_word_in_it_is_refused_and_an_empty_one_may_be_zero(example):
    example.edit("82000", "closed", "inforce.csv")
    assert "column fund_equity: is not all numbers" in refusal(example)
    example.edit("closed", "", "inforce.csv")
    example.settings["inforce"]["empty_funds_are_zero"] = True
    assert tasks.check(example.run)["contracts"] == 6


def test_a_failed_trial_shows_a_column_that_became_text(example):
    example.edit("250000", "none given", "inforce.csv")
    assert "fund_equity (double), guarantee (string)" in refusal(example)


def test_a_fund_that_a_grid_would_pass_over_is_pointed_out(example):
    for name in ("model.py", "inforce.csv"):
        example.edit("fund_equity", "Fund equity", name)
    assert "is not taken as a fund. If it is one, write fund_equity" in str(tasks.check(example.run)["warnings"])


def test_a_model_saved_on_windows_is_read(example):
    source = example.folder / "model.py"
    source.write_text(f"# Réserve\n{source.read_text()}", encoding="utf-8-sig", newline="\r\n")
    assert tasks.check(example.run)["contracts"] == 6
    source.write_text("import numpy", encoding="utf-16")
    assert "model.py: cannot be run" in refusal(example)


def test_a_failure_in_the_run_names_its_contract(example, no_cluster, tmp_path):
    contracts = pd.concat([pd.read_csv(EXAMPLE / "inforce.csv")] * 10, ignore_index=True)
    contracts["contract_id"] = [f"C{row}" for row in range(len(contracts))]
    contracts["guarantee"] = contracts.guarantee.mask(contracts.contract_id == "C17")  # beyond the trial's sample
    with pytest.raises(InputError, match=r'gmab_claims is nan in month 1 of scenario \d+\..*\(contract "C17"\)'):
        tasks.run(example.run, tmp_path / "out", inforce=contracts)
    assert not (tmp_path / "out/summary.json").exists()

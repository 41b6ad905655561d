import json
import tomllib
from datetime import date

import pandas as pd
import pytest
from support import shared
from typer.testing import CliRunner

from seriatim.cli.importing import app
from seriatim.engine.core.errors import InputError
from seriatim.files.mortality import load_table
from seriatim.tasks.import_gan_valdez import import_gan_valdez
from seriatim.tasks.run import run

CODES = [benefit + base for benefit in ("DB", "AB", "IB", "MB", "WB") for base in ("RP", "RU", "SU")]
CODES += ["DBAB", "DBIB", "DBMB", "DBWB"]
FUND_MAP = ",1,2,3,4,5\n1,1,0,0,0,0\n2,0,0.1,0.2,0.3,0.4\n"
COMMON = {
    "survivorShip": 1,
    "gender": "F",
    "productType": "DBRP",
    "issueDate": date(2005, 3, 1),
    "matDate": date(2020, 3, 1),
    "birthDate": date(1960, 7, 1),
    "currentDate": date(2014, 6, 1),
    "baseFee": 0.02,
    "riderFee": 0.005,
    "gmwbBalance": 90.0,
    "wbWithdrawalRate": 0.05,
    "withdrawal": 0,
    **{"fundNum1": 1, "fundNum2": 2, "fundValue1": 60.0, "fundValue2": 40.0, "fundFee1": 0.003, "fundFee2": 0.004},
}
LATER = {"gbAmt": 150.0, "rollUpRate": 0.04}
OLDER = {"gmdbAmt": 110.0, "gmmbAmt": 130.0, "gmwbAmt": 6.0, "dbRollUpRate": 0.01, "mbRollUpRate": 0.02}


@pytest.fixture
def imported(tmp_path):
    def convert(*rows, layout=LATER, dates=date.isoformat, headers=str, fund_map=FUND_MAP, out="out", **options):
        table = pd.DataFrame([{"recordID": n} | COMMON | layout | row for n, row in enumerate(rows or [{}], 1)])
        table = table.map(lambda cell: dates(cell) if isinstance(cell, date) else cell).rename(columns=headers)
        table[sorted(table)].to_csv(tmp_path / "gan.csv", index=False)
        (tmp_path / "map.csv").write_text(fund_map)
        result = import_gan_valdez(tmp_path / "gan.csv", tmp_path / "map.csv", tmp_path / out, **options)
        settings = tomllib.loads((tmp_path / out / "run.toml").read_text())
        return settings, pd.read_csv(tmp_path / out / "inforce.csv"), result

    return convert


def valued(folder):
    """The written run, on fewer scenarios."""
    settings = tomllib.loads((folder / "run.toml").read_text())
    settings |= {"inforce": str(folder / "inforce.csv"), "scenarios": {"generate": {"count": 20}}}
    return run(settings, folder / "results").summary


def test_the_three_dialects_agree(imported):
    settings, contracts, _ = imported()
    assert settings["valuation_date"] == date(2014, 6, 1)
    assert settings["projection"] == {}  # run-off
    assert settings["funds"]["2"] == {"mix": {"SMALL": 0.1, "INTL": 0.2, "FIXED": 0.3, "MONEY": 0.4}, "expense": 0.004}
    assert contracts.iloc[0].tolist() == [1, "DBRP", "2005-03-01", 44, "F", "2020-03-01", 1, 60, 40, 150]
    for name, dialect in {
        "serial": {"dates": lambda day: (day - date(1899, 12, 30)).days, "headers": str.upper},
        "dmy": {"dates": lambda day: f"{day.day}/{day.month}/{day.year}", "date_order": "dmy", "headers": str.lower},
        "mdy": {"dates": lambda day: f"{day:%m/%d/%Y}", "date_order": "mdy"},
    }.items():
        other_settings, other_contracts, _ = imported(out=name, **dialect)
        assert other_settings == settings and other_contracts.equals(contracts)


def test_json_is_the_result_and_nothing_else(imported, tmp_path):
    imported()
    flags = ["--fund-map", f"{tmp_path}/map.csv", "--out", f"{tmp_path}/out", "--json"]
    found = json.loads(CliRunner().invoke(app, [f"{tmp_path}/gan.csv", *flags]).stdout)
    assert (found["run"], found["contracts"], found["account_value"]) == (f"{tmp_path}/out/run.toml", 1, 100)


def test_tables_serve_in_place_of_paths(imported, tmp_path):
    imported()
    import_gan_valdez(pd.read_csv(tmp_path / "gan.csv"), pd.read_csv(tmp_path / "map.csv"), tmp_path / "tables")
    assert (tmp_path / "tables" / "inforce.csv").read_text() == (tmp_path / "out" / "inforce.csv").read_text()


def test_a_message_names_no_setting_that_the_command_lacks(imported, tmp_path):
    imported({"recordID": "é"})
    (tmp_path / "gan.csv").write_bytes((tmp_path / "gan.csv").read_text().encode("cp1252"))
    with pd.ExcelWriter(tmp_path / "map.xlsx") as book:
        for name in "AB":
            pd.read_csv(tmp_path / "map.csv").to_excel(book, sheet_name=name, index=False)
    (tmp_path / "map.txt").write_text("fund;1;2;3;4;5\n1;1.000;0;0;0;0\n2;1\n")
    for fund_map, mend in (("map.xlsx", 'Keep only one of "A", "B"'), ("map.txt", "Complete it")):
        with pytest.raises(InputError) as refused:
            import_gan_valdez(tmp_path / "gan.csv", tmp_path / fund_map, tmp_path / "other")
        assert "Save the file as UTF-8" in str(refused.value) and mend in str(refused.value)
        assert not any(setting in str(refused.value) for setting in ("encoding =", "decimal =", "short_rows"))


def test_dates_that_read_two_ways_are_refused(imported, tmp_path):
    with pytest.raises(InputError, match=r"row 2, column birthDate: .* --date-order"):
        imported(dates=lambda day: f"{day:%d/%m/%Y}")
    assert not (tmp_path / "out").exists()


def test_the_nineteen_codes(imported):
    settings, contracts, _ = imported(*({"productType": code} for code in CODES))
    riders = {"DB": "gmdb", "AB": "gmab", "MB": "gmab", "IB": "gmib", "WB": "gmwb"}
    for code, (_, contract) in zip(CODES, contracts.iterrows(), strict=True):
        product = settings["products"][code]
        expected = {riders[part] for part in (code[:2], code[2:]) if part in riders}
        assert product.keys() == {"maturity_age", "account_charge", *expected}
        assert contract.filter(like="_base").dropna().to_dict() == {f"{rider}_base": 150 for rider in expected}
        assert product["account_charge"] == 0.025
        for rider in expected:
            assert product[rider].get("rollup") == (0.04 if code.endswith("RU") else None)
            assert product[rider].get("ratchet", False) == (code[2:] not in ("RP", "RU"))
        assert pd.isna(contract.maturity_date) == ("AB" in code)
    products = settings["products"]
    assert products["ABRP"]["gmab"] == {"term_years": 15, "renew": True}
    assert products["MBRP"]["gmab"] == {"at_maturity": True}
    assert products["WBRP"]["gmwb"] == {"rate": 0.05}
    assert products["IBRP"]["gmib"]["waiting_years"] == 15

    annuity = 0.0
    for age in range(115, 58, -1):
        annuity = 1 + 0.951229424500714 * (1 - load_table("soa:886").rates(age, 0)) * annuity
    assert products["IBRP"]["gmib"]["purchase_rates"]["female"] == {"59": pytest.approx(1 / annuity, abs=1e-6)}


def test_the_older_layout(imported):
    rows = [{"productType": code} for code in ("DBRU", "MB", "WB", "WBSU", "DBRPWB")]
    settings, contracts, result = imported(*rows, layout=OLDER)
    assert contracts.filter(like="_base").sum(axis=1).tolist() == [110, 130, 120, 120, 230]
    products = settings["products"]
    assert products["DBRU"]["gmdb"] == {"rollup": 0.01}
    assert products["MB"]["gmab"] == {"rollup": 0.02, "at_maturity": True}
    deferred = {"ratchet": True, "ratchet_balance": True, "start_age": 54, "until_age": 54}
    assert products["WBSU"]["gmwb"] == {"rate": 0.05, **deferred}
    assert products["DBRPWB"]["gmdb"] == {"withdrawals": "dollar"}
    assert any(note.startswith("3 rows: gmwbAmt is a year's withdrawal") for note in result.notes)


def test_terms_and_fund_fees_that_differ_by_row(imported):
    odd = {"riderFee": 0.01, "fundFee1": 0.009, "survivorShip": 0.5}
    swapped = {"fundNum1": 2, "fundNum2": 1, "fundFee1": 0.004, "fundFee2": 0.003}
    settings, contracts, result = imported({}, odd, swapped)
    assert {name: fund["expense"] for name, fund in settings["funds"].items()} == {"1a": 0.003, "1b": 0.009, "2": 0.004}
    assert contracts.filter(like="fund_").to_numpy().tolist() == [[60, 0, 40], [0, 60, 40], [40, 0, 60]]
    assert contracts.account_charge.fillna(-1).tolist() == [-1, 0.03, -1]
    assert result.account_value == 250


def test_a_base_of_zero_is_the_premium_only_on_the_day_of_issue(imported, tmp_path):
    spent = {"productType": "WBRP", "gbAmt": 0, "gmwbBalance": 0}
    _, contracts, _ = imported(spent | {"currentDate": COMMON["issueDate"]}, spent)
    assert contracts[["gmwb_base", "gmwb_balance"]].to_numpy().tolist() == [[100, 100], [0, 0]]
    text = (tmp_path / "out/run.toml").read_text()
    assert "# - 1 row: gbAmt is 0 on the day of issue" in text and "# - 1 row: currentDate is earlier" in text


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"productType": "DBRX"}, 'row 3, column productType: "DBRX" is not a product code'),
        ({"recordID": 1}, 'row 3, column recordID: "1" is used by an earlier row'),
        ({"matDate": date(2014, 6, 20)}, "row 3, column matDate: 2014-06-20 has been reached"),
        ({"issueDate": date(2015, 1, 1)}, "row 3, column issueDate: 2015-01-01 is after"),
        ({"birthDate": date(2060, 1, 1)}, "row 3, column birthDate"),
        ({"birthDate": date(1880, 1, 1)}, "row 3, column birthDate: .* age 140 at matDate"),
        ({"fundNum2": 7}, "row 3, column fundValue2: is money in a fund that the fund map lacks"),
        ({"fundValue1": -5}, "row 3, column fundValue1"),
        ({"fundValue1": None}, "row 3, column fundValue1: is empty"),
        ({"gbAmt": None}, "row 3, column gbAmt: is missing"),
        ({"gmdbAmt": 5}, "two layouts"),
        ({"baseFee": 2}, "row 3, column baseFee"),
        ({"productType": "WBRP", "wbWithdrawalRate": 0}, "row 3, column wbWithdrawalRate: is 0"),
    ],
)
def test_faulty_rows(imported, row, message):
    with pytest.raises(InputError, match=message):
        imported({}, row)


@pytest.mark.parametrize(
    ("fund_map", "message"),
    [
        (FUND_MAP.replace("0.4", "0.3"), "row 3: the shares add up to 0.9"),
        (FUND_MAP + "2,1,0,0,0,0\n", "fund 2 is in an earlier row"),
        (",1,2,3,4,5,6\n1,1,0,0,0,0,0\n2,1,0,0,0,0,0\n", "five indices. Remove 6"),
    ],
)
def test_faulty_fund_maps(imported, fund_map, message):
    with pytest.raises(InputError, match=message):
        imported(fund_map=fund_map)


def test_the_command_says_what_it_assumed_and_keeps_an_edited_run_file(imported, tmp_path):
    imported()
    arguments = [str(tmp_path / "gan.csv"), "--fund-map", str(tmp_path / "map.csv"), "--out", str(tmp_path / "out")]
    again = CliRunner().invoke(app, arguments)
    assert again.exit_code == 0 and "Annuity 2000" in again.output and "100.00" in again.output
    (tmp_path / "out/run.toml").write_text("# mine")
    assert "exists and would be lost" in str(CliRunner().invoke(app, arguments).exception)
    assert (tmp_path / "out/run.toml").read_text() == "# mine"


@pytest.mark.parametrize("matures", [date(2020, 3, 1), date(2020, 5, 1)])
def test_every_guarantee_pays_in_the_written_run(imported, tmp_path, no_cluster, matures):
    deep = {"gbAmt": 1000.0, "gmwbBalance": 1000.0, "matDate": matures}
    imported(*({"productType": code} | deep for code in CODES))
    summary = valued(tmp_path / "out")
    assert summary["account_value"] == pytest.approx(1900)
    assert all(summary["present_values"][f"{rider}_claims"] > 0 for rider in ("gmdb", "gmab", "gmib", "gmwb"))


@pytest.mark.parametrize("name", ["vamc_VAPort.csv", "inforce_generated_200.csv"])
def test_the_authors_files_are_valued(tmp_path, no_cluster, name):
    original = pd.read_csv(shared(f"data/gan/{name}"))
    import_gan_valdez(shared(f"data/gan/{name}"), shared("data/gan/FundMap.csv"), tmp_path)
    summary = valued(tmp_path)
    assert summary["contracts"] == len(original)
    assert summary["account_value"] == pytest.approx(original.filter(regex="[Ff]undValue").to_numpy().sum())
    assert summary["ag43"]["cte_amount"] >= summary["cash_surrender_value"] * (1 - 1e-12)

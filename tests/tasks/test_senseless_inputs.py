"""`check` tells of senseless inputs, and a table that is put right gives the right reserve."""

import datetime

import pyarrow as pa
import pytest

from seriatim import tasks

GENERATED = {"generate": {"count": 3, "mean_reversion": 0.035, "curve": {"1y": 0.04, "20y": 0.045}}}
COMMON = {"format": 1, "valuation_date": datetime.date(2025, 12, 31), "scenarios": GENERATED, "inforce": "contracts"}
COMMON |= {"assets": {"earned_rate": 0.04}}
LIFE = {"contract_id": "1", "product": "p", "issue_date": "2015-12-31", "sex": "M"}


def gompertz(age):
    return min(0.002 * 1.09 ** (age - 50), 1)


def annuity_warnings(mortality, years=45, **contract):
    run = COMMON | {
        "projection": {"years": years},
        "funds": {"equity": {"mix": {"US": 1}}},
        "products": {"p": {"maturity_age": 120, "gmwb": {"rate": 0.05, "lifetime": True}}},
        "assumptions": {"mortality": mortality, "lapse": 0.0},
        "ag43": {},
    }
    row = LIFE | {"issue_age": 65, "fund_equity": 30_000, "gmwb_base": 100_000} | contract
    return " ".join(tasks.check(run, inforce=pa.Table.from_pylist([row]))["warnings"])


@pytest.mark.parametrize(
    ("last_age", "years", "warns"), [(80, 45, True), (80, 7, True), (80, 6, False), (120, 45, False)]
)
def test_a_table_that_annuitants_outlive(tmp_path, last_age, years, warns):
    """The annuitant is 75, so the seventh year is the first at age 81."""
    (table := tmp_path / "q.csv").write_text(
        "age,q\n" + "".join(f"{x},{gompertz(x)}\n" for x in range(50, last_age + 1))
    )
    assert (f'"q.csv" stops at age {last_age}' in annuity_warnings(str(table), years)) == warns


def test_swapped_sexes_and_a_base_in_thousands():
    warnings = annuity_warnings({"male": "soa:2582", "female": "soa:2581"}, gmwb_base=100)
    assert "assumptions.mortality: male is" in warnings
    assert "column gmwb_base: 100.00 is under 5% of the account value" in warnings


def test_ultimate_rates_by_issue_age_give_the_reserve_of_those_by_attained_age(tmp_path, no_cluster):
    def value(listed_younger_by):
        rows = [
            f"{x},{year},{gompertz(x + year - 1) * (0.53 + 0.03 * year)}"
            for x in range(30, 71)
            for year in range(1, 16)
        ]
        rows += [f"{age - listed_younger_by},,{gompertz(age)}" for age in range(45, 86)]
        (table := tmp_path / f"{listed_younger_by}.csv").write_text("\n".join(["age,duration,q", *rows]))
        run = COMMON | {
            "projection": {"years": 20},
            "products": {"p": {"kind": "term", "level_years": 30}},
            "assumptions": {"mortality": str(table), "lapse": 0.03},
            "life": {},
        }
        policies = pa.Table.from_pylist([LIFE | {"issue_age": 40, "face_amount": 500_000, "premium": 1_500}])
        return tasks.run(run, tmp_path / str(listed_younger_by), inforce=policies).summary

    by_issue_age, by_attained_age = value(15), value(0)
    assert by_issue_age["life"]["reported_reserve"] == by_attained_age["life"]["reported_reserve"] > 0
    assert "listed by issue age" in " ".join(by_issue_age["warnings"])
    assert "listed by issue age" not in " ".join(by_attained_age["warnings"])

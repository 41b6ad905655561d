import numpy as np
import pytest
from pydantic import create_model

from seriatim.engine.core.errors import InputError
from seriatim.engine.core.mortality import MortalityAssumption
from seriatim.files.faults import Faults
from seriatim.files.mortality import _bundle, load_mortality, load_scale, load_table, read_rates
from seriatim.files.mortality_checks import warn_mortality, warn_outlived
from seriatim.files.mortality_plausibility import (
    level_warnings,
    naming_warnings,
    scale_warnings,
    sex_warnings,
    shape_warnings,
)

AGES = np.arange(30, 111)
PAIRS = [(881, 880), (883, 882), (885, 884), (887, 886), (1136, 1139), (1142, 1145), (1148, 1151), (1514, 1515)]
PAIRS += [(male, male + 1) for male in (2581, 2585, 3265, 3273, 3275, 3287, 3289)]


def gompertz(ages):
    return np.minimum(0.002 * 1.09 ** (np.asarray(ages) - 50), 0.6)


@pytest.fixture
def write(tmp_path):
    def write(rates, ages=AGES, name="q.csv", header="age,q"):
        (tmp_path / name).write_text(header + "\n" + "".join(f"{x},{q}\n" for x, q in zip(ages, rates, strict=True)))
        return str(tmp_path / name)

    return write


def warnings_of(mortality, key="mortality"):
    run = create_model("Run", **{key: (MortalityAssumption, ...)})(**{key: mortality})
    warn_mortality(run, "run.toml", faults := Faults())
    return faults.warnings


def test_no_published_table_or_scale_is_doubted():
    assert {str(table) for pair in PAIRS for table in pair} | {"2583", "2584"} == set(_bundle())
    usual = load_table("soa:2581")
    for pair in PAIRS:
        male, female = tables = [load_table(f"soa:{table}") for table in pair]
        doubts = [*sex_warnings(male, female), *naming_warnings(male.name, female.name)]
        for identity, table in zip(pair, tables, strict=True):
            doubts += [*level_warnings(table, usual), *shape_warnings(table), *read_rates(f"soa:{identity}").notes()]
            assert not table.ends_early
        assert doubts == []
        assert list(sex_warnings(female, male))
        assert len(list(naming_warnings(female.name, male.name))) == 2
    assert [*scale_warnings(load_scale("soa:2583")), *scale_warnings(load_scale("soa:2584"))] == []


def test_tables_given_for_the_wrong_sex(write):
    by_name = warnings_of({"male": "soa:2582", "female": "soa:2581"})
    assert by_name[0].startswith('run.toml, mortality: male is "2012 IAM Basic Table')
    assert [warning.partition("is for ")[2] for warning in by_name] == [
        "females. Give each sex its own",
        "males. Give each sex its own",
    ]
    heavy, light = write(gompertz(AGES), name="one.csv"), write(0.7 * gompertz(AGES), name="two.csv")
    assert warnings_of({"male": heavy, "female": light}) == warnings_of("soa:883") == []
    (by_level,) = warnings_of({"male": light, "female": heavy})
    assert "the male rates are below the female ones" in by_level
    (by_basis,) = warnings_of({"male": "soa:881", "female": "soa:882"})
    assert "count ages differently" in by_basis
    scales = {"male": "soa:2584", "female": "soa:2583", "base_year": 2012}
    swapped = warnings_of({"male": "soa:2581", "female": "soa:2582", "improvement": scales})
    assert [warning.split(":")[0] for warning in swapped] == ["run.toml, mortality.improvement"] * 2


@pytest.mark.parametrize(
    ("ages", "rates", "doubt"),
    [
        (AGES[:30], 100 * gompertz(AGES[:30]), "divide them by 100 or 1,000"),
        (AGES[:12], 1000 * gompertz(AGES[:12]), "divide them by 100 or 1,000"),
        (AGES, gompertz(AGES) / 1000, "is far below"),
        (AGES, gompertz(AGES) / 12, "not monthly ones"),
        (AGES, 1 - gompertz(AGES), "the rates fall with age"),
        (AGES, gompertz(AGES)[::-1], "the rates fall with age"),
        (AGES, gompertz(AGES) * np.where(AGES == 70, 10, 1), "at age 69 to 0.112088 at age 70"),
        (AGES, gompertz(AGES) * (AGES != 80), "at age 79 to 0 at age 80"),
    ],
)
def test_a_table_of_the_wrong_level_or_shape(write, ages, rates, doubt):
    assert doubt in " ".join(warnings_of(write(rates, ages)))
    assert warnings_of(write(rates, ages), key="cost_of_insurance") == []


def test_heavy_light_and_banded_tables_pass(write):
    for rates in (np.minimum(5 * gompertz(AGES), 1), 0.3 * gompertz(AGES), gompertz(AGES // 5 * 5)):
        assert warnings_of(write(rates)) == []
    assert "name the table and set multiplier" in warnings_of(0.9)[0]
    assert "Check that it gives no unit" in warnings_of(write(gompertz(AGES), header="Per 1000\nage,q"))[0]


@pytest.mark.parametrize(
    ("ages", "rates", "doubt"),
    [
        (AGES, np.full(81, -0.01), "mortality rises each year"),
        (AGES, np.full(81, 0.15), "For 0.15%, write 0.0015"),
        (AGES, np.full(81, 0.0001), "Check the unit"),
        (AGES[:60], gompertz(AGES[:60]), "the rates rise with age"),
        (AGES, np.where(AGES == 70, 0.1, 0.01), "from 0.01 at age 69 to 0.1 at age 70"),
        (AGES[:41], np.full(41, 0.01), "stops at age 70"),
    ],
)
def test_a_senseless_improvement_scale(write, ages, rates, doubt):
    scale = write(rates, ages, header="age,improvement")
    improvement = {"male": scale, "female": 0.01, "base_year": 2012}
    warnings = warnings_of({"male": "soa:2581", "female": "soa:2582", "improvement": improvement})
    assert warnings[0].startswith("run.toml, mortality.improvement.male: ")
    assert doubt in warnings[0]


@pytest.mark.parametrize(
    ("last_age", "last_rate", "reached", "warns"),
    [(80, 0.027, 81, True), (80, 0.027, 80, False), (99, 1.0, 120, False), (100, 0.3, 120, False)],
)
def test_lives_that_outlive_a_table(write, last_age, last_rate, reached, warns):
    table = write([0.02, last_rate], [last_age - 1, last_age])
    mortality = load_mortality(MortalityAssumption(male=table, female=0.01))
    warn_outlived(mortality, np.array([False, True]), np.array([reached, 120]), faults := Faults())
    assert [f'"q.csv" stops at age {last_age}' in warning for warning in faults.warnings] == [True] * warns


def test_an_annuity_table_must_last_whatever_the_horizon(write):
    table = write(gompertz(AGES[:51]), AGES[:51])
    assert warnings_of(table) == []
    assert "stops at age 80" in warnings_of(table, key="annuity_mortality")[0]


def select_table(tmp_path, ultimate, issue_ages=range(30, 71), typo=None):
    """Fifteen select years that grade from 56% into the Gompertz rates."""
    rows = [
        f"{x},{year},{gompertz(x + year - 1) * (0.53 + 0.03 * year) * (10 if (x, year) == typo else 1)}"
        for x in issue_ages
        for year in range(1, 16)
    ]
    (path := tmp_path / "t.csv").write_text("\n".join(["age,duration,q", *rows, *(f"{x},,{q}" for x, q in ultimate)]))
    return str(path)


def test_ultimate_rates_by_issue_age_are_moved_to_their_attained_ages(tmp_path):
    path = select_table(tmp_path, [(x, gompertz(x + 15)) for x in range(30, 71)])
    table = load_table(path)
    assert table.rates(np.array(40), np.arange(15, 46)) == pytest.approx(gompertz(np.arange(55, 86)))
    (warning,) = warnings_of(path)
    assert "listed by issue age, so the one at age x is read as that of attained age x + 15" in warning


def test_ultimate_rates_by_attained_age_stay_even_over_the_same_span(tmp_path):
    path = select_table(tmp_path, [(x, gompertz(x)) for x in range(30, 71)])
    assert load_table(path).rates(np.array(40), np.array(15)) == pytest.approx(gompertz(55))
    assert warnings_of(path) == []


def test_ultimate_rates_that_join_the_select_ones_in_neither_reading(tmp_path):
    with pytest.raises(InputError, match="They may be listed by issue age"):
        load_table(select_table(tmp_path, [(x, gompertz(x + 25)) for x in range(30, 71)]))
    (warning,) = warnings_of(select_table(tmp_path, [(x, gompertz(x + 15)) for x in range(30, 96)]))
    assert "when the select period ends, after 15 years" in warning


def test_a_select_rate_far_from_its_neighbours(tmp_path):
    (warning,) = warnings_of(select_table(tmp_path, zip(AGES, gompertz(AGES), strict=True), typo=(50, 3)))
    assert "in policy year 3 the rate goes from" in warning


def test_a_multiplier_or_base_year_that_wipes_out_the_table_is_pointed_out():
    table = {"male": "soa:2581", "female": "soa:2582"}
    scale = {"male": "soa:2583", "female": "soa:2584"}
    assert warnings_of(table | {"multiplier": 0.8, "improvement": scale | {"base_year": 2012}}) == []
    low, early = warnings_of(table | {"multiplier": 0.008, "improvement": scale | {"base_year": 1912}})
    assert "mortality.multiplier: 0.008 takes 0.8% of the table" in low
    assert "mortality.improvement.base_year: rates are improved from 1912" in early

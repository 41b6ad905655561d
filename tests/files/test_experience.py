from datetime import date

import numpy as np
import pytest

from seriatim.engine.core.errors import InputError
from seriatim.engine.life.credibility import Blend
from seriatim.engine.life.valuation_table import choose_valuation_table
from seriatim.files.experience import ExperienceStudy, load_experience
from seriatim.files.faults import Faults
from seriatim.files.mortality import load_table
from seriatim.files.run_files.loading import validate

HEADER = "sex,risk_class,issue_age,policy_year,exposure,deaths"
TODAY = date(2025, 12, 31)
# Fully credible at half of a flat 1%, in policy years 1 to 10 of issue ages 40 and 60.
HALF = [f"M,standard,{age},{year},200000,1000" for age in (40, 60) for year in (1, 10)]


@pytest.fixture
def load(tmp_path):
    def study(rows, header=HEADER, faults=None, **settings):
        (tmp_path / "study.csv").write_text("\n".join([header, *rows]) + "\n")
        data = {"study": "study.csv", "margin": 0, "grading_years": 10, "industry": 0.01} | settings
        data = {key: value for key, value in data.items() if value is not None}
        faults = Faults() if faults is None else faults
        return load_experience(validate(ExperienceStudy, data, "run.toml", str(tmp_path)), TODAY, faults)

    return study


def male(mortality, issue_age, durations, year=2026):
    return mortality.rates(np.array(False), np.array(issue_age), np.array(durations), np.array(year))


def test_credibility_is_the_square_root_rule():
    deaths = np.array([0, 3007 / 100, 3007 / 4, 3007, 50_000])
    assert Blend(deaths, deaths, deaths + 1).credibility == pytest.approx([0, 0.1, 0.5, 1, 1])


def test_the_canadian_institutes_example():
    """Educational note of July 2002, Examples 3 to 5: Z is 0.26, with 212.8 expected claims, 73.8% of the table."""
    deaths = np.array([63.8, 15.4, 43.7, 14.5, 54.0, 8.6])
    tabular = np.array([108.1, 32.8, 50.9, 16.1, 72.0, 8.5])
    industry = np.array([0.71, 0.75, 0.84, 0.83, 0.73, 0.85])
    blend = Blend(deaths, deaths, tabular * industry)
    z = blend.whole.credibility.item()
    assert z == pytest.approx(0.26, abs=0.005)
    # Example 3's printed ratios confirm the data above.
    assert z * deaths / tabular + (1 - z) * industry == pytest.approx(
        [0.679, 0.678, 0.845, 0.848, 0.735, 0.892], abs=6e-4
    )
    ratios = blend.normalized * industry
    assert ratios @ tabular == pytest.approx(212.8, abs=0.05)
    assert ratios @ tabular / tabular.sum() == pytest.approx(0.738, abs=5e-4)


def test_two_subcategories_worked_independently():
    # With 100 deaths for full credibility, Z is 0.3 and 0.4, and 0.5 for the 25 together.
    deaths = np.array([9.0, 16.0])
    blend = Blend(deaths, deaths, np.array([18.0, 16.0]), full_credibility=100)
    whole = 0.5 * 25 + 0.5 * 34
    assert blend.normalized == pytest.approx(np.array([0.85, 1.0]) * whole / (0.85 * 18 + 16))


@pytest.mark.parametrize("bands", [{}, {"issue_age_band": 10}, {"issue_age_band": 7, "duration_band": 3}])
@pytest.mark.parametrize("seed", range(3))
def test_the_final_tables_conserve_total_expected_deaths(load, seed, bands):
    random = np.random.default_rng(seed)
    female, age, duration = random.random(80) < 0.4, random.integers(20, 70, 80), random.integers(0, 30, 80)
    classes, exposure = random.choice(["preferred", "standard"], 80), random.integers(1, 3000, 80)
    q = np.where(female, load_table("soa:1151").rates(age, duration), load_table("soa:1148").rates(age, duration))
    deaths = random.poisson(exposure * q * np.where(classes == "preferred", 0.5, 0.9))
    rows = zip(np.where(female, "F", "M"), classes, age, duration + 1, exposure, deaths, strict=True)
    experience = load([",".join(map(str, row)) for row in rows], industry=None, **bands)

    z = min(np.sqrt(deaths.sum() / 3007), 1)
    tables = {name: each.credibility_adjusted for name, each in experience.classes.items()}
    found = sum((exposure * t.rates(female, age, duration, 2026))[classes == name].sum() for name, t in tables.items())
    assert found == pytest.approx(z * deaths.sum() + (1 - z) * exposure @ q, rel=1e-12)


def test_rates_grade_to_the_industry_table_past_the_data(load):
    rates = load(HALF).of("standard").credibility_adjusted
    assert male(rates, 45, [0, 9, 10, 14, 19, 40]) == pytest.approx([0.005, 0.005, 0.0055, 0.0075, 0.01, 0.01])
    # The study covers attained ages 40 to 69.
    assert male(rates, [30, 38, 69, 71, 85], 0) == pytest.approx([0.01, 0.006, 0.005, 0.006, 0.01])
    assert rates.rates(True, 45, 0, 2026) == 0.01


def test_bands_keep_their_own_experience(load):
    rows = ["M,a,42,1,1000000,4000", "M,a,42,6,1000000,8000", "M,a,52,1,1000000,12000"]
    rates = load(rows, issue_age_band=10, duration_band=5).of("a").credibility_adjusted
    assert male(rates, [42, 42, 42, 52, 52], [0, 5, 10, 0, 5]) == pytest.approx([0.004, 0.008, 0.009, 0.012, 0.011])


def test_improvement_runs_to_the_study_then_to_the_valuation_date_and_stops(load):
    industry = {"male": 0.01, "female": 0.01, "improvement": {"male": 0.02, "female": 0.02, "base_year": 2001}}
    dated = load(
        [f"{row},{year}" for row, year in zip(HALF, [2019, 2021] * 2, strict=True)], f"{HEADER},year", industry=industry
    )
    assert dated.subcategories["expected"].to_pylist() == pytest.approx([8000 * 0.98**19])
    for experience in (dated, load(HALF, industry=industry, central_date=date(2020, 7, 1))):
        rates = experience.of("standard").credibility_adjusted
        assert male(rates, 45, 0, [2026, 2060]) == pytest.approx(0.005 * 0.98**5.5)
        assert male(rates, 45, 30) == pytest.approx(0.01 * 0.98**24.5)


def test_the_margin_is_k_over_the_curtate_expectation(load, tmp_path):
    # De Moivre's law with limiting age 100: q = 1 / (100 - x) and e = (99 - x) / 2.
    (tmp_path / "moivre.csv").write_text("age,q\n" + "".join(f"{x},{1 / (100 - x)}\n" for x in range(100)))
    rates = load(["M,a,50,1,5000,100"], industry="moivre.csv", margin=0.0075).of("a")
    ages = np.array([50, 60, 98])
    assert male(rates.with_margin, 50, ages - 50) == pytest.approx(1 / (100 - ages) + 0.0075 / ((99 - ages) / 2))
    assert male(rates.with_margin, 50, [49, 60]).tolist() == [1, 1]
    assert male(rates.credibility_adjusted, 50, 0) == pytest.approx(0.02)


def test_anticipated_mortality_has_capped_future_improvement_and_no_margin(load):
    rates = load(HALF, margin=0.01, future_improvement=0.01).of("standard").anticipated
    assert rates.rates(True, np.array([60, 70, 85]), 0, 2035) == pytest.approx(
        [0.01 * 0.99**10, 0.01 * 0.994**10, 0.01]
    )


def test_a_study_by_amount_takes_its_credibility_from_the_count(load):
    experience = load(["M,a,40,1,75175,751.75,1000000,20000"], f"{HEADER},exposure_amount,death_amount")
    assert male(experience.of("a").credibility_adjusted, 40, 0) == pytest.approx(0.5 * 0.02 + 0.5 * 0.01)


def test_risk_classes(load):
    faults = Faults()
    experience = load(HALF, faults=faults, risk_classes={"smoker": 0.02})
    assert male(experience.of("smoker").with_margin, 40, 0) == 0.02
    assert '"smoker" has no experience' in faults.warnings[0]
    assert next(iter(experience.sources)).endswith("study.csv")
    with pytest.raises(InputError, match='no risk class "standrad", only smoker, standard'):
        experience.of("standrad")
    pooled = load([row.replace("standard,", "") for row in HALF], HEADER.replace("risk_class,", ""))
    assert male(pooled.of("any").with_margin, 40, 0) == pytest.approx(0.005)


def test_the_valuation_table_is_closest_but_not_lower(load):
    def term_cost(mortality):
        return 1e6 * float(male(mortality, 40, 0))

    tables = {"heavy": 0.009, "just short": 0.00499, "enough": 0.006}
    chosen = choose_valuation_table(load(HALF, valuation_tables=tables), "standard", term_cost)
    assert (chosen.name, term_cost(chosen.mortality)) == ("enough", 6000)
    assert [line.amount for line in chosen.lines] == pytest.approx([5000, 9000, 4990, 6000])
    assert "lists none" in choose_valuation_table(load(HALF), "standard", term_cost).lines[0].note
    with pytest.raises(InputError, match=r'Seriatim Reserve of 5,000 .* "light" is nearest at 4,000'):
        choose_valuation_table(load(HALF, valuation_tables={"light": 0.004}), "standard", term_cost)


IMPROVING = {"male": 0.01, "female": 0.01, "improvement": {"male": 0.01, "female": 0.01, "base_year": 2001}}


@pytest.mark.parametrize(
    ("row", "settings", "message"),
    [
        ("M,a,40,1,0,2", {}, "row 6, column exposure: is 0 in a row with deaths"),
        ("M,a,40,0,10,0", {}, "row 6, column policy_year"),
        ("M,,40,1,10,0", {}, "row 6, column risk_class: is empty"),
        ("M,Standard,40,1,10,0", {}, "differ only in capitals"),
        ("M,a,10,1,10,0", {"industry": "soa:3265"}, "row 6, column issue_age: 10 is below 18"),
        ("M,a,99,30,10,0", {"industry": None}, "reaches age 128"),
        ("M,a,40,1,10,0", {"industry": IMPROVING}, "Add a year column, or set central_date"),
        ("M,a,40,1,10,0", {"industry": 0}, "expects no deaths"),
        ("M,a,40,1,10,0", {"margin": 7.5}, "write 0.0075 for 7.5 per 1,000"),
        ("M,a,40,1,10,0", {"duration_band": 6}, "duration_band: 6 must be at most 5"),
        ("M,a,40,1,10,0", {"future_improvement": 0.02}, "future_improvement: 0.02 must be at most 0.01"),
        ("M,a,40,1,10,0", {"valuation_tables": {"x": "soa:1"}}, "soa:1 is not bundled"),
    ],
)
def test_faults(load, row, settings, message):
    with pytest.raises(InputError, match=message):
        load([*HALF, row], **settings)


def test_groups_broader_than_the_requirements_allow_draw_a_warning(load):
    def warned(rows, **bands):
        faults = Faults()
        load(rows, faults=faults, **bands)
        return [warning.split("experience.")[-1] for warning in faults.warnings]

    assert warned(HALF) == ["issue_age_band = 10", "duration_band = 5"]
    assert warned(HALF, issue_age_band=10, duration_band=5) == []
    assert warned(["M,standard,40,1,1000,10", "M,standard,49,5,1000,10"]) == []

"""One scenario set written in each layout, without the product's own writer."""

import numpy as np
import pandas as pd

from seriatim.engine.core.paths import Scenarios
from seriatim.files.faults import Faults
from seriatim.files.scenarios.settings import ScenarioSettings
from seriatim.tasks.scenario_sets.loading import load_scenarios
from seriatim.tasks.steps.work import InProcess

NEEDS = {"US": "fund growth", "ITGVT": "fund bonds", "UST_1y": "assets.earned_rate"}


def sample_set(count=12, months=60, seed=5):
    random = np.random.default_rng(seed)

    def path(mean, deviation):
        return np.vstack([np.ones(count), np.exp(random.normal(mean, deviation, (months, count)))])

    rate = 0.035 * path(0, 0.04).cumprod(axis=0)
    growth = {"US": path(0.006, 0.045), "ITGVT": path(0.003, 0.01), "MONEY": 1 + rate / 12}
    growth["MONEY"][0] = 1
    return Scenarios(np.arange(1, count + 1), growth, {"UST_1y": rate, "UST_20y": rate + 0.01})


def long_frame(scenarios, index=lambda factors: factors, rate=lambda yields: yields):
    rows = len(scenarios.growth["US"])
    columns = {"scenario": np.repeat(scenarios.numbers, rows), "month": np.tile(np.arange(rows), len(scenarios))}
    columns |= {name: index(series).T.ravel() for name, series in scenarios.growth.items()}
    return pd.DataFrame(columns | {name: rate(series).T.ravel() for name, series in scenarios.yields.items()})


def goes_frame(scenarios):
    """With the trailing space that a real header has, and spot yields that differ from the coupon ones."""
    long = long_frame(scenarios)
    goes = pd.DataFrame({"Scen": long.scenario, "TIME": long.month})
    for curve, gap in (("Spot", 0.002), ("Coupon", 0.0)):
        for tenor, name in (("1 Year", "UST_1y"), ("4 Year", "UST_1y"), ("20 Year", "UST_20y")):
            goes[f"US Treasury {tenor} Yield - {curve}"] = long[name] + gap
    funds = {"Int Govt Bonds": "ITGVT", "Money Market": "MONEY", "Large Cap": "US", "Mid Cap": "US"}
    for fund, name in funds.items():
        income = np.where(long.month > 0, 0.0015, 0.0)
        goes[f"{fund} Price" + " " * (name == "MONEY")] = long[name] - 1 - income
        goes[f"{fund} Income"] = income
    return goes


def write_academy(scenarios, folder, cumulative=False, names=None):
    folder.mkdir(exist_ok=True)
    for name, series in (scenarios.growth | scenarios.yields).items():
        written = series.cumprod(axis=0) if cumulative and name in scenarios.growth else series
        np.savetxt(folder / f"{(names or {}).get(name, name)}.csv", written.T, "%.17g", ",")
    return folder


def _saved(frame, path):
    frame.to_parquet(path) if path.suffix == ".parquet" else frame.to_csv(path, index=False)
    return path


def _shuffled(s):
    return long_frame(s).sample(frac=1, random_state=1).rename(columns=str.lower)


def _wealth(factors):
    return factors.cumprod(axis=0)


# Each writes the set under a folder, and gives its path and the settings that it needs.
LAYOUTS = {
    "long": lambda s, at: (_saved(long_frame(s), at / "s.csv"), {}),
    "parquet": lambda s, at: (_saved(long_frame(s), at / "s.parquet"), {}),
    "shuffled, lower case": lambda s, at: (_saved(_shuffled(s), at / "s.csv"), {}),
    "cumulative, percent": lambda s, at: (_saved(long_frame(s, _wealth, lambda y: 100 * y), at / "s.csv"), {}),
    "index levels": lambda s, at: (
        _saved(long_frame(s, lambda f: 4500 * _wealth(f)), at / "s.csv"),
        {"form": "cumulative"},
    ),
    "returns": lambda s, at: (_saved(long_frame(s, lambda f: f - 1), at / "s.csv"), {"form": "returns"}),
    "percent returns": lambda s, at: (
        _saved(long_frame(s, lambda f: 100 * (f - 1)), at / "s.csv"),
        {"form": "percent_returns"},
    ),
    "log returns, annual yields": lambda s, at: (
        _saved(long_frame(s, np.log, lambda y: (1 + y / 2) ** 2 - 1), at / "s.csv"),
        {"form": "log_returns", "compounding": "annual"},
    ),
    "continuous yields, own header": lambda s, at: (
        _saved(long_frame(s, rate=lambda y: 2 * np.log(1 + y / 2)).rename(columns={"US": "S&P"}), at / "s.csv"),
        {"compounding": "continuous", "columns": {"US": "S&P"}},
    ),
    "goes": lambda s, at: (_saved(goes_frame(s), at / "s.csv"), {}),
    "academy": lambda s, at: (write_academy(s, at / "set"), {}),
    "workbook": lambda s, at: (write_academy(s, at / "set", cumulative=True, names={"ITGVT": "INTGOV"}), {}),
}


def load(path=None, months=60, needs=NEEDS, given=None, session=None, **settings):
    """The set, and all its paths as the workers would see them."""
    session = session or InProcess()
    settings = ScenarioSettings(path=path and str(path), **settings)
    loaded = load_scenarios(settings, months, needs, session, Faults(), given)
    blocks = [session.evaluate(batch.paths) for batch in loaded.batches]
    return loaded, {name: np.concatenate([block[name] for block in blocks], axis=-1) for name in blocks[0]}

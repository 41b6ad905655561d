"""The worked case and the examples as dicts and tables, to be changed and shocked."""

import tomllib

import pandas as pd

from seriatim import tasks

from .runs import MIXED


def mixed(**tables):
    run = tomllib.loads((MIXED / "run.toml").read_text())
    run["inforce"], run["scenarios"] = ({"path": str(MIXED / f"{name}.csv")} for name in ("inforce", "scenarios"))
    run["assumptions"]["mortality"] |= {sex: str(MIXED / f"{sex}.csv") for sex in ("male", "female")}
    return run | tables


def mixed_inforce():
    return pd.read_csv(MIXED / "inforce.csv")


def example(folder, monkeypatch, kind="va", **size):
    """The run file and the in-force file, with the folder as the current one."""
    tasks.init(folder, example=kind, **size)
    monkeypatch.chdir(folder)
    run = tomllib.loads((folder / "run.toml").read_text(encoding="utf-8"))
    run.pop("sensitivities", None)
    if kind == "va":
        run["projection"] = {"years": 30}  # quicker than run-off
    return run, pd.read_csv(folder / "inforce.csv")


def shocked(inforce, shock):
    moved = [name for name in inforce if name.startswith("fund_")]
    return inforce.assign(**{name: inforce[name] * (1 + shock) for name in moved})


def steps(results, kind="tile"):
    found = results.manifest["execution"]["steps"].get(kind, {})
    return found.get("computed", 0)

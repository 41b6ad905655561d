"""A small run on files, for the tests of what is made from results."""

import tomli_w

from seriatim import tasks
from support import runs

PRODUCT = {"account_charge": 0.01, "gmdb": {"charge": 0.002, "rollup": 0.05}}
ROWS = [
    {"group": group, "fund_a": 1000.0 * size, "gmdb_base": 1300.0 * size}
    for size, group in enumerate(["east", "east", "west", "west", "west"], 1)
]


def settings(scenarios=70, **tables):
    source = {"inforce": {"path": "inforce.csv"}, "scenarios": {"generate": {"count": scenarios, "seed": 3}}}
    return runs.run_file(PRODUCT, years=5, assumptions={"mortality": 0.05, "lapse": 0.03}, **(source | tables))


def write_inputs(folder, rows=ROWS, **tables):
    folder.mkdir(parents=True, exist_ok=True)
    runs.contracts(*rows).to_csv(folder / "inforce.csv", index=False)
    (folder / "run.toml").write_text(tomli_w.dumps(settings(**tables)))
    return folder / "run.toml"


def value(folder, rows=ROWS, **tables):
    """The results go to `folder`/out."""
    return tasks.run(write_inputs(folder, rows, **tables), folder / "out")

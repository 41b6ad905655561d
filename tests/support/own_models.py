"""The documented example of a user's own model, copied so that a test may change it."""

import shutil
import tomllib

import numpy as np

from seriatim.files.run_files.common import RunText

from . import CHECKOUT
from .runs import scenario_table

EXAMPLE = CHECKOUT / "examples/own_model"
# Monthly growth factors, each held for the whole projection.
FACTORS = np.linspace(0.985, 1.01, 70)
LEVEL_MARKETS = scenario_table(US=np.repeat(FACTORS[:, None], 132, axis=1))


class Example:
    """`settings` are its run file's, without the sensitivities and with a few level markets as its scenarios."""

    def __init__(self, folder):
        self.folder = shutil.copytree(EXAMPLE, folder)
        self.settings = tomllib.loads((folder / "run.toml").read_text())
        del self.settings["sensitivities"]
        self.settings["scenarios"] = {"path": "scenarios.csv"}
        LEVEL_MARKETS.to_csv(folder / "scenarios.csv", index=False)

    @property
    def run(self):
        return RunText(self.settings, "run.toml", str(self.folder), {})

    def edit(self, old, new, name="model.py"):
        text = (self.folder / name).read_text()
        assert old in text
        (self.folder / name).write_text(text.replace(old, new))

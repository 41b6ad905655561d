"""What the fund step needs beside a ledger: the general account's earnings, treaties and hedges."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..scenarios.block import Scenarios
from ..settings import Settings, SignedRate
from .assumptions import Tenor


class Assets(Settings):
    earned_rate: Tenor | SignedRate
    """What the general account earns and deficiencies are discounted at: a scenario yield, or an annual rate."""
    spread: SignedRate = 0
    """Added to that rate, net of defaults and expenses."""

    def growth(self, scenarios: Scenarios, months: int) -> Floats:
        """Of a dollar in each month, with 1 for month 0."""
        growth = np.ones((months + 1, len(scenarios)))
        if isinstance(self.earned_rate, str):
            growth[1:] = (1 + (scenarios.yields[self.earned_rate][:months] + self.spread) / 2) ** (1 / 6)
        else:
            growth[1:] = (1 + self.earned_rate + self.spread) ** (1 / 12)
        return growth


@dataclass(frozen=True)
class Economics:
    assets: Assets

    def series_needed(self) -> dict[str, str]:
        rate = self.assets.earned_rate
        return {rate: "assets.earned_rate"} if isinstance(rate, str) else {}

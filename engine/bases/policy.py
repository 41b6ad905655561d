"""What a basis states about itself, so that no shared code has to test its name.

No field has a default: a new basis must decide each one. The module loads no kernel, so a report opens quickly.
"""

from dataclasses import dataclass
from typing import Literal

from ..funding.hedge_credit import HedgeCredit

Purpose = Literal["reserve", "capital"]


@dataclass(frozen=True, kw_only=True)
class Policy:
    name: str
    """The basis's table in the run file, and its key in the results."""
    title: str
    title_in_sentence: str
    headlines: tuple[str, ...]
    """Keys of the summary: the figure that is filed, then those that it comes from."""
    files_reserve: bool
    """False for a basis of capital alone, which is measured from the reserve of another."""
    is_calibrated: bool
    """True when equity returns must meet the calibration points of the 2005 C-3 Phase II report."""


@dataclass(frozen=True, kw_only=True)
class AlternativePolicy:
    """What a basis takes from the Alternative Methodology."""

    purposes: tuple[Purpose, ...]
    """The amounts that it needs. The first stands in for a CTE Amount."""
    optional: tuple[Purpose, ...]
    """The purposes whose factor file may be left out, in which case a worksheet says what it needs."""
    shown: tuple[Purpose, ...]
    """The purposes that have a worksheet of their own."""
    always_floors_at_ag33: bool
    """Otherwise `alternative.ag43_floor` chooses the floor of the reserve."""
    exempts: Literal["all", "none", "on_published_mortality"]
    """Which of the method's contracts stay out of the Standard Scenario or prescribed projection (Q8.7)."""


@dataclass(frozen=True, kw_only=True)
class AnnuityPolicy(Policy):
    hedge_credit: HedgeCredit
    starts_from: str
    """The basis whose reserve the starting assets should equal. In a run without that one, it is this basis."""
    alternative: AlternativePolicy
    own_model_keys: tuple[str, ...]
    """The keys of its table that can change a figure with a user's own model. Any other is refused there."""

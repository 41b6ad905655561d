"""The credit that a basis gives for a hedging strategy, through its factor E (practice note Q11.7)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:  # Each basis's policy names its credit, and a report loads those without any kernel.
    from .hedging import Hedging

MOST_EFFECTIVENESS = 0.70  # AG 43, Appendix 7, as practice note Q11.7 gives it
MOST_UNPROVEN_EFFECTIVENESS = 0.30
LEAST_ERROR = 0.05  # C-3 Phase II report, Appendix 10; VM-21 Section 9.C
LEAST_NEW_BLOCK_ERROR = 0.30  # VM-21 Section 9.C.7


class HedgeCredit(Protocol):
    @property
    def sense(self) -> str:
        """Say what E measures, which is also its key under `hedging`."""

    def factor(self, hedging: Hedging) -> float | None:
        """Give E as the run file states it."""

    def adjusted_weight(self, hedging: Hedging, best_efforts: float, adjusted: float) -> tuple[float, str]:
        """Give the weight of the adjusted result, and the formula that it comes from."""

    def problems(self, hedging: Hedging, table: str) -> Iterator[str]:
        """Check E for the basis that has this table in the run file. Each problem starts with its key."""

    def warnings(self, hedging: Hedging) -> Iterator[str]:
        """Tell of an E that is allowed only on a condition which the run file cannot show."""


@dataclass(frozen=True)
class ByEffectiveness:
    """E is the weight of the best-efforts result."""

    sense = "effectiveness"

    def factor(self, hedging: Hedging) -> float | None:
        return hedging.effectiveness

    def adjusted_weight(self, hedging: Hedging, best_efforts: float, adjusted: float) -> tuple[float, str]:
        assert hedging.effectiveness is not None
        weight = 1 - hedging.effectiveness
        if not hedging.at_least_best_efforts:
            return weight, "E × best efforts + (1 - E) × adjusted"
        return weight if adjusted > best_efforts else 0.0, "best efforts + (1 - E) × max(0, adjusted - best efforts)"

    def problems(self, hedging: Hedging, table: str) -> Iterator[str]:
        most, why = MOST_EFFECTIVENESS, ""
        if hedging.replacement:
            most, why = MOST_UNPROVEN_EFFECTIVENESS, " when hedges are not modelled directly"
        elif hedging.is_unproven:
            most, why = MOST_UNPROVEN_EFFECTIVENESS, " with under 12 months' use"
        if (factor := hedging.effectiveness) is None:
            yield f"hedging.effectiveness: [{table}] needs E for the strategy. State it, from 0 to {most:.2f}"
        elif factor > most:
            yield f"hedging.effectiveness: {factor:g} is above {most:.2f}, the most that AG 43 allows{why}. Lower it"

    def warnings(self, hedging: Hedging) -> Iterator[str]:
        yield from ()


@dataclass(frozen=True)
class ByError:
    """E is the weight of what the adjusted result has above the best-efforts one."""

    key: str
    """The basis's entry in `hedging.error`, where that is a table."""
    needs_experience: bool = False
    """True when a strategy with a short history must have a greater E (VM-21 Section 9.C.7)."""
    sense = "error"

    def factor(self, hedging: Hedging) -> float | None:
        return hedging.error.get(self.key) if isinstance(hedging.error, dict) else hedging.error

    def adjusted_weight(self, hedging: Hedging, best_efforts: float, adjusted: float) -> tuple[float, str]:
        weight = self.factor(hedging)
        assert weight is not None
        return weight if adjusted > best_efforts else 0.0, "best efforts + E × max(0, adjusted - best efforts)"

    def problems(self, hedging: Hedging, table: str) -> Iterator[str]:
        least, why = LEAST_ERROR, ""
        if self.needs_experience and hedging.is_unproven and not hedging.mock_tested:
            least, why = 1.0, " with under 12 months' use and no mock testing"
        elif self.needs_experience and hedging.is_new:
            least, why = LEAST_NEW_BLOCK_ERROR, " with under 3 months' use"
        if (factor := self.factor(hedging)) is None:
            yield f"hedging.error: [{table}] needs E for the strategy. State it, from {least:.2f} to 1"
        elif factor < least:
            yield f"hedging.error: {factor:g} is below {least:.2f}, the least that [{table}] allows{why}. Raise it"

    def warnings(self, hedging: Hedging) -> Iterator[str]:
        if self.needs_experience and hedging.is_new and self.factor(hedging) != 1:
            yield (
                "VM-21 sets E to 1 for three months after a material change of strategy, even with mock testing. "
                "Unless the strategy is that of a new product or block, or your regulator has approved, state "
                "hedging.error = 1"
            )

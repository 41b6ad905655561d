"""The value of every scenario on one basis, and the CTE Amount taken from them."""

from dataclasses import dataclass, field
from statistics import NormalDist

from .arrays import Bools, Floats, Ints
from .cte import cte, standard_error_of_sum
from .ledger import WHOLE_BLOCK
from .worksheet import Line

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Screened:
    """The evidence that one group's tail was found. Shares are of all scenarios, worst first by the sample."""

    cte_level: float
    tail_share: float
    """The tail, less its scenarios at the time 0 floor, which all have one value."""
    ranking_error_share: float
    """How far past that the sample ranked any of them."""
    projected_share: float
    """Down to this rank every scenario was projected."""


@dataclass(frozen=True)
class Distribution:
    """Dicts are by sub-grouping, with "all" for the whole block taken together. Arrays are by scenario."""

    numbers: Ints
    weights: Floats | None
    values: dict[str, Floats]
    worst_years: dict[str, Ints]
    cash_values: dict[str, float]
    """These are the cash values on the valuation date."""
    in_force: dict[str, Floats] = field(default_factory=dict)
    """The share of contracts that is left in the scenario's worst year."""
    deficiencies: Floats | None = None
    """Year × scenario: the present value of the whole block's accumulated deficiency."""
    present_values: dict[str, Floats] = field(default_factory=dict)
    """The present value of each line of the whole block's ledger, at the earned rate."""
    values_run_off: dict[str, Floats] = field(default_factory=dict)
    """An estimate of what the values would be with no horizon, before any floor."""
    reserves_backed: dict[str, float] = field(default_factory=dict)
    """The starting assets less any PIMR, which should be about the reserve."""
    general_account: float = 0.0
    """The part of the whole block's starting assets that is neither separate account nor hedges."""
    projected: Bools | None = None
    screened: dict[str, Screened] = field(default_factory=dict)
    """Tail screening sets these two, and estimates the values of the scenarios that it does not project."""
    in_aggregate: bool = False
    """Whether the basis takes the whole block together, and shows its sub-groupings only for comparison."""

    @property
    def groups(self) -> list[str]:
        """The sub-groupings, or just the whole block when there are none."""
        return [name for name in self.values if name != WHOLE_BLOCK] or [WHOLE_BLOCK]

    def cte(self, level: float, group: str = WHOLE_BLOCK) -> float:
        if self.screened and level < self.screened[group].cte_level:
            raise ValueError(f"the tail was screened at level {self.screened[group].cte_level}, not {level}")
        return cte(self.values[group], level, self.weights)


@dataclass(frozen=True)
class CteAmount:
    """A CTE Amount. It blends the CTEs of two distributions when a hedging strategy is only partly credited."""

    level: float
    blend: tuple[tuple[float, Distribution], ...]
    """Coefficients and distributions. The first is the one that is reported by scenario."""
    added: dict[str, float] = field(default_factory=dict)
    """By group, "all" included: an amount on top of the CTE, such as that of the Alternative Methodology."""
    lines: tuple[Line, ...] = ()
    """Worksheet lines that lead to the amount, when it is more than a CTE."""
    deterministic_reserve: float | None = None
    """The floor that the life basis puts under this amount."""

    @property
    def distribution(self) -> Distribution:
        return self.blend[0][1]

    @property
    def groups(self) -> list[str]:
        return self.distribution.groups

    @property
    def counted(self) -> list[str]:
        """The groups whose CTEs add up to the amount."""
        return [WHOLE_BLOCK] if self.distribution.in_aggregate else self.groups

    def of(self, group: str) -> float:
        """Give the amount of one group by itself, or with "all" of the whole block taken together."""
        return sum(share * part.cte(self.level, group) for share, part in self.blend) + self.added.get(group, 0.0)

    @property
    def amount(self) -> float:
        """Sub-groupings do not offset each other: their CTEs are added."""
        return sum(map(self.of, self.counted))

    def standard_error(self, group: str | None = None) -> float | None:
        """Give that of `amount` or of one group's CTE, or None when the tail holds too few scenarios to tell."""
        groups = [group] if group else self.counted
        terms = [(share, part.values[name]) for share, part in self.blend for name in groups]
        return standard_error_of_sum(terms, self.level, self.distribution.weights)

    def confidence_interval(self) -> tuple[float, float] | None:
        error = self.standard_error()
        if error is None:
            return None
        reach = NormalDist().inv_cdf((1 + CONFIDENCE) / 2) * error
        return self.amount - reach, self.amount + reach

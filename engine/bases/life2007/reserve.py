"""The Reported Reserve, its allocation, and the starting assets that match it (2007 requirements, 4B and 4F)."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.cte import cte, tail_weights
from ...core.distribution import CteAmount
from ..allocation import share_excess, shares
from .basis import LifeBasis
from .deterministic import PolicyReserves
from .segment import SegmentValues
from .settings import EXCLUDED
from .stochastic import Excluded, ScenarioReserves, stochastic_reserve

HORIZON_SAMPLE = 32  # scenarios that are followed to run-off: one vector of the kernel


@dataclass(frozen=True)
class ReplacedRates:
    """A segment's months with no ratio under 4H(2), and the present value of the earnings that they leave out."""

    deterministic_months: int
    deterministic_earnings: float
    tail_months: int
    """These are counted in all the tail scenarios together."""
    tail_earnings: float
    """This is the mean over them."""
    swing: float
    """How much of the Scenario Reserve rests on wild ratios: on the deterministic scenario or in the tail, if more."""


@dataclass(frozen=True)
class Reserves:
    """Both reserves, from one set of starting assets. Arrays go by segment."""

    basis: LifeBasis
    starts: Floats
    totals: PolicyReserves
    on_deterministic: dict[str, SegmentValues]
    on_scenarios: ScenarioReserves
    numbers: Ints
    weights: Floats | None
    """These two are the scenarios'."""
    rounds: int = 1
    """How many stochastic rounds it took to solve for the starting assets."""

    @property
    def deterministic(self) -> float:
        return float(self.totals.per_policy_reserve.sum())

    @cached_property
    def excluded(self) -> Excluded | None:
        life = self.basis.life
        if life.exclusion is None:
            return None
        alone = self.on_scenarios.values.get(EXCLUDED)
        return Excluded(
            scenario_reserve=float(
                np.max(sum(self.on_deterministic[name].needed for name in self.basis.groups[EXCLUDED]))
            ),
            per_policy_reserves=float(self.totals.per_policy_reserve[self.basis.in_group(EXCLUDED)].sum()),
            additional=life.exclusion.additional_reserve,
            standing_alone=None if alone is None else cte(alone, life.cte_level, self.weights),
        )

    @cached_property
    def stochastic(self) -> CteAmount:
        return stochastic_reserve(
            self.basis, self.starts, self.totals, self.on_scenarios, self.excluded, self.numbers, self.weights
        )

    @property
    def amount(self) -> float:
        """This is the Reported Reserve (4B(1))."""
        return max(self.deterministic, self.stochastic.amount)

    @cached_property
    def standing_alone(self) -> Floats:
        """Give each segment's own Stochastic Reserve. Excluded segments share the amount that is held for them."""
        level = self.basis.life.cte_level
        alone = self.totals.per_policy_reserve.copy()
        excluded = self.basis.in_group(EXCLUDED)
        for position, name in enumerate(self.basis.segments):
            if not excluded[position]:
                alone[position] = cte(self.on_scenarios.standing_alone[name], level, self.weights)
        if excluded.any():
            held = self.stochastic.distribution.cte(level, EXCLUDED)
            alone[excluded] += (held - alone[excluded].sum()) * shares(alone[excluded])
        return alone

    @cached_property
    def reported(self) -> Floats:
        """The excess goes to the segments whose own Stochastic Reserve exceeds their Deterministic Reserve (4B(3))."""
        floors = self.totals.per_policy_reserve
        return floors + share_excess(self.stochastic.amount, self.standing_alone, floors)

    def excess_by_policy(self, segments: list[PolicyReserves]) -> Floats:
        """Within a segment, the excess goes to policies by their Per Policy Reserves (4B(3))."""
        excesses = zip(self.reported - self.totals.per_policy_reserve, segments, strict=True)
        return np.concatenate([excess * shares(rows.per_policy_reserve, rows.face_amount) for excess, rows in excesses])

    @property
    def aggregation_effect(self) -> float:
        """Give how much more the segments would hold alone."""
        alone = self.standing_alone + self.basis.life.added_amount * shares(self.standing_alone)
        return float(np.maximum(alone, self.totals.per_policy_reserve).sum()) - self.amount

    def reinsurance_credit(self, gross: "Reserves") -> float:
        """Apply 5B(3), where `gross` is the Notional Gross Reserve."""
        return max(gross.amount - self.amount, 0.0)

    @property
    def mismatch(self) -> float:
        """Give how far the segments' starting assets lie from their reserves, as a share of the Reported Reserve."""
        return float(np.abs(self.starts - self.reported).sum() / max(abs(self.reported.sum()), 1.0))

    def replaced_rates(self, segment: str) -> ReplacedRates:
        group = str(self.basis.life.group_of(segment))
        in_tail = tail_weights(self.stochastic.distribution.values[group], self.stochastic.level, self.weights)
        if group == EXCLUDED and self.excluded and self.excluded.holds:
            in_tail = np.zeros_like(in_tail)
        path = self.on_deterministic[segment]
        return ReplacedRates(
            deterministic_months=int(path.replaced_months[0]),
            deterministic_earnings=float(path.left_out[0]),
            tail_months=int((self.on_scenarios.replaced_months.get(segment, 0) * (in_tail > 0)).sum()),
            tail_earnings=float((self.on_scenarios.left_out.get(segment, 0) * in_tail).sum()),
            swing=max(float(path.swing[0]), float((self.on_scenarios.swing.get(segment, 0) * in_tail).sum())),
        )

    def horizon_sample(self) -> Ints:
        """Pick a few scenarios that are spread evenly over the distribution."""
        distribution = self.stochastic.distribution
        ranked = np.argsort(sum(distribution.values[group] for group in distribution.groups), kind="stable")
        if self.weights is not None:
            ranked = ranked[self.weights[ranked] > 0]
        places = (np.arange(HORIZON_SAMPLE) + 0.5) * len(ranked) / HORIZON_SAMPLE
        return self.numbers[np.unique(ranked[places.astype(np.int64)])]

    def beyond_horizon(self, stopped: "Reserves", ended: "Reserves") -> float:
        """Estimate what the horizon leaves out (4F(2)(c)), from the sample's reserves with the horizon and without."""
        stochastic = self.stochastic.amount + ended.stochastic.amount - stopped.stochastic.amount
        return max(ended.deterministic, stochastic) - self.amount

    def stochastic_with_run_off(self, left_out: float) -> CteAmount:
        """This is for jobs that see only the CTE Amount, and warn of the horizon from it. One group bears it all."""
        distribution = self.stochastic.distribution
        group = distribution.groups[0]
        run_off = {group: distribution.values[group] + left_out} if left_out else {}
        return replace(self.stochastic, blend=((1.0, replace(distribution, values_run_off=run_off)),))


def next_starts(rounds: list[Reserves]) -> Floats:
    """Move towards the last round's reserves (4F(3)(a)). Shorter steps stop rounds from swinging about the answer."""
    setbacks = sum(later.mismatch > 0.9 * earlier.mismatch for earlier, later in pairwise(rounds))
    return np.asarray(rounds[-1].starts + 0.5**setbacks * (rounds[-1].reported - rounds[-1].starts))

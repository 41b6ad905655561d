"""The Deterministic, Stochastic and Reported Reserves, with starting assets solved to match (2007 requirements, 4)."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...engine.assets.model import AssetModel
from ...engine.bases.allocation import shares
from ...engine.bases.life2007.reserve import EXCLUDED, share_excess
from ...engine.core.arrays import Arrays, Floats
from ...engine.core.cte import cte, tail_weights
from ...engine.core.distribution import Distribution, Tail
from ...engine.core.ledger import WHOLE_BLOCK
from ...engine.core.worksheet import Line
from ..steps.jobs import Job
from . import steps
from .projector import Projector

MOST_ROUNDS = 30
_MODELED, _EVERY = "modeled segments", "every segment"


@dataclass(frozen=True)
class Excluded:
    """The Modified Deterministic Reserve (4D(6)(g)) and its demonstration."""

    scenario_reserve: float
    per_policy_reserves: float
    additional: float
    standing_alone: float | None = None
    """The Stochastic Reserve of the same policies, if it was asked for."""

    @property
    def modified_reserve(self) -> float:
        return max(self.scenario_reserve, self.per_policy_reserves) + self.additional

    @property
    def holds(self) -> bool:
        return self.standing_alone is None or self.standing_alone <= self.modified_reserve


@dataclass(frozen=True)
class ReplacedRates:
    """A segment's months with no ratio under 4H(2), and the present value of the earnings that they leave out."""

    deterministic_months: int
    deterministic_earnings: float
    tail_months: int
    """In all the tail scenarios together."""
    tail_earnings: float
    """The mean over them."""
    swing: float
    """How much of the Scenario Reserve rests on wild ratios: on the deterministic scenario or in the tail, if more."""


@dataclass(frozen=True)
class Reserves:
    """Arrays are by segment, in the order of `totals`."""

    starts: Floats
    totals: dict[str, Arrays]
    """Each segment's sums on the deterministic scenario."""
    tail: Tail | None = None
    """None while only the Deterministic Reserve is wanted."""
    standing_alone: Floats | None = None
    excluded: Excluded | None = None
    replaced_rates: dict[str, ReplacedRates] = field(default_factory=dict)
    rounds: int = 1

    def by_segment(self, name: str) -> Floats:
        return np.array([totals[name][0] for totals in self.totals.values()])

    @property
    def deterministic(self) -> Floats:
        return self.by_segment("per_policy_reserve")

    @property
    def stochastic(self) -> float:
        assert self.tail
        return self.tail.amount

    @property
    def amount(self) -> float:
        """The Reported Reserve (4B(1))."""
        return max(float(self.deterministic.sum()), self.stochastic)

    @property
    def reported(self) -> Floats:
        if self.standing_alone is None:
            return self.deterministic
        return self.deterministic + share_excess(self.stochastic, self.deterministic, self.standing_alone)

    @property
    def mismatch(self) -> float:
        """How far the segments' starting assets lie from their reserves in all, as a share of the Reported Reserve."""
        return float(np.abs(self.starts - self.reported).sum() / max(abs(self.reported.sum()), 1.0))


def modeled_starts(projector: Projector, starts: Floats) -> dict[str, float]:
    """At a stated earned rate no reserve depends on starting assets, so one projection from 0 serves any amount."""
    segments = projector.basis.segments.items()
    return {
        name: float(start) * isinstance(each.assets, AssetModel)
        for (name, each), start in zip(segments, starts, strict=True)
    }


def deterministic(projector: Projector, starts: Floats) -> Job[Reserves]:
    begun = modeled_starts(projector, starts)
    totals = yield [projector.reserves(name, start) for name, start in begun.items()]
    return Reserves(starts, dict(zip(begun, totals, strict=True)))


def reported(projector: Projector, starts: Floats) -> Job[Reserves]:
    """Both reserves, from these starting assets."""
    life, begun = projector.basis.life, modeled_starts(projector, starts)
    groups: dict[str, list[str]] = {}
    for name in begun:
        groups.setdefault(str(life.group_of(name)), []).append(name)
    excluded = groups.get(EXCLUDED, [])
    modeled = [name for name in begun if name not in excluded]
    subsets = {f"group {name}": members for name, members in groups.items() if name != EXCLUDED}
    subsets |= {f"segment {name}": [name] for name in modeled} | ({_MODELED: modeled} if modeled else {})
    if life.exclusion and life.exclusion.demonstrate:
        subsets |= {f"group {EXCLUDED}": excluded, _EVERY: list(begun)}

    blocks = projector.scenario_reserves(begun, subsets, [_MODELED, _EVERY]) if subsets else []
    pieces = yield [*(projector.reserves(name, start) for name, start in begun.items()), *blocks]
    found = Reserves(starts, dict(zip(begun, pieces, strict=False)))
    drawn = pieces[len(begun) :]
    joined = {name: np.concatenate([piece[name] for piece in drawn], axis=-1) for name in (drawn[0] if drawn else ())}
    if life.exclusion:
        alone = joined.get(f"{steps.VALUE}group {EXCLUDED}")
        found = replace(
            found,
            excluded=Excluded(
                float(np.max(sum(found.totals[name]["needed"] for name in excluded))),
                sum(float(found.totals[name]["per_policy_reserve"][0]) for name in excluded),
                life.exclusion.additional_reserve,
                None if alone is None else cte(alone, life.cte_level, projector.scenarios.weights),
            ),
        )
    tail = _tail(projector, found, groups, joined)

    alone, outside = found.deterministic, np.isin(list(begun), excluded)
    for name in modeled:
        alone[list(begun).index(name)] = cte(
            joined[f"{steps.VALUE}segment {name}"], life.cte_level, projector.scenarios.weights
        )
    if excluded:
        held = tail.distribution.cte(life.cte_level, EXCLUDED)
        alone[outside] += (held - alone[outside].sum()) * shares(alone[outside])
    replaced = {name: _replaced_rates(name, found, tail, str(life.group_of(name)), joined) for name in begun}
    return replace(found, tail=tail, standing_alone=alone, replaced_rates=replaced)


def _replaced_rates(segment: str, reserves: Reserves, tail: Tail, group: str, joined: Arrays) -> ReplacedRates:
    totals, distribution = reserves.totals[segment], tail.distribution
    in_tail = tail_weights(distribution.values[group], tail.level, distribution.weights)
    if group == EXCLUDED and reserves.excluded and reserves.excluded.holds:
        in_tail = np.zeros_like(in_tail)
    months, earnings, swing = (joined.get(f"{key}:{segment}", 0) for key in steps.RATE_DOUBTS)
    return ReplacedRates(
        int(totals[steps.REPLACED][0]),
        float(totals[steps.LEFT_OUT][0]),
        int((months * (in_tail > 0)).sum()),
        float((earnings * in_tail).sum()),
        max(float(totals[steps.SWING][0]), float((swing * in_tail).sum())),
    )


def _tail(projector: Projector, found: Reserves, groups: dict[str, list[str]], joined: Arrays) -> Tail:
    """Its amount is the Stochastic Reserve (4D(2)). Excluded segments count their Modified Deterministic Reserve."""
    life, scenarios = projector.basis.life, projector.scenarios
    nothing = np.zeros(len(scenarios.numbers))
    modified = found.excluded.modified_reserve if found.excluded and found.excluded.holds else None
    whole = _EVERY if found.excluded and modified is None else _MODELED
    keys = {name: f"group {name}" for name in groups} | {WHOLE_BLOCK: whole}
    values = {name: joined.get(steps.VALUE + key, nothing) for name, key in keys.items()}
    worst_years = {name: joined.get(steps.WORST_YEAR + key, nothing).astype(np.int64) for name, key in keys.items()}
    if modified is not None:
        values[WHOLE_BLOCK] = values[WHOLE_BLOCK] + modified
        values[EXCLUDED], worst_years[EXCLUDED] = nothing + modified, nothing.astype(np.int64)

    def total(amounts: Floats, members: list[str]) -> float:
        return float(amounts[np.isin(list(found.totals), members)].sum())

    cash_values = {name: total(found.by_segment("cash_value"), members) for name, members in groups.items()}
    traced = [name for name in found.totals if whole == _EVERY or name not in groups.get(EXCLUDED, [])]
    path = joined.get(steps.PATH + whole)
    distribution = Distribution(
        scenarios.numbers,
        scenarios.weights,
        values,
        worst_years,
        cash_values | {WHOLE_BLOCK: float(found.by_segment("cash_value").sum())},
        deficiencies=None if path is None else path - total(found.starts, traced),
        present_values={k.removeprefix(steps.PRESENT): v for k, v in joined.items() if k.startswith(steps.PRESENT)},
    )
    bearing = [name for name in groups if name != EXCLUDED] or [EXCLUDED]
    portions = shares(np.array([distribution.cte(life.cte_level, name) for name in bearing]))
    added = dict(zip(bearing, (life.added_amount * portions).tolist(), strict=True)) | {WHOLE_BLOCK: life.added_amount}
    floor = Line("Deterministic Reserve", float(found.deterministic.sum()), "the Reported Reserve's floor", total=True)
    return Tail(life.cte_level, ((1.0, distribution),), added, (floor,), floor.amount)


def solve(projector: Projector, starts: Floats) -> Job[Reserves]:
    """4F(3)(a): starting assets are the last round's reserves, until they lie within the collar of this round's.

    If they never do, this is the round that came nearest.
    """
    collar, segments = projector.basis.life.collar, projector.basis.segments.values()
    stated_rate = np.array([not isinstance(segment.assets, AssetModel) for segment in segments])
    step, last, tried = 1.0, np.inf, []
    for rounds in range(1, MOST_ROUNDS + 1):
        found = yield from reported(projector, starts)
        if stated_rate.any() and not np.array_equal(starts[stated_rate], found.reported[stated_rate]):
            # This is stored work, which only moves the deficiencies to the new starting assets.
            starts = np.where(stated_rate, found.reported, starts)
            found = yield from reported(projector, starts)
        if collar is None or found.mismatch <= collar:
            return replace(found, rounds=rounds)
        tried.append(found)
        # Shorter steps stop the rounds from swinging about the answer.
        step, last = step / 2 if found.mismatch > 0.9 * last else step, found.mismatch
        starts = starts + step * (found.reported - starts)
    return replace(min(tried, key=lambda reserves: reserves.mismatch), rounds=MOST_ROUNDS)

"""The reserves of the 2007 requirements for principle-based life reserves, from present values to the amount filed."""

from collections.abc import Mapping
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from ...core.arrays import Arrays, Floats, Ints
from ...core.settings import Flag, Money, Rate, Settings, SignedRate
from ...life.deterministic import ULTIMATE_CURVE
from ...life.treaties import Treaty, treaty_line
from ..allocation import shares

EXCLUDED = "excluded"
"""The sub-grouping of the segments under the stochastic modeling exclusion."""

# TOML keys are text, so these terms are not strict.
Curve = Annotated[dict[Annotated[int, Field(ge=1, le=100)], SignedRate], Field(min_length=1)]
Segments = Annotated[tuple[str, ...], Field(min_length=1)]


class Exclusion(Settings):
    """The stochastic modeling exclusion (4D(6))."""

    segments: Segments
    """The Model Segments that take a Modified Deterministic Reserve in place of a stochastic one."""
    additional_reserve: Money = 0
    """What the company adds to that reserve (4D(6)(g)(ii))."""
    demonstrate: Flag = True
    """Also find their stand-alone Stochastic Reserve (4D(6)(e)(ii)). If it is greater, it is held in its place."""


class Life(Settings):
    cte_level: Annotated[Rate, Field(lt=1)] = 0.65
    """The drafts leave it open, and their authors' own modeling used 65%."""
    ultimate_curve: Curve = ULTIMATE_CURVE
    """Annual effective Treasury yields by term in years, linear between terms; by default those of Guideline MAR."""
    equity_spread: SignedRate | None = None
    """What every index earns over the 10-year Treasury in the deterministic scenario (9D(2)). Needed with any index."""
    collar: Annotated[Rate, Field(ge=1e-9, le=0.5)] | None = None
    """How far starting assets may lie from the Reported Reserve, as a share (4F(3)(a)). Needed with a portfolio."""
    starting_assets: dict[str, Money] | None = None
    """By Model Segment, separate account included. Left out, they are solved for."""
    groups: dict[str, Segments] = Field(default_factory=dict)
    """Subsets of Model Segments that stand alone in the Stochastic Reserve (4D(4)). Left out, all are aggregated."""
    added_amount: Money = 0
    """For material risks that are not modeled (4D(2)(c)(vi))."""
    exclusion: Exclusion | None = None
    """Segments left out of the stochastic model."""
    grouped_cells: Annotated[int, Field(strict=True, ge=1, le=10_000)] = 100
    """The size of each segment's grouped model, which finds the earned rates that crediting follows (4F(2)(b))."""
    grouped_passes: Annotated[int, Field(strict=True, ge=1, le=20)] = 2
    """How many times that model is credited with the earned rates of its last pass."""
    margin_effects: Flag = False
    """Also value the block without each margin, and without all of them."""
    anticipated_curve: Curve | None = None
    """The anticipated ultimate curve (9F(1)), against which the margin in `ultimate_curve` is then measured."""
    premium_sensitivities: Flag = False
    """Also value the block under the four premium patterns of 7E(3)."""

    @model_validator(mode="after")
    def _one_group_each(self) -> Self:
        listed = [name for names in self.groups.values() for name in names]
        listed += self.exclusion.segments if self.exclusion else ()
        if twice := sorted({name for name in listed if listed.count(name) > 1}):
            raise ValueError(f'segment "{twice[0]}" is listed twice in groups and exclusion. Keep one')
        if reserved := {"all", EXCLUDED} & set(self.groups):
            raise ValueError(f'the group name "{reserved.pop()}" has its own meaning in the results. Choose another')
        if self.anticipated_curve and not self.margin_effects:
            raise ValueError("anticipated_curve is used only for margin_effects. Set that to true, or remove this")
        return self

    def group_of(self, segment: str) -> str | None:
        """None for a segment that `groups` should list and does not."""
        if self.exclusion and segment in self.exclusion.segments:
            return EXCLUDED
        if not self.groups:
            return "modeled" if self.exclusion else "all"
        return next((group for group, segments in self.groups.items() if segment in segments), None)


def per_policy_reserves(policies: Arrays, treaties: Mapping[str, Treaty], aggregate: Mapping[str, float]) -> Arrays:
    """4C(3) to (5), for a whole segment. `aggregate` is the present value of each treaty's aggregate cash flows."""
    reinsurance, ceded_cash_value = np.zeros((2, len(policies["cash_value"])))
    for name, treaty in treaties.items():
        discrete, on_surrender = policies[treaty_line(name, "discrete")], policies[treaty_line(name, "on_surrender")]
        # P(x)/Q. Q is zero where the reinsurer expects a profit on every policy and owes nothing on surrender.
        portion = shares(np.maximum(discrete, on_surrender), policies[treaty_line(name, "face_amount")])
        reinsurance += discrete + aggregate[name] * portion
        ceded_cash_value += on_surrender + treaty.settlement * portion
    outgo = policies["benefits"] + policies["expenses"] + policies["separate_account"]
    seriatim = outgo - policies["premiums"] - policies["other_revenue"] - reinsurance
    floor = policies["cash_value"] - ceded_cash_value
    return {
        "reinsurance": reinsurance,
        "seriatim_reserve": seriatim,
        "adjusted_cash_value": floor,
        "per_policy_reserve": np.maximum(seriatim, floor),
    }


def greatest(discounted: Floats) -> tuple[Floats, Ints]:
    """4D(5)(a)(iii): by scenario, the greatest of the years' values and the first year that reaches it."""
    worst = discounted.max(axis=0)
    # Once the last policy has ended, the years differ only by rounding.
    return worst, (discounted >= worst - 1e-10 * np.abs(discounted).max(axis=0)).argmax(axis=0)


def share_excess(stochastic: float, deterministic: Floats, standing_alone: Floats) -> Floats:
    """4B(3), by segment: the excess goes to those whose own Stochastic Reserve exceeds their Deterministic Reserve."""
    return max(stochastic - float(deterministic.sum()), 0.0) * shares(standing_alone - deterministic, deterministic)

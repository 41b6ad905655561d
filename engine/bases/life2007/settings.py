"""The settings of the 2007 requirements for principle-based life reserves."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ...core.settings import Flag, Money, Rate, Settings, SignedRate
from .scenario import ULTIMATE_CURVE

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
    """The level of the Stochastic Reserve's CTE. The drafts leave it open, and their authors used 65%."""
    ultimate_curve: Curve = ULTIMATE_CURVE
    """Annual effective Treasury yields by term in years, linear between terms; by default those of Guideline MAR."""
    equity_spread: SignedRate | None = None
    """What every index earns over the 10-year Treasury in the deterministic scenario (9D(2)). Needed with any index."""
    collar: Annotated[Rate, Field(ge=1e-9, le=0.5)] | None = None
    """How far starting assets may lie from the Reported Reserve, as a share (4F(3)(a)). Needed with a portfolio."""
    starting_assets: dict[str, Money] | None = None
    """Each Model Segment's starting assets, separate account included. Left out, they are solved for."""
    groups: dict[str, Segments] = Field(default_factory=dict)
    """Subsets of Model Segments that stand alone in the Stochastic Reserve (4D(4)). Left out, all are aggregated."""
    added_amount: Money = 0
    """What is added for material risks that are not modeled (4D(2)(c)(vi))."""
    exclusion: Exclusion | None = None
    """The segments that are left out of the stochastic model."""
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
        """Give None for a segment that `groups` should list and does not."""
        if self.exclusion and segment in self.exclusion.segments:
            return EXCLUDED
        if not self.groups:
            return "modeled" if self.exclusion else "all"
        return next((group for group, segments in self.groups.items() if segment in segments), None)

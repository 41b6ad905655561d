"""The other bases that a life valuation discloses: without reinsurance, without margins, on other premiums."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce
from typing import Any, TypeVar

from ...engine.assets.model import AssetModel
from ...engine.core.settings import Settings
from ...engine.life.assumptions import PATTERNS
from ...engine.life.experience import Experience
from ...engine.life.products import LifeProduct, UniversalLife, WholeLife
from .projector import Basis

S = TypeVar("S", bound=Settings)


def without_reinsurance(basis: Basis) -> Basis:
    """5B(3). Its starting assets are always solved for, since those that the company holds back the net reserve."""
    block, direct = basis.block, replace(basis.block, treaties={})
    # With the treaties left in the block, the net valuation's ledgers serve again. But coinsured dividends need
    # scenarios, which would put those policies in the grouped model and so move the crediting rates.
    if any(block.needs_scenarios(name) != direct.needs_scenarios(name) for name in block.products):
        block = direct
    segments = {name: replace(segment, treaties={}) for name, segment in basis.segments.items()}
    return Basis(block, segments, _with(basis.life, "", starting_assets=None))


def premium_patterns(basis: Basis) -> dict[str, Basis]:
    """7E(3)."""
    return {pattern: _assuming("premiums", basis, pattern=pattern) for pattern in PATTERNS[1:]}


def without_margins(basis: Basis, experience: Experience | None) -> dict[str, Basis]:
    """The basis without each margin that it has, and without all of them (4E(6), 6H and 9F)."""
    removals: dict[str, Callable[[Basis], Basis]] = {
        "mortality": partial(_anticipated_mortality, experience),
        "lapses": partial(_assuming, "lapse", margin=(0.0,)),
        "premiums": partial(_assuming, "premiums", margin=0),
        "expenses": partial(_assuming, "expenses", margin=0),
        "revenue sharing": partial(_assuming, "revenue_sharing", margin=0),
        "non-guaranteed elements": _whole_spreads,
        "asset defaults": _anticipated_defaults,
        "reinsurer default": _sound_reinsurers,
        "interest rates": _anticipated_rates,
    }
    found = {name: changed for name, remove in removals.items() if (changed := remove(basis)) != basis}
    if found:
        found["all"] = reduce(lambda changed, name: removals[name](changed), found, basis)
    return found


def _with(settings: S, path: str, **changes: Any) -> S:
    """With `changes` made in the table at the dotted `path`."""
    key, _, rest = path.partition(".")
    return settings.model_copy(update={key: _with(getattr(settings, key), rest, **changes)} if key else changes)


def _assuming(assumption: str, basis: Basis, **changes: Any) -> Basis:
    assumptions = {name: _with(each, assumption, **changes) for name, each in basis.block.assumptions.items()}
    return replace(basis, block=replace(basis.block, assumptions=assumptions))


def _anticipated_mortality(experience: Experience | None, basis: Basis) -> Basis:
    if experience is None:
        return basis
    mortality = {name: experience.of(name).anticipated for name in basis.block.mortality}
    return replace(basis, block=replace(basis.block, mortality=mortality))


def _whole_spreads(basis: Basis) -> Basis:
    def unloaded(product: LifeProduct) -> LifeProduct:
        if isinstance(product, WholeLife) and product.dividends:
            return _with(product, "dividends.interest", margin=0)
        return _with(product, "crediting", margin=0) if isinstance(product, UniversalLife) else product

    products = {name: unloaded(product) for name, product in basis.block.products.items()}
    return replace(basis, block=replace(basis.block, products=products))


def _anticipated_defaults(basis: Basis) -> Basis:
    segments = dict(basis.segments)
    for name, segment in segments.items():
        if isinstance(assets := segment.assets, AssetModel) and assets.investments.default_margin:
            investments = _with(assets.investments, "", default_margin=0)
            segments[name] = replace(segment, assets=replace(assets, investments=investments))
    return replace(basis, segments=segments)


def _sound_reinsurers(basis: Basis) -> Basis:
    treaties = {name: _with(treaty, "", default_margin=0) for name, treaty in basis.block.treaties.items()}
    return replace(basis, block=replace(basis.block, treaties=treaties))


def _anticipated_rates(basis: Basis) -> Basis:
    life = basis.life
    return replace(basis, life=_with(life, "", ultimate_curve=life.anticipated_curve or life.ultimate_curve))

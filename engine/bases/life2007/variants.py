"""The variants that a life valuation discloses: without reinsurance, without margins, on other premiums."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce
from typing import Any, TypeVar

from ...core.settings import Settings
from ...life.assumptions import PATTERNS
from ...life.experience import Experience
from ...life.products import LifeProduct, UniversalLife, WholeLife
from .basis import LifeBasis

S = TypeVar("S", bound=Settings)


def without_reinsurance(basis: LifeBasis) -> LifeBasis:
    """Apply 5B(3). Starting assets are always solved for, since those that the company holds back the net reserve."""
    block = basis.block
    direct = replace(block, treaties={})
    # With the treaties left in the block, the net valuation's ledgers serve again. But coinsured dividends need
    # scenarios, which would put those policies in the grouped model and so move the crediting rates.
    if any(block.needs_scenarios(name) != direct.needs_scenarios(name) for name in block.products):
        block = direct
    segments = {name: replace(segment, treaties={}) for name, segment in basis.segments.items()}
    return LifeBasis(block, segments, _with(basis.life, "", starting_assets=None))


def premium_patterns(basis: LifeBasis) -> dict[str, LifeBasis]:
    """Apply 7E(3)."""
    return {pattern: _assuming("premiums", basis, pattern=pattern) for pattern in PATTERNS[1:]}


def without_margins(basis: LifeBasis, experience: Experience | None) -> dict[str, LifeBasis]:
    """Take out each margin that the basis has, and then all of them (4E(6), 6H and 9F)."""
    removals: dict[str, Callable[[LifeBasis], LifeBasis]] = {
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
    variants = {name: changed for name, remove in removals.items() if (changed := remove(basis)) != basis}
    if variants:
        variants["all"] = reduce(lambda changed, name: removals[name](changed), variants, basis)
    return variants


def _with(settings: S, path: str, **changes: Any) -> S:
    """Make `changes` in the table at the dotted `path`."""
    key, _, rest = path.partition(".")
    return settings.model_copy(update={key: _with(getattr(settings, key), rest, **changes)} if key else changes)


def _assuming(assumption: str, basis: LifeBasis, **changes: Any) -> LifeBasis:
    assumptions = {name: _with(assumed, assumption, **changes) for name, assumed in basis.block.assumptions.items()}
    return replace(basis, block=replace(basis.block, assumptions=assumptions))


def _anticipated_mortality(experience: Experience | None, basis: LifeBasis) -> LifeBasis:
    if experience is None:
        return basis
    return basis.with_mortality({name: experience.of(name).anticipated for name in basis.block.mortality})


def _whole_spreads(basis: LifeBasis) -> LifeBasis:
    def unloaded(product: LifeProduct) -> LifeProduct:
        if isinstance(product, WholeLife) and product.dividends:
            return _with(product, "dividends.interest", margin=0)
        return _with(product, "crediting", margin=0) if isinstance(product, UniversalLife) else product

    products = {name: unloaded(product) for name, product in basis.block.products.items()}
    return replace(basis, block=replace(basis.block, products=products))


def _anticipated_defaults(basis: LifeBasis) -> LifeBasis:
    segments = dict(basis.segments)
    for name, segment in segments.items():
        if segment.portfolio and segment.portfolio.investments.default_margin:
            portfolio = replace(
                segment.portfolio, investments=_with(segment.portfolio.investments, "", default_margin=0)
            )
            segments[name] = replace(segment, economics=replace(segment.economics, portfolio=portfolio))
    return replace(basis, segments=segments)


def _sound_reinsurers(basis: LifeBasis) -> LifeBasis:
    treaties = {name: _with(treaty, "", default_margin=0) for name, treaty in basis.block.treaties.items()}
    return replace(basis, block=replace(basis.block, treaties=treaties))


def _anticipated_rates(basis: LifeBasis) -> LifeBasis:
    life = basis.life
    return replace(basis, life=_with(life, "", ultimate_curve=life.anticipated_curve or life.ultimate_curve))

"""Where a life block's assets do not fit its reserve: their amount, what is listed, and the earned rates."""

from collections.abc import Iterator, Mapping

import pyarrow as pa

from ...engine.bases.life2007.basis import LifeBasis
from ...engine.bases.life2007.reserve import Reserves
from ...files.bonds import unlisted_warnings
from .filing import FIGURES

# How far stated starting assets may lie from the reserve when the run file has no collar.
WIDEST_COLLAR = 0.1
# Earnings that replaced rates leave out are told of from this share of the reserve.
NEGLIGIBLE_SHARE = 1e-4
# And the part of a reserve that rests on wild rates, from this share.
MOST_SWING = 2e-3
_RESTATE = "Set them to the segments' Reported Reserves, or remove them to have them solved for"


def before_projecting(basis: LifeBasis, policies: pa.Table) -> Iterator[str]:
    if (stated := basis.life.starting_assets) is not None:
        short = {name: least for name, least in basis.least_reserves(policies).items() if stated[name] < least}
        shortfall = sum(least - stated[name] for name, least in short.items())
        if shortfall > (basis.life.collar or WIDEST_COLLAR) * sum(stated.values()):
            for name, least in short.items():
                yield (
                    f"life.starting_assets.{name}: {stated[name]:,.0f} is less than the segment's cash values of "
                    f"{least:,.0f}, which its reserve cannot fall below. {_RESTATE}"
                )
    yield from _unlisted(basis, policies, stated).values()


def after_projecting(policies: pa.Table, net: Reserves, gross: Reserves | None = None) -> Iterator[str]:
    basis = net.basis
    collar = basis.life.collar or WIDEST_COLLAR
    if net.mismatch > collar:
        mend = "They did not settle when solved for. Widen life.collar"
        yield (
            f"life.starting_assets lie {net.mismatch:.1%} from the reserves, outside the collar of {collar:.1%} "
            f"(4F(3)(a)). {mend if basis.life.starting_assets is None else _RESTATE}"
        )
    if gross and gross.mismatch > collar:
        yield (
            f"life.collar: the starting assets of the Notional Gross Reserve did not settle, and lie "
            f"{gross.mismatch:.1%} from it. Widen the collar"
        )
    # A segment is named once for assets that are not listed.
    named = set(_unlisted(basis, policies, basis.life.starting_assets))
    for reserves, figure in zip((net, gross), FIGURES, strict=True):
        if reserves:
            yield from _replaced_rates(reserves, figure)
            for segment, warning in _unlisted(basis, policies, basis.by_segment(reserves.starts)).items():
                if segment not in named:
                    named.add(segment)
                    yield warning + f". This concerns the {figure}" * (reserves is gross)


def _unlisted(basis: LifeBasis, policies: pa.Table, starts: Mapping[str, float] | None) -> dict[str, str]:
    """Warn by segment. Starting assets that are not yet known are at least the cash values."""
    amounts = basis.least_reserves(policies) if starts is None else starts
    return {
        name: warning
        for name, segment in basis.segments.items()
        if segment.portfolio
        for warning in unlisted_warnings(
            f"assets.segments.{name}", segment.portfolio, amounts[name] - basis.held_apart(policies, name), not starts
        )
    }


def _replaced_rates(reserves: Reserves, figure: str) -> Iterator[str]:
    for name in reserves.basis.segments:
        replaced = reserves.replaced_rates(name)
        left_out = max(replaced.deterministic_earnings, replaced.tail_earnings)
        if left_out > max(NEGLIGIBLE_SHARE * abs(reserves.amount), 1.0):
            yield (
                f"assets.segments.{name}: net assets come so near zero that the ratio of 4H(2) gives no earned rate in "
                f"{replaced.deterministic_months} month(s) of the deterministic scenario and {replaced.tail_months} of "
                f"the tail scenarios. The rate on new bonds or on borrowing is used there, which leaves "
                f"{left_out:,.0f} of earnings out of the discount rates of the {figure}. Check that the segment's "
                "derivatives and borrowing are in scale with its policies, or value it at assets.earned_rate"
            )
        if replaced.swing > max(MOST_SWING * abs(reserves.amount), 1.0):
            yield (
                f"assets.segments.{name}: net assets pass near zero while it both holds assets and borrows, so the "
                f"ratio of 4H(2) swings wildly. About {replaced.swing:,.0f} of its Scenario Reserves for the {figure} "
                'rests on those months, and may jump with the starting assets. Set shortfall = "sell" if it is not, '
                "or value the segment at assets.earned_rate"
            )

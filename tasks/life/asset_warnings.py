"""Where a life block's assets do not fit its reserve: their amount, what is listed, and the earned rates."""

from collections.abc import Iterator, Mapping

import pyarrow as pa

from ...engine.assets.model import AssetModel
from ...engine.core.columns import numbers
from ...engine.life.block import among
from ...engine.life.policy_values import least_reserves
from ...engine.life.segment import Segment
from ...files.bonds import unlisted_warnings
from .projector import Basis
from .reserves import Reserves

# How far stated starting assets may lie from the reserve when the run file has no collar.
WIDEST_COLLAR = 0.1
# Earnings that replaced rates leave out are told of from this share of the reserve.
NEGLIGIBLE_SHARE = 1e-4
# And the part of a reserve that rests on wild rates, from this share.
MOST_SWING = 2e-3
_RESTATE = "Set them to the segments' Reported Reserves, or remove them to have them solved for"


def listed_assets(segments: Mapping[str, Segment]) -> dict[str, float]:
    """The statement value of the bonds and equity listed for each segment that has a portfolio."""
    return {name: segment.assets.listed for name, segment in segments.items() if isinstance(segment.assets, AssetModel)}


def before_projecting(basis: Basis, table: pa.Table) -> Iterator[str]:
    """A segment's reserve is at least its cash values after reinsurance, which need no projection."""
    floors, stated = least_reserves(basis.block, table), basis.life.starting_assets
    least = {
        name: float(floors[among(table, "segment", [name])].sum())
        - sum(t.settlement for t in segment.treaties.values())
        for name, segment in basis.segments.items()
    }
    if stated is not None:
        short = {name: amount for name, amount in least.items() if stated[name] < amount}
        if sum(amount - stated[name] for name, amount in short.items()) > _collar(basis) * sum(stated.values()):
            for name, amount in short.items():
                yield (
                    f"life.starting_assets.{name}: {stated[name]:,.0f} is less than the segment's cash values of "
                    f"{amount:,.0f}, which its reserve cannot fall below. {_RESTATE}"
                )
    yield from _unlisted(basis, table, least if stated is None else stated, at_least=stated is None)


def after_projecting(basis: Basis, table: pa.Table, net: Reserves, gross: Reserves | None) -> Iterator[str]:
    if net.mismatch > (collar := _collar(basis)):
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
    named = {_key(warning) for warning in before_projecting(basis, table)}
    for reserves, figure in ((net, "Reported Reserve"), (gross, "Notional Gross Reserve")):
        if reserves:
            yield from _replaced_rates(reserves, figure)
            for warning in _unlisted(basis, table, dict(zip(reserves.totals, reserves.starts, strict=True))):
                if _key(warning) not in named:
                    named.add(_key(warning))
                    yield warning + f". This concerns the {figure}" * (reserves is gross)


def _collar(basis: Basis) -> float:
    return basis.life.collar or WIDEST_COLLAR


def _key(warning: str) -> str:
    return warning.partition(": ")[0]


def _unlisted(basis: Basis, table: pa.Table, starts: Mapping[str, float], at_least: bool = False) -> Iterator[str]:
    held_apart = numbers(table, "count") * (basis.block.holdings(table).sum(axis=1) + numbers(table, "loan"))
    for name, segment in basis.segments.items():
        if isinstance(segment.assets, AssetModel):
            general_account = starts[name] - float(held_apart[among(table, "segment", [name])].sum())
            yield from unlisted_warnings(f"assets.segments.{name}", segment.assets, general_account, at_least)


def _replaced_rates(reserves: Reserves, figure: str) -> Iterator[str]:
    for name, replaced in reserves.replaced_rates.items():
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

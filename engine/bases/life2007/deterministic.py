"""The Deterministic Reserve: each policy's Seriatim Reserve and cash value floor (2007 requirements, 4C(3) to (5))."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ...core.arrays import Arrays, Bools, Floats
from ...core.columns import numbers
from ...core.paths import Scenarios
from ...core.piece import TypedPiece
from ...life.block import LifeBlock, among
from ...life.model import LifeInsurance
from ...life.treaties import Treaty, discrete_flows
from ..allocation import shares
from .segment import Segment, SegmentValues

# These are the terms of the Seriatim Reserve (4C(3)(b)), with their signs.
SERIATIM_TERMS = {
    "benefits": (1, "Present value of benefits and dividends"),
    "expenses": (1, "Present value of expenses and commissions"),
    "separate_account": (1, "Separate account value"),
    "premiums": (-1, "Present value of premiums"),
    "other_revenue": (-1, "Present value of revenue sharing and transfers from the separate account"),
    "reinsurance": (-1, "Present value of net reinsurance cash flows"),
}


@dataclass(frozen=True)
class PolicyValues(TypedPiece):
    """What each row of policies brings to its reserve."""

    terms: dict[str, Floats]
    """The `SERIATIM_TERMS` other than reinsurance."""
    cash_value: Floats
    face_amount: Floats
    in_risk_class: dict[str, Bools]
    ceded_flows: dict[str, Floats]
    ceded_cash_value: dict[str, Floats]
    ceded_face_amount: dict[str, Floats]
    """These three go by treaty. The flows are the present value of the discrete ones."""


@dataclass(frozen=True)
class PolicyReserves(TypedPiece):
    """Arrays go by row of policies, or once they are totalled by segment."""

    terms: dict[str, Floats]
    cash_value: Floats
    face_amount: Floats
    seriatim_reserve: Floats
    adjusted_cash_value: Floats
    per_policy_reserve: Floats
    seriatim_by_risk_class: dict[str, Floats]


def policy_values(model: LifeInsurance, contracts: pa.Table, paths: Arrays, segment_values: Arrays) -> Arrays:
    """Give the `PolicyValues` on one scenario, at the discount rates that their segment has there."""
    block = model.block
    discount = SegmentValues.from_arrays(segment_values).discount[:, 0]
    present = model.present_values(contracts, Scenarios.from_arrays(paths), discount)
    face_amount = numbers(contracts, "count") * numbers(contracts, "face_amount")
    cash_value = model.cash_values(contracts)
    ceded_shares = dict(zip(block.treaties, block.ceded_shares(contracts).T, strict=True))
    return PolicyValues(
        terms={
            "benefits": present["death_benefits"] + present["surrender_benefits"] + present["dividends"],
            "expenses": np.array(present["expenses"]),
            "separate_account": _separate_account(block, contracts),
            "premiums": np.array(present["premiums"]),
            "other_revenue": present["revenue_sharing"] + present["transfers"],
        },
        cash_value=cash_value,
        face_amount=face_amount,
        in_risk_class={name: among(contracts, "risk_class", [name]) for name in block.mortality},
        ceded_flows={name: discrete_flows(name, present) for name in block.treaties},
        ceded_cash_value=_ceded_cash_values(block, contracts, cash_value),
        ceded_face_amount={name: share * face_amount for name, share in ceded_shares.items()},
    ).to_arrays()


def least_reserves(block: LifeBlock, contracts: pa.Table) -> Floats:
    """Give each row's cash surrender value, less what its coinsurers would pay of it."""
    cash_value = LifeInsurance(block).cash_values(contracts)
    return np.asarray(cash_value - sum(_ceded_cash_values(block, contracts, cash_value).values()))


def _separate_account(block: LifeBlock, contracts: pa.Table) -> Floats:
    return np.asarray(numbers(contracts, "count") * block.holdings(contracts).sum(axis=1))


def _ceded_cash_values(block: LifeBlock, contracts: pa.Table, cash_value: Floats) -> dict[str, Floats]:
    """The separate account stays with the company, so a coinsurer pays none of it on surrender."""
    general = cash_value - _separate_account(block, contracts)
    treaties = zip(block.treaties.items(), block.ceded_shares(contracts).T, strict=True)
    return {name: share * general * (treaty.kind == "coinsurance") for (name, treaty), share in treaties}


def per_policy_reserves(
    policies: PolicyValues, treaties: Mapping[str, Treaty], aggregate_reinsurance: Mapping[str, Floats]
) -> PolicyReserves:
    """The policies are those of a whole segment, which share each treaty's aggregate cash flows."""
    reinsurance, ceded_cash_value = np.zeros((2, len(policies.cash_value)))
    for name, treaty in treaties.items():
        flows = policies.ceded_flows[name]
        # P(x)/Q. Q is zero where the reinsurer expects a profit on every policy and owes nothing on surrender.
        portion = shares(np.maximum(flows, policies.ceded_cash_value[name]), policies.ceded_face_amount[name])
        reinsurance += flows + aggregate_reinsurance[name] * portion
        ceded_cash_value += policies.ceded_cash_value[name] + treaty.settlement * portion
    terms = policies.terms | {"reinsurance": reinsurance}
    seriatim = np.asarray(sum(sign * terms[name] for name, (sign, _) in SERIATIM_TERMS.items()))
    floor = policies.cash_value - ceded_cash_value
    return PolicyReserves(
        terms=terms,
        cash_value=policies.cash_value,
        face_amount=policies.face_amount,
        seriatim_reserve=seriatim,
        adjusted_cash_value=floor,
        per_policy_reserve=np.maximum(seriatim, floor),
        seriatim_by_risk_class={name: seriatim * members for name, members in policies.in_risk_class.items()},
    )


def reserves_by_policy(segment: Segment, policies: list[Arrays], segment_values: Arrays) -> Arrays:
    """Give a segment's `PolicyReserves`, from the `PolicyValues` of all its chunks."""
    aggregate = SegmentValues.from_arrays(segment_values).aggregate_reinsurance
    return per_policy_reserves(PolicyValues.joined(policies), segment.treaties, aggregate).to_arrays()


def reserve_totals(segment: Segment, policies: list[Arrays], segment_values: Arrays) -> Arrays:
    by_policy = reserves_by_policy(segment, policies, segment_values)
    return {name: amounts.sum(keepdims=True) for name, amounts in by_policy.items()}

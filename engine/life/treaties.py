"""Reinsurance ceded (section 5): the terms of a treaty, and the cash flows that belong to no one policy."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..core.arrays import Floats
from ..core.ledger import Ledger
from ..core.mortality import MortalityAssumption
from ..core.settings import Money, Number, Rate, Settings
from ..funding.lines import treaty_line
from ..funding.treaties import within_annual_limits

# A treaty's three lines, each as the company receives it. `premiums` are negative, and net of allowances.
TREATY_LINES = ("premiums", "claims", "other")


class Treaty(Settings):
    kind: Literal["coinsurance", "yrt"]
    """Coinsurance shares premiums, benefits and dividends; yearly renewable term covers the amount at risk."""
    products: Annotated[tuple[str, ...], Field(min_length=1)]
    """The products covered."""
    share: Rate
    """The share of the face amount above the retention. The in-force column `ceded_<treaty>` overrides it."""
    retention: Money = 0
    """The face amount of each policy that the company keeps."""
    rates: MortalityAssumption | None = None
    """The scale of premiums for yearly renewable term, which are paid monthly on the amount at risk."""
    allowance: Rate = 0
    """The share of reinsurance premiums that the reinsurer pays back."""
    default_margin: Rate = 0
    """The share of claims not collected from a reinsurer known to be impaired (5D(3))."""
    experience_refund: Rate = 0
    """The share of each projection year's profit on the treaty, after earlier losses, that is refunded."""
    annual_limit: Money | None = None
    """The most that the reinsurer pays for the deaths of one projection year."""
    settlement: Number = 0
    """What the company would receive beyond the ceded cash values if all policies surrendered: F - E in 4C(4)."""

    @model_validator(mode="after")
    def _priced(self) -> Self:
        if (self.kind == "yrt") != (self.rates is not None):
            raise ValueError("yearly renewable term needs rates, and coinsurance takes none")
        return self

    @property
    def has_aggregate_terms(self) -> bool:
        return bool(self.experience_refund or self.settlement) or self.annual_limit is not None


def discrete_flows(name: str, ledger: Ledger) -> Floats:
    return np.asarray(sum(ledger[treaty_line(name, line)] for line in TREATY_LINES))


def aggregate_flows(name: str, treaty: Treaty, ledger: Ledger) -> Floats:
    """Give the Reinsurance Aggregate Cash Flows (3A(17)), from a ledger of all the policies that a treaty covers."""
    claims = ledger[treaty_line(name, "claims")]
    flows = within_annual_limits(claims, 0.0, treaty.annual_limit) - claims
    if treaty.experience_refund:
        profit_to_date = -np.cumsum(discrete_flows(name, ledger) + flows, axis=0)[::12]
        flows[12::12] += treaty.experience_refund * np.diff(np.maximum.accumulate(profit_to_date), axis=0)
    return flows

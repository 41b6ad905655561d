"""Each contract's amount: cash value + R × (CA + FE) + GC (VM-21 Section 7; C-3 Phase II report, Appendix 8)."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...annuity.block import Block
from ...annuity.contract import Contracts, attained_age
from ...annuity.revenue_sharing import monthly_rates
from ...annuity.riders import gmdb
from ...core.arrays import Arrays, Bools, Floats, Ints
from ...core.lanes import TINY
from ...core.mortality import Mortality
from ...funding.rules import RevenueCap
from .designs import DESIGNS, ENHANCED, NO_GUARANTEE, UNFIT, designs_of
from .factors import Factors, Point
from .funds import BASE_CHARGES, CLASSES, FIXED_ACCOUNT, class_of_fund, classify
from .mortality import FEMALE_SETBACK, mortality_ratio
from .provisions import Persistency, charge_amortization, fixed_expenses, lapse_multiplier
from .settings import Alternative

INTEREST = 0.0575
INTEREST_AFTER_TAX = 0.0374
FACTORS_TAX_RATE = 0.35
BASE_MARGIN_OFFSET = 0.01
MARGIN_RATIO_LIMITS = (0.2, 0.6)
PRODUCT_RATIO_SHARE = 0.9
NO_GUARANTEE_FACTOR = 0.11  # of surrender charges that are a share of the fund
_ULTIMATE_MONTH = 120  # by when every cap on revenue sharing has reached its last step


@dataclass(frozen=True)
class Exposure:
    """What the method reads of contracts, on any basis. Amounts are for one contract of each row."""

    contracts: Contracts
    holdings: Floats
    """Contract × fund class."""
    account: Floats
    guarantee: Floats
    design: Ints
    fund_class: Ints
    volatility: Floats
    age: Floats
    """With the setback for women."""

    @classmethod
    def of(cls, contracts: Contracts, block: Block, settings: Alternative) -> "Exposure":
        terms = contracts.terms
        holdings = np.zeros((len(terms), len(CLASSES)))
        holdings[:, FIXED_ACCOUNT] = terms.fixed_account
        for held, (name, fund) in zip(contracts.holdings.T, block.funds.items(), strict=True):
            if (fund_class := class_of_fund(name, fund, settings.fund_classes)) is not None:
                holdings[:, fund_class] += held
        chosen = settings.designs
        stated = np.array([DESIGNS.index(chosen[name]) if name in chosen else UNFIT for name in block.products])
        design = designs_of(terms, stated[terms.product])
        age = attained_age(terms) - float(FEMALE_SETBACK) * terms.life.female
        return cls(
            contracts,
            holdings,
            holdings.sum(axis=1),
            gmdb.opening_benefit(terms.gmdb),
            design,
            *classify(holdings),
            age,
        )

    @property
    def guaranteed(self) -> Bools:
        return np.asarray(self.design != NO_GUARANTEE)

    @property
    def ratio(self) -> Floats:
        return self.account / np.maximum(self.guarantee, TINY)

    def sums_by_design(self) -> Floats:
        """Account values and guarantees, 2 × design."""
        design = np.maximum(self.design, 0)
        count = self.contracts.terms.count * (self.design >= 0)
        return np.array(
            [np.bincount(design, count * amount, len(DESIGNS)) for amount in (self.account, self.guarantee)]
        )


def product_ratios(sums: Floats) -> Floats:
    """By design, the ratio at which R is read (practice note Q8.5)."""
    return np.asarray(PRODUCT_RATIO_SHARE * sums[0] / np.maximum(sums[1], TINY))


class Additions(NamedTuple):
    """What a method adds to the cash value of each whole row, before reinsurance."""

    total: Floats
    ca: Floats
    fe: Floats
    gc: Floats
    """These three are the parts of the total for a contract with a guarantee. CA and FE are times R."""
    lacking: Ints
    """A node that the contract needs and the factor file lacks, or -1."""


@dataclass(frozen=True)
class Method:
    """The method on one basis, for reserves or for capital."""

    block: Block
    settings: Alternative
    factors: Factors
    revenue_cap: RevenueCap
    tax_rate: float | None
    """None for reserves."""
    published_mortality: Mortality
    product_ratios: Floats

    @property
    def interest(self) -> float:
        return INTEREST_AFTER_TAX if self.tax_rate == FACTORS_TAX_RATE else INTEREST * (1 - (self.tax_rate or 0))

    def work(self, exposure: Exposure) -> Arrays:
        """Each step for one contract of each row, before reinsurance. `addition` is what the cash value gains.

        The steps mean nothing for a contract with no guarantee, whose reserve is not found here.
        """
        terms = exposure.contracts.terms
        guaranteed = exposure.guaranteed
        after_tax = 1 - (self.tax_rate or 0)
        steps = self._by_product(exposure)
        steps |= self._factors(exposure, steps["total_charge"], steps["margin_offset"])
        offset = steps["g"] * steps["margin_offset"] / BASE_MARGIN_OFFSET
        cost = exposure.guarantee * steps["f"] + terms.gmdb.opening_premium * steps["enhanced_f"]
        restated = 1 if self.tax_rate is None else after_tax / (1 - FACTORS_TAX_RATE)
        steps["gc"] = (cost - exposure.account * offset * steps["r"]) * steps["mortality_ratio"] * restated
        steps["ca"] *= after_tax
        steps["fe"] *= after_tax
        charge = exposure.account * terms.surrender_charge * terms.charged_share
        otherwise = 0.0 if self.tax_rate is None else after_tax * NO_GUARANTEE_FACTOR * charge
        steps["addition"] = np.where(guaranteed, steps["r"] * (steps["ca"] + steps["fe"]) + steps["gc"], otherwise)
        return steps

    def additions(self, exposure: Exposure) -> Additions:
        steps = self.work(exposure)
        count = exposure.contracts.terms.count
        parts = (steps["r"] * steps["ca"], steps["r"] * steps["fe"], steps["gc"])
        ca, fe, gc = (np.where(exposure.guaranteed, count * part, 0.0) for part in parts)
        return Additions(count * steps["addition"], ca, fe, gc, steps["lacking"])

    def points(self, exposure: Exposure, total_charge: Floats) -> dict[str, Point]:
        """Where f and g, R, and the factor of an earnings enhancement are read."""
        terms = exposure.contracts.terms
        design = np.maximum(exposure.design, 0)
        point = Point(
            *(design, terms.gmdb.dollar_for_dollar, exposure.fund_class, exposure.age, terms.months_elapsed / 12),
            *(exposure.ratio, total_charge - BASE_CHARGES[exposure.fund_class]),
        )
        points = {"f and g": point, "R": replace(point, ratio=self.product_ratios[design])}
        if terms.gmdb.enhancement_share.any():
            over_premium = exposure.account / np.maximum(terms.gmdb.opening_premium, TINY)
            points["enhanced f"] = replace(point, design=np.full(len(terms), ENHANCED), ratio=over_premium)
        return points

    def _factors(self, exposure: Exposure, total_charge: Floats, margin_offset: Floats) -> Arrays:
        shortcut = self.settings.interpolation == "shortcut"
        points = self.points(exposure, total_charge)
        (f, g, _, _), lacking = self.factors.at(points["f and g"], shortcut)
        # The contract's own margin ratio holds at every node, as in the report's results, so R is linear in these.
        (_, _, intercept, slope), others = self.factors.at(points["R"], shortcut)
        lacking = np.where(lacking < 0, others, lacking)
        enhanced_f = np.zeros(len(f))
        if "enhanced f" in points:
            enhanced = exposure.contracts.terms.gmdb.enhancement_share > 0
            values, others = self.factors.at(points["enhanced f"], shortcut)
            lacking = np.where(enhanced & (lacking < 0), others, lacking)
            enhanced_f = np.where(enhanced, values[0], 0)
        margin_ratio = np.clip(margin_offset / np.maximum(total_charge, 1e-12), *MARGIN_RATIO_LIMITS)
        steps = {"margin_ratio": margin_ratio, "f": f, "g": g, "r": intercept + slope * margin_ratio}
        return steps | {"enhanced_f": enhanced_f, "lacking": np.where(exposure.guaranteed, lacking, -1)}

    def _by_product(self, exposure: Exposure) -> Arrays:
        block = self.block
        settings = self.settings
        every = exposure.contracts.terms
        steps = {name: np.zeros(len(every)) for name in ("margin_offset", "ca", "fe")}
        steps["mortality_ratio"] = np.ones(len(every))
        steps["lapse_multiplier"] = lapse_multiplier(exposure.guarantee, exposure.account)
        per_dollar = np.divide(1, exposure.account, out=np.zeros(len(every)), where=exposure.account > 0)
        spread = every.variable_funds * every.account_charge + exposure.guarantee * every.gmdb.charge
        managers = (exposure.contracts.holdings * block.fund_expenses).sum(axis=1)
        steps["total_charge"] = (spread + managers + every.contract_fee) * per_dollar

        for position, (name, product) in enumerate(block.products.items()):
            rows = np.flatnonzero(every.product == position)
            if not (product.gmdb and len(rows)):
                continue
            terms = every[rows]
            assumed = block.assumptions[name]
            sharing = monthly_rates(assumed.revenue_sharing, _ULTIMATE_MONTH)
            lasting = 12 * (sharing["revenue_sharing"][-1] + sharing[self.revenue_cap.line][-1])
            income = (spread[rows] + lasting * terms.variable_funds) * per_dollar[rows]
            costs = terms.trail_commission + assumed.expenses.of_account
            steps["margin_offset"][rows] = settings.margin_offsets.get(name, income - costs)

            lives = Persistency(terms, assumed, steps["lapse_multiplier"][rows])
            inflation = assumed.expenses.inflation if settings.inflation is None else settings.inflation
            steps["fe"][rows] = fixed_expenses(terms, assumed.expenses.per_contract, inflation, lives, self.interest)
            steps["ca"][rows] = charge_amortization(
                terms, product, exposure.holdings[rows], assumed.withdrawal_rate, lives, self.interest
            )
            if settings.own_mortality:
                tables = (block.decrements[name].mortality, self.published_mortality)
                steps["mortality_ratio"][rows] = mortality_ratio(terms, *tables, block.valuation_date.year)
        return steps

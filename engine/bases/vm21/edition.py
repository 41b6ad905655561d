"""The assumptions that an edition of VM-21 Section 6.C prescribes. `files/data/vm21.toml` has their values."""

from dataclasses import replace
from typing import Literal

import numpy as np

from ...annuity.assumptions import Expenses
from ...annuity.lives import AGES, Commutation, commutations, monthly_survival
from ...core.mortality import Mortality, MortalityAssumption
from ...core.rates import monthly, rate_at
from ...core.records import blank
from ...core.settings import Settings
from .behaviour import PrescribedRates

MortalityClass = Literal["living", "rollup", "other"]
MORTALITY_CLASSES: tuple[MortalityClass, ...] = ("living", "rollup", "other")
LEAST_SURVIVAL = 1e-9  # for a year past the table's end, so that a value per survivor stays finite

ByAge = dict[int, float]


class ExpenseRules(Settings):
    administered: float
    not_administered: float
    of_account: float
    inflation: float
    inflated_since: int | None = None

    def expenses(self, administered: bool, year: int) -> Expenses:
        inflated = 1 if self.inflated_since is None else (1 + self.inflation) ** (year - self.inflated_since)
        return Expenses(
            per_contract=(self.administered if administered else self.not_administered) * inflated,
            of_account=self.of_account * administered,
            inflation=self.inflation,
        )


class WithdrawalRules(Settings):
    of_account: dict[str, float]
    simple_403b: ByAge
    lifetime: float
    non_lifetime: float


class CohortRules(Settings):
    interest: float
    last_age: int
    early_age: int
    early_share: float
    gmwb: tuple[float, float]
    hybrid: tuple[float, float]
    after_growth: float
    at_rmd_age: float


class SurrenderRules(Settings):
    itm_gmdb: float
    itm_gmab: float
    bands: tuple[float, ...]
    rates: tuple[tuple[float, ...], ...]
    simple_403b: tuple[ByAge, ...]
    early_years: int
    withdrawing: float
    after_gmab: float


class AnnuitizationRules(Settings):
    bands: tuple[float, ...]
    rates: tuple[tuple[float, ...], ...]
    hybrid_last_years: int
    hybrid_prefers_withdrawals: float
    outweighed_share: float
    outweighed_cap: float


class MortalityRules(Settings):
    table: MortalityAssumption
    gapv_year: int
    factors: dict[MortalityClass, tuple[ByAge, ByAge]]

    def of_class(self, table: Mortality, name: MortalityClass) -> Mortality:
        """Multiply the table by F(x) (6.C.9)."""
        scaled = []
        for own, percents in zip((table.male, table.female), self.factors[name], strict=True):
            ages = np.arange(own.first_ultimate_age, own.last_age + 1)
            factors = np.interp(ages, list(percents), list(percents.values())) / 100
            scaled.append(replace(own, ultimate=own.ultimate * factors))
        return replace(table, male=scaled[0], female=scaled[1])

    def commutation(self, table: Mortality, interest: float) -> Commutation:
        """Make one record on the GAPV's mortality (6.C.3.h)."""
        survival = np.maximum(monthly_survival(table, self.gapv_year), LEAST_SURVIVAL ** (1 / 12))
        return commutations(survival, np.array([interest]))


class Edition(Settings):
    expenses: ExpenseRules
    withdrawals: WithdrawalRules
    cohorts: CohortRules
    surrenders: SurrenderRules
    annuitizations: AnnuitizationRules
    deposits_403b: ByAge
    mortality: MortalityRules

    def for_kernel(self, table: Mortality, interest: float) -> PrescribedRates:
        """Make one record, with GAPVs at the annual effective rate `interest`."""
        records: PrescribedRates = blank(PrescribedRates, 1)
        rates, ages = records[0], np.arange(AGES)
        rates.gapv_table = self.mortality.commutation(table, interest)[0]
        rates.deposits_403b = rate_at(self.deposits_403b, ages)

        withdrawals = self.withdrawals
        rates.withdrawal_gmib_growth = withdrawals.of_account["gmib_growth"]
        rates.withdrawal_gmib = withdrawals.of_account["gmib"]
        rates.withdrawal_gmab = withdrawals.of_account["gmab"]
        rates.withdrawal_gmdb_growth = withdrawals.of_account["gmdb_growth"]
        rates.withdrawal_other = withdrawals.of_account["other"]
        rates.withdrawals_403b = rate_at(withdrawals.simple_403b, ages)
        rates.utilization_lifetime = withdrawals.lifetime
        rates.utilization_non_lifetime = withdrawals.non_lifetime

        surrenders = self.surrenders
        rates.itm_gmdb = surrenders.itm_gmdb
        rates.itm_gmab = surrenders.itm_gmab
        rates.itm_bands = np.array(surrenders.bands)
        rates.early_years = surrenders.early_years
        rates.surrenders = monthly(np.array(surrenders.rates))
        rates.surrenders_withdrawing = monthly(np.array(surrenders.rates) * surrenders.withdrawing)
        rates.surrenders_403b = np.array([monthly(rate_at(caps, ages)) for caps in surrenders.simple_403b])
        rates.surrender_after_gmab = float(monthly(np.array(surrenders.after_gmab)))

        annuitizations = self.annuitizations
        rates.annuitization_bands = np.array(annuitizations.bands)
        rates.annuitizations = np.array(annuitizations.rates)
        rates.hybrid_last_years = annuitizations.hybrid_last_years
        rates.hybrid_prefers_withdrawals = annuitizations.hybrid_prefers_withdrawals
        rates.outweighed_share = annuitizations.outweighed_share
        rates.outweighed_cap = annuitizations.outweighed_cap
        return records

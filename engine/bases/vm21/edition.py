"""The assumptions that an edition of VM-21 Section 6.C prescribes. `files/data/vm21.toml` has their values."""

from dataclasses import replace
from typing import Literal

import numpy as np

from ...annuity.assumptions import Expenses
from ...annuity.contract import Terms
from ...annuity.prepare import monthly
from ...annuity.products import rate_at
from ...annuity.tables import AGES, LAST_MONTH, PRESCRIBED
from ...core.arrays import Floats
from ...core.elementary import power
from ...core.mortality import Mortality, MortalityAssumption
from ...core.settings import Settings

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
        """The table times F(x) (6.C.9)."""
        scaled = []
        for own, percents in zip((table.male, table.female), self.factors[name], strict=True):
            ages = np.arange(own.first_ultimate_age, own.last_age + 1)
            factors = np.interp(ages, list(percents), list(percents.values())) / 100
            scaled.append(replace(own, ultimate=own.ultimate * factors))
        return replace(table, male=scaled[0], female=scaled[1])

    def survival(self, table: Mortality) -> Floats:
        """From birth, by sex × month of age, on the GAPV's basis (6.C.3.h)."""
        deaths = table.rates(np.array([[False], [True]]), np.array(0), np.arange(AGES), np.array(self.gapv_year))
        months = np.repeat(power(np.maximum(1 - deaths, LEAST_SURVIVAL), 1 / 12), 12, axis=1)
        return np.cumprod(np.hstack([np.ones((2, 1)), months]), axis=1)


class Edition(Settings):
    pimr_in_scenarios: bool
    expenses: ExpenseRules
    withdrawals: WithdrawalRules
    cohorts: CohortRules
    surrenders: SurrenderRules
    annuitizations: AnnuitizationRules
    deposits_403b: ByAge
    mortality: MortalityRules

    def for_kernel(self, table: Mortality, interest: float) -> Terms:
        """One record of PRESCRIBED, with GAPVs at the annual effective rate `interest`."""
        ages, surrenders, annuitizations = np.arange(AGES), self.surrenders, self.annuitizations
        fields = {
            **commutation(self.mortality.survival(table), interest),
            "annuity_certain": np.append(0, np.cumsum(power(1 + interest, -ages[:-1]))),
            **{f"withdrawal_{kind}": rate for kind, rate in self.withdrawals.of_account.items()},
            "withdrawals_403b": rate_at(self.withdrawals.simple_403b, ages),
            "deposits_403b": rate_at(self.deposits_403b, ages),
            "utilization_lifetime": self.withdrawals.lifetime,
            **surrenders.model_dump(include={"itm_gmdb", "itm_gmab", "early_years"}),
            "itm_bands": surrenders.bands,
            "surrenders": monthly(np.array(surrenders.rates)),
            "surrenders_withdrawing": monthly(np.array(surrenders.rates) * surrenders.withdrawing),
            "surrenders_403b": [monthly(rate_at(caps, ages)) for caps in surrenders.simple_403b],
            "surrender_after_gmab": monthly(np.array(surrenders.after_gmab)),
            **annuitizations.model_dump(exclude={"bands", "rates"}),
            "annuitization_bands": annuitizations.bands,
            "annuitizations": annuitizations.rates,
        }
        record = np.zeros(1, PRESCRIBED)
        for name in PRESCRIBED.names or ():
            record[name] = fields[name]
        return record


def commutation(survival: Floats, interest: float) -> dict[str, Floats]:
    """D, N and M by sex × month of age. N pays yearly from that month, and M on the birthday after death."""
    discount = power(1 + interest, -np.arange(LAST_MONTH + 1) / 12)
    endowment = survival * discount
    annuity, insurance = endowment.copy(), np.zeros_like(endowment)
    for end in range(LAST_MONTH, 0, -12):
        year, after = slice(end - 12, end), slice(end, end + 1)
        later = annuity[:, end : end + 12]
        annuity[:, end - 12 : end - 12 + later.shape[1]] += later
        insurance[:, year] = (survival[:, year] - survival[:, after]) * discount[end] + insurance[:, after]
    return {"endowment": endowment, "annuity": annuity, "insurance": insurance}

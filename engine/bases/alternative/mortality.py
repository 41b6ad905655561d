"""The adjustment of GC to the company's own mortality (VM-21 Section 7.C.9)."""

import numpy as np

from ...annuity.contract import Terms
from ...core.arrays import Floats
from ...core.mortality import Mortality

FEMALE_SETBACK = 5
INTEREST = 0.0375
LAPSE_RATE = 0.07
MATURITY_AGE = 95  # that of the factors


def mortality_ratio(terms: Terms, company: Mortality, published: Mortality, year: int) -> Floats:
    """Of net single premiums for death before the factors' maturity, or within a year for those who are older."""
    shape = (2, 256, 256)
    cell = np.ravel_multi_index((terms.life.female, terms.life.issue_age, terms.months_elapsed // 12), shape)
    cells, which = np.unique(cell, return_inverse=True)
    female, issue_age, duration = (axis[:, None] for axis in np.unravel_index(cells, shape))
    ahead = np.arange(MATURITY_AGE)
    age = issue_age + duration + ahead
    covered = (age < MATURITY_AGE) | (ahead == 0)
    ahead = ahead * covered

    def premium(rates: Floats) -> Floats:
        staying = (1 - rates) * (1 - LAPSE_RATE) / (1 + INTEREST)
        opening = np.hstack([np.ones((len(cells), 1)), np.cumprod(staying, axis=1)[:, :-1]])
        return np.asarray((covered * opening * rates).sum(axis=1) / (1 + INTEREST))

    set_back = np.maximum(issue_age + duration + ahead - FEMALE_SETBACK * female, published.youngest_age(False))
    standard = published.rates(np.array(False), set_back, np.zeros_like(set_back), np.array(year))
    return (premium(company.rates(female > 0, issue_age, duration + ahead, year + ahead)) / premium(standard))[which]

"""How much credit each basis gives for a hedging strategy, through its factor E."""

from collections.abc import Iterable, Iterator

from .hedging import BY_EFFECTIVENESS, Hedging

MOST_EFFECTIVENESS = 0.70  # AG 43, Appendix 7, as practice note Q11.7 gives it
MOST_UNPROVEN_EFFECTIVENESS = 0.30
LEAST_ERROR = 0.05  # C-3 Phase II report, Appendix 10; VM-21 Section 9.C
LEAST_NEW_BLOCK_ERROR = 0.30  # VM-21 Section 9.C.7
NEW_FOR_MONTHS = 3
PROVEN_AFTER_MONTHS = 12


def _error(hedging: Hedging, basis: str) -> float:
    factor = hedging.factor(basis)
    assert factor is not None
    return 1 - factor if basis in BY_EFFECTIVENESS else factor


def adjusted_weight(hedging: Hedging, basis: str, best_efforts: float, adjusted: float) -> tuple[float, str]:
    """With the formula that it comes from."""
    if basis in BY_EFFECTIVENESS and not hedging.at_least_best_efforts:
        return _error(hedging, basis), "E × best efforts + (1 - E) × adjusted"
    rule = f"best efforts + {'(1 - E)' if basis in BY_EFFECTIVENESS else 'E'} × max(0, adjusted - best efforts)"
    return _error(hedging, basis) if adjusted > best_efforts else 0.0, rule


def factor_problems(hedging: Hedging, bases: Iterable[str]) -> Iterator[str]:
    """Each starts with its key under `hedging`."""
    unproven = (hedging.months_of_experience or 0) < PROVEN_AFTER_MONTHS
    for basis in bases:
        factor = hedging.factor(basis)
        if basis in BY_EFFECTIVENESS:
            most, why = MOST_EFFECTIVENESS, ""
            if hedging.replacement or unproven:
                most = MOST_UNPROVEN_EFFECTIVENESS
                why = " when hedges are not modelled directly" if hedging.replacement else " with under 12 months' use"
            if factor is None:
                yield f"effectiveness: [{basis}] needs E for the strategy. State it, from 0 to {most:.2f}"
            elif factor > most:
                yield f"effectiveness: {factor:g} is above {most:.2f}, the most that AG 43 allows{why}. Lower it"
            continue
        least, why = LEAST_ERROR, ""
        if basis == "vm21" and unproven and not hedging.mock_tested:
            least, why = 1.0, " with under 12 months' use and no mock testing"
        elif basis == "vm21" and (hedging.months_of_experience or 0) < NEW_FOR_MONTHS:
            least, why = LEAST_NEW_BLOCK_ERROR, " with under 3 months' use"
        if factor is None:
            yield f"error: [{basis}] needs E for the strategy. State it, from {least:.2f} to 1"
        elif factor < least:
            yield f"error: {factor:g} is below {least:.2f}, the least that [{basis}] allows{why}. Raise it"

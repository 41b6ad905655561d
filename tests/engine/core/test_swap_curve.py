"""Against the exhibit in Appendix 3 of the C-3 Phase II report (June 2005)."""

import numpy as np
import pytest
from pydantic import ValidationError

from seriatim.engine.core.swap_curve import SwapCurve

PAR_RATES = [0.0257, 0.0307, 0.0344, 0.0374, 0.0397, 0.0417, 0.0434, 0.0448, 0.0460, 0.0471]
CURVE = SwapCurve(rates=dict(enumerate(PAR_RATES, 1)))


def test_forward_rates_are_the_published_ones():
    # The exhibit's years 3 and 4 do not follow from its own printed swap rates.
    published = {1: 2.5700, 2: 3.5879, 5: 5.0011, 6: 5.3250, 7: 5.5557, 8: 5.6861, 9: 5.8209, 10: 6.0131}
    assert 100 * CURVE.forwards()[np.array(list(published)) - 1] == pytest.approx(list(published.values()), abs=1.5e-4)


def test_the_curve_expected_in_five_years_is_the_published_one():
    (expected,) = CURVE.expected(np.array([5.0]), 5)
    assert 100 * expected == pytest.approx([4.8750, 5.3057, 5.3361, 5.5209, 5.7631], abs=1.5e-4)
    assert 1 / np.cumprod(1 + expected) == pytest.approx([0.95352, 0.90547, 0.85961, 0.81463, 0.77024], abs=1.5e-5)


def test_a_swap_at_a_term_between_those_given_is_worth_par():
    prices = 1 / np.cumprod(1 + SwapCurve(rates={2: 0.03, 10: 0.05}).forwards()[:6])
    assert 0.04 * prices.sum() + prices[-1] == pytest.approx(1)


def test_the_last_forward_rate_and_risk_premium_hold_beyond_the_curve():
    assert CURVE.expected(np.array([40.0]), 1).item() == pytest.approx(0.060131 - 0.0115 + 0.005, abs=1.5e-6)


def test_a_mistyped_rate_is_refused():
    with pytest.raises(ValidationError, match="beyond 50% in year 3"):
        SwapCurve(rates={1: 0.04, 2: 0.04, 3: 0.4})

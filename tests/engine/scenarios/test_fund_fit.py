import numpy as np
import pytest
from scipy.optimize import minimize

from seriatim.engine.scenarios.fund_fit import fit_fund


def test_a_fit_is_the_constrained_optimum():
    random = np.random.default_rng(4)
    returns = random.normal(0.005, [0.04, 0.05, 0.01, 0.002], (120, 4))
    fund = returns @ [0.9, -0.2, 0.4, 0.1] + random.normal(-0.001, 0.01, 120)
    best = minimize(
        lambda mix: 1e4 * np.var(fund - returns @ mix),
        np.full(4, 0.25),
        bounds=[(0, 1)] * 4,
        constraints={"type": "eq", "fun": lambda mix: mix.sum() - 1},
        tol=1e-14,
    )
    fit = fit_fund(fund, dict(zip("ABCD", returns.T, strict=True)))
    assert [fit.mix.get(name, 0) for name in "ABCD"] == pytest.approx(best.x, abs=1e-4)
    assert "B" not in fit.mix
    assert sum(fit.mix.values()) == pytest.approx(1, abs=1e-15)
    assert fit.r_squared == pytest.approx(1 - best.fun / 1e4 / fund.var(), abs=1e-4)

"""What the rules of a run, on its valuation date, have against its scenarios and settings."""

from ..engine.bases.table import POLICIES
from ..engine.scenarios.names import EQUITY_INDICES, standard_name
from ..files.scenarios.goes import OTHER_EQUITIES
from .inputs import Inputs, Valuation
from .scenario_sets.calibration import Calibration
from .scenario_sets.loading import ScenarioSet

_EQUITIES = {*EQUITY_INDICES, "BALANCED", *OTHER_EQUITIES}


def input_warnings(inputs: Inputs, scenarios: ScenarioSet, calibration: Calibration | None) -> list[str]:
    """Give every warning that needs no projection. `calibration` is needed only for `calibrated_bases`."""
    valuation = inputs.valuation
    run = valuation.run
    warnings = [*inputs.faults.warnings, *scenarios.warnings, *valuation.scenario_warnings(scenarios)]
    if calibration and calibration.passed is False and (bases := calibrated_bases(valuation)):
        can_true_up = run.scenarios.generate and not run.scenarios.generate.true_up and not scenarios.is_subset
        mend = "Set true_up = true in scenarios.generate" if can_true_up else "Use more scenarios or another set"
        titles = " and ".join(filter(None, (", ".join(bases[:-1]), bases[-1])))
        warnings.append(
            f"{calibration.verdict} The points apply under {titles}. {mend}, or show that the misses "
            "do not materially lower the result (C-3 Phase II report, Appendix 2)"
        )
    return list(dict.fromkeys(warnings))


def calibrated_bases(valuation: Valuation) -> list[str]:
    """Give the titles of the run's bases that hold its equity returns to the 2005 calibration points."""
    has_equities = any(standard_name(name) in _EQUITIES for name in valuation.series_needed())
    policies = [POLICIES[name] for name in valuation.run.bases] if has_equities and valuation.months.any() else []
    return [policy.title_in_sentence for policy in policies if policy.is_calibrated]

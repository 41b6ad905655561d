"""What the rules of a run, on its valuation date, have against its scenarios and settings."""

from collections.abc import Iterator
from typing import get_args

from ..engine.bases.vm21.reserve import Vm21
from ..engine.scenarios.names import EQUITY_INDICES, is_yield, standard_name
from ..files.run_files.annuities import BasesRunFile
from ..files.scenarios.goes import OTHER_EQUITIES
from .scenario_sets.calibration import Calibration
from .scenario_sets.loading import ScenarioSet
from .valuation import Inputs, Valuation

FIRST_GOES_YEAR = 2026
# VM-21 prescribes a generator in place of the 2005 table, and the life draft leaves its own standard blank (9E(3)).
_CALIBRATED_BASES = {"ag43": "AG 43", "c3p2": "C-3 Phase II", "lr027_draft": "the draft LR027"}
_EQUITIES = {*EQUITY_INDICES, "BALANCED", *OTHER_EQUITIES}
_UNLESS_NO_LOWER = (
    "only after showing that they give no materially lower total asset requirement (Sections 8.B, 8.C and 8.E)"
)


def input_warnings(inputs: Inputs, scenarios: ScenarioSet, calibration: Calibration | None) -> list[str]:
    """Every warning that needs no projection. `calibration` is needed only when there are `calibrated_bases`."""
    valuation, run = inputs.valuation, inputs.valuation.run
    warnings = [*inputs.faults.warnings, *scenarios.warnings]
    if isinstance(run, BasesRunFile) and run.vm21:
        warnings += _edition_warnings(run.vm21, run.valuation_date.year)
        if _is_projected(valuation):
            warnings += _generator_warnings(run.vm21, run.valuation_date.year, scenarios)
            warnings += _interest_warnings(run, scenarios)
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
    """The titles of the run's bases that hold its equity returns to the 2005 calibration points."""
    run = valuation.run
    has_equities = any(standard_name(name) in _EQUITIES for name in valuation.series_needed())
    if not (isinstance(run, BasesRunFile) and has_equities and _is_projected(valuation)):
        return []
    return [title for name, title in _CALIBRATED_BASES.items() if name in run.bases]


def _is_projected(valuation: Valuation) -> bool:
    """False when the Alternative Methodology values every contract."""
    return bool(valuation.months.any())


def _edition_warnings(basis: Vm21, year: int) -> Iterator[str]:
    """Each edition of the Valuation Manual is in force for its own calendar year."""
    editions = get_args(Vm21.model_fields["edition"].annotation)
    if basis.edition == year:
        return
    problem = f"vm21.edition: the {basis.edition} edition of VM-21 is not in force at a valuation date in {year}"
    if year in editions:
        yield f"{problem}. For a filing, set edition = {year}"
    else:
        yield (
            f"{problem}. Only those of {' and '.join(map(str, editions))} are built in, so for a filing check that the "
            f"{year} edition prescribes the same assumptions as the one that you choose"
        )


def _generator_warnings(basis: Vm21, year: int, scenarios: ScenarioSet) -> Iterator[str]:
    """A long table does not show which generator made it."""
    for key, layout in scenarios.layouts.items():
        if year >= FIRST_GOES_YEAR and layout in ("generated", "academy"):
            source = "come from the Academy's generator" if layout == "generated" else "are in the Academy's layout"
            yield (
                f"{key}: these {source}, but from {FIRST_GOES_YEAR} the prescribed scenarios of VM-21 are the NAIC's "
                f"GOES. Give the GOES file of the valuation date as {key}.path, or use these {_UNLESS_NO_LOWER}"
            )
        elif max(year, basis.edition) < FIRST_GOES_YEAR and layout == "goes":
            yield (
                f"{key}: this is a GOES file, but before {FIRST_GOES_YEAR} the prescribed scenarios of VM-21 are those "
                f"of the Academy's generator. Give those, or use these {_UNLESS_NO_LOWER}"
            )


def _interest_warnings(run: BasesRunFile, scenarios: ScenarioSet) -> Iterator[str]:
    rate = run.assets.earned_rate
    rule = "but VM-21 requires stochastic interest rates (Section 12.B.3)"
    if rate == "swap" or not isinstance(rate, str):
        fixed = '"swap" is one path for' if rate == "swap" else f"{rate:g} is level in"
        yield (
            f"assets.earned_rate: {fixed} all scenarios, {rule}. For a filing, give a scenario yield, such as "
            '"UST_1y" with a spread, or "portfolio"'
        )
        return
    rates = [name for name in scenarios.series if is_yield(name)] if rate == "portfolio" else [rate]
    if rates and all(standard_name(name) in scenarios.unvarying for name in rates):
        yield (
            f"assets.earned_rate: every scenario has the same path of {', '.join(rates)}, {rule}. For a filing, give "
            "scenarios whose yields differ"
        )

"""What VM-21 has against a run's inputs, scenarios and valuation date."""

from collections.abc import Iterator
from typing import get_args

from ....engine.bases.stated_amounts import stated_amount_warnings
from ....engine.bases.vm21.basis import Vm21
from ....engine.scenarios.names import is_yield, standard_name
from ....files.faults import Faults
from ....files.inforce.withdrawals import warn_of_guessed_gmabs, warn_of_guessed_withdrawals
from ....files.run_files.annuities import BasesRunFile
from ....files.vm21_editions import load_edition
from ...scenario_sets.loading import ScenarioSet
from ..inputs import AnnuityInputs
from ..interest_rate_risk import warn_if_left_out

FIRST_GOES_YEAR = 2026
_UNLESS_NO_LOWER = (
    "only after showing that they give no materially lower total asset requirement (Sections 8.B, 8.C and 8.E)"
)


def asset_problems(run: BasesRunFile) -> Iterator[str]:
    portfolio = run.assets.portfolio
    key, borrowing = ("assets.portfolio", portfolio.borrowing) if portfolio else ("assets", run.assets.borrowing)
    if borrowing and not borrowing.at_least_reinvestment_rate:
        yield f"{key}.borrowing: VM-21 never borrows below the reinvestment rate. Set at_least_reinvestment_rate = true"
    if portfolio and portfolio.imr:
        yield "assets.portfolio.imr: VM-21 deducts the pre-tax IMR instead. Remove this, and state it under [vm21]"


def check_inputs(basis: Vm21, annuities: AnnuityInputs, faults: Faults) -> None:
    run = annuities.run
    name = annuities.text.name
    sheet = annuities.inforce.sheet
    annuities.liabilities.mortality(load_edition(basis.edition).mortality.table)  # so that its hashes are recorded
    for product in sorted(set(basis.not_administered or ()) - set(run.products)):
        faults.add(
            f'{name}, vm21.not_administered: there is no product "{product}". Choose from {", ".join(run.products)}'
        )
    if basis.phase_in and basis.phase_in.since > run.valuation_date:
        faults.add(f"{name}, vm21.phase_in.since: {basis.phase_in.since} is after the valuation date. Mend it")
    if basis.allocation == "column" and "risk_measure" not in sheet:
        sheet.flag_file('has no column risk_measure, which vm21.allocation = "column" needs', "Add it")
    elif basis.allocation == "column":
        sheet.flag(
            sheet.empty("risk_measure") & (annuities.months > 0),
            "risk_measure",
            'is empty; vm21.allocation = "column" needs it',
        )
    faults.warn(*stated_amount_warnings(basis, annuities.cash_value_kept(net=True)))
    warn_if_left_out(annuities, basis, faults)
    _warn_of_guesses(annuities, faults)


def _warn_of_guesses(annuities: AnnuityInputs, faults: Faults) -> None:
    """Warn of what the prescribed projection takes for granted."""
    contracts = annuities.contracts
    block = annuities.liabilities.block()
    warn_of_guessed_withdrawals(annuities.inforce.sheet, contracts, block)
    warn_of_guessed_gmabs(annuities.inforce.sheet, contracts, block)
    gmwbs = {name: product.gmwb for name, product in annuities.run.products.items() if product.gmwb}
    endless = [name for name, gmwb in gmwbs.items() if gmwb.rollup and gmwb.until_age is None]
    if endless and "gmwb_until_age" not in contracts.column_names:
        faults.warn(
            f"In VM-21's prescribed projection the GMWB of {', '.join(endless)} rolls up for as long as withdrawals "
            "are put off. If the contract ends that sooner, state gmwb.until_age"
        )


def edition_warnings(basis: Vm21, year: int) -> Iterator[str]:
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


def generator_warnings(basis: Vm21, year: int, scenarios: ScenarioSet) -> Iterator[str]:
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


def interest_warnings(run: BasesRunFile, scenarios: ScenarioSet) -> Iterator[str]:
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

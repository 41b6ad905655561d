"""The VM-21 reserve of a run, and its capital under the current LR027."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from ...engine.bases.vm21.allocation import allocate
from ...engine.bases.vm21.reserve import Reserve, StandardProjection, aggregate_reserve, floored
from ...engine.bases.working import Working, greater, known
from ...engine.core.arrays import Arrays, Floats
from ...engine.core.distribution import Tail
from ...engine.core.worksheet import Worksheet
from ...engine.funding.fund import View
from ...files.faults import Faults
from ...files.inforce.withdrawals import warn_of_guessed_gmabs, warn_of_guessed_withdrawals
from ...files.vm21_editions import load_edition
from ..figures import Figures, tail_lines, tail_summary
from ..steps.jobs import Job, together
from .alternative import factored_of, with_alternative
from .capital import check_capital
from .measure import measure
from .projector import Projector
from .vm21_capital import capital_figures
from .vm21_contracts import contract_positions
from .vm21_explain import explain as explain
from .vm21_prescribed import basis_of, standard_projection
from .vm21_prescribed import view as view

if TYPE_CHECKING:
    from .valuation import Annuities


def check(annuities: "Annuities", faults: Faults) -> dict[str, str]:
    run, name, sheet = annuities.run, annuities.text.name, annuities.inforce.sheet
    basis = basis_of(run)
    annuities.liabilities.mortality(load_edition(basis.edition).mortality.table)  # so that its hashes are recorded
    for product in sorted(set(basis.not_administered or ()) - set(run.products)):
        faults.add(
            f'{name}, vm21.not_administered: there is no product "{product}". Choose from {", ".join(run.products)}'
        )
    if basis.phase_in and basis.phase_in.since > run.valuation_date:
        faults.add(f"{name}, vm21.phase_in.since: {basis.phase_in.since} is after the valuation date. Mend it")
    if basis.allocation == "column" and "risk_measure" not in sheet:
        faults.add(f'{sheet.name}: has no column risk_measure, which vm21.allocation = "column" needs. Add it')
    elif basis.allocation == "column":
        sheet.flag(
            sheet.empty("risk_measure") & (annuities.months > 0),
            "risk_measure",
            'is empty; vm21.allocation = "column" needs it',
        )
    check_capital(annuities, "vm21", faults)
    _warn_of_guesses(annuities, faults)
    return {}


def tail(projector: Projector) -> Job[Tail]:
    found = yield from _measured(projector, view(projector.run), basis_of(projector.run).cte_level)
    return with_alternative(projector, "vm21", found)


def _measured(projector: Projector, seen: View, level: float) -> Job[Tail]:
    return measure(projector, "vm21", projector.model_for(basis_of(projector.run).assumptions), seen, level, floored)


def value(annuities: "Annuities", projector: Projector) -> Job[Figures]:
    ceded = any(treaty.direction == "ceded" for treaty in projector.economics.treaties.values())
    views = (True, False) if ceded else (True,)
    found: list[Figures] = yield from together(_value(annuities, projector, net) for net in views)
    if not ceded:
        return found[0]
    figures, gross = found
    figures.summary["vm21"]["gross"] = gross.summary["vm21"]
    figures.worksheets.insert(1, replace(gross.worksheets[0], title="VM-21 reserve before reinsurance ceded"))
    if "vm21_reserve" in gross.contracts:
        figures.contracts["vm21_gross_reserve"] = gross.contracts["vm21_reserve"]
    return figures


def _value(annuities: "Annuities", projector: Projector, net: bool) -> Job[Figures]:
    run, basis = projector.run, basis_of(projector.run)
    model, seen = projector.model_for(basis.assumptions), view(run, net)
    for_capital = replace(seen, tax_rate=basis.tax_rate) if basis.after_tax else seen
    stochastic, pre_tax, capital_tail, standard, held = yield from together(
        [
            _measured(projector, seen, basis.cte_level),
            _measured(projector, seen, basis.capital_level),
            _measured(projector, for_capital, basis.capital_level),
            standard_projection(annuities, projector, net),
            contract_positions(projector, model, len(annuities.contracts), net),
        ]
    )
    sheet = Working(tail_lines(stochastic, "Stochastic reserve"))
    factored, whole = factored_of(projector), with_alternative(projector, "vm21", stochastic, net)
    by_factors = factored.in_file(factored.amounts("vm21", "reserve", net)) if factored else None
    reserve = aggregate_reserve(
        sheet,
        basis,
        run.valuation_date,
        stochastic.amount,
        standard,
        pimr=basis.pimr - seen.pimr,
        net=net,
        alternative=None if by_factors is None else float(by_factors.sum()),
    )
    general = greater(reserve.aggregate - float(held["in_separate_account"].sum()), 0)
    sheet.add("Least reserve in the general account", general, "Section 3.G")
    amounts = {
        "stochastic_reserve": stochastic.amount,
        "prescribed_projections_amount": standard.prescribed_amount,
        "buffer": standard.buffer,
        "additional_standard_projection_amount": reserve.additional,
        "aggregate_reserve": reserve.aggregate,
        "general_account_minimum": general,
        "cte98": pre_tax.amount,
    }
    summary = tail_summary(whole) | {key: known(amount) for key, amount in amounts.items()}
    by_contract = _by_contract(projector, stochastic, reserve, held, by_factors)
    capital = yield from capital_figures(
        projector, net, capital_tail, reserve, standard.needs, held, by_contract.get("vm21_reserve")
    )
    return Figures(
        {"vm21": summary | capital.summary},
        [Worksheet("vm21", f"VM-21 reserve, {basis.edition} edition", tuple(sheet.lines)), *capital.worksheets],
        {"vm21": whole},
        by_contract,
        {"vm21_scenarios": _scenario_reserves(standard)},
        capital.warnings,
    )


def _by_contract(
    projector: Projector, stochastic: Tail, reserve: Reserve, held: Arrays, by_factors: Floats | None
) -> Arrays:
    """A column that needs a missing input is left out."""
    groups = [
        (np.concatenate([chunk.rows for chunk in projector.chunks if chunk.group == group]), stochastic.of(group))
        for group in dict.fromkeys(chunk.group for chunk in projector.chunks)
    ]
    parts = allocate(held, groups, reserve.additional, reserve.aggregate, by_factors)
    return {f"vm21_{name}": column for name, column in parts.items() if not np.isnan(column).any()}


def _scenario_reserves(standard: StandardProjection) -> pa.Table:
    """What the additional standard projection amount is taken from, before the cash value floor."""
    runs = {"company": standard.company, "prescribed": standard.prescribed}
    return pa.concat_tables(
        pa.table(
            {
                "group": pa.repeat(group, len(standard.company.numbers)),
                "scenario": standard.company.numbers,
                **{name: found.values[group] for name, found in runs.items() if found},
            }
        )
        for group in standard.company.groups
    )


def _warn_of_guesses(annuities: "Annuities", faults: Faults) -> None:
    """What the prescribed projection takes for granted."""
    contracts, block = annuities.contracts, annuities.liabilities.block()
    warn_of_guessed_withdrawals(annuities.inforce.sheet, contracts, block)
    warn_of_guessed_gmabs(annuities.inforce.sheet, contracts, block)
    gmwbs = {name: product.gmwb for name, product in annuities.run.products.items() if product.gmwb}
    endless = [name for name, gmwb in gmwbs.items() if gmwb.rollup and gmwb.until_age is None]
    if endless and "gmwb_until_age" not in contracts.column_names:
        faults.warn(
            f"In VM-21's prescribed projection the GMWB of {', '.join(endless)} rolls up for as long as withdrawals "
            "are put off. If the contract ends that sooner, state gmwb.until_age"
        )

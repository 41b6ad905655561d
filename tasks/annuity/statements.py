"""The whole block's yearly statements in one scenario, from the code that values it (practice note Q15.5)."""

import numpy as np
import pyarrow as pa

from ...engine.annuity.lines import DETAILS
from ...engine.annuity.model import VariableAnnuities
from ...engine.bases.statements import balance_sheet, in_use, income_statement, steps_to_value
from ...engine.core.arrays import Floats
from ...engine.core.ledger import WHOLE_BLOCK, Ledger, add_ledgers
from ...engine.funding.general_account import by_year
from ...engine.funding.rules import FundingRules
from ...engine.funding.step import fund_groups
from ..inputs import Explanation
from ..steps.jobs import finish
from ..steps.work import Session, Shared, gather
from .context import Context
from .starting_assets import with_starting_assets

_CONTRACT_FLOWS = tuple(name for name in DETAILS[: DETAILS.index("lives")] if name != "account_value")


def explain_block(session: Session, context: Context, basis: str) -> Explanation:
    context = finish(session, with_starting_assets([context], [basis]))[basis]
    projector = context.projector
    settings = context.run.bases[basis]
    scenario = projector.scenarios.fetch(projector.scenarios.numbers, session)
    model = context.model_for(settings.assumptions)
    rules, _ = finish(session, context.best_efforts(model, projector.funded(settings.rules.funding)))
    if context.annuities:
        model = VariableAnnuities(context.annuities.liabilities.block(settings.assumptions), detail=True)
    (tiles,) = projector.ledgers(Shared(model))
    ledgers = {group: gather(session, works) for group, works in tiles.items()}

    groups, _ = fund_groups(rules, projector.economics, context.run.projection.years, ledgers, scenario)
    whole = groups[WHOLE_BLOCK]
    values = {group: steps_to_value(funded, rules) for group, funded in groups.items()}
    tables = {
        "income_statement": _table(income_statement(whole), first_year=1),
        "balance_sheet": _table(balance_sheet(whole)),
        "scenario_value": pa.Table.from_pylist([{"group": group, **steps} for group, steps in values.items()]),
    }
    notes = _notes(values[WHOLE_BLOCK], rules, bool(projector.economics.treaties))
    contracts = add_ledgers(ledger for parts in ledgers.values() for ledger in parts)
    if "lives" in contracts:
        tables["contract_flows"] = _contract_flows(contracts)
        notes.append("contract_flows is of whole contracts, before reinsurance, whether or not they are on the books.")
    return Explanation(f"The whole block in scenario {scenario.numbers[0]}, {basis} basis", tables, notes)


def _table(columns: dict[str, Floats], first_year: int = 0) -> pa.Table:
    years = np.arange(first_year, len(next(iter(columns.values()))))
    return pa.table({"year": years, **{name: values[years, 0] + 0.0 for name, values in columns.items()}})


def _contract_flows(ledger: Ledger) -> pa.Table:
    flows = in_use({line: by_year(ledger[line]) for line in _CONTRACT_FLOWS if line in ledger})
    return _table(flows | {line: ledger[line][::12] for line in ("account_value", "lives") if line in ledger})


def _notes(row: dict[str, float], rules: FundingRules, reinsured: bool) -> list[str]:
    steps = f"starting assets of {row['starting_assets']:,.2f}"
    steps += f", less PIMR of {row['pimr']:,.2f}," if row.get("pimr") else ""
    steps += f" plus the greatest present_value, {row['greatest_present_value']:,.2f} in year {row['worst_year']}"
    steps += f", and at least the cash value of {row['cash_value_floor']:,.2f}" if "cash_value_floor" in row else ""
    notes = [
        f"The scenario's value is {row['value']:,.2f}: {steps}.",
        "Income is positive and outgo negative, so each year's lines add up to its net_income, which is the change in "
        "surplus. Claims are what is paid beyond the account value. Lines that stay at 0 are left out.",
    ]
    if not rules.working_reserve:
        notes.append("On this basis assets need cover the working reserve only at the horizon, where it is paid out.")
    if reinsured:
        notes.append("Balances are net of reinsurance ceded.")
    if rules.strategy:
        notes.append("The hedging strategy is followed: this is the best-efforts projection.")
    return notes

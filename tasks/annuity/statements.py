"""The whole block's yearly statements in one scenario, from the code that values it (practice note Q15.5)."""

from typing import Any

import numpy as np
import pyarrow as pa

from ...engine.annuity.lines import DETAILS
from ...engine.annuity.model import VariableAnnuities
from ...engine.core.arrays import Floats
from ...engine.core.ledger import WHOLE_BLOCK, Ledger, add_ledgers
from ...engine.funding.books import SIGNS
from ...engine.funding.funded import FundedBooks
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
    tables = {
        "income_statement": _income_statement(whole),
        "balance_sheet": _balance_sheet(whole),
        "scenario_value": pa.Table.from_pylist([_value(group, funded, rules) for group, funded in groups.items()]),
    }
    notes = _notes(whole, rules, bool(projector.economics.treaties))
    contracts = add_ledgers(ledger for parts in ledgers.values() for ledger in parts)
    if "lives" in contracts:
        tables["contract_flows"] = _contract_flows(contracts)
        notes.append("contract_flows is of whole contracts, before reinsurance, whether or not they are on the books.")
    return Explanation(f"The whole block in scenario {scenario.numbers[0]}, {basis} basis", tables, notes)


def _table(columns: dict[str, Floats], first_year: int = 0) -> pa.Table:
    years = np.arange(first_year, len(next(iter(columns.values()))))
    return pa.table({"year": years, **{name: values[years, 0] + 0.0 for name, values in columns.items()}})


def _used(lines: dict[str, Floats]) -> dict[str, Floats]:
    return {name: values for name, values in lines.items() if values.any()}


def _income_statement(funded: FundedBooks) -> pa.Table:
    books = funded.books

    def rise(line: str) -> Floats:
        return np.diff(books[line], axis=0, prepend=books[line][:1])

    lines = {line: sign * by_year(books[line]) for line, sign in SIGNS.items() if line in books}
    lines |= {"change_in_hedges": rise("hedges"), "investment_income": funded.earnings}
    lines |= {"change_in_separate_account": rise("separate_account")}
    lines |= {"change_in_working_reserve": -rise("working_reserve")}
    before_tax, tax = np.asarray(sum(lines.values())), funded.tax
    return _table({**_used(lines), "income_before_tax": before_tax, "tax": -tax, "net_income": before_tax - tax}, 1)


def _balance_sheet(funded: FundedBooks) -> pa.Table:
    books, assets = funded.books, funded.assets
    return _table(
        {
            "separate_account": books["separate_account"],
            **_used({**funded.general_assets, "hedges": books["hedges"]}),
            "total_assets": assets,
            "working_reserve": books["working_reserve"],
            "surplus": assets - books["working_reserve"],
            "accumulated_deficiency": funded.required - assets,
            "discount_factor": funded.discount,
            "present_value": funded.deficiencies,
        }
    )


def _contract_flows(ledger: Ledger) -> pa.Table:
    flows = _used({line: by_year(ledger[line]) for line in _CONTRACT_FLOWS if line in ledger})
    return _table(flows | {line: ledger[line][::12] for line in ("account_value", "lives") if line in ledger})


def _value(group: str, funded: FundedBooks, rules: FundingRules) -> dict[str, Any]:
    value, worst_year = (part[0].item() for part in funded.greatest_present_value())
    row = {"group": group, "worst_year": worst_year, "starting_assets": float(funded.starting_assets[0])}
    row["greatest_present_value"] = float(funded.deficiencies.max())
    if rules.working_reserve:
        return row | {"value": value}
    floor = float(funded.books["cash_value"][0, 0])
    return row | {"pimr": float(funded.pimr[0]), "cash_value_floor": floor, "value": max(value, floor)}


def _notes(whole: FundedBooks, rules: FundingRules, reinsured: bool) -> list[str]:
    row = _value(WHOLE_BLOCK, whole, rules)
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

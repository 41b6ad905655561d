"""The run file for an imported Gan-Valdez portfolio."""

import json
import textwrap
from typing import Any

from ..tables import quoted
from .terms import MORTALITY, Restatement

NOT_GIVEN = (
    "Valuation date: the latest currentDate. Ages are at the last birthday.",
    "Mortality: the Annuity 2000 table, in place of the authors' 1996 IAM.",
    "Lapses, surrender charges, other withdrawals, expenses and revenue sharing: none.",
    "Scenarios: 1,000 from the Academy's generator. Its default Treasury curve is not that of the valuation date.",
    "Indices: US large cap, small cap, international, fixed income and money market are US, SMALL, INTL, FIXED and "
    "MONEY.",
    "Earned rate: the 1-year Treasury yield.",
    "Charges: baseFee and riderFee are both on the account value, so account_charge is their sum.",
    "Basis: AG 43's CTE amount, in one group. The Standard Scenario needs valuation rates.",
)


def run_file(restated: Restatement, inforce: str) -> str:
    sections = [
        f"# Imported from {quoted(restated.sheet.name)}, in the layout of Gan and Valdez.\n"
        f"# SHA-256 {restated.sheet.sha256}",
        _comments("The layout does not give the following. Review what stands in for each.", NOT_GIVEN),
        _comments("How this file's rows were read:", restated.notes) if restated.notes else "",
        f"format = 1\nvaluation_date = {restated.portfolio.valuation_date}",
        _table("inforce", {"path": inforce}),
        "# Give generate the curve and mean_reversion of the valuation date, or replace it with a path.\n"
        + _table("scenarios", {"generate": {"count": 1000, "seed": 1}}),
        "# Without years, the projection runs until the last contract ends.\n[projection]",
        *(_table(f"funds.{name}", terms) for name, terms in restated.funds.items()),
        f"# A contract whose term differs from its product's has its own in {inforce}.",
        *(_product(code, terms) for code, terms in restated.products.items()),
        _table("assumptions", {"mortality": MORTALITY, "lapse": {"rates": [0.0]}} | _election(restated)),
        _table("assets", {"earned_rate": "UST_1y"}),
        "[ag43]",
    ]
    return "\n\n".join(filter(None, sections)) + "\n"


def _election(restated: Restatement) -> dict[str, Any]:
    election = {"moneyness": [1.0], "rates": [0.0], "last_chance": 1.0, "interest": "UST_10y"}
    return {"gmib_election": election} if restated.portfolio.has("IB").any() else {}


def _comments(heading: str, notes: tuple[str, ...] | list[str]) -> str:
    wrapped = [textwrap.fill(note, 118, initial_indent="# - ", subsequent_indent="#   ") for note in notes]
    return "\n".join([f"# {heading}", *wrapped])


def _product(code: str, terms: dict[str, Any]) -> str:
    """Purchase rates by age are too long to share a line with the rest of their rider."""
    text = _table(f"products.{code}", {key: value for key, value in terms.items() if key != "gmib"})
    for key, value in terms.get("gmib", {}).items():
        for name, inner in value.items() if key == "purchase_rates" else [("", value)]:
            text += f"\n{'.'.join(filter(None, ['gmib', key, name]))} = {_inline(inner)}"
    return text


def _table(name: str, terms: dict[str, Any]) -> str:
    return "\n".join([f"[{name}]", *(f"{key} = {_inline(value)}" for key, value in terms.items())])


def _inline(value: Any) -> str:
    if not isinstance(value, dict):
        return json.dumps(value)
    return "{ " + ", ".join(f"{key} = {_inline(inner)}" for key, inner in value.items()) + " }" if value else "{}"

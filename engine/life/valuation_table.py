"""The choice of the valuation mortality table (2007 requirements, Subsection 6.G)."""

from collections.abc import Callable
from dataclasses import dataclass

from ..core.errors import InputError
from ..core.mortality import Mortality
from ..core.worksheet import Line
from .experience import Experience


@dataclass(frozen=True)
class ValuationTable:
    name: str
    mortality: Mortality
    lines: tuple[Line, ...]
    """The reserve on the experience and on each table that was tried."""
    problem: str | None = None
    """Says so if no table gave enough, and the experience with its margin stands in."""


def choose_valuation_table(
    experience: Experience,
    risk_class: str,
    reserve: Callable[[Mortality], float],
    required: bool = True,
    gross: bool = False,
) -> ValuationTable:
    """The table whose reserve is closest to, but not less than, the reserve on experience with its margin.

    `reserve` gives the sum of the class's Seriatim Reserves, with all other assumptions the same. If no table gives
    enough, that is an InputError when one is `required`. `gross` marks the lines as being without reinsurance.
    """
    rates = experience.of(risk_class).with_margin
    label = f"Seriatim Reserve of class {risk_class}{', without reinsurance,' * gross} on"
    target = reserve(rates)
    if not experience.valuation_tables:
        note = "used as it is: 6.G asks for a Commissioners' Standard table, and valuation_tables lists none"
        return ValuationTable("experience with margin", rates, (Line(f"{label} experience", target, note),))
    reserves = {name: reserve(table) for name, table in experience.valuation_tables.items()}
    enough = [name for name, amount in reserves.items() if amount >= target]
    chosen = min(enough, key=reserves.__getitem__, default="")
    notes = {**dict.fromkeys(enough, "higher"), chosen: "chosen: closest and not less; 6.G(2)"}
    tried = [Line(f"{label} {name}", amount, notes.get(name, "too low")) for name, amount in reserves.items()]
    lines = (Line(f"{label} experience", target, "with the margin; 6.E"), *tried)
    if enough:
        return ValuationTable(chosen, experience.valuation_tables[chosen], lines)
    highest = max(reserves, key=reserves.__getitem__)
    problem = (
        f'valuation_tables: no table gives class "{risk_class}" the Seriatim Reserve of {target:,.0f} that its '
        f'experience does with the margin; "{highest}" is nearest at {reserves[highest]:,.0f}. '
        "Add a table that gives more, such as one of these with a multiplier"
    )
    if required:
        raise InputError(problem)
    return ValuationTable("experience with margin", rates, lines, problem)

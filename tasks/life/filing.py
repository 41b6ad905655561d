"""What a life valuation files: the summary, worksheets, tables and each policy's reserve."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from ...engine.bases.cte_amount import cte_name
from ...engine.bases.life2007.deterministic import SERIATIM_TERMS, PolicyReserves
from ...engine.bases.life2007.policy import LIFE
from ...engine.bases.life2007.reserve import Reserves
from ...engine.bases.life2007.settings import EXCLUDED
from ...engine.bases.life2007.stochastic import Excluded
from ...engine.core.arrays import Arrays, Floats, Ints
from ...engine.core.worksheet import Line, Worksheet
from ...engine.life.experience import Experience
from ..figures import Figures, tail_summary
from .settling import Settled

BASIS = LIFE.name
FIGURES = ("Reported Reserve", "Notional Gross Reserve")
_PATTERNS = {
    "minimum": "minimum premiums",
    "none": "no further premiums",
    "single": "a single premium",
    "level": "level premiums",
}


def _amounts(reserves: Reserves) -> dict[str, float]:
    return {
        "deterministic_reserve": reserves.deterministic,
        "stochastic_reserve": reserves.stochastic.amount,
        "reported_reserve": reserves.amount,
    }


def reserve_figures(net: Reserves, gross: Reserves) -> Figures:
    basis = net.basis
    separate = float(net.totals.terms["separate_account"].sum())
    summary: dict[str, Any] = _amounts(net) | {
        "general_account_reserve": net.amount - separate,
        "separate_account_reserve": separate,
        "notional_gross_reserve": gross.amount,
        "reinsurance_credit": net.reinsurance_credit(gross),
        "aggregation_effect": net.aggregation_effect,
        "modified_deterministic_reserve": net.excluded and net.excluded.modified_reserve,
        "starting_assets": basis.by_segment(net.starts),
        **tail_summary(net.stochastic),
    }
    figures = Figures({BASIS: summary}, [_worksheet(net, summary)], {BASIS: net.stochastic})
    figures.tables["life_segments"] = pa.table(
        {
            "segment": list(basis.segments),
            "group": [basis.life.group_of(name) for name in basis.segments],
            "starting_assets": net.starts,
            "cash_surrender_value": net.totals.cash_value,
            "seriatim_reserve": net.totals.seriatim_reserve,
            "deterministic_reserve": net.totals.per_policy_reserve,
            "stochastic_reserve_alone": net.standing_alone,
            "reported_reserve": net.reported,
            "listed_assets": pa.array([basis.listed_assets.get(name) for name in basis.segments], pa.float64()),
        }
    )
    if net.excluded:
        figures |= _exclusion(net.excluded)
    return figures


def _worksheet(net: Reserves, summary: Mapping[str, Any]) -> Worksheet:
    life = net.basis.life
    groups = net.stochastic.groups
    seriatim = float(net.totals.seriatim_reserve.sum())
    lines = [Line(label, sign * float(net.totals.terms[name].sum())) for name, (sign, label) in SERIATIM_TERMS.items()]
    lines += [
        Line("Seriatim Reserves", seriatim, "4C(3)"),
        Line("Raised to cash values", net.deterministic - seriatim, "policy by policy; 4C(5)"),
        Line("Deterministic Reserve", net.deterministic, "4C(2)", total=True),
    ]
    for group in groups:
        label = f"{cte_name(life.cte_level)} of the Scenario Reserves" + f" of {group}" * (len(groups) > 1)
        if group == EXCLUDED and net.excluded and net.excluded.holds:
            label = "Modified Deterministic Reserve"
        lines.append(Line(label, net.stochastic.distribution.cte(life.cte_level, group)))
    error = summary["standard_error"]
    solved = "as stated" if life.starting_assets is not None else f"solved in {net.rounds} stochastic round(s)"
    lines += [
        Line("Added for risks not modeled", life.added_amount, "4D(2)(c)(vi)"),
        Line("Stochastic Reserve", summary["stochastic_reserve"], "4D(2)", total=True),
        Line("Its standard error", error, "needs two or more scenarios in the tail" if error is None else ""),
        Line("Reported Reserve", net.amount, "the greater of the two; 4B(1)", total=True),
        Line("Held in the separate account", summary["separate_account_reserve"], "its account values; 4B(2)"),
        Line("Held in the general account", summary["general_account_reserve"], "4B(2)"),
        Line("Starting assets", float(net.starts.sum()), f"{solved}; 4F(3)"),
        Line("Effect of aggregation", summary["aggregation_effect"], "how much more the segments would hold alone"),
    ]
    if listed := net.basis.listed_assets:
        replaced = sum(rates.deterministic_months + rates.tail_months for rates in map(net.replaced_rates, listed))
        lines.append(Line("Bonds and equity listed", sum(listed.values()), "taken pro rata; 4F(5)"))
        note = "in the deterministic and tail scenarios; 4H(2)"
        lines.append(Line("Months whose earned rate was replaced", replaced, note, "count"))
    if net.basis.block.treaties:
        lines.append(Line("Notional Gross Reserve", summary["notional_gross_reserve"], "without reinsurance; 5B(3)"))
        lines.append(Line("Reinsurance credit", summary["reinsurance_credit"], "not less than 0; 5B(3)", total=True))
    return Worksheet(BASIS, "Life reserves, by the 2007 principle-based method", tuple(lines))


def earned_rates(net: Reserves, first_passes: Mapping[str, Arrays]) -> pa.Table:
    """List the deterministic scenario's rates by year, beside those of the grouped model that crediting followed."""

    def yearly(monthly: Floats) -> Floats:
        return np.asarray((1 + monthly[1:]).reshape(-1, 12).prod(axis=1) - 1)

    tables = []
    for name, values in net.on_deterministic.items():
        rates = yearly(values.earned_rates)
        first_pass = first_passes.get(name)
        grouped = yearly(first_pass["earned_rates"]) if first_pass else pa.nulls(len(rates), pa.float64())
        columns = {"year": np.arange(1, len(rates) + 1), "earned_rate": rates, "grouped_rate": grouped}
        tables.append(pa.table({"segment": pa.repeat(name, len(rates)), **columns}))
    return pa.concat_tables(tables)


def _exclusion(excluded: Excluded) -> Figures:
    verdict = "not above the Modified Deterministic Reserve: the exclusion holds"
    if excluded.standing_alone is None:
        verdict = "needs life.exclusion.demonstrate = true"
    elif not excluded.holds:
        verdict = "above the Modified Deterministic Reserve, so it is held in its place; 4D(6)(b)"
    lines = (
        Line("Scenario Reserve on the deterministic scenario", excluded.scenario_reserve, "4D(6)(g)(i)(I)"),
        Line("Per Policy Reserves", excluded.per_policy_reserves, "4D(6)(g)(i)(II)"),
        Line("Additional reserve", excluded.additional, "4D(6)(g)(ii)"),
        Line(
            "Modified Deterministic Reserve", excluded.modified_reserve, "the greater of the first two, plus the third"
        ),
        Line("Stochastic Reserve of these policies alone", excluded.standing_alone, verdict),
    )
    figures = Figures(worksheets=[Worksheet(BASIS, "Stochastic modeling exclusion", lines)])
    if excluded.standing_alone is not None and not excluded.holds:
        figures.warnings.append(
            "life.exclusion: the demonstration fails, so these segments hold their Stochastic Reserve. It exceeds "
            f"the Modified Deterministic Reserve by {excluded.standing_alone - excluded.modified_reserve:,.0f}. "
            "Take them out of life.exclusion.segments"
        )
    return figures


def mortality_figures(experience: Experience, net_and_gross: list[Settled]) -> Figures:
    figures = Figures(tables={"life_credibility": experience.subcategories})
    sheets = [("Mortality from the experience study", experience.lines), ("Valuation tables without reinsurance", ())]
    for settled, figure, (title, opening) in zip(net_and_gross, FIGURES, sheets, strict=False):
        tables = settled.tables.values()
        lines = (*opening, *(line for table in tables for line in table.lines))
        figures.worksheets.append(Worksheet(BASIS, title, lines))
        meanwhile = f"Until then the {figure} is on the experience with its margin, which 6G does not allow"
        figures.warnings += [f"life.experience.{table.problem}. {meanwhile}" for table in tables if table.problem]
    return figures


def add_effects(figures: Figures, margins: Mapping[str, Reserves], patterns: Mapping[str, Reserves]) -> None:
    """Each variant was valued from the base's starting assets."""
    summary = figures.summary[BASIS]
    rows = []
    for kind, variants, sign in (("margin_effects", margins, -1), ("premium_sensitivities", patterns, 1)):
        for name, reserves in variants.items():
            effect = summary.setdefault(kind, {})[name] = sign * (reserves.amount - summary["reported_reserve"])
            rows.append({"kind": kind, "name": name, **_amounts(reserves), "effect": effect})
    if margins:
        effects = summary["margin_effects"]
        labels = {name: "All margins together" if name == "all" else f"Margin on {name}" for name in effects}
        lines = [Line(labels[name], effect, total=name == "all") for name, effect in effects.items()]
        figures.worksheets.append(Worksheet(BASIS, "What each margin adds to the Reported Reserve", tuple(lines)))
        if lowering := [name for name, effect in effects.items() if effect < -1e-9 * abs(summary["reported_reserve"])]:
            figures.warnings.append(
                f"The margin on {', '.join(lowering)} lowers the Reported Reserve, and 4E(6)(a) asks for one that "
                "raises it. Change its sign, product by product"
            )
    if patterns:
        lines = [Line(f"With {_PATTERNS[name]}", change) for name, change in summary["premium_sensitivities"].items()]
        figures.worksheets.append(Worksheet(BASIS, "Change in the Reported Reserve under 7E(3)", tuple(lines)))
    if rows:
        figures.tables["life_effects"] = pa.Table.from_pylist(rows)


def policy_columns(net: Reserves, segments: list[Arrays], rows: Ints) -> dict[str, Floats]:
    """`segments` has each one's `PolicyReserves`, and `rows` the places of their policies in the in-force table."""
    policies = PolicyReserves.joined(segments)
    excess = net.excess_by_policy(list(map(PolicyReserves.from_arrays, segments)))
    columns = {
        "cash_surrender_value": policies.cash_value,
        "life_reserve": policies.per_policy_reserve + excess,
        "life_stochastic_excess": excess,
        "life_seriatim_reserve": policies.seriatim_reserve,
        "life_adjusted_cash_value": policies.adjusted_cash_value,
        "life_per_policy_reserve": policies.per_policy_reserve,
        **{f"life_{name}": policies.terms[name] for name in SERIATIM_TERMS},
    }
    in_file_order = np.argsort(rows)
    return {name: column[in_file_order] for name, column in columns.items()}

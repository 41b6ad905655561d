"""What a life valuation files: the summary, worksheets, tables and each policy's reserve."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from ...engine.bases.allocation import shares
from ...engine.bases.life2007.reserve import EXCLUDED
from ...engine.core.arrays import Arrays, Floats
from ...engine.core.worksheet import Line, Worksheet
from ...engine.life.experience import Experience
from ..figures import Figures, cte_name, tail_summary
from .asset_warnings import listed_assets
from .projector import Projector
from .reserves import Excluded, Reserves
from .settling import Settled

BASIS = "life"

# The terms of the Seriatim Reserve (4C(3)(b)), with their signs.
SERIATIM_TERMS = {
    "benefits": (1, "Present value of benefits and dividends"),
    "expenses": (1, "Present value of expenses and commissions"),
    "separate_account": (1, "Separate account value"),
    "premiums": (-1, "Present value of premiums"),
    "other_revenue": (-1, "Present value of revenue sharing and transfers from the separate account"),
    "reinsurance": (-1, "Present value of net reinsurance cash flows"),
}
_BY_POLICY = ("seriatim_reserve", "adjusted_cash_value", "per_policy_reserve")
_PATTERNS = {
    "minimum": "minimum premiums",
    "none": "no further premiums",
    "single": "a single premium",
    "level": "level premiums",
}


def _amounts(found: Reserves) -> dict[str, float]:
    return {
        "deterministic_reserve": float(found.deterministic.sum()),
        "stochastic_reserve": found.stochastic,
        "reported_reserve": found.amount,
    }


def reserve_figures(projector: Projector, net: Reserves, gross: Reserves | None) -> Figures:
    assert net.tail and net.standing_alone is not None
    life, amounts = projector.basis.life, _amounts(net)
    reported, separate = amounts["reported_reserve"], float(net.by_segment("separate_account").sum())
    notional = _amounts(gross or net)["reported_reserve"]
    apart = net.standing_alone + life.added_amount * shares(net.standing_alone)
    listed = listed_assets(projector.basis.segments)
    segments = {
        "starting_assets": net.starts,
        "cash_surrender_value": net.by_segment("cash_value"),
        "seriatim_reserve": net.by_segment("seriatim_reserve"),
        "deterministic_reserve": net.deterministic,
        "stochastic_reserve_alone": net.standing_alone,
        "reported_reserve": net.reported,
        "listed_assets": pa.array([listed.get(name) for name in net.totals], pa.float64()),
    }
    summary: dict[str, Any] = amounts | {
        "general_account_reserve": reported - separate,
        "separate_account_reserve": separate,
        "notional_gross_reserve": notional,
        "reinsurance_credit": max(notional - reported, 0.0),
        "aggregation_effect": float(np.maximum(apart, net.deterministic).sum()) - reported,
        "modified_deterministic_reserve": net.excluded and net.excluded.modified_reserve,
        "starting_assets": dict(zip(net.totals, net.starts.tolist(), strict=True)),
        **tail_summary(net.tail),
    }
    figures = Figures({BASIS: summary}, [_worksheet(projector, net, summary)], {BASIS: net.tail})
    groups = [life.group_of(name) for name in net.totals]
    figures.tables["life_segments"] = pa.table({"segment": list(net.totals), "group": groups, **segments})
    if net.excluded:
        figures |= _exclusion(net.excluded)
    return figures


def _worksheet(projector: Projector, net: Reserves, summary: Mapping[str, Any]) -> Worksheet:
    life, tail = projector.basis.life, net.tail
    assert tail

    def total(name: str) -> float:
        return float(net.by_segment(name).sum())

    lines = [Line(label, sign * total(name)) for name, (sign, label) in SERIATIM_TERMS.items()]
    lines += [
        Line("Seriatim Reserves", total("seriatim_reserve"), "4C(3)"),
        Line(
            "Raised to cash values", total("per_policy_reserve") - total("seriatim_reserve"), "policy by policy; 4C(5)"
        ),
        Line("Deterministic Reserve", summary["deterministic_reserve"], "4C(2)", total=True),
    ]
    for group in tail.groups:
        label = f"{cte_name(tail.level)} of the Scenario Reserves" + f" of {group}" * (len(tail.groups) > 1)
        if group == EXCLUDED and net.excluded and net.excluded.holds:
            label = "Modified Deterministic Reserve"
        lines.append(Line(label, tail.distribution.cte(tail.level, group)))
    error = summary["standard_error"]
    solved = "as stated" if life.starting_assets is not None else f"solved in {net.rounds} stochastic round(s)"
    lines += [
        Line("Added for risks not modeled", life.added_amount, "4D(2)(c)(vi)"),
        Line("Stochastic Reserve", summary["stochastic_reserve"], "4D(2)", total=True),
        Line("Its standard error", error, "needs two or more scenarios in the tail" if error is None else ""),
        Line("Reported Reserve", summary["reported_reserve"], "the greater of the two; 4B(1)", total=True),
        Line("Held in the separate account", summary["separate_account_reserve"], "its account values; 4B(2)"),
        Line("Held in the general account", summary["general_account_reserve"], "4B(2)"),
        Line("Starting assets", float(net.starts.sum()), f"{solved}; 4F(3)"),
        Line("Effect of aggregation", summary["aggregation_effect"], "how much more the segments would hold alone"),
    ]
    if listed := listed_assets(projector.basis.segments):
        replaced = sum(rates.deterministic_months + rates.tail_months for rates in net.replaced_rates.values())
        lines.append(Line("Bonds and equity listed", sum(listed.values()), "taken pro rata; 4F(5)"))
        note = "in the deterministic and tail scenarios; 4H(2)"
        lines.append(Line("Months whose earned rate was replaced", replaced, note, "count"))
    if projector.basis.block.treaties:
        lines.append(Line("Notional Gross Reserve", summary["notional_gross_reserve"], "without reinsurance; 5B(3)"))
        lines.append(Line("Reinsurance credit", summary["reinsurance_credit"], "not less than 0; 5B(3)", total=True))
    return Worksheet(BASIS, "Life reserves, by the 2007 principle-based method", tuple(lines))


def earned_rates(net: Reserves, first_passes: Mapping[str, Arrays]) -> pa.Table:
    """On the deterministic scenario, by projection year, beside the grouped model's rates that crediting followed."""

    def yearly(piece: Arrays) -> Floats:
        return np.asarray((1 + piece["earned_rates"][1:]).reshape(-1, 12).prod(axis=1) - 1)

    tables = []
    for name, totals in net.totals.items():
        rates = yearly(totals)
        grouped = yearly(first_passes[name]) if name in first_passes else pa.nulls(len(rates), pa.float64())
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


def mortality_figures(experience: Experience, net: Settled, gross: Settled | None) -> Figures:
    figures = Figures(tables={"life_credibility": experience.subcategories})
    sheets = [(net, "Reported Reserve", "Mortality from the experience study", experience.lines)]
    if gross:
        sheets.append((gross, "Notional Gross Reserve", "Valuation tables without reinsurance", ()))
    for settled, figure, title, opening in sheets:
        tables = settled.tables.values()
        lines = (*opening, *(line for table in tables for line in table.lines))
        figures.worksheets.append(Worksheet(BASIS, title, lines))
        meanwhile = f"Until then the {figure} is on the experience with its margin, which 6G does not allow"
        figures.warnings += [f"life.experience.{table.problem}. {meanwhile}" for table in tables if table.problem]
    return figures


def add_effects(figures: Figures, margins: Mapping[str, Reserves], patterns: Mapping[str, Reserves]) -> None:
    """Each variant was valued from the base's starting assets."""
    summary, rows = figures.summary[BASIS], []
    for kind, variants, sign in (("margin_effects", margins, -1), ("premium_sensitivities", patterns, 1)):
        own = [{"kind": kind, "name": name, **_amounts(found)} for name, found in variants.items()]
        rows += [row | {"effect": sign * (row["reported_reserve"] - summary["reported_reserve"])} for row in own]
        if own:
            summary[kind] = {row["name"]: row["effect"] for row in rows if row["kind"] == kind}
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


def policy_reserves(projector: Projector, net: Reserves, by_segment: list[Arrays]) -> dict[str, Floats]:
    """4B(3): within a segment, the excess of the Stochastic Reserve goes to policies by their Per Policy Reserves."""
    order = np.argsort(np.concatenate([projector.rows(name) for name in net.totals]))
    by_segment = [
        policies | {"stochastic_excess": excess * shares(policies["per_policy_reserve"], policies["face_amount"])}
        for policies, excess in zip(by_segment, net.reported - net.deterministic, strict=True)
    ]

    def column(name: str) -> Floats:
        return np.asarray(np.concatenate([policies[name] for policies in by_segment])[order])

    columns = {f"life_{name}": column(name) for name in ("stochastic_excess", *_BY_POLICY, *SERIATIM_TERMS)}
    reserve = columns["life_per_policy_reserve"] + columns["life_stochastic_excess"]
    return {"cash_surrender_value": column("cash_value"), "life_reserve": reserve, **columns}

"""The Alternative Methodology's own results: a worksheet for each amount, and the three-percentile check."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from ...engine.bases.alternative.amounts import NEEDS_FACTORS
from ...engine.bases.alternative.designs import DESIGNS
from ...engine.bases.alternative.funds import CLASSES
from ...engine.bases.alternative.percentiles import NORMAL_POINTS, assets_needed, without_lapses
from ...engine.bases.working import MISSING, Working, greater, known
from ...engine.core.arrays import Floats, Ints
from ...engine.core.worksheet import Worksheet
from ...files.report.words import BASES
from ..figures import Figures
from ..plan import Chunk
from ..steps.jobs import Job
from ..steps.work import Shared, Work
from .alternative import Factored, Purpose, chunks_among
from .standard_scenario import views_of

if TYPE_CHECKING:
    from .valuation import Annuities

_KEYS = {"reserve": "alternative_reserve", "capital": "alternative_asset_requirement"}


def add_alternative(figures: Figures, annuities: "Annuities", factored: Factored) -> None:
    """To the figures of the bases, which already count these amounts."""
    total = float(factored.opening["cash_value"].sum())
    figures.summary["alternative"] = {"contracts": len(factored.rows), "cash_surrender_value": total}
    figures.contracts["alternative"] = np.asarray(factored.rows_of(factored.settings.products))
    figures.tables["alternative_classes"] = _classes(factored, annuities.account_values[factored.rows])
    for basis, purpose in factored.parts:
        if (basis, purpose) == ("lr027_draft", "reserve"):
            continue  # its own worksheet shows what it sets against capital
        for net in views_of(annuities.run):
            sheet, title = Working(), f"Alternative Methodology {purpose}, {BASES[basis]}"
            amount = _work(sheet, factored, basis, purpose, net)
            (figures.summary[basis] if net else figures.summary[basis]["gross"])[_KEYS[purpose]] = known(amount)
            title += "" if net else ", gross of reinsurance ceded"
            figures.worksheets.append(Worksheet(basis, title, tuple(sheet.lines)))
            if net and known(amount) is not None:
                figures.contracts[f"{basis}_{_KEYS[purpose]}"] = factored.in_file(factored.amounts(basis, purpose, net))


def _work(sheet: Working, factored: Factored, basis: str, purpose: Purpose, net: bool) -> float:
    guaranteed, parts = factored.opening["guaranteed"], factored.parts[basis, purpose]
    before, amounts = factored.before_floor(basis, purpose, net), factored.amounts(basis, purpose, net)
    if guaranteed.any():
        cash_value = float(factored.cash_values(net)[guaranteed].sum())
        sheet.add("Cash surrender value", cash_value, "contracts with a death benefit")
        labels = {"ca": "R × CA, surrender charges", "fe": "R × FE, fixed expenses", "gc": "GC, the guarantee"}
        for name, label in labels.items():
            sheet.add(f"+ {label}", float(factored.kept(parts[name], net).sum()), needs=NEEDS_FACTORS)
        if purpose == "reserve":
            floor = factored.floor_of(basis)
            least = factored.kept(factored.opening[floor], net)[guaranteed].sum()
            note = f"{'AG 33 reserves' if floor == 'ag33_reserve' else 'cash values'} of {least:,.0f}, by sub-grouping"
            sheet.add("+ Raised to the floor", max(round(float((amounts - before).sum()), 4), 0.0), note)
    if not guaranteed.all():
        note = "AG 33" if purpose == "reserve" else "cash value + 11% of surrender charges, after tax"
        sheet.add("+ Contracts with no guarantee", float(amounts[~guaranteed].sum()), note)
    if purpose == "reserve":
        return sheet.add("Alternative Methodology reserve", float(amounts.sum()), "no credit for hedges")
    note = f"before the tax adjustment; tax at {factored.methods[basis, purpose].tax_rate:.0%}"
    return sheet.add("Asset requirement by the Alternative Method", float(amounts.sum()), note)


def _classes(factored: Factored, account_values: Floats) -> pa.Table:
    """How the contracts were mapped, before reinsurance."""
    design, ratios = factored.opening["design"], next(iter(factored.methods.values())).product_ratios
    cells, which = np.unique(design * len(CLASSES) + factored.opening["fund_class"], return_inverse=True)
    designs, classes = np.divmod(cells, len(CLASSES))
    return pa.table(
        {
            "design": [DESIGNS[each] if each >= 0 else "no_guarantee" for each in designs],
            "fund_class": [CLASSES[each] for each in classes],
            "rows": np.bincount(which),
            "account_value": np.bincount(which, account_values),
            "adjusted_product_ratio": pa.array(ratios[designs], mask=designs < 0),
        }
    )


def three_percentiles(
    annuities: "Annuities", factored: Factored, chunks: Sequence[Chunk]
) -> Job[tuple[Ints, Floats] | None]:
    """The eligible rows and the assets that they need on each path, or None when the check is not asked for."""
    run, given = annuities.run, factored.settings.three_percentiles
    if given is None:
        return None
    gmdbs = {name: run.products[name].gmdb for name in factored.settings.products}
    eligible = [name for name, gmdb in gmdbs.items() if gmdb and not gmdb.earnings_enhancement]
    block = Shared(without_lapses(annuities.liabilities.block(), eligible))
    elected = factored.rows_of(eligible) & (factored.in_file(factored.opening["guaranteed"]) > 0)
    pieces = yield [
        Work(
            assets_needed,
            *(block, run.reinsurance, given, chunk.contracts),
            kind="percentiles",
            label=f"{chunk.label}, at three percentiles",
            cost=100 * run.projection.years * len(chunk.rows),
        )
        for chunk in chunks_among(chunks, elected)
    ]
    return np.flatnonzero(elected), sum((piece["assets"] for piece in pieces), np.zeros(len(NORMAL_POINTS)))


def add_check(figures: Figures, rows: Ints, assets: Floats) -> None:
    sheet = Working()
    sheet.add("Eligible rows", len(rows), "a death benefit, with no earnings enhancement", unit="count")
    for percentile, amount in zip(NORMAL_POINTS, assets.tolist(), strict=True):
        sheet.add(f"Assets needed at percentile {percentile}", amount, "no lapses, before tax")
    required = sheet.add("Total requirement", float(assets.mean()), "their mean")
    held = [basis for basis in ("vm21", "ag43") if f"{basis}_reserve" in figures.contracts]
    reserve = float(figures.contracts[f"{held[0]}_reserve"][rows].sum()) if held else MISSING
    sheet.add("Their reserve", reserve, BASES[held[0]] if held else "", needs="[vm21] or [ag43.standard_scenario]")
    rbc = sheet.add("Risk-based capital", greater(required - reserve, 0), "not below 0; a check, not filed")
    figures.summary["alternative"]["three_percentiles"] = {"total_asset_requirement": required, "rbc": known(rbc)}
    figures.worksheets.append(Worksheet("alternative", "The early proposal's three percentiles", tuple(sheet.lines)))

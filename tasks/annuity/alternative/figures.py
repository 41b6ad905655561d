"""The Alternative Methodology's own results: a worksheet for each amount, and the three-percentile check."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from ....engine.bases.alternative.contracts import AlternativeContracts
from ....engine.bases.alternative.percentiles import assets_needed, show_check, without_lapses
from ....engine.bases.alternative.worksheets import class_table, show_amount
from ....engine.bases.worksheet import MISSING, WorksheetBuilder, known
from ...figures import Figures
from ...plan import Chunk
from ...steps.jobs import Job
from ...steps.work import Shared, Work
from ..inputs import AnnuityInputs, chunks_among

_KEYS = {"reserve": "alternative_reserve", "capital": "alternative_asset_requirement"}


def add_alternative(figures: Figures, annuities: AnnuityInputs, alternative: AlternativeContracts) -> None:
    """Add the method's own results to those of the bases, which already count these amounts."""
    total = float(alternative.opening.cash_value.sum())
    figures.summary["alternative"] = {"contracts": len(alternative.rows), "cash_surrender_value": total}
    figures.contracts["alternative"] = np.asarray(alternative.in_file_rows)
    figures.tables["alternative_classes"] = class_table(alternative, annuities.account_values[alternative.rows])
    for name, basis in annuities.run.bases.items():
        for purpose, net in product(basis.policy.alternative.shown, annuities.run.net_and_gross):
            sheet = WorksheetBuilder()
            amount = known(show_amount(sheet, replace(alternative, net=net), basis.policy, purpose))
            (figures.summary[name] if net else figures.summary[name]["gross"])[_KEYS[purpose]] = amount
            title = f"Alternative Methodology {purpose}, {basis.policy.title}"
            title += "" if net else ", gross of reinsurance ceded"
            figures.worksheets.append(sheet.finished(name, title))
            if net and amount is not None:
                column = alternative.in_file(alternative.amounts(basis.policy, purpose))
                figures.contracts[f"{name}_{_KEYS[purpose]}"] = column


def add_three_percentiles(
    figures: Figures, annuities: AnnuityInputs, alternative: AlternativeContracts, chunks: Sequence[Chunk]
) -> Job[None]:
    """Add the early proposal's check figure, if it is asked for."""
    run = annuities.run
    if (settings := alternative.settings.three_percentiles) is None:
        return
    gmdbs = {name: run.products[name].gmdb for name in alternative.settings.products}
    eligible = [name for name, gmdb in gmdbs.items() if gmdb and not gmdb.earnings_enhancement]
    block = Shared(without_lapses(annuities.liabilities.block(), eligible))
    elected = alternative.rows_of(eligible) & (alternative.in_file(alternative.opening.guaranteed.astype(float)) > 0)
    pieces = yield [
        Work(
            assets_needed,
            *(block, run.reinsurance, settings, chunk.contracts),
            kind="percentiles",
            label=f"{chunk.label}, at three percentiles",
            cost=100 * run.projection.years * len(chunk.rows),
        )
        for chunk in chunks_among(chunks, elected)
    ]
    # Of two reserves, that of the later rule is the one held.
    held = [basis for name, basis in run.bases.items() if f"{name}_reserve" in figures.contracts]
    reserve = float(figures.contracts[f"{held[-1].name}_reserve"][elected].sum()) if held else MISSING
    sheet = WorksheetBuilder()
    assets = [piece["assets"] for piece in pieces]
    amounts = show_check(sheet, int(elected.sum()), assets, reserve, held[-1].policy.title if held else "")
    figures.summary["alternative"]["three_percentiles"] = amounts
    figures.worksheets.append(sheet.finished("alternative", "The early proposal's three percentiles"))

"""The tables that a life run file names: mortality, scales of rates, and cash value factors."""

import numpy as np
import pyarrow.compute as pc

from ..engine.core.mortality import Mortality, MortalityAssumption
from ..engine.life.block import LifeBlock, scales_of
from ..engine.life.cash_values import DURATIONS, ISSUE_AGES, CashValueTable
from ..engine.life.study import ALL_CLASSES
from .faults import Faults
from .mortality import load_mortality
from .run_files.life import LifeRunFile, WholeLifeTerms
from .tables import Column, TableSource, read_table

_CASH_VALUE_COLUMNS = (
    Column("sex", "sex", required=True, aliases=("gender",)),
    Column("issue_age", "integer", required=True, low=0, high=ISSUE_AGES - 1),
    Column("policy_year", "integer", required=True, low=1, high=DURATIONS - 1, aliases=("duration",)),
    Column("cash_value", "number", required=True, low=0, high=1000, aliases=("per_thousand",)),
)


def load_block(run: LifeRunFile, faults: Faults, hashes: dict[str, str]) -> LifeBlock:
    """Load the block with the mortality that is stated, not that of a study. A table that fails is left out."""
    assumed = run.assumptions
    classes = ({ALL_CLASSES: assumed.mortality} if assumed.mortality else {}) | assumed.risk_classes
    scales = [scale for product in run.products.values() for scale in scales_of(product)]
    scales += [treaty.rates for treaty in run.reinsurance.values() if treaty.rates]
    loaded: dict[MortalityAssumption, Mortality] = {}
    for assumption in dict.fromkeys([*classes.values(), *scales]):
        with faults.gather():
            loaded[assumption] = load_mortality(assumption)
            hashes |= loaded[assumption].sources
    factors = {}
    for name, product in run.products.items():
        if isinstance(product, WholeLifeTerms) and product.cash_values.table:
            with faults.gather():
                factors[name] = _read_cash_values(product.cash_values.table, faults, hashes)
    return LifeBlock(
        run.valuation_date,
        12 * run.projection.years,
        dict(run.products),
        {name: assumed.of(name) for name in run.products},
        {name: loaded[table] for name, table in classes.items() if table in loaded},
        run.funds,
        run.reinsurance,
        {scale: loaded[scale] for scale in scales if scale in loaded},
        factors,
        assumed.deaths_within_year == "uniform",
    )


def _read_cash_values(source: TableSource, faults: Faults, hashes: dict[str, str]) -> CashValueTable:
    sheet = read_table(source, _CASH_VALUE_COLUMNS, faults)
    hashes[source.path] = sheet.sha256
    sheet.warn_unused()
    sheet.stop_if_faulty()
    factors = np.full((2, ISSUE_AGES, DURATIONS), np.nan)
    factors[..., 0] = 0
    place = [pc.equal(sheet.table["sex"], "F").to_numpy(), sheet.numbers("issue_age"), sheet.numbers("policy_year")]
    cell = np.ravel_multi_index(tuple(np.array(place, np.int64)), factors.shape)
    sheet.flag_repeats(cell, "policy_year", "is given twice for this sex and issue age", "Keep one row")
    values = sheet.numbers("cash_value")
    if 0 < values.max(initial=0) <= 1:
        sheet.flag_file("no cash value is above 1", "Give them per 1,000 of face amount")
    factors.ravel()[cell] = values / 1000
    return CashValueTable(factors)

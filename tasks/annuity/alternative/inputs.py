"""Reads the factor files and applies them, so that a missing node is known before anything is projected."""

import math
from dataclasses import replace
from typing import get_args

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....engine.bases.ag43.standard_scenario import Ag43StandardScenario
from ....engine.bases.alternative.contracts import AlternativeContracts, Opening
from ....engine.bases.alternative.designs import DESIGNS, ENHANCED, UNFIT
from ....engine.bases.alternative.factors import FIELDS, SHAPE, Factors, key_of
from ....engine.bases.alternative.method import FACTORS_TAX_RATE, Additions, Exposure, Method, product_ratios
from ....engine.bases.policy import Purpose
from ....engine.bases.standard_scenario.basic_reserve import basic_reserves
from ....engine.bases.standard_scenario.rules import MGDB_1994
from ....engine.bases.standard_scenario.settings import rates_by_issue_year
from ....engine.core.arrays import Floats, Ints
from ....engine.core.tables import slices
from ....files.factor_file import AlternativeSettings, read_factors
from ....files.faults import Faults
from ....files.inforce.annuities import Inforce
from ....files.run_files.annuities import AnnuityRunFile
from ....files.tables import Sheet
from ...liabilities import Liabilities
from .problems import factor_file, problems, valuation_rate, values_reserves

_BATCH = 8_192


def load_alternative(
    liabilities: Liabilities, inforce: Inforce, name: str, faults: Faults
) -> AlternativeContracts | None:
    """Give None when no contract is valued by factors. Messages call the run file `name`."""
    run = liabilities.run
    table = inforce.table
    if (settings := run.alternative) is None:
        return None
    chosen = np.asarray(pc.is_in(table["product"], pa.array(settings.products)))
    rows = np.flatnonzero(chosen)
    sheet = replace(inforce.sheet, table=table.filter(chosen), rows=inforce.sheet.rows[rows])
    for problem in problems(run, settings, sheet.table, pc.unique(table["group"].filter(~chosen)).to_pylist()):
        faults.add(f"{name}, {problem}")
    factors = _read_files(settings, faults, liabilities.hashes)
    faults.raise_any()
    if not len(rows):
        faults.warn(
            f"{name}, alternative.products: the in-force file has no contract of these products. "
            "Mend the names, or remove [alternative]"
        )
        return None

    opening, sums = _opening(liabilities, settings, sheet)
    faults.raise_any()
    published = liabilities.mortality(MGDB_1994["last"])
    distinct = {}
    keys = {}
    for basis in run.bases.values():
        block = liabilities.block(basis.assumptions)
        cap = basis.rules.funding.revenue_cap
        for purpose in basis.policy.alternative.purposes:
            restated = basis.rules.capital_tax_rate if settings.restate_tax else FACTORS_TAX_RATE
            tax_rate = None if purpose == "reserve" else restated
            key = keys[basis.policy, purpose] = (cap, tax_rate, *block.assumptions.values())
            distinct[key] = Method(block, settings, factors[purpose], cap, tax_rate, published, product_ratios(sums))
    applied = dict(zip(distinct, _apply(list(distinct.values()), settings, sheet), strict=True))
    faults.raise_any()
    _warn(run, settings, sheet, len(rows) == len(table))
    column = sheet.table["group"]
    groups = {group: np.flatnonzero(pc.equal(column, group)) for group in sorted(pc.unique(column).to_pylist())}
    methods = {use: distinct[key] for use, key in keys.items()}
    additions = {use: applied[key] for use, key in keys.items()}
    return AlternativeContracts(settings, table["product"], rows, groups, opening, methods, additions)


def _read_files(settings: AlternativeSettings, faults: Faults, hashes: dict[str, str]) -> dict[Purpose, Factors]:
    factors: dict[Purpose, Factors] = {}
    for purpose in get_args(Purpose):
        factors[purpose] = Factors(np.full((math.prod(SHAPE), len(FIELDS)), np.nan))
        if source := factor_file(settings, purpose):
            with faults.gather():
                factors[purpose] = read_factors(source, faults, hashes)
    reserve, capital = (nodes.values[:, 0] for nodes in factors.values())
    both = ~np.isnan(reserve + capital)
    if both.any() and np.array_equal(reserve[both], capital[both]):
        faults.warn("alternative: reserve_factors and capital_factors hold the same cost factors. Check both")
    return factors


def _opening(liabilities: Liabilities, settings: AlternativeSettings, sheet: Sheet) -> tuple[Opening, Floats]:
    """Give what holds on every basis, and the sums from which the products' ratios come."""
    run = liabilities.run
    block = liabilities.block()
    rates = valuation_rate(run, settings) if values_reserves(run) else None
    basic = (run.ag43 and run.ag43.standard_scenario) or Ag43StandardScenario(valuation_rate=0.0)
    parts = []
    sums = np.zeros((2, len(DESIGNS)))
    for table in slices(sheet.table, _BATCH):
        contracts = block.join(table)
        exposure = Exposure.of(contracts, block, settings)
        sums += exposure.sums_by_design()
        ag33 = np.full(len(table), np.nan)
        if rates is not None:
            by_contract = rates_by_issue_year(rates, contracts.terms.life.issue_year)
            mortality = liabilities.mortality(basic.annuity_mortality)
            ag33 = basic_reserves(block, contracts, by_contract, mortality, basic.deduct_fund_expenses).basic
        parts.append(Opening.of(exposure, block, ag33))
    opening = Opening(*map(np.concatenate, zip(*parts, strict=True)))
    products = sheet.table["product"]
    for product in pc.unique(products.filter(opening.design == UNFIT)).to_pylist():
        sheet.flag(
            (opening.design == UNFIT) & np.asarray(pc.equal(products, product)),
            "product",
            f"the death benefit of {product} fits no published design: return of premium; a roll-up at 3% or 5%, to "
            "2.5 times premium; an annual ratchet; or the higher of that and the 5% roll-up; all until age 80, and "
            "with at most 40% of the gain added, up to 40% of premium. Project it, or judge which of "
            f"{', '.join(DESIGNS[:ENHANCED])} is conservative and state that in alternative.designs",
        )
    sheet.warn(
        opening.beyond_factors,
        "contract_id",
        "the contract is past age 80, or has an account value under a quarter of its guarantee. The published "
        "factors end there, so the last are used, which may understate its cost. Project its product, by taking it "
        "out of alternative.products, or show that the difference is not material",
    )
    return opening, sums


def _apply(methods: list[Method], settings: AlternativeSettings, sheet: Sheet) -> list[Additions]:
    block = methods[0].block
    exposures = (Exposure.of(block.join(table), block, settings) for table in slices(sheet.table, _BATCH))
    by_batch = [[method.additions(exposure) for method in methods] for exposure in exposures]
    results = [Additions(*map(np.concatenate, zip(*parts, strict=True))) for parts in zip(*by_batch, strict=True)]
    by_file: dict[str, Ints] = {}
    for method, additions in zip(methods, results, strict=True):
        if source := factor_file(settings, "reserve" if method.tax_rate is None else "capital"):
            by_file[source.path] = np.maximum(by_file.get(source.path, -1), additions.lacking)
    for path, lacking in by_file.items():
        _note_lacking(sheet, path, lacking)
    return results


def _note_lacking(sheet: Sheet, path: str, nodes: Ints) -> None:
    file = path.rpartition("/")[2]
    ids = sheet.table["contract_id"]
    if len(at := np.flatnonzero(nodes >= 0)):
        sheet.faults.add_rows(
            *(sheet.name, "", sheet.rows[at]),
            lambda n: f"contract {ids[at[n]]} needs node {key_of(nodes[at[n]])}, which {file} lacks. Add it",
            path,
        )


def _warn(run: AnnuityRunFile, settings: AlternativeSettings, sheet: Sheet, alone: bool) -> None:
    warn = sheet.faults.warn
    if run.hedging:
        warn(
            "The Alternative Methodology gives no credit for hedges, so [hedging] is all on the projected contracts. "
            "State only the hedges of those contracts"
        )
    if run.assets.portfolio or run.assets.starting_assets is not None:
        none = ", of which there are none" if alone else ""
        warn(
            f"The starting assets under [assets] are taken to be those of the projected contracts alone{none}. "
            "Leave out the assets of the other contracts"
        )
    matters = any(basis.policy.alternative.exempts == "on_published_mortality" for basis in run.bases.values())
    if matters and "model_office" not in settings.model_fields_set and pc.max(sheet.table["count"]).as_py() > 1:
        warn(
            "Rows of the Alternative Methodology stand for several contracts each, which are taken to be alike. "
            "State alternative.model_office: C-3 Phase II's Standard Scenario depends on it"
        )

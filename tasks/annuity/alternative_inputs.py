"""Reads the factor files and applies them, so that a missing node is known before anything is projected."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...engine.bases.alternative.designs import DESIGNS, ENHANCED, UNFIT
from ...engine.bases.alternative.factors import AGES, FIELDS, RATIOS, SHAPE, Factors, key_of
from ...engine.bases.alternative.method import FACTORS_TAX_RATE, Exposure, Method, product_ratios
from ...engine.bases.standard_scenario.basic_reserve import basic_reserves
from ...engine.bases.standard_scenario.books import without_assumptions
from ...engine.bases.standard_scenario.prescribed import MGDB_1994
from ...engine.bases.standard_scenario.settings import Ag43StandardScenario, rates_by_issue_year
from ...engine.core.arrays import Arrays, Floats, Ints
from ...engine.funding.fund import View
from ...files.factor_file import AlternativeSettings, read_factors
from ...files.faults import Faults
from ...files.inforce.annuities import Inforce
from ...files.tables import Sheet
from ..plan import batches
from .alternative import PURPOSES, Factored, Purpose
from .alternative_problems import problems, valuation_rate

if TYPE_CHECKING:
    from .valuation import Liabilities

_BATCH = 8_192


def load_factored(
    liabilities: "Liabilities", inforce: Inforce, views: dict[str, View], name: str, faults: Faults
) -> Factored | None:
    """None when no contract is valued by factors. Messages call the run file `name`."""
    run, table = liabilities.run, inforce.table
    if (settings := run.alternative) is None:
        return None
    chosen = np.asarray(pc.is_in(table["product"], pa.array(settings.products)))
    rows, own = np.flatnonzero(chosen), table.filter(chosen)
    for problem in problems(run, settings, own, pc.unique(table["group"].filter(~chosen)).to_pylist()):
        faults.add(f"{name}, {problem}")
    factors = _read_files(settings, faults, liabilities.hashes)
    faults.raise_any()
    if not len(rows):
        faults.warn(
            f"{name}, alternative.products: the in-force file has no contract of these products. "
            "Mend the names, or remove [alternative]"
        )
        return None

    sheet = replace(inforce.sheet, table=own, rows=inforce.sheet.rows[rows])
    opening, sums = _opening(liabilities, settings, sheet)
    faults.raise_any()
    published, distinct, keys = liabilities.mortality(MGDB_1994["last"]), {}, {}
    for basis, asked in run.bases.items():
        block = liabilities.block(asked.assumptions)
        for purpose in PURPOSES[basis]:
            restated = getattr(asked, "tax_rate", None) if settings.restate_tax else FACTORS_TAX_RATE
            given = (views[basis].revenue_cap, None if purpose == "reserve" else restated)
            key = keys[basis, purpose] = (*given, *block.assumptions.values())
            distinct[key] = Method(block, settings, factors[purpose], *given, published, product_ratios(sums))
    found = dict(zip(distinct, _apply(list(distinct.values()), settings, sheet), strict=True))
    faults.raise_any()
    _warn(liabilities, settings, sheet, len(rows) == len(table))
    groups = {group: _where(own["group"], group) for group in sorted(pc.unique(own["group"]).to_pylist())}
    methods, parts = {use: distinct[key] for use, key in keys.items()}, {use: found[key] for use, key in keys.items()}
    return Factored(settings, table["product"], rows, groups, opening, methods, parts)


def _where(column: pa.ChunkedArray, value: str) -> Ints:
    return np.flatnonzero(pc.equal(column, value))


def _read_files(settings: AlternativeSettings, faults: Faults, hashes: dict[str, str]) -> dict[Purpose, Factors]:
    sources = {"reserve": settings.reserve_factors, "capital": settings.capital_factors}
    factors: dict[Purpose, Factors] = {}
    for purpose in PURPOSES["vm21"]:
        factors[purpose] = Factors(np.full((math.prod(SHAPE), len(FIELDS)), np.nan))
        if source := sources[purpose]:
            with faults.gather():
                factors[purpose] = read_factors(source, faults, hashes)
    reserve, capital = (each.values[:, 0] for each in factors.values())
    both = ~np.isnan(reserve + capital)
    if both.any() and np.array_equal(reserve[both], capital[both]):
        faults.warn("alternative: reserve_factors and capital_factors hold the same cost factors. Check both")
    return factors


def _joined(parts: list[Arrays]) -> Arrays:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _opening(liabilities: "Liabilities", settings: AlternativeSettings, sheet: Sheet) -> tuple[Arrays, Floats]:
    """What holds on every basis, and the sums from which the products' ratios come."""
    run, block, parts, sums = liabilities.run, liabilities.block(), [], np.zeros((2, len(DESIGNS)))
    rates = valuation_rate(run, settings)
    basic = (run.ag43 and run.ag43.standard_scenario) or Ag43StandardScenario(valuation_rate=0.0)
    shares = {name: without_assumptions(block, name == "net").shares_kept() for name in ("net", "gross")}
    for table in batches(sheet.table, _BATCH):
        contracts = block.join(table)
        exposure, terms = Exposure.of(contracts, block, settings), contracts.terms
        sums += exposure.sums_by_design()
        part: Arrays = {name: kept[terms.product] for name, kept in shares.items()}
        part |= {name: getattr(exposure, name) for name in ("guaranteed", "design", "fund_class")}
        part |= {"cash_value": contracts.cash_value, "ag33_reserve": np.full(len(table), np.nan)}
        part["fixed_account"] = terms.count * terms.fixed_account
        part["beyond"] = exposure.guaranteed & ((exposure.age > AGES[-1]) | (exposure.ratio < RATIOS[0]))
        if rates is not None and any("reserve" in PURPOSES[basis] for basis in run.bases):
            given = (rates_by_issue_year(rates, terms.life.issue_year), liabilities.mortality(basic.annuity_mortality))
            part["ag33_reserve"] = basic_reserves(block, contracts, *given, basic.deduct_fund_expenses).basic
        parts.append(part)
    opening, products = _joined(parts), sheet.table["product"]
    for product in pc.unique(products.filter(opening["design"] == UNFIT)).to_pylist():
        sheet.flag(
            (opening["design"] == UNFIT) & np.asarray(pc.equal(products, product)),
            "product",
            f"the death benefit of {product} fits no published design: return of premium; a roll-up at 3% or 5%, to "
            "2.5 times premium; an annual ratchet; or the higher of that and the 5% roll-up; all until age 80, and "
            "with at most 40% of the gain added, up to 40% of premium. Project it, or judge which of "
            f"{', '.join(DESIGNS[:ENHANCED])} is conservative and state that in alternative.designs",
        )
    sheet.warn(
        opening.pop("beyond"),
        "contract_id",
        "the contract is past age 80, or has an account value under a quarter of its guarantee. The published "
        "factors end there, so the last are used, which may understate its cost. Project its product, by taking it "
        "out of alternative.products, or show that the difference is not material",
    )
    return opening, sums


def _apply(methods: list[Method], settings: AlternativeSettings, sheet: Sheet) -> list[Arrays]:
    block = methods[0].block
    parts: list[list[Arrays]] = [[] for _ in methods]
    for table in batches(sheet.table, _BATCH):
        exposure = Exposure.of(block.join(table), block, settings)
        count = exposure.contracts.terms.count
        for method, own in zip(methods, parts, strict=True):
            found = method.work(exposure)
            terms = {"ca": found["r"] * found["ca"], "fe": found["r"] * found["fe"], "gc": found["gc"]}
            part = {name: np.where(exposure.guaranteed, count * each, 0.0) for name, each in terms.items()}
            own.append(part | {"addition": count * found["addition"], "lacking": found["lacking"]})
    results = [_joined(own) for own in parts]
    by_file: dict[str, Ints] = {}
    for method, found in zip(methods, results, strict=True):
        lacking, source = (
            found.pop("lacking"),
            settings.reserve_factors if method.tax_rate is None else settings.capital_factors,
        )
        if source:
            by_file[source.path] = np.maximum(by_file.get(source.path, -1), lacking)
    for path, lacking in by_file.items():
        _note_lacking(sheet, path, lacking)
    return results


def _note_lacking(sheet: Sheet, path: str, nodes: Ints) -> None:
    file, ids = path.rpartition("/")[2], sheet.table["contract_id"]
    if len(at := np.flatnonzero(nodes >= 0)):
        sheet.faults.add_rows(
            *(sheet.name, "", sheet.rows[at]),
            lambda n: f"contract {ids[at[n]]} needs node {key_of(nodes[at[n]])}, which {file} lacks. Add it",
            path,
        )


def _warn(liabilities: "Liabilities", settings: AlternativeSettings, sheet: Sheet, alone: bool) -> None:
    run, warn = liabilities.run, sheet.faults.warn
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
    if run.c3p2 and "model_office" not in settings.model_fields_set and pc.max(sheet.table["count"]).as_py() > 1:
        warn(
            "Rows of the Alternative Methodology stand for several contracts each, which are taken to be alike. "
            "State alternative.model_office: C-3 Phase II's Standard Scenario depends on it"
        )

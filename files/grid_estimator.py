"""`estimator.json`: all that `estimate` needs of a finished grid, so that no input of the grid has to be kept.

Terms and assumptions are stored under the keys of run file format 1. Arrays are lists, with null for NaN.
"""

import datetime
import json
from dataclasses import asdict, dataclass
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel

from ..engine.annuity.assumptions import ProductAssumptions
from ..engine.annuity.block import Block, Decrements
from ..engine.annuity.products import Product
from ..engine.core.errors import InputError
from ..engine.core.funds import Fund
from ..engine.core.mortality import ImprovementScale, ImprovementScales, Mortality, MortalityTable
from ..engine.core.paths import Scenarios
from ..engine.core.swap_curve import SwapCurve
from ..engine.funding.contract_terms import TreatyCoverage
from ..engine.interpolation_method import Axes, SingleScenario, Surface
from ..engine.risk_elements import RiskBasis
from . import storage
from .inforce.source import InforceSource
from .stored.results_folder import is_finished

FORMAT = 1
NAME = "estimator.json"

T = TypeVar("T")

_BY_NAME: dict[str, type[BaseModel]] = {
    "funds": Fund,
    "products": Product,
    "assumptions": ProductAssumptions,
    "covers": TreatyCoverage,
}


@dataclass(frozen=True)
class Estimator:
    axes: Axes
    surfaces: dict[str, dict[str, Surface]]
    """These are by basis and sub-grouping."""
    risk: RiskBasis
    source: InforceSource
    """The grid's in-force file was read with these settings."""


def estimator_bytes(estimator: Estimator) -> bytes:
    risk, block = estimator.risk, estimator.risk.block
    pairs = {product: (tables.mortality, tables.annuitant) for product, tables in block.decrements.items()}
    tables = list(dict.fromkeys(table for pair in pairs.values() for table in pair))
    stored = {
        "format": FORMAT,
        "axes": estimator.axes,
        "surfaces": estimator.surfaces,
        "inforce": estimator.source.model_copy(update={"path": "inforce"}),
        "valuation_date": block.valuation_date.isoformat(),
        "valuation_rate": risk.rate,
        "years": block.years,
        **{key: getattr(block, key) for key in (*_BY_NAME, "swap_curve")},
        "mortality": tables,
        "decrements": {product: list(map(tables.index, pair)) for product, pair in pairs.items()},
        "single_scenarios": risk.singles,
        "paths": risk.paths.to_arrays(),
    }
    return json.dumps(stored, default=_plain, allow_nan=False, separators=(",", ":")).encode()


def _plain(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", exclude_unset=True)
    return np.ma.masked_invalid(value).tolist() if isinstance(value, np.ndarray | np.generic) else asdict(value)


def load_estimator(folder: str) -> Estimator:
    location = storage.join(folder, NAME)
    if not is_finished(folder):
        raise InputError(f"{folder}: there is no finished grid here. Make one with `seriatim grid RUN --out {folder}`")
    if not storage.exists(location):
        raise InputError(
            f"{folder}: there is no {NAME}. The Interpolation Method needs the results of `seriatim grid` on variable "
            "annuities; life insurance and a model of your own have no Risk Elements, so read their grid.parquet"
        )
    try:
        stored = json.loads(storage.read_bytes(location))
        if stored["format"] > FORMAT:
            raise InputError(f"{location}: this has format {stored['format']}. Upgrade seriatim to read it")
        return _estimator(stored)
    except (ValueError, KeyError, TypeError, IndexError, AttributeError):
        raise InputError(f"{location}: this file is damaged. Restore it, or run `seriatim grid` again") from None


def _estimator(stored: dict[str, Any]) -> Estimator:
    tables = [_mortality(table) for table in stored["mortality"]]
    named: dict[str, Any] = {
        key: {name: kind.model_validate(keys) for name, keys in stored[key].items()} for key, kind in _BY_NAME.items()
    }
    block = Block(
        datetime.date.fromisoformat(stored["valuation_date"]),
        stored["years"],
        decrements={name: Decrements(*(tables[at] for at in pair)) for name, pair in stored["decrements"].items()},
        swap_curve=stored["swap_curve"] and SwapCurve.model_validate(stored["swap_curve"]),
        **named,
    )
    paths = Scenarios.from_arrays({name: np.array(series) for name, series in stored["paths"].items()})
    risk = RiskBasis(block, stored["valuation_rate"], _nested(SingleScenario, stored["single_scenarios"]), paths)
    axes = {name: tuple(values) for name, values in stored["axes"].items()}
    return Estimator(axes, _nested(Surface, stored["surfaces"]), risk, InforceSource.model_validate(stored["inforce"]))


def _mortality(stored: dict[str, Any]) -> Mortality:
    improvement = None
    if scales := stored["improvement"]:
        male, female = (_record(ImprovementScale, scales[sex]) for sex in ("male", "female"))
        improvement = ImprovementScales(male, female, scales["base_year"], scales["until_year"])
    tables = {sex: _record(MortalityTable, stored[sex]) for sex in ("male", "female")}
    return Mortality(tables["male"], tables["female"], stored["multiplier"], improvement, stored["sources"])


def _nested(kind: type[T], stored: dict[str, dict[str, Any]]) -> dict[str, dict[str, T]]:
    return {outer: {inner: _record(kind, keys) for inner, keys in part.items()} for outer, part in stored.items()}


def _record(kind: type[T], stored: dict[str, Any]) -> T:
    """An empty list is left to its field's default, which has the right shape."""
    stated = {key: value for key, value in stored.items() if value != []}
    arrays = {key: np.array(value, np.float64) for key, value in stated.items() if isinstance(value, list)}
    return kind(**stated | arrays)

"""What differs between two finished runs: first their inputs, then their results."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..files.results import Results, figures_of, inputs_of, load_results, settings_of, versions_of
from ..files.words import is_number
from .steps.fingerprint import fingerprint

MOST_LISTED = 10


def diff(a: Results | str | os.PathLike[str], b: Results | str | os.PathLike[str]) -> dict[str, Any]:
    """Compare two results folders, or `Results`. Only what differs is listed, and a change is B less A."""
    one, other = (side if isinstance(side, Results) else load_results(side) for side in (a, b))
    inputs = {
        "files": _changes(inputs_of(one.manifest), inputs_of(other.manifest)),
        "settings": _changes(settings_of(one.manifest), settings_of(other.manifest)),
        "versions": _changes(versions_of(one.manifest), versions_of(other.manifest)),
    }
    warned = [one.summary["warnings"], other.summary["warnings"]]
    results = {
        "figures": _changes(figures_of(one.summary), figures_of(other.summary)),
        "scenario_values": _scenario_values(one.tables.get("scenarios"), other.tables.get("scenarios")),
        "contracts": _contracts(one.tables.get("contracts"), other.tables.get("contracts")),
        "tables": [
            name
            for name in one.tables | other.tables
            if fingerprint(one.tables.get(name)) != fingerprint(other.tables.get(name))
        ],
        "warnings": [
            {"only_in": side, "warning": text}
            for side, texts, others in zip("ab", warned, warned[::-1], strict=True)
            for text in texts
            if text not in others
        ],
    }
    return {
        "same_inputs": not any(inputs.values()),
        "same_results": not (results["figures"] or results["tables"]),
        "inputs": inputs,
        "results": results,
    }


def _changes(a: Mapping[str, Any], b: Mapping[str, Any]) -> list[dict[str, Any]]:
    """A key that one side lacks is null there."""
    pairs = ((key, a.get(key), b.get(key)) for key in {**a, **b})
    return [
        {"key": key, "a": one, "b": other, "change": other - one if is_number(one) and is_number(other) else None}
        for key, one, other in pairs
        if one != other
    ]


def _scenario_values(a: pa.Table | None, b: pa.Table | None) -> list[dict[str, Any]]:
    """Compare by basis and group, matching on the scenario's number."""
    if a is None or b is None:
        return []
    keys = ["basis", "group", "scenario"]
    one, other = (table.select([*keys, "value"]).rename_columns([*keys, side]) for table, side in ((a, "a"), (b, "b")))
    joined = one.join(other, keys, join_type="full outer").sort_by([(key, "ascending") for key in keys])
    rows = []
    for (basis, group), pairs in joined.to_pandas().groupby(keys[:2]):
        change = (pairs["b"] - pairs["a"]).dropna()
        counts = {"added": pairs["a"].isna().sum(), "removed": pairs["b"].isna().sum(), "changed": (change != 0).sum()}
        if any(counts.values()):
            most = change.abs().idxmax() if counts["changed"] else None
            rows.append(
                {"basis": basis, "group": group, "compared": len(change)}
                | {name: int(count) for name, count in counts.items()}
                | {
                    "mean_change": float(change.mean()) if len(change) else None,
                    "largest_change": None if most is None else float(change[most]),
                    "in_scenario": None if most is None else int(pairs["scenario"][most]),
                }
            )
    return rows


def _contracts(a: pa.Table | None, b: pa.Table | None) -> dict[str, Any] | None:
    """Match contracts on their id, whatever their order. A contract's largest change in any amount ranks it."""
    if a is None or b is None:
        return None
    places = pc.index_in(a["contract_id"], b["contract_id"].combine_chunks())
    one = a.filter(places.is_valid())
    other = b.take(places.drop_null())
    added = b["contract_id"].filter(pc.invert(pc.is_in(b["contract_id"], a["contract_id"].combine_chunks())))
    removed = a["contract_id"].filter(places.is_null())
    names = [field.name for field in a.schema if field.type == pa.float64() and field.name in b.column_names]
    largest = np.zeros(len(one))
    column = np.zeros(len(one), np.int64)
    for number, name in enumerate(names):
        size = np.abs(np.nan_to_num(other[name].to_numpy()) - np.nan_to_num(one[name].to_numpy()))
        column[size > largest] = number
        largest = np.maximum(largest, size)
    changed = np.flatnonzero(largest)
    most_changed = []
    for row in changed[np.argsort(-largest[changed], kind="stable")[:MOST_LISTED]]:
        name = names[column[row]]
        before, after = (float(np.nan_to_num(table[name][row].as_py() or 0.0)) for table in (one, other))
        change = {"column": name, "a": before, "b": after, "change": after - before}
        most_changed.append({"contract_id": one["contract_id"][row].as_py(), **change})
    return {
        "compared": len(one),
        "added": len(added),
        "removed": len(removed),
        "changed": len(changed),
        "regrouped": pc.sum(pc.not_equal(one["group"], other["group"]), min_count=0).as_py(),
        "first_added": added[:MOST_LISTED].to_pylist(),
        "first_removed": removed[:MOST_LISTED].to_pylist(),
        "most_changed": most_changed,
    }

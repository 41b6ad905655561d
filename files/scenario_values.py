"""The table `scenarios` of a results folder: the value of every scenario, by basis and group."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..engine.core.distribution import Distribution


def scenario_table(distribution: Distribution) -> pa.Table:
    """Lay out the rows of one basis."""
    optional = {"weight": distribution.weights, "projected": distribution.projected}
    return pa.concat_tables(
        pa.table(
            {
                "group": pa.repeat(group, len(values)),
                "scenario": distribution.numbers,
                "value": values,
                "worst_year": distribution.worst_years[group].astype(np.int64),
                **{name: column for name, column in optional.items() if column is not None},
            }
        )
        for group, values in distribution.values.items()
    )


def stored_distribution(table: pa.Table, basis: str, in_aggregate: bool = False) -> Distribution:
    """Read back the values and weights of one basis."""
    rows = table.filter(pc.field("basis") == basis).sort_by([("group", "ascending"), ("scenario", "ascending")])
    groups = rows["group"].unique().to_pylist()
    # Every group has the same scenarios.
    values = dict(zip(groups, rows["value"].to_numpy().reshape(len(groups), -1), strict=True))
    first = rows.slice(0, len(rows) // len(groups))
    weights = first["weight"].to_numpy() if "weight" in rows.column_names else None
    return Distribution(first["scenario"].to_numpy(), weights, values, {}, {}, in_aggregate=in_aggregate)

"""The variable annuity kernel on the `init` block, against the yardstick and against NumPy."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from seriatim.engine.annuity.model import VariableAnnuities
from seriatim.tasks.steps.work import InProcess
from seriatim.tasks.valuation import read_inputs

from . import numpy_model
from .common import Row, cpu_seconds, example


def measure(folder: Path, yardstick: float) -> Iterator[Row]:
    inputs, session = read_inputs(example(folder, 16_000, 64)), InProcess()
    scenarios = inputs.scenarios(session).fetch(range(1, 65), session)
    annuities = inputs.valuation
    model = VariableAnnuities(annuities.liabilities.block())

    def rate(chosen: np.ndarray) -> float:
        slices = model.slices(annuities.contracts.filter(chosen))
        return annuities.months[chosen].sum() * 64 / cpu_seconds(lambda: model.project_slices(slices, scenarios), 4)

    def sold(product: str) -> np.ndarray:
        return pc.equal(annuities.contracts["product"], product).to_numpy()

    whole = rate(np.ones(len(annuities.months), bool))
    by_product = {name: rate(sold(name)) for name in annuities.run.products}
    slowest, fastest = min(by_product, key=by_product.get), max(by_product, key=by_product.get)
    spread = f"{slowest} {by_product[slowest] / 1e6:.0f}, {fastest} {by_product[fastest] / 1e6:.0f}"
    yield Row("Kernel ÷ yardstick", whole / yardstick, ">=", 0.8, f"{whole / 1e6:.0f} M/s; by product from {spread}")

    deferred = ~sold("immediate")
    table = annuities.contracts.filter(deferred)
    (part,), holdings = model.slices(table), model.block.join(table).holdings
    market = model.market(part.prepared, scenarios)
    plain = numpy_model.project(part.prepared, part.kernel.rates, holdings, market, 512)
    for line, values in model.project(table, scenarios).items():
        if line in plain:
            found = plain[line] if len(values) == len(market) else plain[line][::12]
            np.testing.assert_allclose(found[1:], values[1:], rtol=1e-9, atol=1e-4, err_msg=line)
    seconds = min(
        cpu_seconds(
            lambda batch=batch: numpy_model.project(part.prepared, part.kernel.rates, holdings, market, batch), 1
        )
        for batch in (128, 256, 512)
    )
    plain_rate = annuities.months[deferred].sum() * 64 / seconds
    yield Row(
        "Kernel ÷ NumPy", rate(deferred) / plain_rate, ">=", 8, f"NumPy {plain_rate / 1e6:.0f} M/s; equal to 1e-9"
    )

"""How a number came about: one contract or the whole block, in one scenario, from the same code as a run."""

import pyarrow.compute as pc

from ..engine.core.errors import InputError
from ..files.tables import quoted
from .inputs import Explanation, Table
from .valuation import Run, read_inputs


def explain(
    run: Run,
    *,
    contract: str | None = None,
    scenario: int | None = None,
    standard_scenario: bool = False,
    basis: str | None = None,
    inforce: Table | None = None,
    scenarios: Table | None = None,
) -> Explanation:
    """Explain a contract's months in a `scenario`, or without `contract` the block's yearly statements there.

    With `contract` and `standard_scenario`, explain the contract in the basis's Standard Scenario or its like.
    """
    if standard_scenario and (contract is None or scenario is not None):
        raise InputError("--standard-scenario explains one contract: give --contract, and no --scenario")
    inputs = read_inputs(run, inforce, scenarios)
    valuation = inputs.valuation
    row = -1
    if contract is not None:
        row = pc.index(valuation.contracts["contract_id"], str(contract)).as_py()
        if row < 0:
            first = valuation.contracts["contract_id"][0].as_py()
            raise InputError(
                f"--contract: the in-force file has no contract {quoted(str(contract))}. "
                f"Write the id as the file has it, such as {quoted(first)}"
            )
    inputs.faults.raise_any()
    if standard_scenario:
        return valuation.explain_standard_scenario(inputs, row, basis)
    # A contract that the Alternative Methodology values needs no scenario.
    if contract is not None and (scenario is not None or valuation.by_factors(row)):
        return valuation.explain_contract(inputs, row, scenario or 0, basis)
    if scenario is None:
        raise InputError("give --scenario N, or --contract ID with --standard-scenario")
    return valuation.explain_block(inputs, scenario, basis)

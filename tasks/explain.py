"""How a number came about: one contract or the whole block, in one scenario, from the same code as a run."""

import pyarrow.compute as pc

from ..engine.core.errors import InputError
from ..files.tables import quoted
from .valuation import Explanation, Run, Table, read_inputs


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
    """With `contract` and `scenario`, that contract's months; with `scenario` alone, the block's yearly statements;
    with `contract` and `standard_scenario`, the contract in the basis's prescribed scenario.
    """
    if standard_scenario and (contract is None or scenario is not None):
        raise InputError("--standard-scenario explains one contract: give --contract, and no --scenario")
    inputs = read_inputs(run, inforce, scenarios)
    valuation, row = inputs.valuation, -1
    if contract is not None:
        row = pc.index(valuation.contracts["contract_id"], str(contract)).as_py()
        if row < 0:
            first = valuation.contracts["contract_id"][0].as_py()
            raise InputError(
                f"--contract: the in-force file has no contract {quoted(str(contract))}. "
                f"Write the id as the file has it, such as {quoted(first)}"
            )
    inputs.faults.raise_any()
    if scenario is None:
        # A contract that the Alternative Methodology values has no scenarios.
        by_factors = contract is not None and getattr(valuation, "by_factors", lambda row: False)(row)
        if by_factors and not standard_scenario:
            return valuation.explain_contract(inputs, row, 0, basis)
        if not standard_scenario:
            raise InputError("give --scenario N, or --contract ID with --standard-scenario")
        return valuation.explain_standard_scenario(inputs, row, basis)
    if contract is None:
        return valuation.explain_block(inputs, scenario, basis)
    return valuation.explain_contract(inputs, row, scenario, basis)

"""What the workers do in a life valuation. Each function is one step of a `Work`."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from ...engine.bases.life2007.reserve import greatest, per_policy_reserves
from ...engine.core.arrays import Arrays
from ...engine.core.ledger import Ledger, add_ledgers
from ...engine.life.block import among
from ...engine.life.deterministic import continued, deterministic_scenario
from ...engine.life.grouping import group_policies
from ...engine.life.model import LifeInsurance, with_earned_rates
from ...engine.life.policy_values import policy_values
from ...engine.life.segment import FLOWS, Funded, Funding, Segment
from ...engine.life.universal import CENT
from ...engine.scenarios.block import Scenarios

# Joined to the names of ledger lines, treaties, risk classes, assets and sets of segments, in the pieces below.
PRESENT, AGGREGATE, CLASS, ASSET = "present:", "aggregate:", "class:", "asset:"
VALUE, WORST_YEAR, PATH = "value:", "worst_year:", "path:"
# What a scenario tells of its earned rates where net assets are near zero.
RATE_DOUBTS = REPLACED, LEFT_OUT, SWING = "replaced_months", "left_out", "swing"


def select(contracts: pa.Table, segment: str, products: list[str]) -> pa.Table:
    return contracts.filter(among(contracts, "segment", [segment]) & among(contracts, "product", products))


def prescribed(block: Arrays, series: list[str], ultimate: dict[int, float], equity_spread: float) -> Arrays:
    return deterministic_scenario(Scenarios.from_arrays(block), series, ultimate, equity_spread).to_arrays()


def continued_paths(block: Arrays, series: list[str], months: int, equity_spread: float) -> Arrays:
    return continued(Scenarios.from_arrays(block), series, months, equity_spread).to_arrays()


def funding_on(segment: Segment, block: Arrays, months: int) -> Funding:
    return Funding.on(segment, Scenarios.from_arrays(block), months)


def grouped(model: LifeInsurance, tables: list[pa.Table], cells: int) -> pa.Table:
    return group_policies(model.block, pa.concat_tables(tables, promote_options="default"), cells)


def crediting(
    model: LifeInsurance, funding: Funding, once: list[Ledger], cells: pa.Table | None, start: float, passes: int
) -> Arrays:
    return {"earned_rates": funding.crediting_rates(model, add_ledgers(once), cells, start, passes)}


def credited(block: Arrays, first_pass: Arrays | None) -> Scenarios:
    scenarios = Scenarios.from_arrays(block)
    return with_earned_rates(scenarios, first_pass["earned_rates"]) if first_pass else scenarios


def credited_path(block: Arrays, first_pass: Arrays | None) -> Arrays:
    return credited(block, first_pass).to_arrays()


def project_once(model: LifeInsurance, contracts: pa.Table) -> Ledger:
    return model.project_once(contracts)


def project(model: LifeInsurance, contracts: pa.Table, block: Arrays, first_pass: Arrays | None) -> Ledger:
    """Lines that are zero throughout are left out, to be neither stored nor sent."""
    return {name: line for name, line in model.project(contracts, credited(block, first_pass)).items() if line.any()}


def set_against_assets(
    model: LifeInsurance,
    funding: Funding,
    once: list[Ledger],
    tiles: list[Ledger],
    first_pass: Arrays | None,
    start: float,
) -> Funded:
    scenarios = credited(funding.scenarios.to_arrays(), first_pass)
    ledger = add_ledgers([model.along(add_ledgers(once), scenarios), *tiles])
    return funding.fund(model.blank(len(scenarios)) | ledger, start)


def fund(funded: Funded) -> Arrays:
    """Present values by scenario and `needed` by year; for one scenario alone, its monthly rates too."""
    ledger, discount = funded.ledger, funded.assets.discount
    flows = {PRESENT + line: ledger[line] for line in FLOWS} | {PRESENT + "reinsurance": funded.reinsurance}
    flows |= {AGGREGATE + name: amounts for name, amounts in funded.aggregate.items()}
    # A running sum adds months in one order, however many scenarios stand side by side.
    piece = {name: np.cumsum(amounts * discount, axis=0)[-1].copy() for name, amounts in flows.items()}
    left_out = funded.left_out
    piece |= {
        "needed": funded.needed,
        SWING: funded.swing,
        REPLACED: (left_out > CENT).sum(axis=0),
        LEFT_OUT: np.cumsum(left_out, 0)[-1].copy(),
    }
    if discount.shape[1] == 1:
        piece |= {"discount": discount[:, 0], "earned_rates": funded.assets.earned_rates[:, 0]}
    return piece


def statement_lines(funded: Funded) -> Arrays:
    """Every monthly series of one scenario, and the discounted deficiency by year."""
    assets = {ASSET + name: part for name, part in funded.assets.parts.items()}
    own = {"reinsurance": funded.reinsurance, "earnings": funded.assets.earnings, "discount": funded.assets.discount}
    lines = {name: np.array(line[:, 0]) for name, line in (funded.ledger | assets | own).items()}
    return lines | {"discounted_deficiency": funded.needed[:, 0] - funded.starting_assets}


def present_values(
    model: LifeInsurance, contracts: pa.Table, block: Arrays, first_pass: Arrays | None, funded: Arrays
) -> Arrays:
    values = policy_values(model, contracts, credited(block, first_pass), funded["discount"])
    for name in model.block.mortality:
        values[CLASS + name] = among(contracts, "risk_class", [name])
    return values


def reserves(segment: Segment, parts: list[Arrays], funded: Arrays) -> Arrays:
    """By policy, for a whole segment."""
    policies = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    aggregate = {name: float(funded[AGGREGATE + name][0]) for name in segment.treaties}
    kept = {name: values for name, values in policies.items() if not name.startswith("reinsurance:")}
    return kept | per_policy_reserves(policies, segment.treaties, aggregate)


def reserve_totals(segment: Segment, parts: list[Arrays], funded: Arrays) -> Arrays:
    """The sums of `reserves`, with each risk class's Seriatim Reserves, and the path that they were discounted on."""
    policies = reserves(segment, parts, funded)
    totals = {
        name: np.array([(values * policies["seriatim_reserve"] if name.startswith(CLASS) else values).sum()])
        for name, values in policies.items()
    }
    return totals | {"needed": funded["needed"][:, 0]} | {key: funded[key] for key in ("earned_rates", *RATE_DOUBTS)}


def scenario_reserves(funded: Mapping[str, Arrays], subsets: Mapping[str, Sequence[str]], traced: list[str]) -> Arrays:
    """4D(5)(a)(ii) and (iii), for each subset of the segments. Those in `traced` also give their yearly paths."""
    piece: Arrays = add_ledgers(
        {name: line for name, line in each.items() if name.startswith(PRESENT)} for each in funded.values()
    )
    piece |= {f"{key}:{segment}": each[key] for segment, each in funded.items() for key in RATE_DOUBTS}
    for name, segments in subsets.items():
        needed = np.asarray(sum(funded[segment]["needed"] for segment in segments))
        piece[VALUE + name], piece[WORST_YEAR + name] = greatest(needed)
        if name in traced:
            piece[PATH + name] = needed
    return piece

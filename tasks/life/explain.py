"""How a life reserve came about: one policy month by month, or the block's statements in one scenario."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pyarrow as pa

from ...engine.bases.life2007.deterministic import SERIATIM_TERMS, PolicyReserves
from ...engine.bases.life2007.segment import FLOWS, SIGNS, FundedSegment, SegmentValues
from ...engine.bases.life2007.settings import EXCLUDED
from ...engine.bases.life2007.stochastic import ROUNDING
from ...engine.core.arrays import Floats
from ...engine.core.errors import InputError
from ...engine.core.paths import Scenarios
from ...engine.funding.funded import greatest
from ...engine.funding.general_account import by_year
from ...engine.funding.lines import treaty_line
from ...engine.life.experience import Experience
from ...engine.life.model import LifeInsurance
from ...engine.life.products import declared_rate
from ...engine.life.treaties import TREATY_LINES
from ..inputs import Explanation
from ..scenario_sets.loading import ScenarioBatch
from ..steps.jobs import finish
from ..steps.work import InProcess
from .projector import LifeProjector
from .settling import settle

# Policy-scenario-months. Up to this size, solving for starting assets on one core takes a few minutes at most.
LARGEST_SOLVED = 2e10
_BALANCES = ("account_value", "separate_account", "cash_value", "guarantee_balance", "loans")
_MOVEMENTS = ("account_growth", "account_charges", *FLOWS, "loan_interest")


@dataclass(frozen=True)
class Explainer:
    session: InProcess
    contracts: pa.Table
    projector: LifeProjector
    starts: dict[str, float]
    scenario: int | None
    """With no number, the scenario is the deterministic one."""

    @classmethod
    def of(
        cls,
        session: InProcess,
        contracts: pa.Table,
        projector: LifeProjector,
        experience: Experience | None,
        scenario: int | None,
    ) -> Self:
        """The valuation table and the starting assets are those of the run."""
        if scenario is not None:
            projector.on([scenario])  # this refuses an unknown number before anything is solved
        solving = projector.basis.listed_assets and projector.basis.life.starting_assets is None
        if solving and sum(part.months for part in projector.parts) * len(projector.scenarios.numbers) > LARGEST_SOLVED:
            raise InputError(
                "life.starting_assets: solving for them again would repeat the whole run. "
                "Copy life.starting_assets from the run's summary.json into the run file"
            )
        settled = finish(session, settle(projector, experience))
        starts = finish(session, settled.final()).starts if solving else settled.starts
        return cls(session, contracts, settled.projector, projector.basis.by_segment(starts), scenario)

    @property
    def batch(self) -> ScenarioBatch:
        if self.scenario is None:
            return self.projector.deterministic
        return replace(self.projector.on([self.scenario]).batches[0], label=f"scenario {self.scenario}")

    def policy(self, row: int) -> Explanation:
        table = self.contracts.slice(row, 1)
        policy = table.to_pylist()[0]
        segment = policy["segment"]
        block = self.projector.basis.block
        model = LifeInsurance(block, detail=True)
        credited = self.projector.credited(segment, self.starts[segment], self.batch)
        scenario = Scenarios.from_arrays(self.session.evaluate(credited.paths))
        (funding,) = self.projector.values(segment, self.starts[segment], [self.batch])
        values = SegmentValues.from_arrays(self.session.evaluate(funding))
        ledger = {name: line[:, 0] for name, line in model.project(table, scenario).items()}

        month = np.arange(min(block.months_left(table)[0], block.months) + 1)
        years = (block.months_elapsed(table)[0] + np.maximum(month, 1) - 1) // 12
        columns = {"month": month, "policy_year": years + 1, "age": policy["issue_age"] + years}
        columns |= {"earned_rate": (1 + values.earned_rates[:, 0]) ** 12 - 1, "discount": values.discount[:, 0]}
        if declared_rate(block.products[policy["product"]]):
            columns["declared_rate"] = model.declared(policy["product"], scenario)[:, 0]
        lives = np.where(ledger["in_force"] > 0, ledger["in_force"], np.inf)
        lines = {name: ledger[name] for name in ("in_force", "deaths", "lapses")}
        lines |= {name: ledger[name] / lives for name in _BALANCES} | {name: ledger[name] for name in _MOVEMENTS}
        lines |= {f"{name}_{line}": ledger[treaty_line(name, line)] for name in block.treaties for line in TREATY_LINES}
        columns |= {name: line for name, line in lines.items() if line.any()}
        tables = {"months": pa.table({name: column[: len(month)] for name, column in columns.items()})}
        if self.scenario is None:
            tables["reserve"] = self._reserve(row, segment)
        return Explanation(
            f"Policy {policy['contract_id']} ({policy['product']}, segment {segment}) in {self.batch.label}",
            tables,
            [
                "Balances are those of one policy in force at the month's end. Other amounts are expected values for "
                f"the row's {policy['count']:g} policy(ies), and reinsurance is as received. Rates are annual. "
                "Lines that stay at 0 are left out."
            ],
        )

    def block(self) -> Explanation:
        basis = self.projector.basis
        detailed = replace(self.projector, detail=True)
        segments: dict[str, FundedSegment] = {
            name: self.session.evaluate(detailed.funded(name, start, [self.batch])[0][0])
            for name, start in self.starts.items()
        }
        notes = []
        if basis.life.exclusion:
            notes.append(
                f"The Scenario Reserve of group {EXCLUDED} is its demonstration: while the exclusion holds, the run "
                "counts its Modified Deterministic Reserve in every scenario."
            )
        if not all(segment.portfolio for segment in basis.segments.values()):
            notes.append("At a stated earned rate, the Scenario Reserve is the same for any starting assets.")
        tables = {
            title: pa.concat_tables([build(*named) for named in segments.items()], promote_options="default")
            for title, build in (("income_statement", _income_statement), ("balance_sheet", _balance_sheet))
        }
        rows = []
        for group, members in sorted(basis.groups.items()):
            deficiencies = np.asarray(sum(segments[name].deficiencies[:, 0] for name in members))
            start = sum(self.starts[name] for name in members)
            reserve, year = greatest(start + deficiencies, ROUNDING)
            row = {"group": group, "starting_assets": start, "worst_year": int(year)}
            rows.append(row | {"greatest_discounted_deficiency": deficiencies.max(), "scenario_reserve": reserve})
        tables["scenario_reserve"] = pa.Table.from_pylist(rows)
        return Explanation(f"The block in {self.batch.label}, by Model Segment", tables, notes)

    def _reserve(self, row: int, segment: str) -> pa.Table:
        reserves = self.projector.reserves(segment, self.starts[segment], by_policy=True)
        policies = PolicyReserves.from_arrays(self.session.evaluate(reserves))
        terms = {label: sign * policies.terms[name] for name, (sign, label) in SERIATIM_TERMS.items()}
        terms["Seriatim Reserve"] = policies.seriatim_reserve
        terms["Cash surrender value adjusted for reinsurance"] = policies.adjusted_cash_value
        terms["Per Policy Reserve"] = policies.per_policy_reserve
        position = int(np.flatnonzero(self.projector.rows(segment) == row)[0])
        return pa.table({"line": list(terms), "amount": [amounts[position] for amounts in terms.values()]})


def _by_year(segment: str, columns: dict[str, Floats], first_year: int) -> pa.Table:
    yearly = {name: column[first_year:, 0] for name, column in columns.items()}
    years = np.arange(first_year, len(next(iter(columns.values()))))
    return pa.table({"segment": pa.repeat(segment, len(years)), "year": years, **yearly})


def _income_statement(name: str, segment: FundedSegment) -> pa.Table:
    """It is on a cash basis, with no reserve, so the gain is the year's change in total assets."""
    books = segment.funded.books
    lines = {line: sign * by_year(books[line]) for line, sign in SIGNS.items() if line != "transfers"}
    lines["investment_earnings"] = segment.funded.earnings
    lines["separate_account_return"] = by_year(books["separate_account_return"])
    return _by_year(name, lines | {"gain": np.asarray(sum(lines.values()))}, first_year=1)


def _balance_sheet(name: str, segment: FundedSegment) -> pa.Table:
    funded = segment.funded
    columns = {
        "in_force": funded.books["in_force"],
        "cash_value": funded.books["cash_value"],
        **{kind.replace("general_account", "invested_assets"): held for kind, held in funded.general_assets.items()},
        "separate_account": funded.books["separate_account"],
        "total_assets": funded.assets,
        "discount": funded.discount,
        "discounted_deficiency": segment.deficiencies,
    }
    return _by_year(name, columns, first_year=0)

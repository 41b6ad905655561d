"""How a life reserve came about: one policy month by month, or the block's statements in one scenario."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pyarrow as pa

from ...engine.assets.model import AssetModel
from ...engine.bases.life2007.reserve import EXCLUDED, greatest
from ...engine.core.arrays import Arrays, Floats
from ...engine.core.errors import InputError
from ...engine.life.experience import Experience
from ...engine.life.model import LifeInsurance
from ...engine.life.products import declared_rate
from ...engine.life.segment import FLOWS
from ...engine.life.treaties import TREATY_LINES, treaty_line
from ..steps.jobs import finish
from ..steps.work import Session, Work, gather
from ..valuation import Explanation
from . import steps
from .filing import SERIATIM_TERMS
from .projector import Paths, Projector
from .reserves import modeled_starts
from .settling import settle

# Policy-scenario-months. Up to this size, solving for starting assets on one core takes a few minutes at most.
LARGEST_SOLVED = 2e10
_BALANCES = ("account_value", "separate_account", "cash_value", "guarantee_balance", "loans")
_MOVEMENTS = ("account_growth", "account_charges", *FLOWS, "loan_interest")


@dataclass(frozen=True)
class Explainer:
    session: Session
    contracts: pa.Table
    projector: Projector
    starts: dict[str, float]
    paths: Paths
    where: str

    @classmethod
    def of(
        cls,
        session: Session,
        contracts: pa.Table,
        projector: Projector,
        experience: Experience | None,
        number: int | None,
    ) -> Self:
        """With no number, on the deterministic scenario. The valuation table and starting assets are the run's."""
        basis, scenarios = projector.basis, projector.scenarios
        paths, where = projector.prescribed, projector.prescribed.label
        if number is not None:
            paths, where = replace(projector, scenarios=scenarios.subset([number])).blocks[0], f"scenario {number}"
        portfolios = any(isinstance(segment.assets, AssetModel) for segment in basis.segments.values())
        solving = portfolios and basis.life.starting_assets is None
        months = sum(part.months(basis.block.months) for parts in projector.parts.values() for part in parts)
        if solving and months * len(scenarios.numbers) > LARGEST_SOLVED:
            raise InputError(
                "life.starting_assets: solving for them again would repeat the whole run. "
                "Copy life.starting_assets from the run's summary.json into the run file"
            )
        settled = finish(session, settle(projector, experience))
        starts = finish(session, settled.final()).starts if solving else settled.starts
        return cls(
            session, contracts, settled.projector, dict(zip(basis.segments, starts.tolist(), strict=True)), paths, where
        )

    def policy(self, row: int) -> Explanation:
        table = self.contracts.slice(row, 1)
        policy, block, paths = table.to_pylist()[0], self.projector.basis.block, self.paths
        segment, model = policy["segment"], LifeInsurance(block, detail=True)
        start = modeled_starts(self.projector, np.array(list(self.starts.values())))[segment]
        given = paths.node, self.projector.first_pass(segment, start, paths)
        path = Work(steps.credited_path, *given, kind="scenarios", label=paths.label, cost=block.months)
        arrays, funded = gather(self.session, [path, self.projector.funded(segment, start, paths)])
        scenario = steps.credited(arrays, None)
        ledger = {name: line[:, 0] for name, line in model.project(table, scenario).items()}

        month = np.arange(min(block.months_left(table)[0], block.months) + 1)
        years = (block.months_elapsed(table)[0] + np.maximum(month, 1) - 1) // 12
        columns = {"month": month, "policy_year": years + 1, "age": policy["issue_age"] + years}
        columns |= {"earned_rate": (1 + funded["earned_rates"]) ** 12 - 1, "discount": funded["discount"]}
        if declared_rate(block.products[policy["product"]]):
            columns["declared_rate"] = model.declared(policy["product"], scenario)[:, 0]
        lives = np.where(ledger["in_force"] > 0, ledger["in_force"], np.inf)
        lines = {name: ledger[name] for name in ("in_force", "deaths", "lapses")}
        lines |= {name: ledger[name] / lives for name in _BALANCES} | {name: ledger[name] for name in _MOVEMENTS}
        lines |= {f"{t}_{line}": ledger[treaty_line(t, line)] for t in block.treaties for line in TREATY_LINES}
        columns |= {name: line for name, line in lines.items() if line.any()}
        tables = {"months": pa.table({name: column[: len(month)] for name, column in columns.items()})}
        if paths.node.key == self.projector.prescribed.node.key:
            tables["reserve"] = self._reserve(row, segment, start)
        return Explanation(
            f"Policy {policy['contract_id']} ({policy['product']}, segment {segment}) in {self.where}",
            tables,
            [
                "Balances are those of one policy in force at the month's end. Other amounts are expected values for "
                f"the row's {policy['count']:g} policy(ies), and reinsurance is as received. Rates are annual. "
                "Lines that stay at 0 are left out."
            ],
        )

    def block(self) -> Explanation:
        detailed, paths = replace(self.projector, detail=True), self.paths
        works = [detailed.funded(name, start, paths, steps.statement_lines) for name, start in self.starts.items()]
        segments = dict(zip(self.starts, gather(self.session, works), strict=True))
        life, notes = self.projector.basis.life, []
        if life.exclusion:
            notes.append(
                f"The Scenario Reserve of group {EXCLUDED} is its demonstration: while the exclusion holds, the run "
                "counts its Modified Deterministic Reserve in every scenario."
            )
        if not all(isinstance(each.assets, AssetModel) for each in self.projector.basis.segments.values()):
            notes.append("At a stated earned rate, the Scenario Reserve is the same for any starting assets.")
        statements = {
            name: pa.concat_tables(
                [build(segment, lines) for segment, lines in segments.items()], promote_options="default"
            )
            for name, build in (("income_statement", _income_statement), ("balance_sheet", _balance_sheet))
        }
        rows = []
        for group in sorted({str(life.group_of(name)) for name in segments}):
            members = [name for name in segments if life.group_of(name) == group]
            deficiencies = np.asarray(sum(segments[name]["discounted_deficiency"] for name in members))
            start = sum(self.starts[name] for name in members)
            reserve, year = greatest(start + deficiencies)
            row = {"group": group, "starting_assets": start, "worst_year": int(year)}
            rows.append(
                row | {"greatest_discounted_deficiency": deficiencies.max(), "scenario_reserve": float(reserve)}
            )
        tables = statements | {"scenario_reserve": pa.Table.from_pylist(rows)}
        return Explanation(f"The block in {self.where}, by Model Segment", tables, notes)

    def _reserve(self, row: int, segment: str, start: float) -> pa.Table:
        policies = gather(self.session, [self.projector.reserves(segment, start, steps.reserves)])[0]
        at = int(np.flatnonzero(self.projector.rows(segment) == row)[0])
        terms = {label: sign * policies[name][at] for name, (sign, label) in SERIATIM_TERMS.items()}
        terms["Seriatim Reserve"] = policies["seriatim_reserve"][at]
        terms["Cash surrender value adjusted for reinsurance"] = policies["adjusted_cash_value"][at]
        terms["Per Policy Reserve"] = policies["per_policy_reserve"][at]
        return pa.table({"line": list(terms), "amount": list(terms.values())})


def _assets(lines: Arrays) -> dict[str, Floats]:
    general = {name.removeprefix(steps.ASSET): line for name, line in lines.items() if name.startswith(steps.ASSET)}
    return {name: line[::12] for name, line in (general | {"separate_account": lines["separate_account"]}).items()}


def _income_statement(segment: str, lines: Arrays) -> pa.Table:
    """On a cash basis, with no reserve: the gain is the year's change in total assets."""
    flows = {name: sign * lines[name] for name, sign in FLOWS.items() if name != "transfers"}
    flows |= {"reinsurance": lines["reinsurance"], "investment_earnings": lines["earnings"]}
    flows["separate_account_return"] = lines["separate_account_return"]
    yearly = {name: line[1:].reshape(-1, 12).sum(axis=1) for name, line in flows.items()}
    year = np.arange(1, len(yearly["premiums"]) + 1)
    return pa.table({"segment": pa.repeat(segment, len(year)), "year": year, **yearly, "gain": sum(yearly.values())})


def _balance_sheet(segment: str, lines: Arrays) -> pa.Table:
    assets = _assets(lines)
    year = np.arange(len(assets["separate_account"]))
    return pa.table(
        {
            "segment": pa.repeat(segment, len(year)),
            "year": year,
            **{name: lines[name][::12] for name in ("in_force", "cash_value")},
            **assets,
            "total_assets": sum(assets.values()),
            "discount": lines["discount"][::12],
            "discounted_deficiency": lines["discounted_deficiency"],
        }
    )

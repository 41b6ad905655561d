"""The AG 43 reserve of a run."""

from dataclasses import dataclass, field, replace

import pyarrow.compute as pc
from typing_extensions import override

from ...engine.bases.ag43.basis import Ag43
from ...engine.bases.ag43.reserve import Ag43Reserve, aggregate_reserve
from ...engine.bases.ag43.standard_scenario import Ag43StandardScenario
from ...engine.bases.standard_scenario.projection import StandardScenario
from ...engine.bases.worksheet import MISSING, WorksheetBuilder
from ...engine.core.arrays import Floats
from ...engine.core.distribution import CteAmount
from ...engine.core.errors import InputError
from ...engine.core.worksheet import Line
from ...files.faults import Faults
from ..figures import Figures, tail_lines, tail_summary
from ..inputs import Explanation
from ..scenario_sets.loading import ScenarioSet
from ..steps.jobs import Job, together
from .basis import BasisTasks
from .context import NEEDS_PRODUCTS, Context
from .inputs import AnnuityInputs
from .standard_scenario import approved_hedges, check_settings, project, standard_scenario
from .standard_scenario_steps import explain_steps

_NEEDS = "[ag43.standard_scenario] valuation_rate"


@dataclass(frozen=True)
class Ag43Results:
    cte: CteAmount
    sheet: WorksheetBuilder
    reserve: Ag43Reserve | None = None
    """None without the Standard Scenario's inputs."""
    by_contract: dict[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True)
class Ag43Tasks(BasisTasks):
    basis: Ag43

    def check(self, annuities: AnnuityInputs, faults: Faults) -> dict[str, str]:
        if (settings := self.basis.standard_scenario) is None:
            return {}
        check_settings(annuities, self.basis.name, settings, faults)
        if isinstance(settings.valuation_rate, dict):
            years = pc.unique(pc.year(annuities.contracts["issue_date"])).to_pylist()
            if lacking := sorted(set(years) - settings.valuation_rate.keys()):
                faults.add(
                    f"{annuities.text.name}, ag43.standard_scenario.valuation_rate: contracts were issued in "
                    f"{', '.join(map(str, lacking))}, for which there is no rate. List every issue year"
                )
        hedges = approved_hedges(annuities.run).values()
        needs = {}
        if hedges and settings.treasury_1y is None:
            needs["UST_1y"] = "the value of approved hedges, without ag43.standard_scenario.treasury_1y,"
        if settings.treasury_5y is None and any(held.kind == "put" and held.months > 12 for held in hedges):
            needs["UST_5y"] = "the value of approved hedges, without ag43.standard_scenario.treasury_5y,"
        return needs

    def projected_cte(self, context: Context) -> Job[CteAmount]:
        return context.cte(self.basis, self.basis.rules.funding, self.basis.cte_level)

    def results(self, context: Context) -> Job[Ag43Results]:
        settings = self.basis.standard_scenario
        annuities = context.annuities
        if settings is None or annuities is None:
            cte = yield from self.cte(context)
            sheet = WorksheetBuilder(tail_lines(cte))
            sheet.add("Standard Scenario Amount", MISSING, needs=_NEEDS if annuities else NEEDS_PRODUCTS)
            needs = _NEEDS if annuities else "a Standard Scenario Amount"
            sheet.add("Aggregate Reserve", MISSING, needs=needs, total=True)
            return Ag43Results(cte, sheet)
        scenario = self._standard_scenario(annuities, settings, context.net)
        rates = settings.credit_rates(context.projector.scenarios.starting_yields)
        # Every contract is in the Standard Scenario, whatever method gives its CTE Amount.
        cte, standard = yield from together(self.cte(context), project(annuities, scenario, context.every_chunk, rates))
        sheet = WorksheetBuilder(tail_lines(cte))
        reserve, by_contract = aggregate_reserve(
            cte, standard.results.contracts, standard.credits, standard.members, context.alternative, sheet
        )
        return Ag43Results(cte, sheet, reserve, by_contract)

    def figures(self, context: Context) -> Job[Figures]:
        results = yield from self.results(context)
        reserve = results.reserve
        summary = tail_summary(results.cte)
        for name, group in summary["groups"].items():
            group["standard_scenario_amount"] = reserve and reserve.standard_by_group[name]
            group["aggregate_reserve"] = reserve and reserve.by_group[name]
        summary["standard_scenario_amount"] = reserve and reserve.standard_scenario_amount
        summary["aggregate_reserve"] = reserve and reserve.aggregate_reserve
        summary["general_account_minimum"] = reserve and reserve.general_account_minimum
        columns = {f"ag43_{name}": column for name, column in results.by_contract.items()}
        sheet = results.sheet.finished("ag43", "AG 43 reserve")
        return Figures({"ag43": summary}, [sheet], {"ag43": results.cte}, columns)

    @override
    def add_gross_worksheet(self, net: Figures, gross: Figures) -> None:
        super().add_gross_worksheet(net, gross)
        if (reserve := net.summary["ag43"]["aggregate_reserve"]) is not None:
            credit = gross.summary["ag43"]["aggregate_reserve"] - reserve
            line = Line("Reserve credit for reinsurance ceded", credit, "gross less net", total=True)
            net.worksheets[-1] = replace(net.worksheets[-1], lines=(*net.worksheets[-1].lines, line))

    def starting_reserves(self, context: Context) -> Job[list[float]]:
        results = yield from self.results(context)
        if results.reserve:
            return list(map(results.reserve.of_projected, context.groups))
        return [results.cte.of(group) - results.cte.added.get(group, 0.0) for group in context.groups]

    def explain(self, annuities: AnnuityInputs, row: int, scenarios: ScenarioSet) -> Explanation:
        if (settings := self.basis.standard_scenario) is None:
            raise InputError(f"--standard-scenario: {annuities.text.name} lacks its inputs. Add {_NEEDS}")
        scenario = self._standard_scenario(annuities, settings, net=True)
        return explain_steps(scenario, annuities.contracts.slice(row, 1), self.basis.policy.title)

    def _standard_scenario(
        self, annuities: AnnuityInputs, settings: Ag43StandardScenario, net: bool
    ) -> StandardScenario:
        return standard_scenario(
            annuities,
            self.basis,
            net,
            settings,
            settings.rules(),
            settings.basic_reserve_rules,
            settings.valuation_rate,
        )


def reserve_of_run(context: Context) -> Job[Ag43Reserve | None]:
    """Give the AG 43 reserve that capital is measured from, if the run has its inputs."""
    if context.run.ag43 is None or context.run.ag43.standard_scenario is None:
        return None
    return (yield from Ag43Tasks(context.run.ag43).results(context)).reserve

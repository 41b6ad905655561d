"""The C-3 Phase II capital of a run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
from typing_extensions import override

from ...engine.bases.alternative.contracts import AlternativeContracts
from ...engine.bases.c3p2.basis import C3p2
from ...engine.bases.c3p2.capital import nine_steps, without_gains
from ...engine.bases.c3p2.standard_scenario import components_by_year, standard_scenario_amounts, with_exempt
from ...engine.bases.standard_scenario.projection import StandardScenario
from ...engine.bases.standard_scenario.results import StandardResults
from ...engine.bases.worksheet import MISSING, WorksheetBuilder, known
from ...engine.core.distribution import CteAmount
from ...engine.core.errors import InputError
from ...files.faults import Faults
from ...files.run_files.annuities import BasesRunFile
from ..figures import Figures, tail_lines
from ..inputs import Explanation
from ..plan import Chunk
from ..scenario_sets.loading import ScenarioSet
from ..steps.jobs import Job, together
from .ag43 import reserve_of_run
from .capital import CapitalTasks
from .context import NEEDS_PRODUCTS, Context
from .inputs import AnnuityInputs, chunks_among
from .standard_scenario import StandardOutcome, approved_hedges, check_settings, project, standard_scenario
from .standard_scenario_steps import explain_steps

_NEEDS = "[c3p2.standard_scenario] treasury_10y"
_LACKS_RESERVE = "c3p2.modified_cte: gains are measured over the statutory reserve. State c3p2.{}statutory_reserve"


@dataclass(frozen=True)
class C3p2Tasks(CapitalTasks):
    basis: C3p2

    @override
    def own_model_problems(self) -> Iterator[str]:
        yield from super().own_model_problems()
        if self.basis.modified_cte and self.basis.statutory_reserve is None:
            yield _LACKS_RESERVE.format("")

    def check(self, annuities: AnnuityInputs, faults: Faults) -> dict[str, str]:
        run = annuities.run
        check_settings(annuities, self.basis.name, self.basis.standard_scenario, faults)
        self.check_stated_amounts(annuities, faults)
        has_cash_values = annuities.cash_value_kept(net=True) > annuities.account_values.sum() / 4
        if (prior := self.basis.smoothing) and has_cash_values and prior.prior_amount < prior.prior_base / 10:
            faults.warn(
                "c3p2.smoothing: prior_amount is under a tenth of prior_base, but it is last year's Total Asset "
                "Requirement, which includes the cash value. State both in dollars"
            )
        if self.basis.modified_cte and run.alternative:
            faults.add(
                f"{annuities.text.name}, c3p2.modified_cte: the factors are not on that measure. "
                "Remove it, or remove [alternative]"
            )
        elif self.basis.modified_cte and not (run.ag43 and run.ag43.standard_scenario):
            for net in run.net_and_gross:
                if self.basis.stated_reserve(net) is None:
                    faults.add(f"{annuities.text.name}, {_lacks_reserve(net)}")
        if known(rate := self.basis.standard_scenario.discount_rate({})):
            _check_hedges(run, rate)
        return {}

    def projected_cte(self, context: Context) -> Job[CteAmount]:
        basis = self.basis
        if not basis.modified_cte:
            return (yield from context.cte(basis, basis.rules.funding, basis.cte_level))
        ag43 = yield from reserve_of_run(context)
        reserve = basis.reserve_held(ag43, context.net)
        if known(reserve) is None:
            raise InputError(_lacks_reserve(context.net))
        floored = partial(without_gains, level=basis.cte_level, reserve=reserve, ag43=ag43)
        return (yield from context.cte(basis, basis.rules.funding, basis.cte_level, floored))

    def figures(self, context: Context) -> Job[Figures]:
        basis = self.basis
        alternative = context.alternative
        exempt = alternative.exempt_rows(basis.policy) if alternative else np.zeros(0, dtype=bool)
        chunks = chunks_among(context.every_chunk, ~exempt) if alternative else context.every_chunk
        rate = basis.standard_scenario.discount_rate(context.projector.scenarios.starting_yields)
        (projected, ag43, position), outcome = yield from together(
            self.position(context), self._project(context, chunks, rate)
        )

        cte = context.with_alternative(projected, basis)
        sheet = WorksheetBuilder(tail_lines(cte))
        if context.annuities and chunks:
            source = "opening UST_10y" if basis.standard_scenario.treasury_10y is None else "treasury_10y"
            note = f"{source} + 0.5%, from 3% to 9%"
            sheet.add("Standard Scenario discount rate", rate, note, needs=_NEEDS, unit="ratio")
        standard = standard_scenario_amounts(outcome.results, outcome.credits, sheet) if outcome else None
        if alternative and exempt.any() and (standard or not chunks):
            theirs = alternative.totals(
                basis.policy, ag43.alternative_reserves if ag43 else None, exempt[alternative.rows]
            )
            standard = with_exempt(standard, theirs, position.held, sheet)
        if standard is None:
            sheet.add("Standard Scenario Amount", MISSING, needs="" if context.annuities else NEEDS_PRODUCTS)
        amounts = nine_steps(projected, standard, position, sheet)

        figures = self.filed("C-3 Phase II capital", cte, position, amounts, sheet)
        if outcome:
            self._add_components(figures, outcome.results, rate, alternative)
        return figures

    def explain(self, annuities: AnnuityInputs, row: int, scenarios: ScenarioSet) -> Explanation:
        rate = self.basis.standard_scenario.discount_rate(scenarios.starting_yields)
        if known(rate) is None:
            raise InputError(
                f"--standard-scenario: the scenarios have no UST_10y. Add {_NEEDS} to {annuities.text.name}"
            )
        scenario = self._standard_scenario(annuities, rate, net=True)
        return explain_steps(scenario, annuities.contracts.slice(row, 1), self.basis.policy.title)

    def _add_components(
        self, figures: Figures, results: StandardResults, rate: float, alternative: AlternativeContracts | None
    ) -> None:
        """Add what the company must keep of the Standard Scenario, by contract and in aggregate (III(E)(3))."""
        by_year = components_by_year(results.years, self.basis.credit_rates(rate).treaties)
        figures.tables["c3p2_standard_scenario"] = pa.table(by_year)
        contracts = results.contracts
        columns = {"working_reserve": contracts.basic_adjusted_reserve, "net_revenue_shortfall": contracts.shortfall}
        for name, column in columns.items():
            in_file = (
                alternative.in_file(column, ~alternative.exempt_rows(self.basis.policy)) if alternative else column
            )
            figures.contracts[f"c3p2_{name}"] = in_file

    def _project(self, context: Context, chunks: Sequence[Chunk], rate: float) -> Job[StandardOutcome | None]:
        if not (context.annuities and known(rate) and chunks):
            return None
        _check_hedges(context.run, rate)
        scenario = self._standard_scenario(context.annuities, rate, context.net)
        return (yield from project(context.annuities, scenario, chunks, self.basis.credit_rates(rate)))

    def _standard_scenario(self, annuities: AnnuityInputs, rate: float, net: bool) -> StandardScenario:
        settings = self.basis.standard_scenario
        return standard_scenario(annuities, self.basis, net, settings, settings.rules(self.basis.tax_rate), None, rate)


def _lacks_reserve(net: bool) -> str:
    return _LACKS_RESERVE.format("" if net else "gross.") + ", or add [ag43.standard_scenario]"


def _check_hedges(run: BasesRunFile, discount_rate: float) -> None:
    """A hedge that outlasts the first year must have a statement value that some volatility gives."""
    for held in approved_hedges(run).values():
        if held.months > 12:
            held.implicit_volatility(discount_rate)

"""The VM-21 reserve of a run, and its capital under the current LR027."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from typing_extensions import override

from ....engine.annuity.block import Block
from ....engine.bases.interest_rate_risk import InterestRateRisk
from ....engine.bases.stated_amounts import tax_reserve_warnings
from ....engine.bases.vm21.allocation import AmountsHeld, allocate, excesses_by_group
from ....engine.bases.vm21.basis import Vm21
from ....engine.bases.vm21.capital import CapitalCte, capital, reserve_held
from ....engine.bases.vm21.prescribed import PrescribedAnnuities
from ....engine.bases.vm21.reserve import (
    STANDARD_LEVEL,
    StandardProjection,
    StochasticReserve,
    Vm21Reserve,
    aggregate_reserve,
    floored,
    general_account_minimum,
)
from ....engine.bases.worksheet import WorksheetBuilder, known
from ....engine.core.distribution import CteAmount
from ....files.faults import Faults
from ....files.run_files.annuities import BasesRunFile
from ...figures import Figures, tail_lines, tail_summary
from ...inputs import Explanation
from ...scenario_sets.loading import ScenarioSet
from ...steps.jobs import Job, together
from ..basis import BasisTasks
from ..capital import add_capital, add_page
from ..context import Context
from ..inputs import AnnuityInputs
from ..interest_rate_risk import with_modelled_share
from . import checks
from .contracts import held_by_contract
from .explain import explain_prescribed
from .prescribed import missing_inputs, prescribed_model, standard_projection

_PRESCRIBED = "the prescribed projection of vm21"


@dataclass(frozen=True)
class Vm21Tasks(BasisTasks):
    basis: Vm21

    @override
    def problems(self, run: BasesRunFile) -> Iterator[str]:
        return checks.asset_problems(run)

    def check(self, annuities: AnnuityInputs, faults: Faults) -> dict[str, str]:
        checks.check_inputs(self.basis, annuities, faults)
        return {}

    @override
    def scenario_warnings(self, run: BasesRunFile, scenarios: ScenarioSet, is_projected: bool) -> Iterator[str]:
        yield from checks.edition_warnings(self.basis, run.valuation_date.year)
        if is_projected:
            yield from checks.generator_warnings(self.basis, run.valuation_date.year, scenarios)
            yield from checks.interest_warnings(run, scenarios)

    @override
    def other_projections(
        self, annuities: AnnuityInputs, block: Block, opening_yields: Mapping[str, float]
    ) -> Iterator[tuple[str, PrescribedAnnuities, float]]:
        if not missing_inputs(self.basis, block, annuities.contracts, opening_yields):
            yield _PRESCRIBED, prescribed_model(self.basis, annuities, block, opening_yields), STANDARD_LEVEL

    def projected_cte(self, context: Context) -> Job[StochasticReserve]:
        return StochasticReserve((yield from self._floored_cte(context, self.basis.cte_level)))

    def figures(self, context: Context) -> Job[Figures]:
        basis = self.basis
        stochastic, pre_tax, for_capital, standard, held = yield from together(
            self.projected_cte(context),
            self._floored_cte(context, basis.capital_level),
            self._capital_cte(context),
            standard_projection(basis, context),
            held_by_contract(basis, context),
        )
        alternative = context.alternative
        by_factors = alternative.in_file(alternative.amounts(basis.policy, "reserve")) if alternative else None
        sheet = WorksheetBuilder(tail_lines(stochastic, "Stochastic reserve"))
        reserve = aggregate_reserve(
            sheet, basis, context.run.valuation_date, stochastic, standard, context.net, by_factors
        )
        amounts = {
            "stochastic_reserve": stochastic.amount,
            "prescribed_projections_amount": standard.prescribed_amount,
            "buffer": standard.buffer,
            "additional_standard_projection_amount": reserve.additional,
            "aggregate_reserve": reserve.aggregate,
            "general_account_minimum": general_account_minimum(sheet, reserve, held.in_separate_account),
            "cte98": pre_tax.amount,
        }
        groups = [(rows, stochastic.of(group)) for group, rows in context.rows_by_group().items()]
        columns = allocate(held, groups, reserve.additional, reserve.aggregate, by_factors)
        whole = context.with_alternative(stochastic, basis)
        figures = Figures(
            {"vm21": tail_summary(whole) | {key: known(amount) for key, amount in amounts.items()}},
            [sheet.finished("vm21", f"VM-21 reserve, {basis.edition} edition")],
            {"vm21": whole},
            # A column that needs a missing input is left out.
            {f"vm21_{name}": column for name, column in columns.items() if not np.isnan(column).any()},
            {"vm21_scenarios": _scenario_reserves(standard)},
        )
        if standard.prescribed and reserve.additional > 0:
            figures.supporting_tails[_PRESCRIBED] = CteAmount(STANDARD_LEVEL, ((1.0, floored(standard.prescribed)),))
        yield from self._add_capital(figures, context, for_capital, reserve, held)
        return figures

    @override
    def add_gross_worksheet(self, net: Figures, gross: Figures) -> None:
        net.worksheets.insert(1, replace(gross.worksheets[0], title="VM-21 reserve before reinsurance ceded"))

    def starting_reserves(self, context: Context) -> Job[list[float]]:
        stochastic, standard = yield from together(
            self.projected_cte(context), standard_projection(self.basis, context)
        )
        return standard.reserves_by_group(stochastic, context.groups)

    def explain(self, annuities: AnnuityInputs, row: int, scenarios: ScenarioSet) -> Explanation:
        return explain_prescribed(self.basis, annuities, row, scenarios)

    def _floored_cte(self, context: Context, level: float, tax_rate: float = 0.0) -> Job[CteAmount]:
        return context.cte(self.basis, replace(self.basis.rules.funding, tax_rate=tax_rate), level, floored)

    def _capital_cte(self, context: Context) -> Job[CapitalCte]:
        tax_rate = self.basis.tax_rate if self.basis.after_tax else 0.0
        return CapitalCte((yield from self._floored_cte(context, self.basis.capital_level, tax_rate)))

    def _add_capital(
        self, figures: Figures, context: Context, cte: CapitalCte, reserve: Vm21Reserve, held: AmountsHeld
    ) -> Job[None]:
        basis = self.basis if context.net else self.basis.gross()
        alternative = context.alternative.totals(basis.policy) if context.alternative else None
        interest = InterestRateRisk(basis.interest_rate_risk, float(held.fixed_account.sum()))
        interest = yield from with_modelled_share(context.projector, interest, alternative)
        reserves = figures.contracts.get("vm21_reserve")
        sheet = WorksheetBuilder()
        amounts = capital(
            *(sheet, basis, context.run.valuation_date, cte, reserve),
            working_reserve=float(held.working_reserve.sum()),
            interest=interest,
            excesses={} if reserves is None else excesses_by_group(context.rows_by_group(), reserves, held),
            alternative=alternative,
        )
        if isinstance(basis.tax_reserve, float):
            figures.warnings += tax_reserve_warnings("vm21", basis.tax_reserve, reserve_held(basis, reserve))
        add_capital(figures, sheet.finished("vm21", "C-3 capital under the current LR027"), amounts, interest)
        add_page(figures, basis, amounts)


def _scenario_reserves(standard: StandardProjection) -> pa.Table:
    """Give what the additional standard projection amount is taken from, before the cash value floor."""
    projections = {"company": standard.company, "prescribed": standard.prescribed}
    return pa.concat_tables(
        pa.table(
            {
                "group": pa.repeat(group, len(standard.company.numbers)),
                "scenario": standard.company.numbers,
                **{name: scenarios.values[group] for name, scenarios in projections.items() if scenarios},
            }
        )
        for group in standard.company.groups
    )

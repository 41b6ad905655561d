"""What C-3 Phase II states about itself."""

from ...funding.hedge_credit import ByError
from ..policy import AlternativePolicy, AnnuityPolicy

C3P2 = AnnuityPolicy(
    name="c3p2",
    title="C-3 Phase II",
    title_in_sentence="C-3 Phase II",
    headlines=("rbc", "total_asset_requirement", "cte_amount", "standard_error", "standard_scenario_amount"),
    files_reserve=False,
    is_calibrated=True,
    hedge_credit=ByError("c3p2"),
    starts_from="ag43",
    alternative=AlternativePolicy(
        purposes=("capital",),
        optional=(),
        shown=("capital",),
        always_floors_at_ag33=False,
        exempts="on_published_mortality",
    ),
    own_model_keys=(
        *("cte_level", "tax_rate", "modified_cte", "in_aggregate"),
        *("statutory_reserve", "tax_reserve", "interest_rate_risk"),
    ),
)

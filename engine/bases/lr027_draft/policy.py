"""What the draft LR027 instructions state about themselves."""

from ...funding.hedge_credit import ByEffectiveness
from ..policy import AlternativePolicy, AnnuityPolicy

LR027_DRAFT = AnnuityPolicy(
    name="lr027_draft",
    title="Draft LR027",
    title_in_sentence="the draft LR027",
    headlines=("rbc", "total_asset_requirement", "cte_amount", "standard_error"),
    files_reserve=False,
    is_calibrated=True,
    hedge_credit=ByEffectiveness(),
    starts_from="ag43",
    # The reserve is set against capital, on the draft's own worksheet.
    alternative=AlternativePolicy(
        purposes=("capital", "reserve"), optional=(), shown=("capital",), always_floors_at_ag33=False, exempts="none"
    ),
    own_model_keys=(
        *("cte_level", "scalar", "tax_rate", "after_tax", "disclosure_level", "additional_standard_projection_amount"),
        *("statutory_reserve", "tax_reserve", "non_admitted_tax_asset", "interest_rate_risk", "smoothing", "page"),
    ),
)

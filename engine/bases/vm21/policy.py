"""What VM-21 states about itself."""

from ...funding.hedge_credit import ByError
from ..policy import AlternativePolicy, AnnuityPolicy

VM21 = AnnuityPolicy(
    name="vm21",
    title="VM-21",
    title_in_sentence="VM-21",
    headlines=(
        *("aggregate_reserve", "stochastic_reserve", "standard_error"),
        *("additional_standard_projection_amount", "cte98", "rbc"),
    ),
    files_reserve=True,
    is_calibrated=False,  # It prescribes a generator in place of the calibration points.
    hedge_credit=ByError("vm21", needs_experience=True),
    starts_from="vm21",
    alternative=AlternativePolicy(
        purposes=("reserve", "capital"),
        optional=("capital",),
        shown=("reserve", "capital"),
        always_floors_at_ag33=True,
        exempts="all",
    ),
    own_model_keys=("edition", "cte_level", "pimr", "direct_iteration", "capital_level", "after_tax", "tax_rate"),
)

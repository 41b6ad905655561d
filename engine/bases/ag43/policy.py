"""What AG 43 states about itself."""

from ...funding.hedge_credit import ByEffectiveness
from ..policy import AlternativePolicy, AnnuityPolicy

AG43 = AnnuityPolicy(
    name="ag43",
    title="AG 43",
    title_in_sentence="AG 43",
    headlines=("aggregate_reserve", "cte_amount", "standard_error", "standard_scenario_amount"),
    files_reserve=True,
    is_calibrated=True,
    hedge_credit=ByEffectiveness(),
    starts_from="ag43",
    alternative=AlternativePolicy(
        purposes=("reserve",), optional=(), shown=("reserve",), always_floors_at_ag33=False, exempts="none"
    ),
    own_model_keys=("cte_level",),
)

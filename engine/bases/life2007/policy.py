"""What the 2007 draft for life reserves states about itself."""

from ..policy import Policy

LIFE = Policy(
    name="life",
    title="Life, 2007 method",
    title_in_sentence="the 2007 life method",
    headlines=("reported_reserve", "deterministic_reserve", "stochastic_reserve", "standard_error"),
    files_reserve=True,
    is_calibrated=False,  # The draft leaves its own standard blank (9E(3)).
)

"""Named changes to the run file, valued beside it."""

from collections.abc import Sequence

from .figures import Figures
from .jobs import Job
from .plan import Chunk
from .scenario_set import ScenarioSet
from .valuation import Inputs
from .work import Session


def sensitivities(inputs: Inputs, session: Session, chunks: Sequence[Chunk], scenarios: ScenarioSet) -> Job[Figures]:
    yield from ()
    return Figures()

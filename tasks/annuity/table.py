"""The table of bases for variable annuities."""

from ...files.run_files.annuities import BasesRunFile
from .ag43 import Ag43Tasks
from .basis import BasisTasks
from .c3p2 import C3p2Tasks
from .lr027_draft import Lr027DraftTasks
from .vm21.basis import Vm21Tasks


def bases_of(run: BasesRunFile) -> dict[str, BasisTasks]:
    """Give each basis that the run asks for, by name."""
    table = (
        run.ag43 and Ag43Tasks(run.ag43),
        run.c3p2 and C3p2Tasks(run.c3p2),
        run.lr027_draft and Lr027DraftTasks(run.lr027_draft.beside(run.ag43)),
        run.vm21 and Vm21Tasks(run.vm21),
    )
    listed = {tasks.basis.name: tasks for tasks in table if tasks}
    return {name: listed[name] for name in run.bases}  # A basis without a line above fails here, and is not skipped.

"""What the run file's tables for variable annuity bases have in common."""

from typing import Annotated

from pydantic import Field

from ..annuity.assumptions import BasisAssumptions
from ..core.settings import Settings

Level = Annotated[float, Field(strict=True, ge=0, lt=1)]


class Basis(Settings):
    assumptions: BasisAssumptions | None = None
    """Assumptions of this basis that differ from the general ones (practice note Q3.3)."""

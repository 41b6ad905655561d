"""The base of every table in a run file, and the kinds of number that they hold."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field


class Settings(BaseModel):
    """A table is checked when it is made and never changes. A field's docstring is its entry in the reference."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )


@dataclass(frozen=True)
class IsLocation:
    """This marks a string as a path or URL, which is resolved against the run file's folder."""


def _decimal(rate: float) -> float:
    if abs(rate) > 1:
        raise ValueError(f"{rate:g} is more than 100%. Rates are decimals: write {rate / 100:g} for {rate:g}%")
    return rate


def _not_a_percentage(ratio: float) -> float:
    if ratio > 20:
        raise ValueError(f"{ratio:g} reads as a percentage. Write {ratio / 100:g} for {ratio:g}%")
    return ratio


Location = Annotated[str, IsLocation()]
Number = Annotated[float, Field(strict=True)]
Whole = Annotated[int, Field(strict=True, ge=0)]
Flag = Annotated[bool, Field(strict=True)]
SignedRate = Annotated[float, Field(strict=True), AfterValidator(_decimal)]
Rate = Annotated[float, Field(strict=True, ge=0), AfterValidator(_decimal)]
Money = Annotated[float, Field(strict=True, ge=0)]
Multiple = Annotated[float, Field(strict=True, ge=0)]
Ratio = Annotated[float, Field(strict=True, ge=0), AfterValidator(_not_a_percentage)]
"""A multiple that is near 1, so that 80 can only be a slip for 80%."""
Age = Annotated[int, Field(strict=True, ge=0, le=130)]

"""The run file's `[model]` table, which names the user's own Python class."""

import datetime
import math
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from ...engine.core.settings import Location, Settings

# What the class is given beside its options and files.
GIVEN = ("valuation_date", "months")


def _plain(value: Any) -> Any:
    """An option is hashed and written in the manifest, so it is of the kinds that both can hold."""
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, str | int | datetime.date) or (isinstance(value, float) and math.isfinite(value)):
        return value
    raise ValueError("write text, a finite number, true or false, a date, or a list or table of those")


class OwnModel(Settings):
    """Reading a run file with this table runs the code that it names, with your permissions."""

    path: Location | None = None
    """This Python file holds the model's class. Its text is sent to the workers."""
    module: Annotated[str, Field(pattern=r"^\w+(\.\w+)*$")] | None = None
    """In place of `path`, this module holds the model's class. It must be installed on every node."""
    class_name: str
    """This names the model's class, which has `series` and `project(contracts, scenarios)`."""
    options: dict[str, Annotated[Any, AfterValidator(_plain)]] = Field(default_factory=dict)
    """These are passed to the model's class as keyword arguments."""
    files: dict[str, Location] = Field(default_factory=dict)
    """The bytes of each of these files, such as a table of rates, are passed to the class as a keyword argument."""
    version: str | None = None
    """Change this text when anything else that the model depends on changes, so that no stored work is reused."""

    @model_validator(mode="after")
    def _names_one_class(self) -> Self:
        if (self.path is None) == (self.module is None):
            raise ValueError('give either path = "model.py" or module = "package.module"')
        names = [*GIVEN, *self.options, *self.files]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"the class would be given {twice[0]} twice. Rename that option or file")
        return self

"""The run file's `[model]` table, which names the user's own Python class."""

from ..engine.settings import Settings


class OwnModel(Settings):
    pass

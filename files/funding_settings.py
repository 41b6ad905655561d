"""The run file's `[assets]` table for variable annuities."""

from ..engine.va.economics import Assets


class AssetSettings(Assets):
    pass

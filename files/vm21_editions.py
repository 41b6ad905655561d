"""The bundled assumptions of each edition of VM-21."""

import tomllib
from functools import cache
from importlib.resources import files

from ..engine.bases.vm21.edition import Edition


@cache
def load_edition(year: int) -> Edition:
    data = tomllib.loads(files(__package__).joinpath("data/vm21.toml").read_text(encoding="utf-8"))
    both, edition = data["both"], data[str(year)]
    return Edition.model_validate(
        both | edition | {key: both[key] | edition[key] for key in both.keys() & edition.keys()}
    )

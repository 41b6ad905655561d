"""Writes the files of a new run, without replacing any of the user's."""

from collections.abc import Mapping

from ..engine.core.errors import InputError
from ..files import storage
from ..files.faults import writing_to


def write_new_files(folder: str, contents: Mapping[str, bytes], argument: str) -> None:
    """Write all of `contents`, or none if a file of that name holds anything else. `argument` named the folder."""
    located = {storage.join(folder, name): content for name, content in contents.items()}
    with writing_to(folder, argument):
        taken = [path for path in located if storage.exists(path) and storage.read_bytes(path) != located[path]]
        if taken:
            mend = f"Remove it, or give another {argument}"
            raise InputError(*(f"{path} exists and would be lost. {mend}" for path in taken))
        for path, content in located.items():
            storage.write_bytes(path, content)

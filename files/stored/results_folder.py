"""Whose results a folder holds, and which of its files are results. `work/results.json` records both."""

import json
import os
from collections.abc import Iterable, Mapping

from ...engine.core.errors import InputError
from .. import storage
from .work_store import work_folder

FORMAT = 1
# Written last and removed first: a folder is finished exactly when it has this file.
SUMMARY = "summary.json"
# What every valuation writes, so a clash with these is refused before the work and not after it.
_USUAL = (
    SUMMARY,
    "manifest.json",
    "scenarios.parquet",
    "contracts.parquet",
    "report.html",
    "results.xlsx",
    "checksums.sha256",
)


def is_finished(out: str) -> bool:
    return storage.exists(storage.join(out, SUMMARY))


class ResultsFolder:
    """Takes `out` for the inputs `identity`, and removes the last results, so that none can be mixed with the new.

    The folder's lock must be held. No file is removed unless a run wrote it, and none replaced if it is in `inputs`.
    """

    def __init__(self, out: str, identity: str, inputs: Iterable[str], overwrite: bool) -> None:
        self._out, self._identity, self._overwrite = out, identity, overwrite
        self._inputs = {_real(location) for location in inputs}
        last_identity, ours = _recorded(out)
        if is_finished(out) and last_identity != identity and not overwrite:
            raise InputError(
                f"{out}: this folder holds the finished results of other inputs. Choose another --out, or add "
                "--overwrite to replace them; stored work that still applies is then reused"
            )
        self._check({*_USUAL, *ours}, ours)
        storage.remove(out, [SUMMARY])
        storage.remove(out, ours)
        _record(out, identity, [])

    def write(self, files: Mapping[str, bytes]) -> None:
        self._check(files, ours=[])
        _record(self._out, self._identity, files)
        for name in sorted(files, key=lambda name: name == SUMMARY):
            storage.write_bytes(storage.join(self._out, name), files[name])

    def _check(self, names: Iterable[str], ours: list[str]) -> None:
        listed = set(storage.names_in(self._out))
        places = {name: storage.join(self._out, name) for name in sorted(names) if name.partition("/")[0] in listed}
        if lost := [place for place in places.values() if _real(place) in self._inputs]:
            raise InputError(*(f"{place}: a result would replace this input. Choose another --out" for place in lost))
        foreign = [name for name, place in places.items() if name not in ours and storage.exists(place)]
        if foreign and not self._overwrite:
            raise InputError(
                f"{self._out}: the results would replace {', '.join(foreign)}, which no run is known to have written. "
                "Move what you need, choose another --out, or add --overwrite"
            )


def record_further(out: str, names: Iterable[str]) -> None:
    """Note files that were added to finished results, so that the next run removes them with the rest."""
    identity, ours = _recorded(out)
    if identity is not None:
        _record(out, identity, {*ours, *names})


def _record(out: str, identity: str, names: Iterable[str]) -> None:
    record = {"format": FORMAT, "identity": identity, "results": sorted(names)}
    storage.write_bytes(_location(out), json.dumps(record, indent=1).encode())


def _recorded(out: str) -> tuple[str | None, list[str]]:
    try:
        record = json.loads(storage.read_bytes(_location(out)))
        return record["identity"], [name for name in record["results"] if ".." not in name.split("/")]
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
        return None, []


def _real(location: str) -> str:
    return location if storage.is_url(location) else os.path.realpath(location)


def _location(out: str) -> str:
    return storage.join(work_folder(out), "results.json")

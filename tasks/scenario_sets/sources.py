"""One source of scenarios: the generator, or a file that is read once and remembered with the stored work."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...engine.core.arrays import Floats, Ints
from ...engine.scenarios import academy_rates
from ...engine.scenarios.academy import Academy
from ...engine.scenarios.names import INDICES, TENORS
from ...files.faults import Faults
from ...files.scenarios.raw import FileLayout, Request
from ...files.scenarios.reader import chosen_positions, open_scenarios, source_hashes
from ...files.scenarios.settings import Generate
from ..steps.fingerprint import fingerprint
from ..steps.work import Session, Staged
from .blocks import Generated, Stored, split

_NOTE_FORMAT = 2


@dataclass(frozen=True)
class Source:
    maker: Generated | Stored
    months: int
    numbers: Ints
    positions: Ints
    """Where `numbers` stand among all the source's scenarios decides their partners in a rotation."""
    weights: Floats | None
    series: Sequence[str]
    starting_yields: dict[str, float]
    hashes: dict[str, str]
    warnings: list[str]
    layout: FileLayout | Literal["generated"] = "generated"
    unvarying: Sequence[str] = ()


def load_source(request: Request, session: Session, faults: Faults) -> Source:
    settings, key = request.source, request.key
    if request.given is None and settings.generate:
        return _generated(request, settings.generate, faults)
    if request.given is None and settings.path is None:
        faults.stop(f'{key}: give path = "scenarios.csv" or generate = {{ count = 1000, seed = 1 }}')
    hashes = source_hashes(request, faults) if request.given is None else {}
    files = [(location.rpartition("/")[2], digest) for location, digest in hashes.items()]
    asked = (key, settings.reading(), settings.first, settings.subset, request.months, request.or_fewer)
    name = fingerprint((_NOTE_FORMAT, files, asked))
    recalled = session.recall(name) if hashes else None
    # A series that is lacking is looked for again, so that the refusal can name the rows that spoil it.
    if recalled is None or request.lacking(key, json.loads(recalled[0])["series"]):
        recalled = _stage(request, session, faults)
        if hashes and not faults:
            session.remember(name, *recalled)
    note = json.loads(recalled[0])
    for warning in note.pop("reader_warnings"):
        faults.warn(warning)
    note |= {field: np.array(note[field]) for field in ("numbers", "positions", "weights") if note[field] is not None}
    return Source(Stored(note["numbers"], recalled[1]), hashes=hashes, **note)


def _stage(request: Request, session: Session, faults: Faults) -> tuple[str, list[Staged]]:
    """Read a file into the session's store, with a note of all else that a later run needs to know of it."""
    earlier_warnings = len(faults.warnings)
    with open_scenarios(request, faults) as file:
        staged = [session.stage(file.batch(positions).to_arrays()) for positions in split(file.positions)]
    note = {
        "months": file.months,
        "numbers": file.numbers,
        "positions": file.positions,
        "weights": file.weights,
        "series": file.series,
        "starting_yields": file.starting_yields,
        "warnings": file.notes,
        "layout": file.layout,
        "unvarying": file.unvarying,
        "reader_warnings": faults.warnings[earlier_warnings:],
    }
    return json.dumps(note, default=np.ndarray.tolist), staged


def _generated(request: Request, settings: Generate, faults: Faults) -> Source:
    key, months = request.key, request.months
    series = (*INDICES, *TENORS)
    if problems := request.lacking(f"{key}.generate", series):
        faults.stop(*problems)
    positions = chosen_positions(request, np.arange(1, settings.count + 1), "the generated set", faults)
    # Without the count, so that a larger set reuses the work done on a smaller one.
    model = Academy(**settings.model_dump(exclude={"count", "true_up"}))
    warnings = []
    if model.curve is None:
        warnings.append(
            f"{key}.generate has no curve, so rates start from {academy_rates.DEFAULT_CURVE_SOURCE} (1y "
            f"{academy_rates.DEFAULT_CURVE['UST_1y']:.2%}, 20y {academy_rates.DEFAULT_CURVE['UST_20y']:.2%}). "
            "For a filing, give the curve at the valuation date"
        )
    if model.mean_reversion is None:
        warnings.append(
            f"{key}.generate has no mean_reversion, so the 20-year yield tends to "
            f"{academy_rates.DEFAULT_MEAN_REVERSION:.2%}, {academy_rates.DEFAULT_MEAN_REVERSION_SOURCE}. "
            "For a filing, give the valuation year's"
        )
    curve = academy_rates.starting_curve(model)
    maker = Generated.trued_up(model, months, settings.count) if settings.true_up else Generated(model, months)
    return Source(maker, months, positions + 1, positions, None, series, curve, {}, warnings)

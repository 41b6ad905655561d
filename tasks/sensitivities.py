"""Named changes to the run file, valued beside it on the same scenarios (practice note Q4.8)."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel

from ..engine.bases.cte_amount import cte_name
from ..engine.bases.table import POLICIES
from ..engine.core.distribution import CteAmount
from ..engine.sensitivity import among_all, effect_of, reaches_edge, worst_scenarios
from ..files.faults import Faults
from .figures import Figures
from .inputs import Inputs, Valuation
from .plan import Chunk, stage_chunks
from .result_tables import table_of
from .scenario_sets.loading import ScenarioSet
from .steps.jobs import Job, together, works_under
from .steps.work import Session
from .valuation import KINDS, load_valuation

# These say what is valued, and a paired comparison needs that to stay the same.
_FIXED = ("format", "valuation_date", "inforce", "grid", "sensitivities", "screening")


def check_changes(inputs: Inputs) -> None:
    """Note in `inputs.faults` what is wrong with each change."""
    run = inputs.valuation.run
    if (asked := run.sensitivities) is None:
        return
    for name, change in asked.changes.items():
        with inputs.faults.gather():
            _changed(inputs, name, change)
    least_level = round(1 - (asked.worst or 1.0), 12)
    for basis, settings in run.bases.items():
        if settings.cte_level < least_level:
            inputs.faults.warn(
                f"sensitivities.worst: {100 * (1 - least_level):g}% of the scenarios cannot fill the tail of "
                f"{cte_name(settings.cte_level)}, so the effects in {basis} are on {cte_name(least_level)}. "
                "Raise worst, or remove it"
            )


class Variant(NamedTuple):
    """A run, changed or not, with the chunks and scenarios that it is valued on."""

    valuation: Valuation
    chunks: Sequence[Chunk]
    scenarios: ScenarioSet


def sensitivities(inputs: Inputs, session: Session, chunks: Sequence[Chunk], scenarios: ScenarioSet) -> Job[Figures]:
    valuation = inputs.valuation
    if (asked := valuation.run.sensitivities) is None:
        return Figures()
    base = Variant(valuation, chunks, scenarios)
    variants = variants_of(inputs, session, base)
    share = asked.worst or 1.0
    kept = {work.key for work in works_under(next(valuation.tails(chunks, scenarios))) if work.keep}
    if share == 1:
        changes = together(_tails(variant, kept) for variant in variants)
        before, after = yield from together(valuation.tails(chunks, scenarios), changes)
        return _figures(before, dict(zip(asked.changes, after, strict=True)), len(scenarios.numbers))

    whole = yield from valuation.tails(chunks, scenarios)
    chosen = worst_scenarios(whole.values(), share)
    # The base is valued on these too, as starting assets and hedge costs may depend on which scenarios there are.
    parts = yield from together(
        _tails(variant._replace(scenarios=variant.scenarios.subset(scenarios.numbers[chosen])), kept)
        for variant in (base, *variants)
    )
    before, *after = (
        {basis: among_all(tail, whole[basis].distribution, chosen, share) for basis, tail in part.items()}
        for part in parts
    )
    by_name = dict(zip(asked.changes, after, strict=True))
    figures = _figures(before, by_name, int(chosen.sum()))
    figures.warnings += _subset_warnings(whole, by_name, share)
    return figures


def variants_of(inputs: Inputs, session: Session, base: Variant) -> list[Variant]:
    asked = inputs.valuation.run.sensitivities
    return [_variant(_changed(inputs, *named), session, base) for named in (asked.changes.items() if asked else ())]


def _changed(inputs: Inputs, name: str, change: dict[str, Any]) -> Inputs:
    text, run = inputs.text, inputs.valuation.run
    place = f"{text.name}, sensitivities.changes.{name}"
    faults = Faults()
    for key in change:
        if key in _FIXED:
            faults.add(f"{place}: a sensitivity cannot change {key}. Value that as a run of its own")
        elif key in (*POLICIES, *KINDS) and key not in text.data:
            faults.add(f"{place}: the run has no [{key}] to compare with. Add that table, or remove the change")
    faults.raise_any()
    text = replace(text, data=_merged(text.data, run, change), name=place)
    valuation = load_valuation(text, faults, inputs.given_inforce)
    faults.raise_any()
    if valuation.run == run:
        faults.stop(f"{place}: these are the run's own values, so nothing would change. Change one, or remove this")
    inputs.valuation.hashes.update(valuation.hashes)  # the manifest lists the files that only a change reads
    return replace(inputs, text=text, valuation=valuation, faults=faults)


def _merged(stated: Any, parsed: Any, change: Any) -> Any:
    """Tables merge key by key, and all else is replaced. `parsed` is the setting that was made of `stated`."""
    if isinstance(parsed, BaseModel) and stated is not None and not isinstance(stated, Mapping):
        stated = parsed.model_dump(exclude_unset=True)  # a short form, such as `lapse = 0.05`
    if not (isinstance(stated, Mapping) and isinstance(change, Mapping)):
        return change
    inside = dict(parsed) if isinstance(parsed, BaseModel | Mapping) else {}
    return {**stated, **{key: _merged(stated.get(key), inside.get(key), new) for key, new in change.items()}}


def _variant(changed: Inputs, session: Session, base: Variant) -> Variant:
    original, chunks, scenarios = base
    valuation = changed.valuation
    if valuation.contracts.equals(original.contracts):
        valuation = valuation.sharing_inforce(original)
    else:
        chunks = stage_chunks(session, valuation.contracts, valuation.months)
    source, original_source = ((run.scenarios, run.projection) for run in (valuation.run, original.run))
    if source != original_source or not valuation.series_needed().keys() <= set(scenarios.series):
        scenarios = changed.scenarios(session)
        same_weights = np.array_equal(scenarios.weights, base.scenarios.weights)  # type: ignore[arg-type]
        if not (same_weights and np.array_equal(scenarios.numbers, base.scenarios.numbers)):
            changed.faults.stop(f"{changed.text.name}: effects need paired scenarios. Keep their numbers and weights")
        original.hashes.update(scenarios.hashes)
    return Variant(valuation, chunks, scenarios)


def _tails(variant: Variant, kept: set[str]) -> Job[dict[str, CteAmount]]:
    """Value a variant. Its tiles are not stored unless they are the base's too, as when only the assets change."""
    job = variant.valuation.tails(variant.chunks, variant.scenarios, keep=False)
    pieces: Any = None
    while True:
        try:
            works = job.send(pieces)
        except StopIteration as finished:
            tails: dict[str, CteAmount] = finished.value
            return tails
        for work in works_under(works):
            work.keep |= work.key in kept
        pieces = yield works


def _figures(base: dict[str, CteAmount], changed: dict[str, dict[str, CteAmount]], scenarios: int) -> Figures:
    whole, by_group = [], []
    summary: dict[str, dict[str, Any]] = {}
    for name, tails in changed.items():
        for basis, tail in tails.items():
            before = base[basis]
            named = {"sensitivity": name, "basis": basis}
            measured = {"cte_level": tail.level, "scenarios": scenarios}
            effect = summary.setdefault(name, {})[basis] = asdict(effect_of(tail, before))
            if (reserve := tail.deterministic_reserve) is not None and before.deterministic_reserve is not None:
                effect["deterministic_reserve"] = reserve
                effect["deterministic_reserve_effect"] = reserve - before.deterministic_reserve
            whole.append(named | measured | effect)
            for group in tail.groups if len(tail.groups) > 1 and tail.groups == before.groups else ():
                by_group.append(named | {"group": group} | measured | asdict(effect_of(tail, before, group)))
    tables = {"sensitivities": whole, "sensitivity_groups": by_group}
    return Figures({"sensitivities": summary}, tables={name: table_of(rows) for name, rows in tables.items() if rows})


def _subset_warnings(whole: dict[str, CteAmount], changed: dict[str, dict[str, CteAmount]], share: float) -> list[str]:
    return [
        f"sensitivities.worst: in {basis} the tail of {', '.join(names)} reaches the last of the scenarios "
        "projected, so its CTE Amount may be too low. Raise worst to see by how much"
        for basis, tail in whole.items()
        if (names := [name for name, tails in changed.items() if reaches_edge(tails[basis], tail, share)])
    ]

"""Named changes to the run file, valued beside it on the same scenarios (practice note Q4.8)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import BaseModel

from ..engine.core.distribution import Tail
from ..engine.sensitivity import among_all, effect_error, reaches_edge, worst_scenarios
from ..files.faults import Faults
from ..files.run_files.annuities import BASES
from .annuity.valuation import Annuities
from .figures import Figures, cte_name
from .grids.sheet import beside_cte, table_of
from .plan import Chunk, stage_chunks
from .scenario_sets.loading import ScenarioSet
from .steps.jobs import Job, together, works_under
from .steps.work import Session
from .valuation import Inputs, Valuation, load_valuation

# These say what is valued, and a paired comparison needs that to stay the same.
_FIXED = ("format", "valuation_date", "inforce", "grid", "sensitivities", "screening")
_KINDS = (*BASES, "life", "model")


def check_changes(inputs: Inputs) -> None:
    """Notes in `inputs.faults` what is wrong with each change."""
    run = inputs.valuation.run
    if (asked := run.sensitivities) is None:
        return
    for name in asked.changes:
        with inputs.faults.gather():
            _changed(inputs, name)
    least_level = round(1 - (asked.worst or 1.0), 12)
    for basis in (*BASES, "life"):
        if (settings := getattr(run, basis, None)) and settings.cte_level < least_level:
            inputs.faults.warn(
                f"sensitivities.worst: {100 * (1 - least_level):g}% of the scenarios cannot fill the tail of "
                f"{cte_name(settings.cte_level)}, so the effects in {basis} are on {cte_name(least_level)}. "
                "Raise worst, or remove it"
            )


def sensitivities(inputs: Inputs, session: Session, chunks: Sequence[Chunk], scenarios: ScenarioSet) -> Job[Figures]:
    asked, valuation = inputs.valuation.run.sensitivities, inputs.valuation
    if asked is None:
        return Figures()
    variants = variants_of(inputs, session, chunks, scenarios)
    share, count = asked.worst or 1.0, len(scenarios.numbers)
    kept = {work.key for work in works_under(next(valuation.tails(chunks, scenarios))) if work.keep}
    if share == 1:
        jobs = (_keeping(kept, each.tails(own, paths, keep=False)) for each, own, paths in variants)
        base, *changed = yield from together((valuation.tails(chunks, scenarios), *jobs))
        return _figures(base, dict(zip(asked.changes, changed, strict=True)), count)

    whole = yield from valuation.tails(chunks, scenarios)
    chosen = worst_scenarios(whole.values(), share)
    # The base is valued on these too, as starting assets and hedge costs may depend on which scenarios there are.
    parts = yield from together(
        _keeping(kept, each.tails(own, paths.subset(scenarios.numbers[chosen]), keep=False))
        for each, own, paths in ((valuation, chunks, scenarios), *variants)
    )
    base, *changed = (
        {basis: among_all(tail, whole[basis].distribution, chosen, share) for basis, tail in part.items()}
        for part in parts
    )
    by_name = dict(zip(asked.changes, changed, strict=True))
    figures = _figures(base, by_name, int(chosen.sum()))
    figures.warnings += _subset_warnings(whole, by_name, share)
    return figures


def variants_of(
    inputs: Inputs, session: Session, chunks: Sequence[Chunk], scenarios: ScenarioSet
) -> list[tuple[Valuation, Sequence[Chunk], ScenarioSet]]:
    """For each change, the valuation with its own chunks and scenarios."""
    asked = inputs.valuation.run.sensitivities
    return [_variant(inputs, name, session, chunks, scenarios) for name in (asked.changes if asked else ())]


def _changed(inputs: Inputs, name: str) -> Inputs:
    text, run, faults = inputs.text, inputs.valuation.run, Faults()
    assert run.sensitivities
    change, place = run.sensitivities.changes[name], f"{text.name}, sensitivities.changes.{name}"
    for key in change:
        if key in _FIXED:
            faults.add(f"{place}: a sensitivity cannot change {key}. Value that as a run of its own")
        elif key in _KINDS and key not in text.data:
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


def _variant(
    inputs: Inputs, name: str, session: Session, chunks: Sequence[Chunk], scenarios: ScenarioSet
) -> tuple[Valuation, Sequence[Chunk], ScenarioSet]:
    changed, base = _changed(inputs, name), inputs.valuation
    valuation = changed.valuation
    if not valuation.contracts.equals(base.contracts):
        chunks = stage_chunks(session, valuation.contracts, valuation.months)
    elif isinstance(valuation, Annuities) and isinstance(base, Annuities):
        valuation = replace(valuation, inforce=base.inforce)  # one copy in memory, however many changes
    same_source = (valuation.run.scenarios, valuation.run.projection) == (base.run.scenarios, base.run.projection)
    if not (same_source and valuation.series_needed().keys() <= set(scenarios.series)):
        own = changed.scenarios(session)
        if not (np.array_equal(own.numbers, scenarios.numbers) and np.array_equal(own.weights, scenarios.weights)):  # type: ignore[arg-type]
            changed.faults.stop(f"{changed.text.name}: effects need paired scenarios. Keep their numbers and weights")
        scenarios = own
        base.hashes.update(own.hashes)
    return valuation, chunks, scenarios


def _keeping(kept: set[str], job: Job[dict[str, Tail]]) -> Job[dict[str, Tail]]:
    """A variant's tiles are not stored, unless they are the base's too, as when only the assets change."""
    pieces: Any = None
    while True:
        try:
            works = job.send(pieces)
        except StopIteration as finished:
            tails: dict[str, Tail] = finished.value
            return tails
        for work in works_under(works):
            work.keep |= work.key in kept
        pieces = yield works


def _figures(base: dict[str, Tail], changed: dict[str, dict[str, Tail]], scenarios: int) -> Figures:
    whole, by_group = [], []
    summary: dict[str, dict[str, Any]] = {}
    for name, tails in changed.items():
        for basis, tail in tails.items():
            before, named = base[basis], {"sensitivity": name, "basis": basis}
            measured = {"cte_level": tail.level, "scenarios": scenarios}
            effect = _effect(before.amount, tail.amount, effect_error(tail, before))
            for key, amount in beside_cte(tail).items():
                effect |= {key: amount, f"{key}_effect": amount - beside_cte(before)[key]}
            whole.append(named | measured | effect)
            summary.setdefault(name, {})[basis] = effect
            for group in tail.groups if len(tail.groups) > 1 and tail.groups == before.groups else ():
                effect = _effect(before.of(group), tail.of(group), effect_error(tail, before, group))
                by_group.append(named | {"group": group} | measured | effect)
    tables = {"sensitivities": whole, "sensitivity_groups": by_group}
    return Figures({"sensitivities": summary}, tables={name: table_of(rows) for name, rows in tables.items() if rows})


def _effect(base: float, amount: float, error: float | None) -> dict[str, Any]:
    return {"base": base, "cte_amount": amount, "effect": amount - base, "standard_error": error}


def _subset_warnings(whole: dict[str, Tail], changed: dict[str, dict[str, Tail]], share: float) -> list[str]:
    warnings = []
    for basis, tail in whole.items():
        if names := [name for name, tails in changed.items() if reaches_edge(tails[basis], tail, share)]:
            warnings.append(
                f"sensitivities.worst: in {basis} the tail of {', '.join(names)} reaches the last of the scenarios "
                "projected, so its CTE Amount may be too low. Raise worst to see by how much"
            )
    return warnings

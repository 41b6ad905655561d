"""Reads and checks what the funding step needs."""

from collections.abc import Iterator
from dataclasses import replace

from ...engine.annuity.assumptions import settle
from ...engine.bases.table import ANNUITY_POLICIES
from ...engine.core.funds import Fund
from ...engine.funding.economics import Assets, Economics
from ...engine.funding.hedging import Hedging
from ...files.bonds import load_assets
from ...files.faults import Faults, unknown_names
from ...files.run_files.annuities import AnnuityRunFile, BasesRunFile, OwnModelRunFile
from .table import bases_of


def load_economics(
    run: AnnuityRunFile | OwnModelRunFile, name: str, groups: list[str], faults: Faults, hashes: dict[str, str]
) -> Economics:
    """Give all but the treaties. Messages call the run file `name`. The hash of each file read is added to `hashes`."""
    hedging = run.hedging or Hedging()
    problems = dict.fromkeys((*_asset_problems(run, groups), *_hedge_problems(run, hedging, run.funds, groups)))
    faults.add(*(f"{name}, {problem}" for problem in problems))
    faults.raise_any()

    faults.warn(*(f"{name}, {warning}" for warning in hedging.statement_value_warnings()))
    for basis in run.bases.values():
        faults.warn(*basis.policy.hedge_credit.warnings(hedging))
    portfolio = run.assets.portfolio
    return Economics(
        Assets(**{key: value for key, value in run.assets if key in Assets.model_fields}),
        load_assets(portfolio, run.valuation_date, faults, hashes) if portfolio else None,
        # E is applied on the driver, so trying another repeats no work.
        hedging=hedging.model_copy(update={"effectiveness": None, "error": None}),
        underlyings={key: held.underlying(run.funds) for key, held in hedging.held.items()},
    )


def load_annuity_economics(
    run: AnnuityRunFile, name: str, groups: list[str], faults: Faults, hashes: dict[str, str]
) -> Economics:
    """Add the treaties, and the checks that need the products."""
    problems = (*_treaty_problems(run), *_swap_problems(run), *_strategy_problems(run, run.hedging or Hedging()))
    faults.add(*(f"{name}, {problem}" for problem in dict.fromkeys(problems)))
    return replace(load_economics(run, name, groups, faults, hashes), treaties=run.reinsurance)


def _by_group_problems(key: str, amounts: object, groups: list[str]) -> Iterator[str]:
    if isinstance(amounts, dict):
        yield from unknown_names(key, "sub-grouping", amounts, groups)
        if missing := [group for group in groups if group not in amounts]:
            yield f"{key}: there is no amount for {', '.join(missing)}. Give one for each sub-grouping, or one total"


def _asset_problems(run: BasesRunFile, groups: list[str]) -> Iterator[str]:
    yield from _by_group_problems("assets.starting_assets", run.assets.starting_assets, groups)
    for basis in bases_of(run).values():
        yield from basis.problems(run)


def _swap_problems(run: AnnuityRunFile) -> Iterator[str]:
    elections = [
        settle(name, run.assumptions, basis.assumptions).gmib_election
        for name, product in run.products.items()
        for basis in run.bases.values()
        if product.gmib
    ]
    for_annuities = any(election and election.interest == "swap" for election in elections)
    if for_annuities and not run.assets.swap_curve:
        yield 'assets.swap_curve: a GMIB has interest = "swap". State it, as { rates = { 1 = 0.041, 10 = 0.043 } }'
    if run.assets.swap_curve and not for_annuities and run.assets.earned_rate != "swap":
        yield 'assets.swap_curve: nothing uses it. Set earned_rate = "swap", or remove it'


def _hedge_problems(run: BasesRunFile, hedging: Hedging, funds: dict[str, Fund], groups: list[str]) -> Iterator[str]:
    for name, held in hedging.held.items():
        if held.fund is not None:
            yield from unknown_names(f"hedging.held.{name}.fund", "fund", [held.fund], funds)
        if held.group is not None:
            yield from unknown_names(f"hedging.held.{name}.group", "sub-grouping", [held.group], groups)
    if isinstance(hedging.error, dict):
        yield from unknown_names("hedging.error", "basis", hedging.error, [policy.name for policy in ANNUITY_POLICIES])
        for policy in ANNUITY_POLICIES:
            if policy.name in hedging.error and (sense := policy.hedge_credit.sense) != "error":
                yield f"hedging.error: [{policy.name}] takes {sense} instead. Remove it from this table"
    for name, basis in run.bases.items() if hedging.has_strategy else ():
        yield from basis.policy.hedge_credit.problems(hedging, name)
    if hedging.replacement:
        stated = hedging.replacement.risk_neutral_value
        yield from _by_group_problems("hedging.replacement.risk_neutral_value", stated, groups)


def _strategy_problems(run: AnnuityRunFile, hedging: Hedging) -> Iterator[str]:
    strategy, key = (hedging.delta, "hedging.delta") if hedging.delta else (hedging.replacement, "hedging.replacement")
    if strategy and not any(set(strategy.riders) & set(product.riders) for product in run.products.values()):
        yield f"{key}.riders: no product has any of these riders, so there is nothing to hedge. Change them"
    invested = sorted({index for fund in run.funds.values() for index in fund.mix})
    if hedging.delta:
        yield from unknown_names(f"{key}.indices", "fund with money in index", hedging.delta.indices, invested)
    for name, treaty in run.reinsurance.items() if hedging.replacement else ():
        assert strategy
        if 0 < len(set(treaty.riders or ()) & set(strategy.riders)) < len(set(treaty.riders or ())):
            yield (
                f"{key}.riders: treaty {name} covers both hedged and unhedged riders, so its recoveries cannot be "
                "told apart. Hedge all of its riders or none, or split the treaty"
            )


def _treaty_problems(run: AnnuityRunFile) -> Iterator[str]:
    for name, treaty in run.reinsurance.items():
        if "/" in name:
            yield f'reinsurance.{name}: a treaty\'s name cannot hold "/". Rename it'
        covered = {key: product.riders for key, product in run.products.items() if treaty.covers(key)}
        bare = [key for key, riders in covered.items() if treaty.riders and not set(riders) & set(treaty.riders)]
        # A product under an assumed treaty leaves the company's own books, so none may be there by default.
        if bare and (len(bare) == len(covered) or treaty.products or treaty.direction == "assumed"):
            yield (
                f"reinsurance.{name}: it covers nothing in {', '.join(bare)}, which has no "
                f"{' or '.join(treaty.riders or ())}. Change its products or riders"
            )
    for key, product in run.products.items():
        covering = {name: treaty for name, treaty in run.reinsurance.items() if treaty.covers(key)}
        covering = {
            name: treaty
            for name, treaty in covering.items()
            if not treaty.riders or set(treaty.riders) & set(product.riders)
        }
        if len({treaty.direction for treaty in covering.values()}) > 1:
            yield (
                f"reinsurance: product {key} is both assumed and ceded, by {', '.join(covering)}. Retrocession is not "
                "modelled: list each treaty's products, or state the share assumed net of the share ceded"
            )
            continue
        for risk in product.riders or ("contract",):
            shares = {name: treaty.share for name, treaty in covering.items() if risk in (treaty.riders or (risk,))}
            if (total := sum(shares.values())) > 1 + 1e-9:
                yield (
                    f"reinsurance: the shares of {', '.join(shares)} add up to {total:.0%} of the {risk} of product "
                    f"{key}. Each is a share of the whole risk, so lower them to 100% or less"
                )

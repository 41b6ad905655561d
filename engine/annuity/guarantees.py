"""The events of a contract's life, told to each of its riders."""

from ..core.compiled import rule
from ..core.lanes import TINY, Lanes, fma, maximum, where
from .contract import Contract, State
from .riders import gmab, gmdb, gmib, gmwb


@rule
def open_state(contract: Contract, state: State) -> None:
    gmdb.open_state(contract.gmdb, state.gmdb)
    gmab.open_state(contract.gmab, state.gmab)
    gmib.open_state(contract.gmib, state.gmib)
    gmwb.open_state(contract.gmwb, state.gmwb, contract.months_elapsed)


@rule
def charges(contract: Contract, state: State) -> Lanes:
    """Give the riders' charges for a month. A rider that has ended has a base of 0."""
    due = 0.0
    if contract.gmdb.elected:
        due = gmdb.benefit(contract.gmdb, state.gmdb) * contract.gmdb.monthly_charge
    if contract.gmab.elected:
        due = fma(state.gmab.benefit_base, contract.gmab.monthly_charge, due)
    if contract.gmib.elected:
        due = fma(state.gmib.benefit_base, contract.gmib.monthly_charge, due)
    if contract.gmwb.elected:
        due = fma(state.gmwb.benefit_base, contract.gmwb.monthly_charge, due)
    return due


@rule
def roll_up(contract: Contract, state: State, month: int) -> None:
    gmdb.roll_up(contract.gmdb, state.gmdb, month)
    gmab.roll_up(contract.gmab, state.gmab, month)
    gmib.roll_up(contract.gmib, state.gmib, month)
    gmwb.roll_up(contract.gmwb, state.gmwb, month)


@rule
def add_premium(contract: Contract, state: State, month: int, premium: float) -> None:
    gmdb.add_premium(contract.gmdb, state.gmdb, premium)
    gmab.add_premium(contract.gmab, state.gmab, month, premium)
    gmib.add_premium(contract.gmib, state.gmib, month, premium)
    gmwb.add_premium(contract.gmwb, state.gmwb, premium)


@rule
def reduce_in_proportion(contract: Contract, state: State, withdrawal: Lanes, share_left: Lanes) -> None:
    """Reduce the bases for a withdrawal that is known to leave `share_left` of the account."""
    if contract.gmdb.elected:
        gmdb.reduce(contract.gmdb, state.gmdb, withdrawal, share_left)
    if contract.gmab.elected:
        gmab.reduce(contract.gmab, state.gmab, withdrawal, share_left)
    if contract.gmib.elected:
        gmib.reduce(contract.gmib, state.gmib, withdrawal, share_left)


@rule
def reduce(contract: Contract, state: State, withdrawal: Lanes, account: Lanes) -> None:
    """Reduce the bases for a withdrawal from `account`. One that finds no account leaves no share of it."""
    if contract.gmdb.elected or contract.gmab.elected or contract.gmib.elected:
        share_left = maximum(account - withdrawal, 0.0) / maximum(account, TINY)
        reduce_in_proportion(contract, state, withdrawal, where(withdrawal > 0.0, share_left, 1.0))


@rule
def step_up(contract: Contract, state: State, anniversary: int, account: Lanes) -> None:
    gmdb.step_up(contract.gmdb, state.gmdb, anniversary, account)
    gmab.step_up(contract.gmab, state.gmab, anniversary, account)
    gmib.step_up(contract.gmib, state.gmib, anniversary, account)
    gmwb.step_up(contract.gmwb, state.gmwb, anniversary, account)


@rule
def has_sure_living_benefit(contract: Contract, month: int) -> bool:
    """Tell whether a living benefit covers a month in every scenario, as a GMWB with a balance may not."""
    return contract.gmwb.lifetime or gmab.in_force(contract.gmab, month) or gmib.in_force(contract.gmib, month)

"""A small job with the shape of a valuation, whose answer is known in closed form."""

import os
import time
from pathlib import Path

import numpy as np
import pyarrow as pa

from seriatim.engine.core.errors import InputError
from seriatim.tasks.steps.execution import Execution
from seriatim.tasks.steps.session import open_session
from seriatim.tasks.steps.work import Derived, Shared, Work, gather


def factors(block):
    return np.array([block + 1.0, 0.5])


def tile(settings, chunk, factors):
    time.sleep(settings["pause"])
    return {"line": chunk["amount"].to_numpy().sum() * factors}


def add(ledgers):
    return {"line": sum(ledger["line"] for ledger in ledgers)}


def plan(session, chunks=4, blocks=3, pause=0.0, last_amount=None):
    """For each block, a kept sum over a tile for each chunk. Chunk `i` holds the amounts `i` and 1."""
    amounts = [*range(chunks - 1), chunks - 1 if last_amount is None else last_amount]
    staged = [session.stage(pa.table({"amount": [float(amount), 1.0]})) for amount in amounts]
    settings = Shared({"pause": pause})
    for block in range(blocks):
        scenarios = Derived(factors, block)
        tiles = [
            Work(tile, settings, chunk, scenarios, kind="tile", label=f"chunk {index}", cost=100, keep=False)
            for index, chunk in enumerate(staged)
        ]
        yield Work(add, tiles, kind="sum", label=f"block {block}", cost=1)


def answer(chunks=4, blocks=3):
    total = chunks * (chunks + 1) / 2
    return [[total * (block + 1), total / 2] for block in range(blocks)]


def run(out, execution=None, identity="toy", **shape):
    """The job from end to end. Gives its values and statistics."""
    with open_session(str(out), execution or Execution()) as session:
        session.claim(identity)
        values = [piece["line"].tolist() for piece in gather(session, list(plan(session, **shape)))]
        session.write_results({"summary.json": b"{}", "values.txt": repr(values).encode()})
        return values, session.statistics()


def step(function, *arguments, kind="step", label="contracts A1 to A9", cost=1, keep=True):
    return Work(function, *arguments, kind=kind, label=label, cost=cost, keep=keep)


def number(value, pause=0.0):
    time.sleep(pause)
    return {"line": np.array([float(value)])}


def is_first_call(marker):
    try:
        Path(marker).touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def fail(marker=None):
    """Always, or with a marker only the first time."""
    if marker is None or is_first_call(marker):
        raise ZeroDivisionError("no account value")
    return number(1)


def crash(marker):
    """The first time."""
    if is_first_call(marker):
        os._exit(1)
    return number(1)


def wait_for(path):
    while not os.path.exists(path):
        time.sleep(0.05)
    return number(1)


def wait_on_cluster(out, address, *paths):
    """A job with a step for each path, which ends when that file appears."""
    with open_session(out, Execution(address=address)) as session:
        gather(session, [step(wait_for, path, kind=path) for path in paths])


def process_id(call):
    return number(os.getpid())


def refuse(log):
    with open(log, "a") as calls:
        calls.write("called\n")
    raise InputError("inforce.csv, row 2: first fault", "inforce.csv, row 3: second fault")

"""Workers and storage that take assumed times, on a clock that skips ahead whenever the driver would wait.

The driver is the real one, and its CPU time passes on that clock, so a driver that cannot keep up leaves cores idle.
"""

import heapq
import itertools
import queue
import time
from collections import Counter, deque
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace
from unittest.mock import patch

from seriatim.cluster.actors import pickled
from seriatim.cluster.host import Done, Host
from seriatim.files.stored import pieces
from seriatim.tasks.steps.worker import Calls, Read, Receipt, leaves_of

# Sizes are those of the `init` block over 30 years.
LEDGER_BYTES = 2.9e6
CHUNK_BYTES = 3.4e6
PREPARING_SECONDS = 0.08  # of a chunk, in each step that projects it
# Assumed.
REQUEST_SECONDS = 0.03  # to S3's first byte
STREAM_BYTES_A_SECOND = 80e6  # for each core
# Pickling one message in so many is timed, and charged for the others too.
_PICKLED_ONE_IN = 13


def transfer_seconds(size):
    return REQUEST_SECONDS + size / STREAM_BYTES_A_SECOND


class Clock:
    def __init__(self):
        self._ahead, self._stopped_at = 0.0, None

    def monotonic(self):
        return time.thread_time() + self._ahead if self._stopped_at is None else self._stopped_at

    time = monotonic

    def skip(self, seconds):
        self._ahead += seconds

    def stop(self):
        self._stopped_at = self.monotonic()

    def restart(self):
        self._ahead, self._stopped_at = self._stopped_at - time.thread_time(), None


class ModelledCluster:
    """`replies` has, by function and cost, the piece that a step gives. Steps of `ledger_functions` give ledgers.

    `chunks` are the keys of the staged contracts. Any other step is really run.
    """

    elastic = False

    def __init__(self, cores, rate, call_seconds, replies, ledger_functions):
        self._cores, self._rate, self._call_seconds = cores, rate, call_seconds
        self._streams = {name: pieces.encode("", piece)[: -pieces._TRAILER.size] for name, piece in replies.items()}
        self._ledger_functions = ledger_functions
        self.chunks, self.counts, self.clock = set(), Counter(), Clock()
        self.first_sent, self.longest_step = None, 0.0
        self._due, self._order, self._arrived, self._host = [], itertools.count(), deque(), None
        self._reads = {}

    @contextmanager
    def in_place_of_ray(self):
        @contextmanager
        def connect(address, start_local):
            yield self

        replacements = {
            "tasks.steps.session.connect": connect,
            "cluster.pool.queue": SimpleNamespace(SimpleQueue=lambda: self, Empty=queue.Empty),
            "files.stored.work_store.WorkStore.remove": lambda store, keys: None,
            **{f"{name}.time": self.clock for name in ("cluster.pool", "cluster.scheduler", "tasks.steps.session")},
        }
        with ExitStack() as stack:
            for name, replacement in replacements.items():
                stack.enter_context(patch(f"seriatim.{name}", replacement))
            yield

    def cores(self):
        return self._cores

    def start(self, opener, answer):
        if self._host is None:
            self._host = Host()
            self._host.open(opener)
        answer(Done(None))
        return SimpleNamespace(free_at=0.0, long_until=0.0, long_cost=0.0, home=frozenset(), cached=deque(maxlen=4))

    def stop(self, actor):
        pass

    def send(self, actor, order, answer):
        self.counts["steps"] += 1
        if self.counts["steps"] % _PICKLED_ONE_IN == 0:
            began = time.thread_time()
            pickled(order)
            self.clock.skip((_PICKLED_ONE_IN - 1) * (time.thread_time() - began))
        self.clock.skip(self._call_seconds / 2)
        self.clock.stop()
        self.first_sent = self.first_sent or self.clock.monotonic()
        ends, reply = self._run(actor, order, self.clock.monotonic())
        heapq.heappush(self._due, (ends, next(self._order), answer, reply))
        self.clock.restart()

    def _run(self, actor, order, now):
        stream = self._streams.get((order.call.function, order.cost))
        gives_ledgers = order.call.function in self._ledger_functions
        if stream is None and not gives_ledgers:
            return now + REQUEST_SECONDS, self._host.run(order)
        chunks, ledgers, is_strip = self._inputs(order.call)
        unread = chunks - actor.home - set(actor.cached)
        if is_strip:
            actor.home = chunks
        else:
            actor.cached += unread
        read = len(unread) * CHUNK_BYTES + ledgers * LEDGER_BYTES
        written = len(order.keys) * LEDGER_BYTES if gives_ledgers else len(stream)
        preparing = PREPARING_SECONDS * len(chunks if is_strip else unread) * gives_ledgers
        computing = order.cost / self._rate + preparing
        self.counts.update(read=read, written=written, computing=computing, preparing=preparing)
        self.longest_step = max(self.longest_step, computing)

        has_inputs = now + (transfer_seconds(read) if read else 0.0)
        actor.free_at = ends = max(actor.free_at, has_inputs) + computing
        if has_inputs < actor.long_until and order.cost < actor.long_cost / 10 and (stream or not chunks):
            ends = has_inputs + 2 * computing  # it shares the core with the long step
        else:
            actor.long_until, actor.long_cost = ends, order.cost
        contents = {order.keys[0]: _sealed(order.keys[0], stream)} if stream else {}
        return ends + transfer_seconds(written), Done(Receipt(computing, computing, 0, 0, contents))

    def _inputs(self, call):
        """The chunks that a step needs, how many ledgers it reads, and whether it makes values in turn."""
        strip = next((node for node in call.arguments if isinstance(node, Calls)), None)
        if strip and strip.key in self._reads:
            return self._reads[strip.key]
        keys = frozenset(leaf.key for leaf in leaves_of(call) if isinstance(leaf, Read))
        inputs = keys & self.chunks, len(keys - self.chunks), bool(strip)
        if strip:
            self._reads[strip.key] = inputs
        return inputs

    # The pool's queue of replies.
    def put(self, reply):
        self._arrived.append(reply)

    def empty(self):
        return not self._arrived and not (self._due and self._due[0][0] <= self.clock.monotonic())

    def get(self, timeout):
        if not self._arrived:
            wait = self._due[0][0] - self.clock.monotonic() if self._due else float("inf")
            self.clock.skip(max(min(wait, timeout), 0.0))
            if wait > timeout:
                raise queue.Empty
            _, _, answer, reply = heapq.heappop(self._due)
            self.clock.skip(self._call_seconds / 2)
            answer(reply)
        return self._arrived.popleft()


def _sealed(key, stream):
    return stream + pieces._TRAILER.pack(pieces._checksum(key, False, stream), False, pieces._VERSION)

"""The driver's view of the store: what is there, the inputs that it stages, and what is no longer needed."""

import tempfile
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from ...files.stored.pieces import Piece, encode
from ...files.stored.work_store import WorkStore

WRITES_AT_ONCE = 8


class StoredWork:
    """It writes and removes in the background, so that the workers are not kept waiting."""

    def __init__(self, store: WorkStore) -> None:
        self.store = store
        self.keys = set(store.keys())
        self.staged_bytes = 0
        # A copy of each staged input, to mend the store from. It takes no memory, and has no name to leave behind.
        self._copies = tempfile.TemporaryFile()  # noqa: SIM115
        self._places: dict[str, tuple[int, int]] = {}
        self._threads = ThreadPoolExecutor(WRITES_AT_ONCE)
        self._writes: deque[Future[None]] = deque()
        self._removals: deque[Future[None]] = deque()
        self._unwanted: set[str] = set()

    def stage(self, key: str, piece: Piece) -> None:
        if key in self._places:
            return
        content = encode(key, piece)
        self._places[key] = self._copies.seek(0, 2), self._copies.write(content)
        if key not in self.keys:
            self.keys.add(key)
            self.staged_bytes += len(content)
            self._later(self._writes, self.store.write, key, content)

    def restage(self, key: str) -> bool:
        """Store a staged input again from its copy, and say whether the key was one."""
        if key not in self._places:
            return False
        start, length = self._places[key]
        self._copies.seek(start)
        self.store.write(key, self._copies.read(length))
        return True

    def finish_staging(self) -> None:
        _wait(self._writes, leaving=0)

    def has(self, key: str) -> bool:
        """Say whether a piece is stored. If so it stays, though it may have been waiting for removal."""
        self._unwanted.discard(key)
        return key in self.keys

    def discard(self, key: str) -> None:
        if key in self.keys:
            self._unwanted.add(key)

    def remove_discarded(self) -> None:
        if self._unwanted:
            self.keys -= self._unwanted
            self._later(self._removals, self.store.remove, list(self._unwanted))
            self._unwanted.clear()

    def settle(self) -> None:
        self.remove_discarded()
        self.finish_staging()
        _wait(self._removals, leaving=0)

    def close(self) -> None:
        self._threads.shutdown(cancel_futures=True)
        self._copies.close()

    def _later(self, pending: deque[Future[None]], action: Callable[..., None], *arguments: Any) -> None:
        _wait(pending, leaving=WRITES_AT_ONCE - 1)
        pending.append(self._threads.submit(action, *arguments))


def _wait(pending: deque[Future[None]], leaving: int) -> None:
    while len(pending) > leaving:
        pending.popleft().result()

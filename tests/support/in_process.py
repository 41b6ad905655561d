"""Workers in the test's own process, behind the interface of Ray's actors."""

import pickle
import threading
from contextlib import contextmanager
from types import SimpleNamespace

from seriatim.cluster.host import Host


class InProcessActors:
    """Each call is answered at once. Messages are pickled, as they would be on their way to an actor."""

    elastic = False

    def cores(self):
        return 2

    def start(self, opener, answer):
        host = Host()
        answer(host.open(opener))
        return host

    def send(self, actor, message, answer):
        from seriatim.cluster.actors import pickled

        answer(pickle.loads(pickle.dumps(actor.run(pickle.loads(pickled(message))))))

    def stop(self, actor):
        pass


def use_actors(monkeypatch, actors):
    @contextmanager
    def connect(address, start_local):
        yield actors

    monkeypatch.setattr("seriatim.tasks.steps.session.connect", connect)
    monkeypatch.setattr("seriatim.tasks.steps.session.is_local", lambda address: False)


class ThreadActors:
    """A cluster of threads. Actors beyond `cores` wait, as Ray's do, until `grow` or `stop` frees a core."""

    def __init__(self, cores, elastic=False):
        self.elastic, self._cores = elastic, cores
        self.waiting, self.running = [], []

    def cores(self):
        return self._cores

    def grow(self, cores):
        self._cores += cores
        while self.waiting and len(self.running) < self._cores:
            actor = self.waiting.pop(0)
            self.running.append(actor)
            actor.answer(actor.host.open(actor.opener))

    def start(self, opener, answer):
        actor = SimpleNamespace(host=Host(), opener=opener, answer=answer)
        self.waiting.append(actor)
        self.grow(0)
        return actor

    def send(self, actor, message, answer):
        threading.Thread(target=lambda: answer(self.run(actor, message)), daemon=True).start()

    def run(self, actor, message):
        return actor.host.run(message)

    def publish(self, values, labels):
        pass

    def stop(self, actor):
        (self.running if actor in self.running else self.waiting).remove(actor)
        self.grow(0)

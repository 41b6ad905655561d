"""Workers in the test's own process, behind the interface of Ray's actors."""

import pickle
from contextlib import contextmanager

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
        from ray import cloudpickle

        answer(pickle.loads(pickle.dumps(actor.run(pickle.loads(cloudpickle.dumps(message))))))

    def stop(self, actor):
        pass


def use_actors(monkeypatch, actors):
    @contextmanager
    def connect(address, start_local):
        yield actors

    monkeypatch.setattr("seriatim.tasks.session.connect", connect)
    monkeypatch.setattr("seriatim.tasks.session.is_local", lambda address: False)

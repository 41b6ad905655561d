"""A moto S3 server on loopback that can be made to fail."""

import itertools
import logging
import math
import socket
import threading
import uuid
from collections import Counter
from contextlib import contextmanager

FAULTS = ("server error", "slow down", "hang up", "answer lost", "cut short")


class S3Server:
    """Set `fail_every` to n and each n-th request fails, in each of the ways in `faults` by turns.

    A fault may also be an HTTP status with one of AWS's codes. Requests signed with a key in `expired_keys` fail, and
    the server stands in for AWS's token service, which first fails in each of the ways in `token_faults`.

    Give a process `settings` as environment variables. `writes` counts the writes of each piece of work that landed.
    """

    def __init__(self):
        from moto.server import create_backend_app
        from werkzeug.serving import make_server

        logging.getLogger("werkzeug").setLevel(logging.CRITICAL)
        self._moto = create_backend_app("s3")
        self._server = make_server("127.0.0.1", 0, self._serve, threaded=True)
        self._lock = threading.Lock()
        self._numbers = itertools.count(1)
        self.fail_every, self.faults, self.failures, self.writes = 0, FAULTS, 0, Counter()
        self.expired_keys, self.token_faults = [], []
        self._gate, self._allowed, self.held = threading.Event(), math.inf, 0
        self.settings = {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{self._server.port}",
            "AWS_ACCESS_KEY_ID": "AKIATESTKEYID0000000",
            "AWS_SECRET_ACCESS_KEY": "test-secret-that-must-not-be-shown",
            "AWS_DEFAULT_REGION": "us-east-1",
        }

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def new_bucket(self):
        name = f"test-{uuid.uuid4().hex[:12]}"
        assert self._moto.test_client().put(f"/{name}").status_code == 200
        return f"s3://{name}"

    @contextmanager
    def holding_writes(self, after):
        """Lets `after` pieces be written, then holds all others until the block ends and drops them.

        A run therefore stands still in mid-course, however fast the machine. `held` counts the writes that wait.
        """
        self._gate, self._allowed, self.held = threading.Event(), after, 0
        try:
            yield
        finally:
            self._allowed = math.inf
            self._gate.set()

    def _serve(self, request, start_response):
        from werkzeug.wrappers import Response

        if (request["REQUEST_METHOD"], request["PATH_INFO"]) == ("POST", "/"):
            return self._give_token(request)(request, start_response)
        is_piece = request["REQUEST_METHOD"] == "PUT" and request["PATH_INFO"].endswith(".arrows")
        with self._lock:
            self._allowed -= is_piece
            is_held = is_piece and self._allowed < 0
            self.held += is_held
        if is_held:
            self._gate.wait()
            return Response(status=503)(request, start_response)
        # One at a time, as moto's create-only write is not atomic by itself.
        with self._lock:
            fault = None
            if self.fail_every and next(self._numbers) % self.fail_every == 0:
                fault = self.faults[self.failures % len(self.faults)]
                self.failures += 1
            if any(f"Credential={key}/" in request.get("HTTP_AUTHORIZATION", "") for key in self.expired_keys):
                fault = (400, "ExpiredToken")
            if fault in (None, "answer lost", "cut short"):
                response = Response.from_app(self._moto, request, buffered=True)
                if is_piece:
                    self.writes[request["PATH_INFO"]] += 1
        if fault in _ERRORS or isinstance(fault, tuple):
            status, code = _ERRORS.get(fault, fault)
            quoted = self.settings["AWS_ACCESS_KEY_ID"]
            response = Response(f"<Error><Code>{code}</Code><Message>Key {quoted}</Message></Error>", status)
        elif fault:
            connection = request["werkzeug.socket"]
            if fault == "cut short" and (body := response.get_data()):
                connection.sendall(b"HTTP/1.1 200 OK\r\nContent-Length: %d\r\n\r\n%s" % (len(body), body[:-1]))
            connection.shutdown(socket.SHUT_RDWR)
            response = Response()
        return response(request, start_response)

    def _give_token(self, request):
        from moto.server import create_backend_app
        from werkzeug.wrappers import Response

        if not self.token_faults:
            return Response.from_app(create_backend_app("sts"), request, buffered=True)
        status, code = self.token_faults.pop(0)
        return Response(f"<ErrorResponse><Error><Code>{code}</Code></Error></ErrorResponse>", status)


_ERRORS = {"server error": (500, "InternalError"), "slow down": (503, "SlowDown"), "denied": (403, "AccessDenied")}

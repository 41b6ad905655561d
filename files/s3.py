"""Objects on S3, or on a server like it, with the usual AWS settings. `storage` is the way in."""

import functools
import io
import os
import random
import time
from collections.abc import Callable, Sequence
from typing import IO, Any, TypeAlias, TypeVar

from ..engine.core.errors import InputError
from .s3_errors import Setback, setback_from
from .s3_errors import redact as redact

T = TypeVar("T")

ATTEMPTS = 9
FIRST_PAUSE_SECONDS = 0.1
LONGEST_PAUSE_SECONDS = 8.0
KEYS_IN_ONE_DELETE = 1000
# A machine's role may be slow to answer, which looks the same as having no credentials.
ATTEMPTS_WITHOUT_CREDENTIALS = 3

_Settings: TypeAlias = tuple[tuple[str, str], ...]
_settings_that_worked: set[_Settings] = set()


class StorageError(OSError):
    """The object store kept failing."""


def exists(url: str) -> bool:
    def look(system: Any) -> bool:
        # Asked about a bucket, s3fs's own `exists` takes any failure for a no.
        try:
            return bool(system.info(url))
        except FileNotFoundError:
            return False

    return _call(url, look)


def is_folder(url: str) -> bool:
    return bool(_call(url, lambda system: system.isdir(url)))


def sizes_in(url: str) -> dict[str, int]:
    folder = url.removeprefix("s3://").rstrip("/") + "/"
    entries = _call(url, lambda system: system.ls(url, detail=True))
    sizes = {entry["name"][len(folder) :]: entry["size"] for entry in entries if entry["name"].startswith(folder)}
    return {name.rstrip("/"): size for name, size in sizes.items() if name}


def size(url: str) -> int:
    return int(_call(url, lambda system: system.size(url)))


def read(url: str) -> bytes:
    # One request, where s3fs would otherwise ask for the size first.
    return bytes(_call(url, lambda system: system.cat_file(url, max_concurrency=1)))


def open_stream(url: str) -> IO[bytes]:
    return io.BufferedReader(_Stream(url), buffer_size=2**16)


def write(url: str, content: bytes) -> None:
    _call(url, lambda system: system.pipe_file(url, content))


def create(url: str, content: bytes) -> bool:
    try:
        _call(url, lambda system: system.pipe_file(url, content, mode="create"))
    except FileExistsError:
        return read(url) == content  # an earlier try of this call may have landed, and only its answer been lost
    return True


def remove(urls: Sequence[str]) -> None:
    """`urls` are in one bucket. s3fs's own `rm` would take a name for a pattern, and hide a refusal."""
    for first in range(0, len(urls), KEYS_IN_ONE_DELETE):
        paths = [url.removeprefix("s3://").partition("/") for url in urls[first : first + KEYS_IN_ONE_DELETE]]
        request = {"Bucket": paths[0][0], "Delete": {"Objects": [{"Key": key} for _, _, key in paths], "Quiet": True}}
        _call(urls[first], functools.partial(_delete, request))


def _delete(request: dict[str, Any], system: Any) -> None:
    from botocore.exceptions import ClientError

    for error in system.call_s3("delete_objects", **request).get("Errors", []):
        status = {"AccessDenied": 403, "NoSuchKey": 0}.get(error["Code"], 500)
        if status:
            raise ClientError({"Error": error, "ResponseMetadata": {"HTTPStatusCode": status}}, "DeleteObjects")


class _Stream(io.RawIOBase):
    def __init__(self, url: str) -> None:
        self._url = url
        self._file = _call(url, lambda system: system.open(url, "rb", block_size=8 * 2**20))
        if self._file.details["type"] != "file":
            raise IsADirectoryError(url)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return int(self._file.seek(offset, whence))

    def readinto(self, buffer: Any) -> int:
        # A read that fails leaves the position where it was.
        return int(_call(self._url, lambda system: self._through(system).readinto(buffer)))

    def readall(self) -> bytes:
        return bytes(_call(self._url, lambda system: self._through(system).read()))

    def _through(self, system: Any) -> Any:
        self._file.fs = system  # the client that opened the file may have been replaced since
        return self._file


def _call(url: str, action: Callable[[Any], T]) -> T:
    settings = tuple(sorted(item for item in os.environ.items() if item[0].startswith("AWS_")))
    for attempt in range(1, ATTEMPTS + 1):
        try:
            answer = action(_system(os.getpid(), settings))
        except Exception as error:
            setback = _setback(url, error, settings)
        else:
            _settings_that_worked.add(settings)
            return answer
        if (
            setback.lacks_credentials
            and attempt >= ATTEMPTS_WITHOUT_CREDENTIALS
            and settings not in _settings_that_worked
        ):
            raise InputError(f"{url}: {setback.cause}")
        if setback.needs_new_credentials:
            _system.cache_clear()  # a new client looks for them afresh
        if attempt < ATTEMPTS:
            time.sleep(min(FIRST_PAUSE_SECONDS * 2**attempt, LONGEST_PAUSE_SECONDS) * random.uniform(0.5, 1))
    raise StorageError(f"{url}: the object store failed {ATTEMPTS} times in a row. The last cause was: {setback.cause}")


def _setback(url: str, error: Exception, settings: _Settings) -> Setback:
    """The answer to a HEAD request has no body to say why it failed, so a GET request asks."""
    setback = setback_from(url, error)
    bucket, _, key = url.removeprefix("s3://").partition("/")
    if setback.is_unexplained:
        try:
            _system(os.getpid(), settings).call_s3("list_objects_v2", Bucket=bucket, Prefix=key, MaxKeys=1)
        except Exception as explained:
            return setback_from(url, explained)
    return setback


@functools.lru_cache(maxsize=4)
def _system(process: int, settings: _Settings) -> Any:
    """Make a client for each process and set of AWS variables, which botocore reads itself."""
    import s3fs

    # Cached listings would miss what other machines write. The libraries' own retries would multiply with ours.
    options = {"retries": {"total_max_attempts": 1}, "max_pool_connections": 32}
    system = s3fs.S3FileSystem(use_listings_cache=False, skip_instance_cache=True, config_kwargs=options)
    system.retries, system.read_timeout = 1, 60
    return system

"""Objects on S3, or on a server like it, with the usual AWS settings. `storage` is the way in."""

import functools
import io
import os
import random
import re
import time
from collections.abc import Callable, Sequence
from typing import IO, Any, TypeVar

from ..engine.errors import InputError

T = TypeVar("T")

ATTEMPTS = 9
FIRST_PAUSE_SECONDS = 0.1
LONGEST_PAUSE_SECONDS = 8.0
KEYS_IN_ONE_DELETE = 1000
_PASSING_CODES = {"RequestTimeout", "ConditionalRequestConflict", "OperationAborted", "BadDigest", "IncompleteBody"}
_SECRETS = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN", "RAY_AUTH_TOKEN")


class StorageError(OSError):
    """The object store kept failing."""


def redact(text: str) -> str:
    """Without the keys in this process's environment, and without a URL's password or query."""
    for name in _SECRETS:
        if len(secret := os.environ.get(name, "")) >= 8:
            text = text.replace(secret, "***")
    text = re.sub(r"://[^\s/:@]*:[^\s@]*@", "://***@", text)
    return re.sub(r"(://[^\s?]*)\?[^\s\"']+", r"\1?***", text)


def exists(url: str) -> bool:
    return bool(_call(url, lambda system: system.exists(url)))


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
        return int(_call(self._url, lambda _: self._file.readinto(buffer)))

    def readall(self) -> bytes:
        return bytes(_call(self._url, lambda _: self._file.read()))


def _call(url: str, action: Callable[[Any], T]) -> T:
    settings = tuple(sorted(item for item in os.environ.items() if item[0].startswith("AWS_")))
    for attempt in range(ATTEMPTS):
        if attempt:
            time.sleep(min(FIRST_PAUSE_SECONDS * 2**attempt, LONGEST_PAUSE_SECONDS) * random.uniform(0.5, 1))
        try:
            return action(_system(os.getpid(), settings))
        except Exception as error:
            cause = _passing_cause(url, error)
    raise StorageError(f"{url}: the object store failed {ATTEMPTS} times in a row. The last cause was: {cause}")


@functools.lru_cache(maxsize=4)
def _system(process: int, settings: tuple[tuple[str, str], ...]) -> Any:
    """A client for each process and set of AWS variables, which botocore reads itself."""
    import s3fs

    # Cached listings would miss what other machines write. The libraries' own retries would multiply with ours.
    options = {"retries": {"total_max_attempts": 1}, "max_pool_connections": 32}
    system = s3fs.S3FileSystem(use_listings_cache=False, skip_instance_cache=True, config_kwargs=options)
    system.retries, system.read_timeout = 1, 60
    return system


def _passing_cause(url: str, error: Exception) -> str:
    """What went wrong, if it is worth another try. Raises otherwise. A server's own words may quote a key."""
    import aiohttp
    from botocore import exceptions

    original = error.__cause__ if isinstance(error.__cause__, exceptions.ClientError) else error
    if isinstance(original, exceptions.ClientError):
        code = original.response.get("Error", {}).get("Code", "")
        status = original.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 0)
        if status >= 500 or status in (408, 429) or code in _PASSING_CODES:
            return f"{code} (HTTP {status})"
        raise _refusal(url, code, status) from None
    if isinstance(error, FileNotFoundError):
        raise FileNotFoundError(url) from None
    if isinstance(error, exceptions.SSLError):
        raise InputError(f"{url}: the server's certificate is not trusted. Set AWS_CA_BUNDLE") from None
    if isinstance(error, exceptions.NoCredentialsError | exceptions.PartialCredentialsError):
        raise InputError(
            f"{url}: no AWS credentials were found. Set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, "
            "or give the machine a role"
        ) from None
    broken = exceptions.ConnectionError | exceptions.HTTPClientError | exceptions.IncompleteReadError
    if isinstance(error, OSError | aiohttp.ClientError | broken) or type(error).__name__ == "FSTimeoutError":
        return redact(f"{type(error).__name__}: {error}")
    if isinstance(error, exceptions.BotoCoreError | ValueError):
        raise InputError(redact(f"{url}: {' '.join(str(error).split())}")) from None
    raise error


def _refusal(url: str, code: str, status: int) -> Exception:
    if code == "NoSuchBucket":
        return InputError(f"{url}: there is no such bucket. Check its name and AWS_ENDPOINT_URL, or create it")
    if status == 404:
        return FileNotFoundError(url)
    if status == 412 and code == "PreconditionFailed":
        return FileExistsError(url)
    return InputError(
        f"{url}: the object store refused the request ({code}, HTTP {status}). Check the AWS credentials, region and "
        "endpoint, and that they may list, read, write and delete there"
    )

"""Which of AWS's errors pass and are worth another try, and what to tell the user about the others."""

import os
import re
from dataclasses import dataclass
from typing import Any

from ..engine.core.errors import InputError

_SECRETS = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN", "RAY_AUTH_TOKEN")

# These pass although their HTTP status, 400, 403 or 409, blames the request.
_THROTTLED = re.compile("Throttl|SlowDown|LimitExceeded|TooManyRequests")
_DISTURBED = {
    "BadDigest",
    "ConditionalRequestConflict",
    "IDPCommunicationError",
    "IncompleteBody",
    "KMS.DependencyTimeoutException",
    "KMS.KMSInternalException",
    "KMS.KeyUnavailableException",
    "OperationAborted",
    "PriorRequestNotComplete",
    "RequestTimeTooSkewed",
    "RequestTimeout",
    "RequestTimeoutException",
    "XAmzContentSHA256Mismatch",
}
# The token service also says InvalidIdentityToken when it could not fetch the issuer's keys in time.
_EXPIRED = {"ExpiredToken", "ExpiredTokenException", "InvalidIdentityToken", "RequestExpired", "TokenRefreshRequired"}
_RENEW = "Renew the AWS credentials, and run the same command again"


@dataclass(frozen=True)
class Setback:
    """A failure that may pass."""

    cause: str
    needs_new_credentials: bool = False
    lacks_credentials: bool = False
    is_unexplained: bool = False


def redact(text: str) -> str:
    """Give the text without the keys in this process's environment, and without a URL's password or query."""
    for name in _SECRETS:
        if len(secret := os.environ.get(name, "")) >= 8:
            text = text.replace(secret, "***")
    text = re.sub(r"://[^\s/:@]*:[^\s@]*@", "://***@", text)
    return re.sub(r"(://[^\s?]*)\?[^\s\"']+", r"\1?***", text)


def setback_from(url: str, error: Exception) -> Setback:
    """Say what went wrong if it is worth another try, and raise otherwise."""
    import aiohttp
    from botocore import exceptions

    original = error.__cause__ if isinstance(error.__cause__, exceptions.ClientError) else error
    if isinstance(original, exceptions.ClientError):
        return _setback_from_answer(url, original)
    if isinstance(error, FileNotFoundError):
        raise FileNotFoundError(url) from None
    if isinstance(error, exceptions.SSLError):
        raise InputError(f"{url}: the server's certificate is not trusted. Set AWS_CA_BUNDLE") from None
    if isinstance(error, exceptions.NoCredentialsError | exceptions.PartialCredentialsError):
        return Setback(
            "no AWS credentials were found. Set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, "
            "or give the machine a role",
            needs_new_credentials=True,
            lacks_credentials=True,
        )
    words = redact(" ".join(str(error).split()))
    not_renewed = (
        exceptions.CredentialRetrievalError,
        exceptions.MetadataRetrievalError,
        exceptions.TokenRetrievalError,
        exceptions.UnauthorizedSSOTokenError,
    )
    if isinstance(error, not_renewed) or (isinstance(error, RuntimeError) and "still expired" in words):
        return Setback(f"{words.rstrip('.')}. {_RENEW}", needs_new_credentials=True)
    broken = exceptions.ConnectionError | exceptions.HTTPClientError | exceptions.IncompleteReadError
    if isinstance(error, OSError | aiohttp.ClientError | broken) or type(error).__name__ == "FSTimeoutError":
        return Setback(f"{type(error).__name__}: {words}")
    if isinstance(error, exceptions.BotoCoreError | ValueError):
        raise InputError(redact(f"{url}: {words}")) from None
    raise error


def _setback_from_answer(url: str, error: Any) -> Setback:
    """Only the code and the status are shown, as a server's own words may quote a key."""
    code = error.response.get("Error", {}).get("Code", "")
    status = error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 0)
    answer = f"{code} (HTTP {status})"
    if code in _EXPIRED:
        return Setback(f"{answer}. {_RENEW}", needs_new_credentials=True)
    if status >= 500 or status in (408, 429) or code in _DISTURBED or _THROTTLED.search(code):
        return Setback(answer)
    if status == 400 and error.operation_name.startswith("Head"):
        return Setback(answer, is_unexplained=True)
    raise _refusal(url, error.operation_name, code, status) from None


def _refusal(url: str, operation: str, code: str, status: int) -> Exception:
    if operation.startswith("AssumeRole"):
        return InputError(
            f"{url}: AWS's token service refused the role ({code}, HTTP {status}). Check the role's name, and that it "
            "trusts this account or service account"
        )
    if code.startswith("KMS."):
        return InputError(
            f"{url}: the encryption key cannot be used ({code}, HTTP {status}). Check that the KMS key is enabled, and "
            "that the AWS credentials have kms:Decrypt and kms:GenerateDataKey on it"
        )
    if code == "NoSuchBucket":
        return InputError(f"{url}: there is no such bucket. Check its name and AWS_ENDPOINT_URL, or create it")
    if status == 404:
        return FileNotFoundError(url)
    if status == 412 and code == "PreconditionFailed":
        return FileExistsError(url)
    return InputError(
        f"{url}: the object store refused the request ({code}, HTTP {status}). Check the AWS credentials, region and "
        "endpoint, and that they may list, read, write and delete there, and use the bucket's KMS key if it has one"
    )

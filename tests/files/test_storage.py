import io
import socket
import traceback
from concurrent.futures import ThreadPoolExecutor

import pytest
from support.s3_server import FAULTS

from seriatim.engine.core.errors import InputError
from seriatim.files import storage
from seriatim.files.s3 import StorageError
from seriatim.files.s3_errors import redact


@pytest.fixture
def no_pauses(monkeypatch):
    monkeypatch.setattr("seriatim.files.s3.FIRST_PAUSE_SECONDS", 0.001)
    monkeypatch.setattr("seriatim.files.s3.LONGEST_PAUSE_SECONDS", 0.001)


def test_disk_and_s3_behave_alike(anywhere):
    assert (storage.exists(anywhere), storage.names_in(anywhere), storage.sizes_in(anywhere)) == (False, [], {})
    odd = storage.join(anywhere, "Q4 [final] *é+.csv")
    storage.write_bytes(odd, b"0123456789")
    storage.write_bytes(storage.join(anywhere, "deep", "empty"), b"")

    assert storage.names_in(anywhere) == ["Q4 [final] *é+.csv", "deep"]
    assert (storage.is_folder(anywhere), storage.is_folder(odd), storage.names_in(odd)) == (True, False, [])
    assert storage.size(odd) == storage.sizes_in(anywhere)["Q4 [final] *é+.csv"] == 10
    assert storage.read_bytes(storage.join(anywhere, "deep", "empty")) == b""
    with storage.open_bytes(odd) as stream:
        stream.seek(-3, io.SEEK_END)
        assert (stream.read(2), stream.tell(), stream.seek(1), stream.read()) == (b"78", 9, 1, b"123456789")

    storage.remove(anywhere, ["Q4 [final] *é+.csv", "absent", "d*"])
    assert storage.names_in(anywhere) == ["deep"]
    for read in (storage.read_bytes, storage.open_bytes, storage.size):
        with pytest.raises(FileNotFoundError):
            read(odd)


def test_one_of_several_creators_wins(anywhere):
    place = storage.join(anywhere, "lock")
    with ThreadPoolExecutor(6) as threads:
        won = list(threads.map(lambda number: storage.create(place, b"%d" % number), range(6)))
    assert won.count(True) == 1
    assert storage.read_bytes(place) == b"%d" % won.index(True)


def test_a_failed_write_leaves_the_old_content_and_no_litter(tmp_path):
    storage.write_bytes(str(tmp_path / "a"), b"old")
    with pytest.raises(TypeError):
        storage.write_bytes(str(tmp_path / "a"), "not bytes")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"a": b"old"}


def test_what_another_client_writes_is_seen_at_once(s3):
    import boto3

    bucket = s3.new_bucket()
    storage.write_bytes(f"{bucket}/out/a", b"1")
    assert (storage.names_in(f"{bucket}/out"), storage.exists(f"{bucket}/out/b")) == (["a"], False)
    boto3.client("s3").put_object(Bucket=bucket.removeprefix("s3://"), Key="out/b", Body=b"2")
    assert (storage.names_in(f"{bucket}/out"), storage.exists(f"{bucket}/out/b")) == (["a", "b"], True)


@pytest.mark.parametrize("fault", [*FAULTS, (400, "ThrottlingException")], ids=str)
def test_passing_errors_are_retried(s3, no_pauses, fault):
    bucket, content = s3.new_bucket(), bytes(range(256)) * 40
    s3.fail_every, s3.faults = 3, [fault]
    for name in "abc":  # so that the failure falls on each request in turn
        assert storage.create(f"{bucket}/{name}", content)
    for name in "abc":
        assert storage.read_bytes(f"{bucket}/{name}") == content
        with storage.open_bytes(f"{bucket}/{name}") as stream:
            assert stream.read(10) + stream.read() == content
        assert name in storage.names_in(bucket)
        assert all(storage.exists(bucket) for _ in range(3))
        storage.remove(bucket, [name])
    assert storage.names_in(bucket) == []
    assert s3.failures >= 6


@pytest.mark.parametrize(
    ("fault", "error", "words", "requests"),
    [
        ("server error", StorageError, "failed 9 times.*InternalError", 9),
        ((400, "KMS.ThrottlingException"), StorageError, "failed 9 times.*KMS.Throttling", 9),
        ((400, "KMS.KeyUnavailableException"), StorageError, "failed 9 times", 9),
        ((400, "XAmzContentSHA256Mismatch"), StorageError, "failed 9 times", 9),
        ((400, "ExpiredToken"), StorageError, "ExpiredToken.*Renew the AWS credentials", 9),
        ("denied", InputError, "AccessDenied", 1),
        ((400, "KMS.DisabledException"), InputError, "KMS key is enabled", 1),
    ],
)
def test_lasting_errors_are_clear_and_hold_no_key(s3, no_pauses, fault, error, words, requests):
    bucket = s3.new_bucket()
    s3.fail_every, s3.faults = 1, [fault]
    with pytest.raises(error, match=f"{bucket}/a: .*{words}") as caught:
        storage.write_bytes(f"{bucket}/a", b"1")
    assert s3.failures == requests
    assert s3.settings["AWS_ACCESS_KEY_ID"] not in "".join(traceback.format_exception(caught.value))


def test_a_refusal_with_no_body_is_asked_for_its_reason(s3, no_pauses):
    bucket = s3.new_bucket()
    s3.fail_every, s3.faults = 1, [(400, "AuthorizationHeaderMalformed")]
    with pytest.raises(InputError, match=r"AuthorizationHeaderMalformed.*region"):
        storage.size(f"{bucket}/a")
    assert s3.failures <= 3  # botocore also asks for the region


@pytest.fixture
def keys_file(s3, monkeypatch, tmp_path):
    """The only source of credentials. It does not exist yet."""
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_SHARED_CREDENTIALS_FILE", str(tmp_path / "keys"))
    monkeypatch.setenv("AWS_CONFIG_FILE", str(tmp_path / "absent"))
    monkeypatch.setattr(s3, "expired_keys", [])
    return tmp_path / "keys"


def test_credentials_that_expire_are_read_again_even_in_mid_stream(s3, no_pauses, keys_file):
    def renew():
        s3.expired_keys.append(f"KEY{len(s3.expired_keys)}")
        keys_file.write_text(f"[default]\naws_access_key_id = KEY{len(s3.expired_keys)}\naws_secret_access_key = x")

    place = f"{s3.new_bucket()}/a"
    with pytest.raises(InputError, match="no AWS credentials"):
        storage.write_bytes(place, b"123")
    renew()
    storage.write_bytes(place, b"123")
    renew()
    with storage.open_bytes(place) as stream:
        renew()
        assert stream.read() == b"123"

    renew()
    keys_file.unlink()  # credentials that were there and have gone are no fault of the input
    with pytest.raises(StorageError, match="no AWS credentials"):
        storage.read_bytes(place)


def test_the_token_service_is_tried_again_unless_it_refuses_the_role(s3, no_pauses, keys_file, monkeypatch):
    keys_file.with_name("token").write_text("a service account's token")
    monkeypatch.setenv("AWS_WEB_IDENTITY_TOKEN_FILE", str(keys_file.with_name("token")))
    monkeypatch.setenv("AWS_ROLE_ARN", "arn:aws:iam::123456789012:role/valuations")
    place = f"{s3.new_bucket()}/a"
    s3.token_faults = [(403, "AccessDenied")]
    with pytest.raises(InputError, match="token service refused the role"):
        storage.write_bytes(place, b"1")

    s3.token_faults = [
        (400, code) for code in ("IDPCommunicationError", "InvalidIdentityToken", "ExpiredTokenException")
    ]
    storage.write_bytes(place, b"1")
    assert (s3.token_faults, storage.read_bytes(place)) == ([], b"1")


def test_a_server_that_is_down_is_named(s3, no_pauses, monkeypatch):
    with socket.socket() as shut:
        shut.bind(("127.0.0.1", 0))
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{shut.getsockname()[1]}")
        with pytest.raises(StorageError, match=f"127.0.0.1:{shut.getsockname()[1]}"):
            storage.read_bytes("s3://bucket/a")


def test_a_missing_bucket_or_profile_is_bad_input(s3, monkeypatch):
    with pytest.raises(InputError, match="no such bucket"):
        storage.write_bytes("s3://absent/a", b"1")
    monkeypatch.setenv("AWS_PROFILE", "no-such-profile")
    with pytest.raises(InputError, match="no-such-profile"):
        storage.read_bytes("s3://absent/a")


@pytest.mark.parametrize("url", ["s3://me:hunter2@bucket/a", "s3://me:hun/ter2@bucket/a", "ftp://host/a?sig=hunter2"])
def test_a_url_with_a_secret_is_refused_without_showing_it(url):
    with pytest.raises(InputError) as caught:
        storage.absolute(url)
    assert "ter2" not in str(caught.value)


def test_keys_in_the_environment_are_redacted(monkeypatch):
    monkeypatch.setenv("AWS_SESSION_TOKEN", "abcdefghij")
    assert redact("bad token abcdefghij at http://me:pw@host/a") == "bad token *** at http://***@host/a"

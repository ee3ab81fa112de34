"""Requests to a store through fsspec, tried again while their faults may pass."""

import logging
import math
import random
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, TypeVar

from lvcsr.storage.secrets import public_form, without_secrets
from lvcsr.storage.stored import StorageError, import_extra

if TYPE_CHECKING:
    from fsspec import AbstractFileSystem

T = TypeVar("T")

logger = logging.getLogger(__name__)

PATIENCE_SECONDS = 180.0  # with a store that has stopped answering
FIRST_PATIENCE_SECONDS = 8.0  # with a host that has never answered, which may be a typing error
_LONGEST_WAIT_SECONDS, _SILENT_SECONDS = 5.0, 60

# Each scheme's library, and the extra that brings it.
SCHEMES = {
    "s3": ("s3fs", "s3"),
    "gs": ("gcsfs", "gs"),
    "gcs": ("gcsfs", "gs"),
    "http": ("aiohttp", "http"),
    "https": ("aiohttp", "http"),
    "hf": ("huggingface_hub", "parquet"),
}
_PASSING_STATUSES = {408, 425, 429, 500, 502, 503, 504}
# By name, since each comes from a library that may not be installed.
_PASSING_FAULTS = {
    *("ConnectionError", "TimeoutError", "ClientConnectionError", "ClientPayloadError"),
    *("HTTPClientError", "IncompleteReadError", "ResponseParserError", "TransportError"),
}
_LASTING_FAULTS = {"SSLError", "ClientSSLError", "CertificateError", "InvalidURL"}
_CREDENTIALS = {
    "s3": "Check the AWS credentials; for a public bucket, set FSSPEC_S3_ANON=true.",
    "hf": "Check that HF_TOKEN, or `hf auth login`, gives access to it.",
    "http": "Check its password or signature, which may have expired.",
    "https": "Check its password or signature, which may have expired.",
}

_answered: set[str] = set()  # hosts
_given_up: dict[str, float] = {}  # when each host was last found to be down for good


class NotFound(StorageError):
    """The store answers, and has no such object."""


class Unreachable(StorageError):
    """The store does not answer."""


def file_system(scheme: str) -> "AbstractFileSystem":
    """fsspec keeps one for each process, with the credentials that it finds there."""
    import fsspec

    library = import_extra(*SCHEMES[scheme], f"reading {scheme}://")
    if scheme == "hf":
        return fsspec.filesystem(scheme)
    options: dict[str, object] = {"use_listings_cache": False}
    if scheme.startswith("http"):
        # aiohttp's default would end any download after five minutes, and ignore proxies.
        timeout = library.ClientTimeout(sock_connect=_SILENT_SECONDS, sock_read=_SILENT_SECONDS)
        configured = fsspec.config.conf.get(scheme, {}).get("client_kwargs", {})
        client = {"timeout": timeout, "trust_env": True, **configured}
        options |= {"encoded": True, "simple_links": False, "client_kwargs": client}
    return fsspec.filesystem(scheme, **options)


def request(url: str, send: Callable[["AbstractFileSystem"], T], is_first: bool = False) -> T:
    """The result of `send`. `is_first` says that nothing shows yet that the host exists."""
    scheme, _, rest = public_form(url).partition("://")
    host, store = f"{scheme}://{rest.partition('/')[0]}", file_system(scheme)
    started, wait = time.monotonic(), 0.2
    patience = FIRST_PATIENCE_SECONDS if is_first and host not in _answered else PATIENCE_SECONDS
    if host in _given_up:  # a dead host must not cost each of its objects the whole wait
        if started - _given_up[host] < PATIENCE_SECONDS / 6:
            raise _unreachable(url, "it did not answer just before")
        patience = 0.0
    warned_at = -math.inf
    while True:
        try:
            answer = send(store)
        except Exception as error:
            if not _may_pass(error):
                raise _lasting(url, scheme, error) from None
            if (now := time.monotonic()) - started >= patience:
                if not is_first and _status(error) is None:
                    _given_up[host] = now
                raise _unreachable(url, _reason(error)) from None
            if now - started > 2 and warned_at < started:
                logger.warning("%s does not answer: trying again for %.0f s", host, patience)
                warned_at = now
            time.sleep(wait * random.uniform(0.5, 1))
            wait = min(2 * wait, _LONGEST_WAIT_SECONDS)
        else:
            _answered.add(host)
            _given_up.pop(host, None)
            return answer


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    """fsspec reports most faults of a web server as FileNotFoundError, with the true cause."""
    for _ in range(10):
        if error is None:
            return
        yield error
        error = error.__cause__


def _kinds(error: Exception) -> set[str]:
    return {kind.__name__ for cause in _causes(error) for kind in type(cause).__mro__}


def _status(error: Exception) -> int | None:
    """The HTTP status, where aiohttp, gcsfs, httpx or botocore keeps it."""
    for cause in _causes(error):
        facts = vars(cause)
        response = facts.get("response")
        if isinstance(response, dict):
            status = response.get("ResponseMetadata", {}).get("HTTPStatusCode")
        elif response is not None:
            status = vars(response).get("status_code")
        else:
            status = facts.get("status") or facts.get("code")
        if isinstance(status, int) and status >= 400:
            return status
    return None


def _may_pass(error: Exception) -> bool:
    if (status := _status(error)) is not None:
        return status in _PASSING_STATUSES
    kinds = _kinds(error)
    return bool(kinds & _PASSING_FAULTS) and not kinds & _LASTING_FAULTS


def _reason(error: Exception) -> str:
    if status := _status(error):
        return f"status {status}"
    *_, cause = _causes(error)
    if "InvalidURL" in _kinds(error):  # whose message is the address, in any form
        return "it is not a valid address"
    return without_secrets(str(cause))[:200].rstrip(".") or type(cause).__name__


def _unreachable(url: str, reason: str) -> Unreachable:
    return Unreachable(
        f"{public_form(url)} cannot be reached ({reason}). Check the address and the network, "
        "and run the same command again."
    )


def _lasting(url: str, scheme: str, error: Exception) -> StorageError:
    name, status, kinds = public_form(url), _status(error), _kinds(error)
    if status in (401, 403) or kinds & {"PermissionError", "NoCredentialsError"}:
        advice = _CREDENTIALS.get(scheme, "Check the credentials.")
        return StorageError(f"{name}: access was refused ({_reason(error)}). {advice}")
    if status == 404 or isinstance(error, FileNotFoundError) and not kinds & _LASTING_FAULTS:
        return NotFound(f"{name}: there is no such object. Check the address.")
    return StorageError(f"{name} cannot be read ({_reason(error)}). Check the address.")

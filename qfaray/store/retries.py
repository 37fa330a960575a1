"""Tells transient storage errors from lasting ones, and retries after the transient ones."""

import contextlib
import contextvars
import errno
import logging
import math
import os
import random
import re
import time
from collections.abc import Callable, Iterator
from typing import TypeVar

from qfaray.errors import InputError

Result = TypeVar("Result")

_log = logging.getLogger(__name__)
_VARIABLE = "QFARAY_RETRY_SECONDS"
_USUAL_SECONDS = 600.0
_FIRST_CONTACT_SECONDS = 60.0  # a service that has never answered may have a mistyped address
_BRIEF_SECONDS = 2.0
_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 5.0
_RECENT_SECONDS = 30.0

_ERRNOS = {
    getattr(errno, name)
    for name in (
        *("EIO", "EAGAIN", "EBUSY", "EINTR", "ETXTBSY", "EDEADLK", "ENOLCK", "EMFILE", "ENFILE"),
        *("ESTALE", "EREMOTEIO", "ECOMM", "ENOLINK", "ENOBUFS", "ENOTCONN", "ETIMEDOUT"),
        *("ENETDOWN", "ENETRESET", "ENETUNREACH", "EHOSTDOWN", "EHOSTUNREACH"),
    )
    if hasattr(errno, name)
}
# A file that another program holds, a drive that is not ready, and a share that has dropped.
_WINDOWS_ERRORS = {32, 33, 1224, 21, 53, 54, 55, 59, 64, 121, 1231, 1232}
# Each backend has its own classes for a network that fails, and most are optional imports.
_NETWORK = re.compile(
    "Connect|Timeout|HTTPClient|Payload|IncompleteRead|ResponseParser|Transport|gaierror"
    "|ServiceRequestError|ServiceResponseError"  # Azure's
)
_S3_CODES = {"RequestTimeout", "OperationAborted", "ConditionalRequestConflict", "BadDigest"}

_limit = contextvars.ContextVar("limit", default=math.inf)
_answered = {""}  # the services that this process has reached; "" is the local disk
_hurried = False


def usual_seconds() -> float:
    """Return the seconds for which a call is retried after transient errors."""
    given = os.environ.get(_VARIABLE)
    with contextlib.suppress(ValueError):
        if (seconds := float(given or _USUAL_SECONDS)) >= 0:
            return seconds
    raise InputError(f"{_VARIABLE} must be a number of seconds, not {given!r}")


@contextlib.contextmanager
def at_most(seconds: float) -> Iterator[None]:
    """Shorten this thread's waits, for work that is optional or that its caller will repeat."""
    token = _limit.set(seconds)
    try:
        yield
    finally:
        _limit.reset(token)


def hurry(hurried: bool) -> None:
    """Cut every thread's waits short, as after Ctrl-C. A signal handler may call this."""
    global _hurried
    _hurried = hurried


def passes(error: BaseException) -> bool:
    """Whether the same call may well succeed later."""
    cause: BaseException | None = error
    while cause is not None:  # s3fs turns every refusal that it does not know into EIO
        if (verdict := _by_http_status(cause)) is not None:
            return verdict
        cause = cause.__cause__
    kinds = " ".join(kind.__name__ for kind in type(error).__mro__)
    if "Certificate" in kinds or "CERTIFICATE_VERIFY_FAILED" in str(error):
        return False
    return (
        getattr(error, "winerror", None) in _WINDOWS_ERRORS
        or getattr(error, "errno", None) in _ERRNOS
        or bool(_NETWORK.search(kinds))
    )


def _by_http_status(error: BaseException) -> bool | None:
    """Whether the error's HTTP status is transient, or None. Each library names it differently."""
    statuses = [getattr(error, name, None) for name in ("status", "status_code")]
    if type(error).__name__ == "HttpError":
        statuses.append(getattr(error, "code", None))
    if isinstance(response := getattr(error, "response", None), dict):
        if response.get("Error", {}).get("Code") in _S3_CODES:
            return True
        statuses.append(response.get("ResponseMetadata", {}).get("HTTPStatusCode"))
    for status in statuses:
        if isinstance(status, int) and status >= 300:
            return status in (408, 429) or (status >= 500 and status != 501)
    return None


class Retries:
    """The calls for one run share this, so that an outage is announced and waited for once."""

    def __init__(self, service: str) -> None:
        self._service = service
        self._failed = self._warned = self._exhausted = -math.inf

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return Retries, (self._service,)  # another machine has another monotonic clock

    @property
    def recently_failed(self) -> bool:
        return time.monotonic() - self._failed < _RECENT_SECONDS

    def call(self, attempt: Callable[[], Result], explain: Callable[[Exception], str]) -> Result:
        """The result of `attempt`, or its last error once waiting is of no more use."""
        began, pause, usual, warned = time.monotonic(), _FIRST_PAUSE, usual_seconds(), False
        denied: float | None = None  # when "permission denied" began; it has a shorter limit
        while True:
            try:
                result = attempt()
            except Exception as error:
                if not (seconds := self._seconds_for(error, usual)):
                    raise
                now = time.monotonic()
                passing = passes(error)
                denied = None if passing else now if denied is None else denied
                if (left := (began if denied is None else denied) + seconds - now) <= 0:
                    if seconds > _BRIEF_SECONDS and seconds != _limit.get():
                        self._exhausted = now
                    raise
                if passing and now - self._warned > _RECENT_SECONDS:
                    self._warned, warned = now, True
                    cause = explain(error).rstrip(".")
                    _log.warning("%s. Trying again for %s", cause, _in_words(left))
                _sleep(min(random.uniform(pause / 2, pause), left))
                pause = min(2 * pause, _LONGEST_PAUSE)
            else:
                _answered.add(self._service)
                if warned:
                    _log.info("The storage answers again")
                return result

    def _seconds_for(self, error: Exception, seconds: float) -> float:
        """For how long to retry after this error, where `seconds` is the usual time."""
        if not passes(error):
            _answered.add(self._service)
            # Windows also says "permission denied" for a file that is being replaced or scanned.
            if self._service or not isinstance(error, PermissionError):
                return 0.0
            return min(seconds, _BRIEF_SECONDS, _limit.get())
        self._failed = time.monotonic()
        if self._service not in _answered and not os.environ.get(_VARIABLE):
            seconds = _FIRST_CONTACT_SECONDS
        if _hurried or self._failed - self._exhausted < _RECENT_SECONDS:
            seconds = min(seconds, _BRIEF_SECONDS)
        return min(seconds, _limit.get())


def _sleep(seconds: float) -> None:
    end, hurried = time.monotonic() + seconds, _hurried
    while (left := end - time.monotonic()) > 0 and hurried == _hurried:
        time.sleep(min(left, 0.25))


def _in_words(seconds: float) -> str:
    if math.isinf(seconds):
        return "as long as it takes"
    return f"up to {seconds / 60:.0f} minutes" if seconds > 100 else f"up to {seconds:.0f} seconds"

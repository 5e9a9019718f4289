"""The one retry policy, as a `requests` transport adapter that sits under both tracker clients.

Working below the clients has two gains: they never see a passing failure, and they never see a
reply that holds the token, so neither their errors nor their debug logs can leak it.
"""

import base64
import json
import logging
import math
import random
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any
from urllib.parse import urlsplit

import requests
from requests.adapters import HTTPAdapter
from urllib3.exceptions import ConnectTimeoutError

from config.board import RetrySettings
from connector.errors import AccessError, ServerFaultError, TrackerError, UnavailableError

logger = logging.getLogger(__name__)

THROTTLED = 429
SERVER_FAULT = 500
PASSING = frozenset({408, THROTTLED, 500, 502, 503, 504})
HIDDEN = "[hidden]"
# No tracker issues a shorter token, and hiding one would garble ordinary words.
SHORTEST_TOKEN = 8

_ReplyOrError = requests.Response | requests.RequestException


class UnansweredError(UnavailableError):
    """A request that creates something may have landed. Look before sending it again."""


class RetryingAdapter(HTTPAdapter):
    """This gives every request a timeout, and repeats it after a passing failure.

    `send` returns any reply that is the tracker's real answer, refusals included. When there is
    none it raises a `TrackerError`, which both clients let through untouched.

    `creates` picks out the requests that would make a second thing if repeated. Those are sent
    again only when the tracker cannot have acted on them.
    """

    def __init__(
        self,
        settings: RetrySettings,
        *,
        creates: Callable[[requests.PreparedRequest], bool],
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        super().__init__()
        self._settings = settings
        self._creates = creates
        self._sleep = sleep
        self._quiet_until = 0.0

    def mount_on(self, session: requests.Session) -> None:
        session.mount("https://", self)
        session.mount("http://", self)

    def send(
        self, request: requests.PreparedRequest, *args: Any, **options: Any
    ) -> requests.Response:
        options["timeout"] = self._settings.timeout_seconds
        host = urlsplit(request.url or "").hostname or "The tracker"
        _check_credentials(request)
        self._keep_quiet()
        attempt = 0
        while True:
            attempt += 1
            outcome = self._attempt(request, args, options)
            if isinstance(outcome, requests.Response) and outcome.status_code not in PASSING:
                self._note_pause(outcome)
                return outcome
            failure = f"{host} {_describe(outcome)}"
            wait = self._wait_or_give_up(request, outcome, attempt, failure)
            logger.info("%s; asking again in %.1f s", failure, wait)
            self._sleep(wait)

    def back_off(self, attempt: int) -> None:
        """Wait as the policy would, for a caller that checks what landed before it asks again."""
        self._sleep(self._back_off_seconds(attempt))

    def _attempt(
        self, request: requests.PreparedRequest, args: tuple[Any, ...], options: dict[str, Any]
    ) -> _ReplyOrError:
        try:
            response = super().send(request, *args, **options)
            # This reads the body, so that a reply which is cut short counts as a failed attempt.
            _hide_credentials(response, _credentials(request))
        except requests.RequestException as error:
            return error
        except OSError:
            # The one failure that `requests` does not wrap.
            raise TrackerError(
                "The certificate file cannot be read. Check the path in REQUESTS_CA_BUNDLE."
            ) from None
        return response

    def _wait_or_give_up(
        self, request: requests.PreparedRequest, outcome: _ReplyOrError, attempt: int, failure: str
    ) -> float:
        if _is_bad_certificate(outcome):
            raise TrackerError(
                f"{failure}. If your company signs its own certificates, name its certificate "
                "file in the environment variable REQUESTS_CA_BUNDLE."
            )
        if self._creates(request) and not _was_not_acted_on(outcome):
            raise UnansweredError(f"{failure}. The request may have landed, so it was sent once.")
        asked = retry_after(outcome) if isinstance(outcome, requests.Response) else None
        if asked is not None and asked > self._settings.retry_max_wait_seconds:
            raise UnavailableError(
                f"{failure} and asked for a pause of {asked:.0f} s. "
                "Try again later, or raise retry_max_wait_seconds."
            )
        if attempt >= self._settings.retry_attempts:
            status = outcome.status_code if isinstance(outcome, requests.Response) else None
            raise (ServerFaultError if status == SERVER_FAULT else UnavailableError)(
                f"{failure} (attempt {attempt} of {attempt}). "
                "Check the board's url and your network, or try again later."
            )
        return max(asked or 0.0, self._back_off_seconds(attempt))

    def _back_off_seconds(self, attempt: int) -> float:
        doubled = math.ldexp(self._settings.retry_wait_seconds, attempt - 1)
        # Jitter keeps workers that failed together from returning together.
        return min(doubled, self._settings.retry_max_wait_seconds) * random.uniform(0.5, 1.0)

    def _note_pause(self, response: requests.Response) -> None:
        """Azure DevOps warns with Retry-After on a success, before it starts to refuse."""
        if asked := retry_after(response):
            pause = min(asked, self._settings.retry_max_wait_seconds)
            self._quiet_until = time.monotonic() + pause

    def _keep_quiet(self) -> None:
        remaining, self._quiet_until = self._quiet_until - time.monotonic(), 0.0
        if remaining > 0:
            logger.info("The tracker asked for a pause; waiting %.1f s", remaining)
            self._sleep(remaining)


def refusal(status: int, message: str) -> TrackerError:
    """Make the error for a reply that asking again would not change."""
    return AccessError(message) if status in (401, 403) else TrackerError(message)


def json_in(response: requests.Response) -> object:
    """Parse a reply's body. It is None if that is not JSON."""
    with suppress(ValueError):
        return json.loads(response.content)
    return None


def object_in(response: requests.Response) -> dict[str, Any]:
    return body if isinstance(body := json_in(response), dict) else {}


def retry_after(response: requests.Response) -> float | None:
    """Return the seconds that a reply asks us to wait, or None if it asks nothing readable."""
    text = response.headers.get("Retry-After", "")
    try:
        seconds = float(text)
    except ValueError:
        until = _http_date(text)
        if until is None:
            return None
        # Measured on the tracker's own clock where possible, since ours may be off.
        now = _http_date(response.headers.get("Date", "")) or datetime.now(UTC)
        seconds = (until - now).total_seconds()
    return max(seconds, 0.0) if math.isfinite(seconds) else None


def _http_date(text: str) -> datetime | None:
    try:
        moment = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def _is_bad_certificate(outcome: object) -> bool:
    return isinstance(outcome, requests.exceptions.SSLError) and "CERTIFICATE" in str(outcome)


def _was_not_acted_on(outcome: _ReplyOrError) -> bool:
    if isinstance(outcome, requests.Response):
        return outcome.status_code == THROTTLED
    # In urllib3, every failure to connect is a kind of ConnectTimeoutError.
    reason = getattr(outcome.args[0], "reason", None) if outcome.args else None
    return isinstance(reason, ConnectTimeoutError)


def _describe(outcome: _ReplyOrError) -> str:
    """Describe a failure in our words, as a library's may quote a header or a proxy's password."""
    if isinstance(outcome, requests.Response):
        return f"answered {outcome.status_code}"
    if _is_bad_certificate(outcome):
        return "has a certificate that cannot be verified"
    if isinstance(outcome, requests.exceptions.SSLError):
        return "did not set up a secure connection"
    if isinstance(outcome, requests.exceptions.ProxyError):
        return "cannot be reached through the proxy"
    if _was_not_acted_on(outcome):
        return "cannot be reached"
    if isinstance(outcome, requests.Timeout):
        return "did not answer in time"
    return "dropped the connection"


def _authorization(request: requests.PreparedRequest) -> str:
    header = request.headers.get("Authorization", "")
    return header.decode("latin-1") if isinstance(header, bytes) else header


def _check_credentials(request: requests.PreparedRequest) -> None:
    """`http.client` refuses such a header too, but quotes it in its error."""
    header = _authorization(request)
    if not (header.isascii() and header.isprintable()):
        raise AccessError("The token holds a line break or a stray character. Copy it again.")


def _credentials(request: requests.PreparedRequest) -> list[str]:
    """List the forms in which this request's token could be echoed back."""
    scheme, _, value = _authorization(request).partition(" ")
    forms = [value]
    if scheme.lower() == "basic":
        with suppress(ValueError):
            forms.append(base64.b64decode(value).decode("latin-1").partition(":")[2])
    return [form for form in forms if len(form) >= SHORTEST_TOKEN]


def _hide_credentials(response: requests.Response, credentials: list[str]) -> None:
    body = response.content or b""
    for secret in credentials:
        body = body.replace(secret.encode(), HIDDEN.encode())
        for name, value in list(response.headers.items()):
            response.headers[name] = value.replace(secret, HIDDEN)
    response._content = body

"""The SDK's clients, signed in, under our retry policy and raising our errors."""

import base64
import json
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import requests
from msrest.exceptions import ClientException

from config.azure_devops import AzureDevOpsSettings
from config.load import read_secret
from connector.azure_devops import sdk
from connector.azure_devops.sdk import Routes
from connector.errors import AccessError, ServerFaultError, TrackerError
from connector.trackers.oauth import ClientCredentials
from connector.trackers.retry import RetryingAdapter

SIGN_IN_PAGE = 203
_MISSHAPEN = (ValueError, TypeError, AttributeError, LookupError, OverflowError)
URL_REMEDY = (
    "The url must end at the organisation (https://dev.azure.com/NAME) or, on Azure DevOps Server"
    " 2019 or later, at the collection."
)
AZURE_DEVOPS_SCOPE = "499b84ac-1321-427f-aa17-267ca6975798/.default"

REMEDIES = {
    "pat": "Check that the personal access token in {variable} has not expired, belongs to this"
    " organisation and has the scope Work Items (Read & write).",
    "entra-token": "An Entra token lasts about an hour: put a new one in {variable}, or use"
    ' auth = "entra-app", which renews its own.',
    "entra-app": "Add the application to the organisation as a user, with access to the project.",
}


class Credentials:
    """Signs a session's requests with a personal token, an Entra token or an application's."""

    def __init__(
        self, settings: AzureDevOpsSettings, clock: Callable[[], float] = time.time
    ) -> None:
        self._settings = settings
        self._secret = read_secret(settings.token_env)
        form = {"client_id": settings.entra_client_id or "", "client_secret": self._secret}
        self._application = ClientCredentials(
            settings.entra_token_url or "",
            form | {"scope": AZURE_DEVOPS_SCOPE},
            settings,
            issuer="Entra",
            remedy="Check entra_token_url, entra_client_id and the client secret in"
            f" {settings.token_env}.",
            clock=clock,
        )

    def __call__(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        if self._settings.auth == "entra-app":
            return self._application(request)
        basic = "Basic " + base64.b64encode(f":{self._secret}".encode()).decode()
        is_personal = self._settings.auth == "pat"
        request.headers["Authorization"] = basic if is_personal else f"Bearer {self._secret}"
        return request

    @property
    def remedy(self) -> str:
        return REMEDIES[self._settings.auth].format(variable=self._settings.token_env)

    def discard_token(self) -> bool:
        """Drop a token that was refused. True if the next request will carry a new one."""
        return self._application.discard_token()


class RefusedError(TrackerError):
    """A refusal, with the details that the SDK's own exceptions drop."""

    def __init__(self, message: str, status: int = 0, type_key: str = "") -> None:
        super().__init__(message)
        self.status = status
        self.type_key = type_key


class ForbiddenError(RefusedError, AccessError):
    """The account is signed in, but may not do this one thing."""


class SignInError(AccessError):
    """The token was not accepted at all."""


class UnreadableError(TrackerError):
    """A reply is not what the service's reference promises."""


@contextmanager
def understanding(subject: str) -> Iterator[None]:
    """Around code that takes a reply apart, where a missing or odd value ends in a plain error."""
    try:
        yield
    except _MISSHAPEN as error:
        raise UnreadableError(
            f"Azure DevOps' reply about {subject} has a missing or unreadable value."
            " Try again, and if it persists, check any proxy that stands in between."
        ) from error


@contextmanager
def optional(*, scoped: bool = False) -> Iterator[list[TrackerError]]:
    """Around a read that a plan can do without. The list holds its failure afterwards.

    A `scoped` read needs a scope of its own, and a token without that is refused like a bad one.
    """
    failures: list[TrackerError] = []
    try:
        yield failures
    except (RefusedError, ServerFaultError, UnreadableError) as error:
        failures.append(error)
    except SignInError:
        if not scoped:
            raise
        failures.append(AccessError("The token may lack the scope Project and Team (Read)."))


class Connection:
    """One organisation or collection. Nothing is sent until the first `call`."""

    def __init__(self, settings: AzureDevOpsSettings) -> None:
        self._credentials = Credentials(settings)
        self.adapter = RetryingAdapter(settings, creates=_creates)
        self._routes = Routes()
        # Built directly, since the SDK's own Connection would send the token to whichever
        # hosts the server names.
        self.core = self._client(sdk.CoreClient, settings.url)
        self.location = self._client(sdk.LocationClient, settings.url)
        self.work = self._client(sdk.WorkClient, settings.url)
        self.tracking = self._client(sdk.WorkItemTrackingClient, settings.url)

    def call(self, method: Callable[..., Any], *args: Any, **options: Any) -> Any:
        """Call a method of one of the clients. Whatever goes wrong is a `TrackerError`."""
        try:
            return _call(method, args, options)
        except SignInError:
            if not self._credentials.discard_token():
                raise
        return _call(method, args, options)

    def close(self) -> None:
        self.adapter.close()

    def signed_session(self, session: requests.Session) -> requests.Session:
        """The SDK's hook for credentials, called before each request."""
        session.auth = self._credentials
        self.adapter.mount_on(session)
        return session

    def _client(self, kind: Any, url: str) -> Any:
        client = kind(url, self)
        self._routes.install(client)
        client.add_user_agent("sprintwright")
        client.config.keep_alive = True
        client.config.retry_policy.retries = 0
        client.config.redirect_policy.allow = False
        client.config.hooks.append(self._check_reply)
        return client

    def _check_reply(self, response: requests.Response, **_: Any) -> None:
        status = response.status_code
        to_sign_in = response.is_redirect and "signin" in response.headers["Location"].lower()
        if status in (401, SIGN_IN_PAGE) or to_sign_in:
            said = _error_body(response).get("message", "")
            parts = ("Azure DevOps did not accept the token.", said, self._credentials.remedy)
            raise SignInError(" ".join(str(part) for part in parts if part))
        if status >= 300:
            raise _refusal(response)


def _call(method: Callable[..., Any], args: tuple[Any, ...], options: dict[str, Any]) -> Any:
    # The SDK raises these when the server lacks an API, or is no Azure DevOps at all.
    with suppress(ClientException, *_MISSHAPEN):
        if (answer := method(*args, **options)) is not None:
            return answer
    # The SDK reads a misshapen list as None, which must never pass for an empty board.
    raise UnreadableError(
        f"The server's reply is not one that Azure DevOps would give. {URL_REMEDY}"
    )


def _creates(request: requests.PreparedRequest) -> bool:
    """Queries and batch reads are POSTs too, but only read."""
    path = request.path_url.partition("?")[0].lower()
    return request.method == "POST" and not path.endswith(("/wit/wiql", "/wit/workitemsbatch"))


def _refusal(response: requests.Response) -> RefusedError:
    status, body = response.status_code, _error_body(response)
    message = f"Azure DevOps answered {status}"
    if said := body.get("message"):
        message += f": {said}"
        if status == 400 and response.url.partition("?")[0].lower().endswith("/wit/wiql"):
            message += " Try again, and if it persists, check the team's areas and iterations."
    else:
        message += "." if status == 403 else f". {URL_REMEDY}"
    kind = ForbiddenError if status == 403 else RefusedError
    return kind(message, status, str(body.get("typeKey", "")))


def _error_body(response: requests.Response) -> dict[str, Any]:
    try:
        body = json.loads(response.content.decode("utf-8-sig"))
    except ValueError:
        return {}
    if not isinstance(body, dict):
        return {}
    # A fault in a controller comes wrapped like a list.
    wrapped = body.get("value")
    return {"message": wrapped.get("Message")} if isinstance(wrapped, dict) else body

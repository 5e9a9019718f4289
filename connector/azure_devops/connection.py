"""The SDK's clients, signed in, under our retry policy and raising our errors."""

import base64
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import requests
from msrest.exceptions import ClientException

from config.azure_devops import AzureDevOpsSettings
from config.load import read_secret
from connector.azure_devops import sdk
from connector.errors import AccessError, ServerFaultError, TokenRefusedError, TrackerError
from connector.snapshot import Caution, Cautions
from connector.trackers.oauth import ClientCredentials
from connector.trackers.retry import RetryingAdapter, object_in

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


class AzureRefusalError(TrackerError):
    """The service said no. This keeps the details that the SDK's own exceptions drop."""

    def __init__(self, message: str, status: int, type_key: str) -> None:
        super().__init__(message)
        self.status, self.type_key = status, type_key


def credentials(
    settings: AzureDevOpsSettings, clock: Callable[[], float] = time.time
) -> Callable[[requests.PreparedRequest], requests.PreparedRequest]:
    """Return what signs requests with a personal token, an Entra token or an application's."""
    secret, variable = read_secret(settings.token_env), settings.token_env
    if settings.entra_token_url and settings.entra_client_id:
        url, client = settings.entra_token_url, settings.entra_client_id
        form = {"client_id": client, "client_secret": secret, "scope": AZURE_DEVOPS_SCOPE}
        remedy = f"Check entra_token_url, entra_client_id and the client secret in {variable}."
        return ClientCredentials(url, form, settings, issuer="Entra", remedy=remedy, clock=clock)

    def sign(request: requests.PreparedRequest) -> requests.PreparedRequest:
        basic = "Basic " + base64.b64encode(f":{secret}".encode()).decode()
        request.headers["Authorization"] = basic if settings.auth == "pat" else f"Bearer {secret}"
        return request

    return sign


class ForbiddenError(AzureRefusalError, AccessError):
    """The account is signed in, but may not do this one thing."""


class UnreadableError(TrackerError):
    """A reply is not what the service's reference promises."""


@contextmanager
def understanding(subject: str) -> Iterator[None]:
    """Turn a missing or odd value in a reply that is being taken apart into a plain error."""
    try:
        yield
    except _MISSHAPEN as error:
        raise UnreadableError(
            f"Azure DevOps' reply about {subject} has a missing or unreadable value."
            " Try again, and if it persists, check any proxy that stands in between."
        ) from error


@contextmanager
def optional(*, scoped: bool = False) -> Iterator[list[TrackerError]]:
    """Let a read fail that a plan can do without. The list holds its failure afterwards.

    A `scoped` read needs a scope of its own, and a token without that is refused like a bad one.
    """
    failures: list[TrackerError] = []
    try:
        yield failures
    except (AzureRefusalError, ServerFaultError, UnreadableError) as error:
        failures.append(error)
    except TokenRefusedError:
        if not scoped:
            raise
        failures.append(AccessError("The token may lack the scope Project and Team (Read)."))


class _GuardedClient:
    """This has the methods of one of the SDK's clients, but they raise only `TrackerError`s."""

    def __init__(self, client: Any, credentials: object) -> None:
        self.unguarded, self._credentials = client, credentials

    def __getattr__(self, name: str) -> Callable[..., Any]:
        method, signer = getattr(self.unguarded, name), self._credentials

        def call(*args: Any, **options: Any) -> Any:
            try:
                return _call(method, args, options)
            except TokenRefusedError:
                if not (isinstance(signer, ClientCredentials) and signer.discard_token()):
                    raise
            return _call(method, args, options)

        return call


class Connection:
    """This talks to one organisation or collection. Nothing is sent until a client is called."""

    def __init__(self, settings: AzureDevOpsSettings) -> None:
        self.settings, self._credentials = settings, credentials(settings)
        self.adapter = RetryingAdapter(settings, creates=_creates)
        self.cautions = Cautions()
        """This gathers what has been found amiss since the reading began."""
        self._routes: dict[str, dict[str, Any]] = {}
        # Built directly, since the SDK's own Connection would send the token to whichever
        # hosts the server names.
        self.core = self._client(sdk.core.CoreClient)
        self.location = self._client(sdk.location.LocationClient)
        self.work = self._client(sdk.work.WorkClient)
        self.tracking = self._client(sdk.tracking.WorkItemTrackingClient)

    @property
    def team_context(self) -> Any:
        return sdk.work.TeamContext(project=self.settings.project, team=self.settings.team)

    def caution(self, check: str, cause: str, remedy: str, *stories: int) -> None:
        self.cautions.add(Caution(check=check, cause=cause, remedy=remedy), *map(str, stories))

    def close(self) -> None:
        self.adapter.close()

    def signed_session(self, session: requests.Session) -> requests.Session:
        """The SDK calls this for credentials before each request."""
        session.auth = self._credentials
        self.adapter.mount_on(session)
        return session

    def _client(self, kind: Any) -> _GuardedClient:
        client = kind(self.settings.url, self)
        client._get_resource_location = partial(sdk.find_route, self._routes, client)
        client.add_user_agent("sprintwright")
        client.config.keep_alive = True
        client.config.retry_policy.retries = 0
        client.config.redirect_policy.allow = False
        client.config.hooks.append(self._check_reply)
        return _GuardedClient(client, self._credentials)

    def _check_reply(self, response: requests.Response, **_: Any) -> None:
        status = response.status_code
        to_sign_in = response.is_redirect and "signin" in response.headers["Location"].lower()
        if status in (401, SIGN_IN_PAGE) or to_sign_in:
            said = _error_body(response).get("message", "")
            remedy = REMEDIES[self.settings.auth].format(variable=self.settings.token_env)
            parts = ("Azure DevOps did not accept the token.", said, remedy)
            raise TokenRefusedError(" ".join(str(part) for part in parts if part))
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
    """Say whether a request creates something. Queries and batch reads are POSTs that do not."""
    path = request.path_url.partition("?")[0].lower()
    return request.method == "POST" and not path.endswith(("/wit/wiql", "/wit/workitemsbatch"))


def _refusal(response: requests.Response) -> AzureRefusalError:
    status, body = response.status_code, _error_body(response)
    message = f"Azure DevOps answered {status}"
    if said := body.get("message"):
        message += f": {said}"
        if status == 400 and response.url.partition("?")[0].lower().endswith("/wit/wiql"):
            message += " Try again, and if it persists, check the team's areas and iterations."
    else:
        message += "." if status == 403 else f". {URL_REMEDY}"
    kind = ForbiddenError if status == 403 else AzureRefusalError
    return kind(message, status, str(body.get("typeKey", "")))


def _error_body(response: requests.Response) -> dict[str, Any]:
    body = object_in(response)
    # A fault in a controller comes wrapped like a list.
    wrapped = body.get("value")
    return {"message": wrapped.get("Message")} if isinstance(wrapped, dict) else body

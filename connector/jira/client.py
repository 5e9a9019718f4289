"""A session with one Jira site: signing in, checking every reply, and wording refusals."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import Any, Literal, TypeVar
from urllib.parse import urljoin, urlsplit

import requests
from jira import JIRA
from pydantic import TypeAdapter, ValidationError

from config.addresses import site_of
from config.jira import GATEWAY_PATH, JiraSettings
from config.load import read_secret
from connector.errors import AccessError, ServerFaultError, TokenRefusedError, TrackerError
from connector.jira.wire import Account, ServerInfo
from connector.snapshot import Caution, Cautions
from connector.trackers.oauth import ClientCredentials
from connector.trackers.retry import RetryingAdapter, json_in, object_in, refusal

Api = Literal["api/2", "agile/1.0", "software/1.0"]
_Shape = TypeVar("_Shape")

# Jira translates the names of resolutions, statuses and fields for the account, unless forced.
_ENGLISH = {"Accept-Language": "en", "X-Force-Accept-Language": "true"}
_REST = "{server}/rest/{path}"
_LONGEST_REASON = 400
_REMEDIES = {
    403: "Check the account's permissions with `sprintwright doctor`.",
    410: "Try again, and if it lasts, upgrade Sprintwright.",
}
_USUAL_REMEDY = "Try again, and if it lasts, check the board's settings."


class RefusedError(Exception):
    """Jira said no. Callers that have another way catch this; `JiraClient.doing` words the rest."""

    def __init__(self, status: int, reason: str) -> None:
        super().__init__(reason)
        self.status, self.reason = status, reason


@contextmanager
def unless_refused(*statuses: int) -> Iterator[list[RefusedError]]:
    """Suppress a refusal with one of these statuses. The list holds it afterwards."""
    refusals: list[RefusedError] = []
    try:
        yield refusals
    except RefusedError as error:
        if error.status not in statuses:
            raise
        refusals.append(error)


class JiraClient:
    def __init__(self, settings: JiraSettings) -> None:
        # The address is shown in errors and stored in links, so a password in it must not stay.
        self.url = site_of(settings.url)
        self.settings, email = settings, settings.email
        token = read_secret(settings.token_env)
        if not f"{email}{token}".isascii():
            raise AccessError(
                f"The email or the token in {settings.token_env} holds a stray character."
                " Copy it again."
            )
        # Nothing is sent yet: the first request must already go through our own retry policy.
        self.jira = JIRA(
            self.url,
            basic_auth=(email, token) if email else None,
            token_auth=None if email else token,
            get_server_info=False,
            max_retries=0,
        )
        self.adapter = RetryingAdapter(settings, creates=_creates_sprint)
        self.cautions = Cautions()
        """This gathers what has been found amiss since the reading began."""
        self._session = self.jira._session
        self._credentials = service_account(settings, token)
        self._session.auth = self._credentials or self._session.auth
        self._session.headers.update(_ENGLISH)
        self.adapter.mount_on(self._session)
        self._session.hooks["response"].append(self._checked)

    def close(self) -> None:
        self.jira.close()  # type: ignore[no-untyped-call]

    def get(self, api: Api, path: str, **params: Any) -> Any:
        return self.jira._get_json(f"{api}/{path}", params, base=_REST)

    def read(self, kind: type[_Shape], api: Api, path: str, **params: Any) -> _Shape:
        return TypeAdapter(kind).validate_python(self.get(api, path, **params))

    def post(self, api: Api, path: str, body: Mapping[str, Any]) -> Any:
        return self.jira._get_json(f"{api}/{path}", dict(body), base=_REST, use_post=True)

    def put(self, api: Api, path: str, body: Mapping[str, Any]) -> requests.Response:
        return self._session.put(f"{self.url}/rest/{api}/{path}", data=json.dumps(body))

    def account(self) -> Account:
        """Ask whose token it is. Searches answer a bad token with no issues, but this fails."""
        try:
            return Account.model_validate(self.jira.myself())
        except RefusedError as error:
            if error.status == 404:
                raise TrackerError(self._not_jira("answered 404")) from None
            raise self._bad_token(error.reason) from None

    @contextmanager
    def in_accounts_language(self) -> Iterator[None]:
        for header in _ENGLISH:
            del self._session.headers[header]
        try:
            yield
        finally:
            self._session.headers.update(_ENGLISH)

    @contextmanager
    def optional(
        self, check: str, subject: str, loss: str, *, is_heavy: bool = False
    ) -> Iterator[None]:
        """Read what a plan can do without: if it cannot be read, that is only a caution.

        A reading that `is_heavy` may time out or break off on a site that is otherwise well.
        """
        try:
            yield
            return
        except RefusedError as error:
            why = f"Jira answered {error.status}"
        except TokenRefusedError:
            # So Jira refuses a token that lacks one scope. A bad one fails the reading at its end.
            why = "Jira answered 401"
        except ServerFaultError:
            why = "Jira answered 500"
        except ValidationError:
            why = "Jira's reply has an unexpected shape"
        except TrackerError:
            if not is_heavy:
                raise
            why = "Jira did not finish answering"
        cause = f"{subject} could not be read ({why}), so {loss}."
        remedy = "Try again later. If it lasts, check the account's permissions and scopes."
        self.cautions.add(Caution(check=check, cause=cause, remedy=remedy))

    @cached_property
    def server(self) -> ServerInfo:
        return ServerInfo.model_validate(self.jira.server_info())

    @property
    def is_cloud(self) -> bool:
        return self.server.deployment_type == "Cloud"

    def issue_url(self, key: str) -> str:
        site = self.url
        if self.settings.uses_gateway and self.server.base_url.startswith(("http://", "https://")):
            site = self.server.base_url.rstrip("/")
        return f"{site}/browse/{key}"

    @contextmanager
    def doing(self, task: str) -> Iterator[None]:
        """Turn whatever goes wrong into a `TrackerError`. `task` is like "read board 7"."""
        try:
            yield
        except RefusedError as error:
            remedy = _REMEDIES.get(error.status, _USUAL_REMEDY)
            message = f"Jira refused to {task} ({error.status}): {error.reason} {remedy}"
            raise refusal(error.status, message) from None
        except ValidationError as error:
            where = ".".join(map(str, error.errors()[0]["loc"])) or error.title
            raise TrackerError(
                f"Could not {task}: Jira's reply has an unexpected shape at {where}."
                " Check that the board's url leads to Jira itself."
            ) from None
        except requests.RequestException:
            raise TrackerError(f"{self.url} is not a usable address. Check the url.") from None

    def _checked(self, response: requests.Response, **options: Any) -> requests.Response:
        """Check every reply before the `jira` package sees it."""
        try:
            self._check(response)
        except TokenRefusedError:
            if not (self._credentials and self._credentials.discard_token()):
                raise
            # It was revoked, or ran out during a long wait. Jira has not acted on the request.
            response = self.adapter.send(self._credentials(response.request.copy()), **options)
            self._check(response)
        return response

    def _check(self, response: requests.Response) -> None:
        login = response.headers.get("X-Seraph-LoginReason", "")
        if "AUTHENTICATION_DENIED" in login:
            raise AccessError(
                "Jira has locked the account after failed sign-ins. Sign in once in a browser."
            )
        anonymous = response.headers.get("X-AUSERNAME") == "anonymous"
        if response.status_code == 401 or anonymous or "AUTHENTICATED_FAILED" in login:
            raise self._bad_token(_reason(response) if response.status_code == 401 else "")
        # Following it would turn a move into a GET, which succeeds and moves nothing.
        if response.is_redirect:
            target = urlsplit(urljoin(response.url, response.headers["Location"]))
            where = f"{target.scheme}://{target.hostname}{target.path}"
            raise TrackerError(self._not_jira(f"redirects to {where}"))
        if not response.ok:
            raise RefusedError(response.status_code, _reason(response))
        if response.content and not isinstance(json_in(response), dict | list):
            raise TrackerError(self._not_jira("answered with a web page"))

    def _not_jira(self, symptom: str) -> str:
        return (
            f"{self.url} {symptom} where Jira's API was expected. Set url to the site's base"
            " address, with its context path if it has one, and check that no sign-in proxy is"
            " in the way."
        )

    def _bad_token(self, reason: str) -> AccessError:
        said = f" Jira said: {reason}" if reason else ""
        return TokenRefusedError(why_refused(self.settings, self.url) + said)


def _creates_sprint(request: requests.PreparedRequest) -> bool:
    return request.method == "POST" and request.path_url.endswith("/rest/agile/1.0/sprint")


def _reason(response: requests.Response) -> str:
    """Gather Jira's own messages. Anything else in a reply, such as a proxy's page, is left out."""
    body = object_in(response)
    messages: list[object] = []
    for key in ("errorMessages", "errors", "message", "errorMessage"):
        part = body.get(key) or []
        part = list(part.values()) if isinstance(part, dict) else part
        messages += part if isinstance(part, list) else [part]
    text = " ".join(" ".join(map(str, messages)).split()) or response.reason or "No reason given"
    if len(text) > _LONGEST_REASON:
        text = text[:_LONGEST_REASON] + "…"
    return text if text.endswith((".", "…")) else f"{text}."


def service_account(settings: JiraSettings, secret: str) -> ClientCredentials | None:
    if not settings.oauth_client_id:
        return None
    form = {"client_id": settings.oauth_client_id, "client_secret": secret}
    remedy = f"Check oauth_client_id and the client secret in {settings.token_env}"
    if settings.uses_gateway:
        form["audience"], issuer = "api.atlassian.com", "Atlassian"
    else:
        form["scope"], issuer = settings.oauth_scope, "Jira"
        remedy += ", and that the service account has not expired and has the scope in oauth_scope"
    return ClientCredentials(settings.token_url, form, settings, issuer=issuer, remedy=f"{remedy}.")


def why_refused(settings: JiraSettings, url: str) -> str:
    if settings.oauth_client_id:
        return (
            "Jira did not accept the service account's token. Give the account access to Jira and"
            " to the board's projects, and its credential every scope listed in docs/jira.md."
        )
    if not settings.email:
        hint = "A Jira Cloud token also needs `email`, the address of its account."
    elif settings.uses_gateway:
        hint = "Check `email`, and that the token has every scope listed in docs/jira.md."
    else:
        hint = (
            "Check `email`, or leave it out for a Data Center token. A token with scopes needs"
            f' url = "https://api.atlassian.com{GATEWAY_PATH}CLOUD_ID", with the id shown at'
            f" {url}/_edge/tenant_info."
        )
    return (
        f"Jira did not accept the token in {settings.token_env}. If it has expired, create a new"
        f" one. {hint}"
    )

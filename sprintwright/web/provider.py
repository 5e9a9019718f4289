"""The OpenID Connect provider: its code flow with PKCE, and the person whom its claims describe."""

import re
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import quote_plus

import requests
from authlib.common.errors import AuthlibBaseError
from authlib.integrations.base_client import BaseApp, OAuth2Mixin, OpenIDMixin
from authlib.integrations.requests_client import OAuth2Session
from joserfc.errors import JoseError
from joserfc.jwk import KeySet

from config.access import SignInSettings, folded_email
from config.addresses import is_private
from config.errors import ConfigError
from config.load import read_secret
from sprintwright.web.callers import derived
from sprintwright.web.roles import Person

CALLBACK = "/sign-in/callback"
_TIMEOUT_SECONDS = 10
_ENDPOINTS = ("authorization_endpoint", "token_endpoint", "jwks_uri")
# Whatever a provider offers, an unsigned token or one signed with a shared key is not taken.
_ALGORITHMS = [f"{kind}{bits}" for kind in ("RS", "PS", "ES") for bits in (256, 384, 512)]
_VERIFIED = ("email_verified", "xms_edov")
_BASIC, _POST = "client_secret_basic", "client_secret_post"


class SignInError(Exception):
    """A sign-in has failed. The message is fit for a stranger's page, and for the log."""

    def __init__(self, message: str, status: int = 400) -> None:
        super().__init__(message)
        self.status = status


class _Client(OAuth2Mixin, OpenIDMixin, BaseApp):  # type: ignore[misc]
    client_cls = OAuth2Session


class Provider:
    """A provider is made for each step, so that it never has old keys or settings.

    Both steps of a sign-in take the same `seed`, a secret that the browser keeps between them.
    """

    def __init__(self, settings: SignInSettings) -> None:
        self._settings = settings
        self.metadata = self._discover()
        # Some providers send groups only for a scope of that name; others refuse an unknown scope.
        offered = self.metadata.get("scopes_supported") or ()
        scopes = ["openid", "email", "profile", *{settings.groups_claim}.intersection(offered)]
        self._client = _Client(
            None,
            client_id=settings.client_id,
            client_kwargs={
                "scope": " ".join(scopes),
                "code_challenge_method": "S256",
                "default_timeout": _TIMEOUT_SECONDS,
            },
            id_token_signing_alg_values_supported=[*_ALGORITHMS, "EdDSA", "Ed25519"],
            **{key: self.metadata.get(key) for key in (*_ENDPOINTS, "userinfo_endpoint")},
        )

    def _discover(self) -> dict[str, Any]:
        issuer = self._settings.issuer
        with self._asking("its description"):
            address = f"{issuer.rstrip('/')}/.well-known/openid-configuration"
            reply = requests.get(address, timeout=_TIMEOUT_SECONDS)
            reply.raise_for_status()
            metadata = dict(reply.json())
            if not self._settings.is_issuer(published := metadata["issuer"]):
                remedy = "your own tenant's issuer" if "{" in published else "that, if you trust it"
                raise SignInError(
                    f"The provider at {issuer} says that its issuer is {published}."
                    f" Set sign_in.issuer to {remedy}.",
                    502,
                )
            used = [*_ENDPOINTS, *{"userinfo_endpoint"}.intersection(metadata)]
            if unsafe := [key for key in used if not is_private(metadata[key])]:
                raise SignInError(f"The provider's {unsafe[0]} is not https://. Mend it.", 502)
        return metadata

    @contextmanager
    def _asking(self, what: str) -> Iterator[None]:
        """The libraries' own messages stay out, because they may quote a code or a token."""
        provider = f"The provider at {self._settings.issuer}"
        advice = "Try again later. If this lasts, check [sign_in] with `sprintwright doctor`."
        try:
            yield
        except ConfigError:
            cause = "The variable that sign_in.client_secret_env names holds no usable secret."
            raise SignInError(f"{cause} Set it where `serve` runs.", 503) from None
        except (requests.ConnectionError, requests.Timeout) as error:
            cause = f"{provider} cannot be reached ({type(error).__name__})."
            raise SignInError(f"{cause} {advice}", 502) from None
        except requests.HTTPError as error:
            cause = f"{provider} answered {error.response.status_code} when asked for {what}."
            raise SignInError(f"{cause} {advice}", 502) from None
        except JoseError as error:
            claim = f": {claim}" if (claim := getattr(error, "claim", None)) else ""
            cause = f"{provider} sent an ID token that is not valid ({error.error}{claim})."
            raise SignInError(f"{cause} Check the issuer, the client and this clock.") from None
        except AuthlibBaseError as error:
            raise refusal(str(error.error)) from None
        except (requests.RequestException, ValueError, KeyError, TypeError, AttributeError):
            raise SignInError(f"{provider} sent {what} in a wrong form. {advice}", 502) from None

    def check_keys(self) -> None:
        with self._asking("its keys"):
            KeySet.import_key_set(self._client.fetch_jwk_set())

    def check_client(self, callback: str) -> None:
        """Offer a made-up code. A provider that knows the client objects only to the code."""
        with self._asking("a token"):
            try:
                self._token(callback, secrets.token_urlsafe(), "made-up")
            except AuthlibBaseError as error:
                if error.error in ("invalid_client", "unauthorized_client"):
                    raise

    def _token(self, callback: str, seed: str, code: str) -> Any:
        secret = read_secret(self._settings.client_secret_env)
        offered = self.metadata.get("token_endpoint_auth_methods_supported") or [_BASIC]
        # The standard escapes a secret in the header. Authlib does not, and providers differ, so
        # one that needs escaping goes in the body where it may.
        escaped = quote_plus(secret)
        in_body = _POST in offered and (_BASIC not in offered or escaped != secret)
        self._client.client_secret = secret if in_body else escaped
        self._client.client_kwargs["token_endpoint_auth_method"] = _POST if in_body else _BASIC
        verifier = derived(seed, "code_verifier")
        return self._client.fetch_access_token(callback, code=code, code_verifier=verifier)

    def address_to_sign_in(self, callback: str, seed: str, *, afresh: bool) -> str:
        """`afresh` asks who it is, even if the provider still has somebody signed in."""
        proofs = {name: derived(seed, name) for name in ("state", "nonce", "code_verifier")}
        prompt = {"prompt": "login"} if afresh else {}
        return str(self._client.create_authorization_url(callback, **proofs, **prompt)["url"])

    def claims(self, callback: str, seed: str, code: str) -> dict[str, Any]:
        """Trade the code for an ID token, and check that."""
        with self._asking("a token"):
            token = self._token(callback, seed, code)
            expected = {"iss": self.metadata["issuer"], "aud": self._settings.client_id}
            # These options take the place of Authlib's own check of the issuer.
            checks = {key: {"essential": True, "values": [own]} for key, own in expected.items()}
            claims = dict(self._client.parse_id_token(token, derived(seed, "nonce"), checks))
        if "email" in claims and _claim(claims, self._settings.groups_claim) is not None:
            return claims
        # A provider may keep its ID token short. If it tells no more, the person has fewer roles.
        with suppress(SignInError), self._asking("the person's details"):
            more = dict(self._client.userinfo(token=token))
            if more["sub"] == claims["sub"]:
                # An email and the word that it is verified must come from the same answer.
                source = claims if "email" in claims else more
                return more | claims | {key: source.get(key) for key in ("email", *_VERIFIED)}
        return claims


def refusal(code: str) -> SignInError:
    """Make the error for one of OAuth's codes. Text that is no such code is not shown."""
    remedies = {
        "access_denied": "You declined, or are not assigned to this application there.",
        "invalid_grant": "This sign-in was used already, or took too long. Sign in again.",
        "invalid_client": "Check sign_in.client_id and the client's secret.",
        "unauthorized_client": "Allow this client the authorization code flow there.",
        "invalid_scope": "Allow this client the scopes openid, email and profile there.",
    }
    shown = f" ({code})" if re.fullmatch(r"[a-z_]{1,40}", code) else ""
    remedy = remedies.get(code, "Sign in again. If this lasts, its log says why.")
    return SignInError(f"The provider refused{shown}. {remedy}")


def _claim(claims: Mapping[str, Any], name: str) -> Any:
    """A name may itself hold dots, as Auth0's do, or lead into a table, as Keycloak's do."""
    first, _, rest = name.partition(".")
    if name in claims or not isinstance(claims.get(first), dict):
        return claims.get(name)
    return _claim(claims[first], rest)


def person_of(claims: Mapping[str, Any], settings: SignInSettings, *, by_group: bool) -> Person:
    """`by_group` says that some role goes by a group, so that the claim of groups must be there."""
    subject, email = str(claims["sub"]), str(claims.get("email") or "")
    # Entra ID has a claim of its own for it, and Cognito sends text.
    said = [str(claims[key]).lower() for key in _VERIFIED if claims.get(key) is not None]
    is_verified = said[0] == "true" if said else settings.trust_email
    verified = folded_email(email) if is_verified else ""
    # Anyone may call themselves anything, so a name that nobody vouches for comes with the subject.
    unverified = claims.get("name") or claims.get("preferred_username") or email
    name = verified or f"{unverified} (sub:{subject})".strip()
    groups = _claim(claims, settings.groups_claim)
    if not isinstance(groups, str | list):
        if by_group:
            raise SignInError(
                f"The provider sent no {settings.groups_claim!r} claim for {name}, and roles here"
                " go by groups. Have it send one, or set sign_in.groups_claim. Some leave it out"
                " for a person in no group, and Entra ID for one in over 200: use its app roles.",
                403,
            )
        groups = []
    listed = (groups,) if isinstance(groups, str) else tuple(map(str, groups))
    return Person(
        issuer=claims["iss"], subject=subject, name=name, email=verified or None, groups=listed
    )

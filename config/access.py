"""Where people sign in, and who has which role."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, field_validator

from config.addresses import is_private, parsed_address
from config.automation import VariableName
from config.planning import Label, Section

Role = Literal["viewer", "planner", "admin"]
"""Each may do all that the one before it may."""

EVERYONE, GROUP, SUBJECT = "*", "group:", "sub:"
_ENTRY = re.compile(r"\*|(group|sub):\S.*|[^@\s:*]+@[^@\s*]+")


def folded_email(email: str) -> str:
    """Only ASCII is put in lower case, or a Kelvin sign would pass for a k."""
    return email.encode(errors="replace").lower().decode()


def _entry(entry: str) -> str:
    if not _ENTRY.fullmatch(entry := entry.strip()):
        raise ValueError(f'{entry!r} names nobody. Give an email, "group:NAME", "sub:ID" or "*"')
    return entry if entry.startswith((GROUP, SUBJECT)) else folded_email(entry)


People = tuple[Annotated[str, AfterValidator(_entry)], ...]


class RoleSettings(Section):
    """These keys of one board or programme count only with `[sign_in]`."""

    planners: People = ()
    """Who may plan, pin, apply and undo."""
    viewers: People | None = None
    """Who else may see it, in place of `sign_in.viewers`."""


class SignInSettings(Section):
    """This names an OpenID Connect provider, and the roles that hold on every board."""

    issuer: str
    client_id: Label
    client_secret_env: VariableName
    groups_claim: Label = "groups"
    """The claim that lists a person's groups. Dots lead into a nested one."""
    trust_email: bool = False
    """Take an email as verified where the provider does not say whether it is."""
    admins: People = ()
    viewers: People = ()
    """Who may see the boards that have no `viewers` of their own."""

    @field_validator("issuer")
    @classmethod
    def _is_safe_address(cls, issuer: str) -> str:
        issuer = issuer.strip().removesuffix("/.well-known/openid-configuration")
        parts = parsed_address(issuer)
        if not parts or not is_private(issuer) or parts.username or parts.query:
            raise ValueError("give the provider's address alone, starting with https://")
        return issuer

    def is_issuer(self, issuer: str) -> bool:
        """Some providers end their issuer with a slash, which people leave out."""
        return issuer.rstrip("/") == self.issuer.rstrip("/")

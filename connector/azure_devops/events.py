"""Azure DevOps' service hooks."""

import base64
import hmac
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from config.azure_devops import AzureDevOpsSettings
from connector.trackers.events import NotAuthenticError, Prompt, named_in_settings, read_event

# These are the fields that no plan depends on, since the estimate may be any other.
_NOISE = frozenset(
    {"acceptancecriteria", "assignedto", "attachedfilecount", "authorizedas", "authorizeddate"}
    | {"changedby", "changeddate", "commentcount", "completedwork", "description"}
    | {"externallinkcount", "history", "hyperlinkcount", "personid", "remainingwork"}
    | {"reprosteps", "rev", "reviseddate", "systeminfo", "title", "watermark"}
)
_NOISE_LINKS = ("ArtifactLink", "AttachedFile", "Hyperlink")
_SPRINT = "System.IterationPath"
_ORDER = frozenset({"Microsoft.VSTS.Common.StackRank", "Microsoft.VSTS.Common.BacklogPriority"})


def authenticate(headers: Mapping[str, str], body: bytes, secret: str) -> None:
    """Check the Basic password. The user name is free."""
    scheme, _, encoded = headers.get("Authorization", "").partition(" ")
    with suppress(ValueError):
        password = base64.b64decode(encoded, validate=True).partition(b":")[2]
        if scheme.lower() == "basic" and hmac.compare_digest(password, secret.encode()):
            return
    advice = "The password is wrong. Give the subscription the board's secret."
    raise NotAuthenticError(advice, {"WWW-Authenticate": 'Basic realm="sprintwright"'})


def read_prompt(settings: AzureDevOpsSettings, body: bytes) -> Prompt | None:
    event, prompt = read_event(body, "eventType", id_key="id")
    if prompt.name in ("workitem.created", "workitem.deleted", "workitem.restored"):
        return prompt
    resource = event.part("resource")
    # Work item 0 is the "Test" button of the subscription form.
    if prompt.name != "workitem.updated" or resource.get("workItemId") == 0:
        return None
    fields, relations = resource.part("fields"), resource.part("relations")
    if not fields and not relations:  # A subscription may send minimal details.
        return prompt
    links = [link for change in relations for link in relations.parts(change)]
    if any(link.get("rel") not in _NOISE_LINKS for link in links):
        return prompt
    noise = _NOISE - named_in_settings(settings)
    changed = [field for field in fields if field.rpartition(".")[2].lower() not in noise]
    if not changed:
        return None
    if _ORDER.issuperset(changed):
        return replace(prompt, ranked=resource.text("workItemId"))
    if _SPRINT not in changed or not all(f.startswith("System.Iteration") for f in changed):
        return prompt
    path = fields.part(_SPRINT)
    left, entered = str(path.get("oldValue")), str(path.get("newValue"))
    return prompt.as_move(resource.text("workItemId"), [left], [entered])

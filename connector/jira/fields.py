"""Finding the fields whose ids vary by site, and the order of priorities."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from config.jira import folded
from connector.amounts import finite_number
from connector.errors import AccessError, SettingError
from connector.jira.client import JiraClient, RefusedError
from connector.jira.search import values
from connector.jira.wire import BoardConfiguration, Issue, Named, SiteField

ISSUE_COUNT = "issue-count"
_PLUGIN = "com.pyxis.greenhopper.jira:"
_TIME_FIELDS = (
    "timeoriginalestimate",
    "timeestimate",
    "aggregatetimeoriginalestimate",
    "aggregatetimeestimate",
)
_SECONDS_AN_HOUR = 3600
_STANDARD_PRIORITIES = (
    "Blocker",
    "Highest",
    "Critical",
    "High",
    "Major",
    "Medium",
    "Minor",
    "Low",
    "Trivial",
    "Lowest",
)


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """This says where a story's size comes from."""

    field: str | None
    """None counts each story as one."""
    name: str

    @property
    def unit(self) -> Literal["points", "hours", "issues"]:
        if self.field is None:
            return "issues"
        return "hours" if self.field in _TIME_FIELDS else "points"

    def of(self, issue: Issue) -> float | None:
        """Return the issue's size, or None unless the field holds a usable number."""
        if self.field is None:
            return 1.0
        size = finite_number(issue.value(self.field))
        if size is None or size < 0:
            return None
        return size / _SECONDS_AN_HOUR if self.unit == "hours" else size


_COUNTING = Estimate(field=None, name="issue count")


class SiteFields:
    def __init__(self, client: JiraClient) -> None:
        self.all = client.read(list[SiteField], "api/2", "field")
        self.numbers = [
            f for f in self.all if f.id in _TIME_FIELDS or (f.holds == "number" and f.plugin_type)
        ]
        """These fields could hold an estimate."""

    def of_plugin(self, kind: str) -> list[str]:
        """List the ids of one of Jira Software's own fields. A merged site may have several."""
        return list(dict.fromkeys(f.id for f in self.all if f.plugin_type == _PLUGIN + kind))

    def flags(self) -> list[str]:
        """List the ids of the fields behind "Add flag". Only names set them apart from others."""
        boxes = (field for field in self.all if field.plugin_type.endswith(":multicheckboxes"))
        return [f.id for f in boxes if "flagged" in (folded(f.name), folded(f.untranslated_name))]

    def estimate(self, configuration: BoardConfiguration, wanted: str | None = None) -> Estimate:
        if wanted:
            return _COUNTING if wanted == ISSUE_COUNT else self._named_estimate(wanted)
        chosen = configuration.estimation_field if configuration.estimation == "field" else None
        # A team-managed board need not say what it estimates in.
        if configuration.type == "simple" and configuration.estimation == "none":
            chosen = next(iter(self.of_plugin("jsw-story-points")), None)
        names = (field.name for field in self.all if field.id == chosen)
        return Estimate(field=chosen, name=next(names, chosen)) if chosen else _COUNTING

    def _named_estimate(self, wanted: str) -> Estimate:
        matches = [field for field in self.all if field.id == wanted]
        matches = matches or [f for f in self.numbers if folded(f.name) == folded(wanted)]
        if len(matches) == 1:
            return Estimate(field=matches[0].id, name=matches[0].name)
        fault = "fits several fields" if matches else "is not a number field on this site"
        choices = ", ".join(f"{field.id} ({field.name})" for field in matches or self.numbers)
        raise SettingError(
            f"estimate_field {wanted!r} {fault}. Use one of these ids: {choices or ISSUE_COUNT}."
        )


def read_priorities(client: JiraClient) -> list[str]:
    """Read the names, the highest first. Ids say nothing, as administrators reorder them."""

    def names_in(path: str) -> list[str]:
        return list(dict.fromkeys(each.name for each in read_named(client, path) if each.name))

    # Cloud has deprecated both lists, so either may go.
    with client.optional("priorities", "The order of priorities", "the usual one is assumed"):
        with suppress(RefusedError, AccessError):
            if names := names_in("priority"):
                return names
        if names := names_in("priority/search"):
            return names
    return list(_STANDARD_PRIORITIES)


def read_named(client: JiraClient, path: str) -> list[Named]:
    """Read one of the site's lists. Those under "search" come in pages."""
    if path.endswith("/search"):
        return list(map(Named.model_validate, values(client, "api/2", path)))
    return client.read(list[Named], "api/2", path)

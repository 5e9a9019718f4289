"""A Jira site of either edition, with all the ways in which sites differ."""

import operator
import re
from dataclasses import dataclass, field
from typing import Literal

from sprintwright.sandbox.jira.jql import JqlParser
from sprintwright.sandbox.jira.site import (
    LINK_TYPES,
    NUMBER_PLUGIN,
    POINTS_FIELD,
    PROJECT,
    RANK_FIELD,
    RANK_FIELD_NUMBER,
    SOFTWARE_PLUGIN,
    SPRINT_FIELD,
    STATUSES,
    Site,
    custom_field,
    id_for,
    issue_id,
    rank_text,
    refuse,
    time_text,
)

CLIENT_ID = "sandbox-client"
CLOUD_ID = "11111111-2222-3333-4444-555555555555"

EPIC_NAME_FIELD = "customfield_10011"
EPIC_LINK_FIELD = "customfield_10014"
TEAM_POINTS_FIELD = "customfield_10016"
# A second field of the Sprint type, as merging two sites leaves behind. It is always empty.
SPARE_SPRINT_FIELD = "customfield_10007"
FLAG_FIELD = "customfield_10021"
# A second field called "Story Points", as an import or an app leaves behind. It is always empty.
SPARE_POINTS_FIELD = "customfield_10050"
TIME_FIELD = "timeoriginalestimate"
START_FIELD = "customfield_10015"
TARGET_END_FIELD = "customfield_10023"
VALUE_FIELD = "customfield_10040"

_CHECKBOXES = "com.atlassian.jira.plugin.system.customfieldtypes:multicheckboxes"
_DATE = "com.atlassian.jira.plugin.system.customfieldtypes:datepicker"
_TARGET_END = "com.atlassian.jpo:jpo-custom-field-baseline-end"
_JAVA_CLASS = "com.atlassian.greenhopper.service.sprint.Sprint"
_ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|.)")
_MOST_SORT_FIELDS = 7
_LINK_TYPES = LINK_TYPES | {
    "duplicates": ("Duplicate", "duplicates", "is duplicated by"),
    "depends": ("Dependency", "depends on", "is depended on by"),
    "enables": ("Enablement", "enables", "is enabled by"),
    "alternative": ("Alternative", "is an alternative to", "has the alternative"),
}


@dataclass(kw_only=True)
class FullSite(Site):
    """The options of `start_sandbox` for Jira. They can be changed while it runs."""

    cloud: bool
    context_path: str = ""
    scoped_token: bool = False
    """Cloud: the token works only under the gateway's path."""
    estimation: Literal["points", "time", "count", "none"] = "points"
    """With "time", an item's points are hours."""
    team_managed: bool = False
    filter_jql: str = f"project = {PROJECT} ORDER BY Rank ASC"
    filter_shared: bool = True
    """Whether the account may read the board's saved filter."""
    columns: tuple[tuple[str, ...], ...] = (("new",), ("started",), ("done", "removed"), ())
    priorities: tuple[str, ...] = Site.priorities
    type_names: dict[str, str] = field(default_factory=lambda: dict(Site.type_names))
    page_size: int = 100
    """The most issues in a page, however many are asked for."""
    sorted_sprint_keys: bool = True
    """Data Center: print the Sprint field as newer versions do."""
    lagging: bool = False
    """Cloud: searches miss every move until `catch_up` is called, unless they reconcile."""
    service_account: bool = False
    """The token is an OAuth client secret, which buys the tokens that Jira accepts."""
    token_seconds: float = 3600
    """How long those last."""
    sprint_fields: tuple[str, ...] = (SPRINT_FIELD,)
    """The fields of the Sprint type that the account sees."""
    hidden_sprints: int = 0
    """So many sprints that the account may not see come first, and leave their pages empty."""
    apps: tuple[str, ...] = ()
    """Cloud: the accounts that belong to apps."""
    timezone: str = "UTC"
    """The account's."""
    translations: dict[str, str] = field(default_factory=dict)
    """The account's German for English names, which it is sent unless it insists on English."""
    resolutions: dict[str, str] = field(default_factory=lambda: dict(Site.resolutions))
    """The resolution that the workflow sets with each status."""
    changes_in_search: int = 40
    """Cloud: how many of an issue's latest changes a search shows."""
    search_warning: str = ""
    """Cloud: the type of a warning that comes with every search."""

    link_types = _LINK_TYPES

    @property
    def base_path(self) -> str:
        return f"/ex/jira/{CLOUD_ID}" if self.behind_gateway else self.context_path

    @property
    def behind_gateway(self) -> bool:
        return self.scoped_token or (self.cloud and self.service_account)

    @property
    def estimate_field(self) -> str:
        if self.estimation == "time":
            return TIME_FIELD
        return TEAM_POINTS_FIELD if self.team_managed else POINTS_FIELD

    def key_of(self, item):
        return f"{item.project_key}-{item.id}" if item.project_key else super().key_of(item)

    def status_of(self, item):
        return status_row(item.status, item.state)

    def sprints_of(self, item):
        """Closed sprints that it was carried out of are included."""
        holder = item.parent if item.kind == "sub-task" and item.parent else item
        return list(dict.fromkeys((*super().sprints_of(item), *holder.past_sprints)))

    def fields_json(self):
        system = [
            ("summary", "Summary", "string"),
            ("labels", "Labels", "array"),
            ("duedate", "Due date", "date"),
            ("workratio", "Work Ratio", "number"),
            (TIME_FIELD, "Original estimate", "number"),
        ]
        custom = [
            (POINTS_FIELD, "Story Points", "number", NUMBER_PLUGIN),
            (SPARE_POINTS_FIELD, "Story Points", "number", NUMBER_PLUGIN),
            *(
                (key, "Sprint", "array", SOFTWARE_PLUGIN + "gh-sprint")
                for key in self.sprint_fields
            ),
            (RANK_FIELD, "Rank", "any", SOFTWARE_PLUGIN + "gh-lexo-rank"),
            (EPIC_LINK_FIELD, "Epic Link", "any", SOFTWARE_PLUGIN + "gh-epic-link"),
            (EPIC_NAME_FIELD, "Epic Name", "string", SOFTWARE_PLUGIN + "gh-epic-label"),
            (FLAG_FIELD, "Flagged", "array", _CHECKBOXES),
            (START_FIELD, "Start date", "date", _DATE),
            (TARGET_END_FIELD, "Target end", "date", _TARGET_END),
            (VALUE_FIELD, "Business Value", "number", NUMBER_PLUGIN),
        ]
        if self.cloud:
            plugin = SOFTWARE_PLUGIN + "jsw-story-points"
            custom.append((TEAM_POINTS_FIELD, "Story point estimate", "number", plugin))
        return [
            {"id": key, "name": name, "custom": False, "schema": {"type": holds, "system": key}}
            for key, name, holds in system
        ] + [custom_field(*facts) for facts in custom]

    def changelog_json(self, item):
        """A search on Cloud shows only the latest changes."""
        changes = self.changes_json(item)
        shown = changes[::-1][: self.changes_in_search] if self.cloud else changes
        return super().changelog_json(item) | {"maxResults": len(shown), "histories": shown}

    def changes_json(self, item):
        """Its changes of status, sprint and rank, the earliest first."""
        edits = [
            {
                "id": f"{issue_id(item)}{number:04}",
                "author": self.person_json(edit.by),
                "created": time_text(edit.at),
                "items": [self._edit_json(edit)],
            }
            for number, edit in enumerate(item.edits)
        ]
        return sorted([*super().changes_json(item), *edits], key=lambda change: change["created"])

    def _edit_json(self, edit):
        if edit.field == "rank":
            way = "higher" if edit.after < edit.before else "lower"
            return {"field": "Rank", "fieldtype": "custom", "to": "", "toString": f"Ranked {way}"}
        before, after = (str(sprint.id) if sprint else "" for sprint in (edit.before, edit.after))
        if edit.before and edit.before.state == "closed":
            after = ", ".join(filter(None, (before, after)))
        change = {"field": "Sprint", "fieldtype": "custom", "from": before, "to": after}
        return change | {"fieldId": SPRINT_FIELD} if self.cloud else change

    def person_json(self, name):
        if not self.cloud:
            return {"name": f"u{id_for(name)}", "displayName": name}
        kind = "app" if name in self.apps else "atlassian"
        return {"accountId": f"u{id_for(name)}", "displayName": name, "accountType": kind}

    def sprint_json(self, sprint):
        return super().sprint_json(sprint) | {"goal": sprint.goal}

    def _statuses_left(self, item):
        return item.earlier_statuses or super()._statuses_left(item)

    def _brief(self, item):
        issue = super()._brief(item)
        if not self.cloud:
            del issue["fields"]["issuetype"]["hierarchyLevel"]
        if self.team_managed and not item.priority:
            del issue["fields"]["priority"]
        return issue

    def _other_fields(self, item):
        fields = super()._other_fields(item)
        resolution = item.outcome or self.resolutions.get(item.status)
        held_in, size = fields.pop(SPRINT_FIELD), fields[POINTS_FIELD]
        days = {"duedate": item.due, START_FIELD: item.start, TARGET_END_FIELD: item.target_end}
        fields |= {
            "resolution": {"name": resolution} if resolution else None,
            "resolutiondate": time_text(item.resolved_at or item.finished_at)
            if resolution
            else None,
            **{key: held_in if key == SPRINT_FIELD else None for key in self.sprint_fields},
            FLAG_FIELD: [{"id": "10019", "value": "Impediment"}] if item.flagged else None,
            POINTS_FIELD: None,
            SPARE_POINTS_FIELD: None,
            self.estimate_field: round(size * 3600) if size and self.estimation == "time" else size,
            **{key: day and day.isoformat() for key, day in days.items()},
            "components": [{"id": id_for(name), "name": name} for name in item.components],
            "assignee": self.person_json(item.assignee) if item.assignee else None,
            VALUE_FIELD: None if item.value is None else float(item.value),
        }
        if not self.cloud:
            if item.kind != "sub-task":
                fields.pop("parent", None)
            in_epic = item.parent if item.parent and item.parent.kind == "epic" else None
            fields[EPIC_LINK_FIELD] = self.key_of(in_epic) if in_epic else None
            fields[EPIC_NAME_FIELD] = item.title if item.kind == "epic" else None
        return fields

    def _mention(self, sprint):
        values = super()._mention(sprint)
        if self.cloud:
            return values
        printed = {"id": sprint.id, "rapidViewId": values["boardId"], "state": sprint.state.upper()}
        printed |= {
            key: values.get(key) for key in ("name", "startDate", "endDate", "completeDate")
        }
        printed |= {"sequence": sprint.id, "goal": sprint.goal}
        if self.sorted_sprint_keys:
            printed |= {"incompleteIssuesDestinationId": None, "synced": "false"}
            printed = dict(sorted(printed.items()))
        pairs = ",".join(f"{key}={value or '<null>'}" for key, value in printed.items())
        return f"{_JAVA_CLASS}@{sprint.id + 0x1A2B:x}[{pairs}]"


def status_row(status: str, state: str = "") -> tuple[str, str, str]:
    """A row like those of `STATUSES`, for a state of the team's own too."""
    return (status_id(state), state, STATUSES[status][2]) if state else STATUSES[status]


def status_id(name: str) -> str:
    return STATUSES[name][0] if name in STATUSES else id_for(name)


def parse(jql, site, account=""):
    query = _FullJqlParser(jql.replace("currentUser()", f'"{account}"'), site).query()
    if len(query.order) > _MOST_SORT_FIELDS:
        raise refuse(400, "Error in the JQL Query: Not able to sort using so many fields.")
    return query


class _FullJqlParser(JqlParser):
    """The common core of JQL, which a board's filter or the jql setting may use."""

    sort_keys = JqlParser.sort_keys | {
        "created": lambda item: item.id,
        "priority": lambda item: -(item.priority or 0),
    }

    def __init__(self, jql, site):
        super().__init__(jql, site)
        self._readers |= {
            # An issue that has moved to the other project still answers to its first key.
            "key": lambda item: [site.key_of(item), f"{PROJECT}-{item.id}"],
            "issuetype": lambda item: [site.type_names[item.kind]],
            "priority": lambda item: [site.priorities[item.priority - 1]] if item.priority else [],
            "creator": lambda item: [item.creator],
            "assignee": lambda item: [item.assignee] if item.assignee else [],
        }
        if not site.cloud:
            # Data Center knows a story's epic only by its Epic Link.
            self._readers[f"cf[{EPIC_LINK_FIELD.partition('_')[2]}]"] = self._readers.pop("parent")

    def _term(self):
        if self._accept("not"):
            inner = self._term()
            return lambda item: not inner(item)
        return super()._term()

    def _test_of(self, field):
        if field == "summary" and self._accept("~"):
            words = self._value()
            return lambda item: words in item.title.lower()
        if field == f"cf[{RANK_FIELD_NUMBER}]" and self._next() in (">=", "<="):
            sign, rank = self._take(), self._value()
            compare = operator.ge if sign == ">=" else operator.le
            return lambda item: compare(rank_text(item), rank)
        return super()._test_of(field)

    def _unquoted(self, token):
        return _ESCAPE.sub(self._unescape, token[1:-1])

    def _unescape(self, escape):
        if len(escape[1]) > 1:
            return chr(int(escape[1][1:], 16))
        if escape[1] not in "\"'\\ tnr":
            raise self._error(f"'{escape[0]}' is an illegal JQL escape sequence.")
        return {"t": "\t", "n": "\n", "r": "\r"}.get(escape[1], escape[1])

"""The routes of Azure DevOps: a team's settings and iterations, queries, reads and updates."""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta
from itertools import islice
from typing import Any

from planner.grouping import grouped
from sprintwright.sandbox.azure.project import ITERATION, Project
from sprintwright.sandbox.azure.replies import failure, listing, locations_json, midnight, moment
from sprintwright.sandbox.azure.wiql import WiqlParser
from sprintwright.sandbox.board import SandboxItem, SandboxSprint, SandboxTeam
from sprintwright.sandbox.dialect import Json, Request, Response

SPRINTS = "work/teamsettings/iterations"
NODES = "wit/classificationnodes/iterations"
_TIME_FRAMES = {"closed": "past", "active": "current", "future": "future"}
_CLOCK_TICK = timedelta(milliseconds=1)


class AzureDialect:
    root = "/Example"
    """This is the path of the organisation."""

    def __init__(self, project: Project) -> None:
        self.project = project
        self.routes: dict[str, Callable[..., Any]] = {
            "OPTIONS ": lambda _: listing(locations_json()),
            "POST wit/wiql": self._query,
            "POST wit/workitemsbatch": self._batch,
            r"PATCH wit/workitems/(\d+)": self._update,
            f"GET {NODES}(?:/(.+))?": self._tree,
            "GET work/backlogconfiguration": self._backlog_configuration,
            "GET work/teamsettings": self._preferences,
            "GET work/teamsettings/teamfieldvalues": self._areas,
            f"GET {SPRINTS}": self._sprints,
            f"GET {SPRINTS}/([^/]+)/teamdaysoff": lambda *_: {"daysOff": []},
            f"GET {SPRINTS}/([^/]+)/capacities": lambda *_: {"teamMembers": []},
        }
        """The keys are a method and what follows "_apis". Handlers get the groups too."""

    def handle(self, request: Request) -> Response:
        api = request.path.partition("/_apis")[2].strip("/")
        for pattern, handler in self.routes.items():
            if match := re.fullmatch(pattern, f"{request.method} {api}", re.IGNORECASE):
                reply = handler(request, *match.groups())
                return reply if isinstance(reply, Response) else Response(200, reply)
        return failure(404, f"No endpoint {request.method} {request.path}.")

    def settings(self, origin: str) -> dict[str, Any]:
        names = {"project": self.project.name, "team": self.project.team}
        return {"tracker": "azure-devops", "url": origin + self.root, **names}

    def team_settings(self, team: SandboxTeam) -> dict[str, Any]:
        return {"team": team.title, "kanban": team.kanban or None}

    def _preferences(self, request: Request) -> Json:
        project, path = self.project, self.project.backlog_path
        return {
            "backlogIteration": {"id": project.guid(path), "path": path.removeprefix(project.name)},
            "bugsBehavior": project.bugs,
            "workingDays": ["monday", "tuesday", "wednesday", "thursday", "friday"],
        }

    def _areas(self, request: Request) -> Json:
        areas = self.project.team_areas(self.project.team_asking(request))
        return {
            "field": {"referenceName": self.project.area_field},
            "defaultValue": areas[0][0] if areas else "",
            "values": [{"value": value, "includeChildren": deep} for value, deep in areas],
        }

    def _backlog_configuration(self, request: Request) -> Json:
        """As in Microsoft's example, no level lists bugs and no type lists its removed state."""
        process = self.project.process
        fields = {"Effort": process.points_field, "Order": process.order_field}
        return {
            "backlogFields": {"typeFields": fields | {"Team": self.project.area_field}},
            "bugsBehavior": self.project.bugs,
            "portfolioBacklogs": [_level("portfolio", process.types["epic"])],
            "requirementBacklog": _level("requirement", process.types["story"]),
            "taskBacklog": _level("task", process.types["sub-task"]),
            "workItemTypeMappedStates": [
                {
                    "workItemTypeName": kind,
                    "states": {
                        s: c for s, c in self.project.categories(kind).items() if c != "Removed"
                    },
                }
                for kind in dict.fromkeys(process.types.values())
            ],
        }

    def _sprints(self, request: Request) -> Json:
        frames = self._time_frames(request)
        return listing([self._team_iteration(each, frame) for each, frame in frames.items()])

    def _time_frames(self, request: Request) -> dict[SandboxSprint, str]:
        team, sprints = self.project.team_asking(request), self.project.board.sprints.values()
        return {
            sprint: _TIME_FRAMES[sprint.state]
            for sprint in sprints
            if not sprint.elsewhere and self._works_in(team, sprint)
        }

    def _works_in(self, team: SandboxTeam | None, sprint: SandboxSprint) -> bool:
        return sprint.team is team

    def _team_iteration(self, sprint: SandboxSprint, time_frame: str) -> Json:
        path = self.project.path(sprint)
        return {
            "id": self.project.sprint_guid(sprint),
            "name": path.rpartition("\\")[2],
            "path": path,
            "attributes": _dates(sprint) | {"timeFrame": time_frame},
        }

    def _tree(self, request: Request, below: str | None) -> Json:
        return self._node(self.project.name, int(request.param("$depth", "0")))

    def _node(self, path: str, depth: int) -> Json:
        tree = self.project.iteration_tree()
        children = [each for each in tree if each.rpartition("\\")[0] == path]
        project, *below = path.split("\\")
        sprint = tree[path]
        node: Json = {
            "id": list(tree).index(path) + 1,
            "identifier": self.project.sprint_guid(sprint) if sprint else self.project.guid(path),
            "name": path.rpartition("\\")[2],
            "structureType": "iteration",
            "hasChildren": bool(children),
            "path": "\\".join(["", project, "Iteration", *below]),
        }
        if sprint and sprint.start:
            node["attributes"] = _dates(sprint)
        if children and depth:
            node["children"] = [self._node(child, depth - 1) for child in children]
        return node

    def _query(self, request: Request) -> Json:
        project, parser = self.project, self._parser(request.json()["query"])
        matches, as_of = parser.parse(), parser.as_of
        found = (
            {"id": item.id, "url": f"{self._items_url(request)}/{item.id}"}
            for item in filter(None, map(project.visible, sorted(project.board.items)))
            if matches({name.lower(): value for name, value in project.fields(item, as_of).items()})
        )
        return {
            "queryType": "flat",
            "queryResultType": "workItem",
            "workItems": list(islice(found, int(request.param("$top") or 0) or None)),
            "asOf": moment(as_of or datetime.now(UTC) + _CLOCK_TICK),
        }

    def _parser(self, query: str) -> WiqlParser:
        return WiqlParser(query, self.project.name)

    def _batch(self, request: Request) -> Json:
        body = request.json()
        as_of = datetime.fromisoformat(body["asOf"]) if body.get("asOf") else None
        items, expand = list(map(self.project.visible, body["ids"])), body.get("$expand")
        everything = self.project.board.items.values() if expand else ()
        children = grouped((child.parent, child) for child in everything)
        wanted = body.get("fields")
        values = [self._show(request, item, wanted, as_of) if item else None for item in items]
        for item, value in zip(items, values, strict=True):
            if item and value and expand in ("relations", "all"):
                links = self.project.relations(item, children[item], self._items_url(request))
                value |= {"relations": links} if links else {}
        return listing(values)

    def _update(self, request: Request, number: str) -> Json:
        """The connector sets an item's iteration or its order, and nothing else."""
        item = self.project.board.items[int(number)]
        for step in request.json():
            if step["path"] == f"/fields/{ITERATION}":
                self._set_iteration(item, step["value"])
            elif step["path"] == f"/fields/{self.project.process.order_field}":
                self.project.board.edit(item, rank=float(step["value"]))
        return self._show(request, item, None)

    def _set_iteration(self, item: SandboxItem, path: str) -> None:
        self.project.board.edit(item, sprint=self.project.iteration_tree()[path])

    def _show(
        self,
        request: Request,
        item: SandboxItem,
        wanted: Sequence[str] | None,
        as_of: datetime | None = None,
    ) -> Json:
        names = {name.lower() for name in wanted or ()}
        fields = self.project.fields(item, as_of).items()
        return {
            "id": item.id,
            "rev": item.revision,
            "fields": {name: value for name, value in fields if not names or name.lower() in names},
            "url": f"{self._items_url(request)}/{item.id}",
        }

    def _items_url(self, request: Request) -> str:
        return f"{request.origin}{self.root}/_apis/wit/workItems"


def _level(level: str, work_item_type: str) -> Json:
    return {"type": level, "workItemTypes": [{"name": work_item_type}]}


def _dates(sprint: SandboxSprint) -> dict[str, str | None]:
    return {"startDate": midnight(sprint.start), "finishDate": midnight(sprint.end)}

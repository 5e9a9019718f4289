"""A project's iterations as they can be changed, and who is away during them."""

import re
from datetime import UTC, datetime
from typing import Any

from sprintwright.sandbox.azure.dialect import NODES, SPRINTS, AzureDialect
from sprintwright.sandbox.azure.replies import listing, midnight, refuse
from sprintwright.sandbox.dialect import Request, Response
from tests.support.sandboxes.azure_project import FullProject, TeamMember
from tests.support.sandboxes.board import FullSprint

_FORBIDDEN_IN_NAMES = re.compile(r'[\\/$?*:"&><#%|+]')
_DATES = ("startDate", "finishDate")


class AzureIterations(AzureDialect):
    def __init__(self, project: FullProject, *, lists_capacities: bool) -> None:
        super().__init__(project)
        self._lists_capacities = lists_capacities
        self.routes |= {
            f"POST {NODES}(?:/(.+))?": self._add_node,
            f"POST {SPRINTS}": self._choose,
            f"GET {SPRINTS}/([^/]+)/teamdaysoff": self._days_off,
            f"GET {SPRINTS}/([^/]+)/capacities": self._capacities,
        }

    def _choose(self, request: Request) -> Response:
        if self.project.backlog_iteration is None:
            raise refuse(400, "TF400497: The backlog iteration path that you specified is invalid.")
        sprint = self._sprint(request.json()["id"])
        team = self.project.team_asking(request)
        if sprint.elsewhere:
            sprint.elsewhere, sprint.team = False, team
        elif sprint.team is not team:
            sprint.chosen_by += (team,)
        return Response(201, self._team_iteration(sprint, self._time_frames(request)[sprint]))

    def _days_off(self, request: Request, guid: str) -> dict[str, Any]:
        days = self._sprint(guid).days_off
        return {"daysOff": [{"start": midnight(day), "end": midnight(day)} for day in days]}

    def _capacities(self, request: Request, guid: str) -> dict[str, Any]:
        sprint = self._sprint(guid)
        unnamed = enumerate(self.project.members.get(sprint.name, []), 1)
        members = {f"Member {number}": member for number, member in unnamed}
        if sprint.member_days_off:
            assignees = {item.assignee for item in self.project.board.items.values()} - {""}
            for name in sorted({*assignees, *sprint.member_days_off}):
                days = sprint.member_days_off.get(name, ())
                members[name] = TeamMember(0, tuple((day, day) for day in days))
        shown = [
            {
                "teamMember": self.project.identity(name),
                "activities": [{"name": "", "capacityPerDay": member.hours_a_day}],
                "daysOff": [{"start": midnight(a), "end": midnight(b)} for a, b in member.days_off],
            }
            for name, member in members.items()
        ]
        hours = sum(member.hours_a_day for member in members.values())
        if self._lists_capacities:
            return listing(shown)
        return {"teamMembers": shown, "totalCapacityPerDay": hours}

    def _tree(self, request: Request, below: str | None) -> dict[str, Any]:
        return self._node(self._path(below), int(request.param("$depth", "0")))

    def _add_node(self, request: Request, below: str | None) -> Response:
        body, project = request.json(), self.project
        if not body.get("name") or _FORBIDDEN_IN_NAMES.search(body["name"]):
            raise refuse(400, "TF50316: The following name is not valid for an iteration.")
        path = f"{self._path(below)}\\{body['name']}"
        if project.find_iteration(path):
            message = f"VS402371: Classification node name {body['name']} is already in use."
            raise refuse(409, message, "ClassificationNodeDuplicateNameException")
        texts = [(body.get("attributes") or {}).get(name) for name in _DATES]
        if any(texts) and not all(texts):
            raise refuse(400, "An iteration takes both a start date and a finish date, or neither.")
        start, end = (datetime.fromisoformat(text) if text else None for text in texts)
        name = path.removeprefix(project.backlog_path + "\\")
        sprint = project.board.add_sprint(name, start=start, end=end, elsewhere=True)
        return Response(201, self._node(project.path(sprint), 0))

    def _path(self, below: str | None) -> str:
        wanted = "\\".join(filter(None, [self.project.name, (below or "").replace("/", "\\")]))
        path = self.project.find_iteration(wanted)
        if path is None:
            raise refuse(404, f"VS402485: The node name is not recognized: {below}.")
        return path

    def _sprint(self, guid: str) -> FullSprint:
        for sprint in self.project.board.sprints.values():
            if self.project.sprint_guid(sprint) == guid:
                return sprint
        raise refuse(404, f"The iteration {guid} does not exist.")

    def _works_in(self, team, sprint):
        return team in (sprint.team, *sprint.chosen_by)

    def _time_frames(self, request: Request) -> dict[FullSprint, str]:
        selected = super()._time_frames(request)
        if not self.project.picks_current:
            return selected
        # The first that is not over is current, begun or not. Failing that, the last one is.
        today = datetime.now(UTC).date()
        coming = (n for n, each in enumerate(selected) if not each.end or each.end.date() >= today)
        current = next(coming, len(selected) - 1)
        frames = ["past"] * current + ["current"] + ["future"] * len(selected)
        return dict(zip(selected, frames, strict=False))

"""What a rival is asked, and what it hands back."""

from dataclasses import dataclass
from typing import Literal

from planner.model.backlog import Assignment, Backlog
from planner.model.fill import sound_fill
from planner.model.problem import Problem

# What a case is judged by. The solvers are told, and spend all their time on it.
Aim = Literal["front", "priority_cost", "unused_capacity"]


def fill_in_backlog_order(backlog: Backlog) -> Assignment | None:
    """Fill the sprints from the top of the backlog; None if the stories do not fit that way."""
    plan = sound_fill(Problem(backlog), "backlog")
    return plan and {story.id: plan[story.id] for story in backlog.stories}


@dataclass(frozen=True, kw_only=True)
class Task:
    backlog: Backlog
    seconds: float
    seed: int = 0
    aim: Aim = "front"


@dataclass(frozen=True)
class Found:
    assignments: list[Assignment]
    seconds: float
    remark: str = ""

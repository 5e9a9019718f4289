"""An experiment's files. Each finished run is one, so a stopped experiment can go on.

A reference front holds the objectives as users see them, affinity positive.
"""

import hashlib
import json
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, Field, FiniteFloat, ValidationError

from config.text import MEGABYTE, TextError, read_text
from connector.errors import SourceError
from planner.model.backlog import Backlog
from planner.model.result import Objectives
from planner.solving.request import OBJECTIVES
from sprintwright.experiment.design import Trial
from worker.experiment_task import Measurement

_MARKER = "experiment.json"
Point = tuple[float, float, float]
_Value = Annotated[FiniteFloat, Field(ge=0)]


class Folder:
    """Opening a folder that is missing or empty claims it for this backlog."""

    def __init__(self, path: Path, backlog: Backlog) -> None:
        self.path = path
        problem = backlog.model_dump_json(
            include={"sprints", "stories", "alternatives", "rules", "milestones", "orderings"},
            exclude_defaults=True,
        )
        digest = hashlib.sha256(problem.encode()).hexdigest()
        path.mkdir(parents=True, exist_ok=True)
        if not (path / _MARKER).exists():
            if any(not entry.name.startswith(".") for entry in path.iterdir()):
                raise SourceError(f"{path} holds other files. Give --out a new or empty folder.")
            _write_whole(path / _MARKER, json.dumps({"format": 1, "backlog": digest}))
        elif digest.encode() not in (path / _MARKER).read_bytes():
            raise SourceError(
                f"{path} holds an experiment on another backlog, or under other rules."
                " Give --out another folder."
            )
        (path / "runs").mkdir(exist_ok=True)

    def _file(self, trial: Trial) -> Path:
        return self.path / "runs" / f"{trial.key}.json"

    def load(self, trial: Trial) -> Measurement | None:
        """Give None if the run has to be done, as its file is missing or damaged."""
        try:
            return Measurement.model_validate_json(self._file(trial).read_bytes())
        except (FileNotFoundError, ValidationError):
            return None

    def save(self, trial: Trial, measurement: Measurement) -> None:
        _write_whole(self._file(trial), measurement.model_dump_json())


def _write_whole(path: Path, text: str) -> None:
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    draft.write_text(text, encoding="utf-8")
    draft.replace(path)


class _ScoredPlan(BaseModel):
    objectives: Objectives


class _FrontFile(BaseModel):
    points: list[tuple[_Value, _Value, _Value]] = []
    plans: list[_ScoredPlan] = []


def read_front(path: Path) -> list[Point]:
    """Read minimised vectors from a front file or a result file. Raises `SourceError`."""
    try:
        file = _FrontFile.model_validate_json(read_text(path, limit=500 * MEGABYTE).content)
    except TextError as error:
        raise SourceError(str(error)) from None
    except ValidationError:
        file = _FrontFile()
    points = [(unused, cost, -affinity) for unused, cost, affinity in file.points]
    points += [plan.objectives.minimised() for plan in file.plans]
    if not points:
        raise SourceError(
            f"{path} is not a reference front. Give what `plan --json` printed, or"
            f' {{"points": [[{", ".join(OBJECTIVES)}], ...]}}.'
        )
    return points


def write_front(path: Path, front: Iterable[Sequence[float]]) -> None:
    points = [[unused, cost, abs(lost_affinity)] for unused, cost, lost_affinity in front]
    path.write_text(json.dumps({"objectives": " ".join(OBJECTIVES), "points": points}) + "\n")

"""The forecast on past days of real projects, beside one that goes by velocity alone.

    python -m benchmarks.replay [HISTORY.json ...]

The rival has the same model of pace, assumes that no work is added, and starts nothing before its
planned sprint. The cases and their scoring are the yardstick's own.
"""

import json
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.yardsticks import SHARED, yardstick
from planner import Backlog
from planner.forecasting.forecast import Forecaster
from planner.forecasting.pace import TRIALS, Pace
from planner.grouping import grouped
from planner.model.backlog import TOLERANCE
from planner.model.result import CONFIDENCES

Said = list[int | None]

_HELD = ((40, 75), (78, 95), (88, 100))
_MOST_LOSS = 0.5
_SPRINTS_PLAYED = 32


def sprintwright(backlog: Backlog) -> Said:
    plan, poured = {}, 0.0
    for story in backlog.stories:
        plan[story.id] = backlog.sprints[int(poured // backlog.sprints[0].capacity)].id
        poured += story.points
    forecast = Forecaster(backlog).forecast(plan)
    assert forecast is not None
    return [moment.position if moment else None for moment in forecast.whole.likely]


def velocity_alone(backlog: Backlog) -> Said:
    pace, total = Pace(backlog.velocity, [0]), sum(story.points for story in backlog.stories)
    finished, took = np.zeros(TRIALS), np.ones(TRIALS, dtype=int)
    for sprint in range(_SPRINTS_PLAYED):
        started = (sprint + 1) * backlog.sprints[0].capacity
        finished = np.minimum(finished + pace.velocities(sprint)[0], started)
        took += finished < total - TOLERANCE
    return [int(np.sort(took)[TRIALS * level // 100 - 1]) for level in CONFIDENCES]


def _both(data: dict[str, Any]) -> tuple[Said, Said]:
    backlog = Backlog.from_dict(data)
    return sprintwright(backlog), velocity_alone(backlog)


def main(paths: list[Path]) -> int:
    replay, tried = yardstick("replay"), []
    with ProcessPoolExecutor() as pool:
        for path in paths:
            cases = list(replay.cases(json.loads(path.read_text("utf-8"))))
            answers = pool.map(_both, [case.backlog for case in cases], chunksize=8)
            for case, (ours, theirs) in zip(cases, answers, strict=True):
                tried += [((name, case.kind), (case, ours, theirs)) for name in ("All", path.stem)]
    print(
        "| Project | Kind | Cases | Held, % | Velocity alone | Loss | Ratio |\n" + "|---" * 7 + "|"
    )
    is_met = True
    for (name, kind), rows in sorted(grouped(tried).items()):
        own, *said = zip(*rows, strict=True)
        (held, loss), (rival_held, rival_loss) = (replay.score(own, each) for each in said)
        shown = [", ".join(map(str, each)) for each in (held, rival_held)]
        cells = [name, kind, len(own), *shown, f"{loss:.2f}", f"{loss / rival_loss:.2f}"]
        print(f"| {' | '.join(map(str, cells))} |")
        if name == "All":
            is_met &= loss <= _MOST_LOSS * rival_loss
            is_met &= all(low <= h <= high for h, (low, high) in zip(held, _HELD, strict=True))
    print(f"\nThe first two rows {'meet' if is_met else 'miss'} the target.")
    return not is_met


if __name__ == "__main__":
    given = [Path(name) for name in sys.argv[1:]]
    sys.exit(main(given or sorted((SHARED / "histories").glob("*.json"))))

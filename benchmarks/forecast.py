"""How often the forecast's dates would have held, beside plain resampling of past sprints.

    python -m benchmarks.forecast ../shared/backlogs/velocities.json

The file maps each board to the points that it finished in consecutive sprints. At every sprint of
every board, both methods see the last few velocities and a plan of so many sprints at their mean.
The board's later sprints show when that much work was really done.
"""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import click
import numpy as np
from numpy.typing import NDArray

from planner import Backlog, Sprint, Story
from planner.forecasting.forecast import Forecaster
from planner.model.result import CONFIDENCES

_VELOCITIES = Path(__file__).resolve().parents[2] / "shared" / "backlogs" / "velocities.json"
# Every second board of that file, set apart while the model was chosen.
HELD_OUT = ("JIRA-1013", "JBoss-661", "MongoDB-119", "MongoDB-98", "MongoDB-292")
# Sprints of history, and sprints of work.
USUAL = (10, 6)
_OTHER_CASES = ((10, 3), (10, 12), (4, 6), (6, 6), (20, 6))
LEAST_HELD = {85: 0.83, 95: 0.93}
_TOO_FAR = 260

# From a history and the sprints of work, the sprints needed at each of `CONFIDENCES`.
Method = Callable[[Sequence[float], int], list[int]]


def sprintwright(history: Sequence[float], sprints: int) -> list[int]:
    load, keys = float(np.mean(history)), [str(j) for j in range(sprints)]
    backlog = Backlog(
        sprints=tuple(Sprint(id=key, capacity=load) for key in keys),
        stories=tuple(Story(id=key, points=load) for key in keys),
        velocity=tuple(history),
    )
    forecast = Forecaster(backlog).forecast({key: key for key in keys})
    assert forecast is not None
    return [moment.position if moment else _TOO_FAR for moment in forecast.whole.likely]


def resampling(history: Sequence[float], sprints: int) -> list[int]:
    """Each sprint repeats a past one, drawn at random."""
    random, load, trials = np.random.default_rng(0), np.mean(history), 2000
    finished, shares = np.zeros(trials), list[float]()
    while len(shares) < _TOO_FAR and (not shares or shares[-1] < max(CONFIDENCES)):
        released = load * min(len(shares) + 1, sprints)
        finished = np.minimum(finished + random.choice(history, trials), released)
        shares.append(100 * float(np.mean(finished >= load * sprints * (1 - 1e-9))))
    return [1 + int(np.searchsorted(shares, confidence)) for confidence in CONFIDENCES]


@dataclass(frozen=True)
class Origin:
    """A point in a board's record at which a forecast is made."""

    history: Sequence[float]
    took: int
    """Sprints until the work was done; one more than `recorded` if it never was."""
    recorded: int


def moments(
    boards: Iterable[Sequence[float]], known: int, sprints: int, step: int = 1
) -> Iterator[Origin]:
    for board in boards:
        for now in range(known, len(board) - sprints + 1, step):
            if any(history := board[now - known : now]):
                work = sprints * np.mean(history) * (1 - 1e-9)
                took = 1 + int(np.sum(np.cumsum(board[now:]) < work))
                yield Origin(history, took, recorded=len(board) - now)


@dataclass(frozen=True)
class Score:
    held: dict[int, float]
    """By confidence. A date past the record's end counts only if the work was seen done."""
    loss: float
    """Mean quantile loss in sprints, with outcome and forecast both cut at the record's end."""
    loss_if_done: float
    """Uncut, over the work that was seen done. Leaving out the slowest flatters an optimist."""


def score(cases: Sequence[Origin], forecasts: Sequence[Sequence[int]]) -> Score:
    said = np.array(forecasts)
    took, recorded = np.array([(it.took, it.recorded) for it in cases]).T[:, :, None]
    is_done = took <= recorded
    held = (is_done & (took <= said)).sum(axis=0) / (is_done | (said <= recorded)).sum(axis=0)
    return Score(
        held=dict(zip(CONFIDENCES, held.tolist(), strict=True)),
        loss=_quantile_loss(took - np.minimum(said, recorded + 1)),
        loss_if_done=_quantile_loss((took - said)[is_done[:, 0]]),
    )


def _quantile_loss(overruns: NDArray[np.int64]) -> float:
    levels = np.array(CONFIDENCES) / 100
    return float(np.maximum(levels * overruns, (levels - 1) * overruns).mean())


def back_test(method: Method, cases: Sequence[Origin], sprints: int) -> Score:
    return score(cases, [method(case.history, sprints) for case in cases])


def generated(boards: int, length: int = 40) -> dict[str, list[list[float]]]:
    """Histories of shapes that the real ones may lack."""
    random, shape, time = np.random.default_rng(7), (boards, length), np.arange(length)

    def luck(spread: float) -> NDArray[np.float64]:
        return random.gamma(spread**-2, spread**2, shape)

    def jumps() -> NDArray[np.float64]:
        return np.where(random.random(shape) < 0.07, random.normal(0, 0.4, shape), 0)

    shapes = {
        "Steady": 30 * luck(0.2),
        "Erratic": 30 * luck(0.8),
        "Wandering": 30 * luck(0.3) * np.exp(random.normal(0, 0.08, shape).cumsum(axis=1)),
        "Sudden changes": 30 * luck(0.25) * np.exp(jumps().cumsum(axis=1)),
        "Slowing 2 % a sprint": 30 * luck(0.3) * 0.98**time,
        "Gaining 2 % a sprint": 30 * luck(0.3) * 1.02**time,
        "One sprint in six lost": 30 * luck(0.2) * (random.random(shape) > 1 / 6),
        "Items a week": random.poisson(4, shape).astype(float),
    }
    return {name: histories.tolist() for name, histories in shapes.items()}


def _row(
    name: str, boards: Iterable[Sequence[float]], known: int, sprints: int, step: int = 1
) -> bool:
    """Print it, and say whether it meets the target."""
    if not (cases := list(moments(boards, known, sprints, step))):
        return False
    ours, theirs = (back_test(method, cases, sprints) for method in (sprintwright, resampling))
    held = [f"{100 * ours.held[c]:.0f} ({100 * theirs.held[c]:.0f})" for c in CONFIDENCES]
    ratios = [f"{ours.loss / theirs.loss:.2f}", f"{ours.loss_if_done / theirs.loss_if_done:.2f}"]
    click.echo(f"| {' | '.join(map(str, [name, known, sprints, len(cases), *held, *ratios]))} |")
    holds = all(ours.held[confidence] >= least for confidence, least in LEAST_HELD.items())
    return holds and ours.loss <= theirs.loss


def _real_rows(boards: Mapping[str, Sequence[float]]) -> bool:
    held_out = [board for name, board in boards.items() if name in HELD_OUT]
    is_met = _row("All boards", boards.values(), *USUAL)
    if held_out:
        _row("Developed on", (it for name, it in boards.items() if name not in HELD_OUT), *USUAL)
        _row("Held out", held_out, *USUAL)
    for case in _OTHER_CASES:
        _row("All boards", boards.values(), *case)
        _row("Held out", held_out, *case)
    return is_met


@click.command()
@click.argument("file", type=click.Path(exists=True, path_type=Path), default=_VELOCITIES)
@click.option("--boards", type=click.IntRange(min=0), default=100, help="Of each generated shape.")
def main(file: Path, boards: int) -> None:
    levels = " | ".join(f"{confidence} % held" for confidence in CONFIDENCES)
    click.echo(f"| Histories | Known | Work | Forecasts | {levels} | Loss | Loss, if done |")
    click.echo("|---|" + "---:|" * (5 + len(CONFIDENCES)))
    is_met = _real_rows(json.loads(file.read_text("utf-8")))
    for name, histories in generated(boards).items():
        _row(name, histories, *USUAL, step=8)
    click.echo("\nIn brackets: resampling. Losses are ratios to resampling's.")
    click.echo(f"The first row {'meets' if is_met else 'misses'} the target.")
    raise SystemExit(not is_met)


if __name__ == "__main__":
    main()

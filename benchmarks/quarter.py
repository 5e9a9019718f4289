"""Dates met in a simulated programme that is replanned before each sprint, beside two plain rules.

    python -m benchmarks.quarter [--seeds 24] [--first-seed 0] [--set slack=5 ...]

With no `--set`, both cases that have targets are run. Each search has a fixed number of
generations, so the figures do not depend on the machine.
"""

import argparse
import json
import statistics
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any, NamedTuple

from benchmarks.yardsticks import yardstick
from planner import Backlog, Stop, solve

_GENERATIONS = 10
_MOST_MISSTATED = 0.15


class Figures(NamedTuple):
    met: float
    said: float | None
    cost: float
    moves: float


def sprintwright(data: dict[str, Any], confidence: float) -> tuple[Any, dict[str, float | None]]:
    backlog = Backlog.from_dict(data | {"rules": {"confidence": confidence}})
    result = solve(backlog, stop=Stop(generations=_GENERATIONS), threads=1)
    chances = {entry.id: entry.chance for entry in result.forecast if entry.kind == "milestone"}
    return result.recommended.assignment, chances


def _lived(policy: str | float, settings: dict[str, Any], seed: int) -> Figures:
    quarter = yardstick("quarter")
    rule = (
        getattr(quarter, policy)
        if isinstance(policy, str)
        else partial(sprintwright, confidence=policy)
    )
    programme = quarter.Programme(seed, **settings)
    outcome = programme.live(rule)
    said = statistics.fmean(outcome.chance.values()) if outcome.chance else None
    return Figures(
        statistics.fmean(outcome.met.values()), said, outcome.priority_cost, outcome.moves
    )


def _case(settings: dict[str, Any], seeds: range, policies: dict[str, str | float]) -> bool:
    """Print one case's rows, and say whether it meets its targets."""
    rows = {}
    with ProcessPoolExecutor() as pool:
        for name, policy in policies.items():
            met, said, cost, moves = zip(
                *pool.map(partial(_lived, policy, settings), seeds), strict=True
            )
            mean = statistics.fmean
            rows[name] = Figures(
                mean(met), None if None in said else mean(said), mean(cost), mean(moves)
            )
    rival, ours = rows["Earliest date first"], rows["Sprintwright"]
    print(f"\n{settings or 'Defaults'}, seeds {seeds.start} to {seeds.stop - 1}\n")
    print("| Plans by | Dates met | Said on the first day | Cost | Moves |\n" + "|---" * 5 + "|")
    for name, row in rows.items():
        stated = "" if row.said is None else f"{100 * row.said:.0f} %"
        ratios = f"{row.cost / rival.cost:.3f} | {row.moves / rival.moves:.2f}"
        print(f"| {name} | {100 * row.met:.0f} % | {stated} | {ratios} |", flush=True)
    is_met = abs((ours.said or 0) - ours.met) <= _MOST_MISSTATED
    if settings in ({}, {"slack": 2}):
        is_met &= ours.met >= rival.met - 0.05
        is_met &= ours.cost <= 0.96 * rival.cost and ours.moves <= 0.7 * rival.moves
    if settings == {"slack": 5}:
        is_met &= ours.met >= 0.85 and ours.cost <= 0.85 * rival.cost
    print(
        f"\nCost and moves are ratios to the second row. Targets: {'met' if is_met else 'missed'}."
    )
    return is_met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=24)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--set", action="append", default=[], metavar="NAME=NUMBER")
    parser.add_argument("--without-margins", action="store_true", help="Add that row too.")
    given = parser.parse_args()
    chosen = {name: json.loads(value) for name, value in (each.split("=") for each in given.set)}
    policies: dict[str, str | float] = {
        "Priority alone": "by_priority",
        "Earliest date first": "by_date",
        "Sprintwright": 0.85,
        **({"Sprintwright, without margins": 0} if given.without_margins else {}),
    }
    seeds = range(given.first_seed, given.first_seed + given.seeds)
    cases = [chosen] if chosen else [{}, {"slack": 5}]
    verdicts = [_case(settings, seeds, policies) for settings in cases]
    return not all(verdicts)


if __name__ == "__main__":
    raise SystemExit(main())

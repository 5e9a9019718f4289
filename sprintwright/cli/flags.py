"""The flags that several commands share."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime
from functools import reduce, wraps
from typing import Any

import click

from connector.written_dates import DateColumn, DateError, DateOrder
from planner.model.result import PREFERENCES
from planner.solving.request import OBJECTIVES
from planner.switches import ALGORITHMS
from worker.options import LARGEST_SEED, RunOptions

Command = Callable[..., None]
Decorator = Callable[[Command], Command]
_SIZE = re.compile(r"(?P<name>[^=]+)= *(?P<points>[0-9]{1,9}(?:\.[0-9]+)?)")


def together(*options: Decorator) -> Decorator:
    """Make one decorator of several, which --help lists in this order."""
    return lambda command: reduce(lambda inner, option: option(inner), reversed(options), command)


def bundled(name: str, take: Callable[[dict[str, Any]], object], *options: Decorator) -> Decorator:
    """Add the options, and pass on as one argument what `take` takes out of all the arguments."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_bundle(**arguments: Any) -> None:
            arguments[name] = take(arguments)
            command(**arguments)

        return together(*options)(with_bundle)

    return decorate


def count_flag(*names: str, most: int | None, least: int = 1, **terms: Any) -> Decorator:
    return click.option(*names, type=click.IntRange(least, most), metavar="N", **terms)


def day_flag(*names: str, help: str) -> Decorator:
    return click.option(*names, type=click.DateTime(["%Y-%m-%d"]), metavar="DATE", help=help)


def json_flag(what: str = "them") -> Decorator:
    return click.option("--json", "as_json", is_flag=True, help=f"Print {what} as JSON.")


def _positive_number(text: str) -> float:
    """Unlike click's own range, this refuses "nan" and "inf"."""
    with suppress(ValueError):
        if 0 < float(text) <= 1e9:
            return float(text)
    raise click.BadParameter(f"{text!r} is not a number above 0, up to a billion.")


def names_in(text: str) -> tuple[str, ...]:
    return tuple(filter(None, map(str.strip, text.split(","))))


def sizes_in(text: str) -> tuple[tuple[str, float], ...]:
    sizes = []
    for entry in names_in(text):
        if not (match := _SIZE.fullmatch(entry)):
            raise click.BadParameter(f"{entry!r} must be NAME=POINTS, such as M=5 or XS=0.5.")
        sizes.append((match["name"].strip(), float(match["points"])))
    return tuple(sizes)


def day_in(flag: str, text: str | None, order: DateOrder | None) -> date | None:
    today = datetime.now().astimezone().date()
    try:
        return None if text is None else DateColumn((), today, order).read(text)
    except DateError as error:
        raise click.BadParameter(f"{text!r} {error}", param_hint=flag) from None


def _goal_order(text: str) -> tuple[str, ...]:
    order = tuple(word.strip() for word in text.split(","))
    if sorted(order) != sorted(OBJECTIVES):
        raise click.BadParameter(f"{text!r} must name each of {','.join(OBJECTIVES)} once.")
    return order


def _capacity(context: click.Context, _option: object, text: str | None) -> float | None:
    """Capacities by team become an argument of their own, `team_capacities`."""
    if text is None or "=" not in text:
        return None if text is None else _positive_number(text)
    pairs = [entry.rpartition("=") for entry in text.split(",") if entry.strip()]
    if not all(team.strip() for team, _, _ in pairs):
        raise click.BadParameter(f'{text!r} must be TEAM=POINTS for each, as in "Web=30, App=24".')
    context.params["team_capacities"] = tuple(
        (team.strip(), _positive_number(size)) for team, _, size in pairs
    )
    return None


def _confidence(_context: object, _option: object, chance: float | None) -> float | None:
    if chance is not None and not 0 <= chance <= 0.99:
        raise click.BadParameter(f"{chance:g} is not from 0 to 0.99. For 85 %, give 0.85.")
    return chance


capacity_flag = click.option(
    "--capacity",
    callback=_capacity,
    metavar="POINTS",
    help='What a sprint holds. For teams: "Web=30, App=24".',
)
prefer_flag = click.option(
    "--prefer", type=click.Choice(PREFERENCES), help="The trade-off to choose."
)
plan_flag = click.option(
    "--plan", type=int, metavar="N", help="The plan to choose, by its number in the table."
)
time_limit_flag = click.option(
    "--time-limit",
    type=_positive_number,
    metavar="SECONDS",
    help="How long to search. [default: until the plans stop improving]",
)
yes_flag = click.option("--yes", "-y", is_flag=True, help="Write without asking.")
sprints_flag = count_flag(
    "--sprints",
    "write_sprints",
    most=10_000,
    help="Write only what enters or leaves the next N sprints.",
)


def _run_options(arguments: dict[str, Any]) -> RunOptions:
    given = {name: arguments.pop(name) for name in RunOptions.model_fields if name in arguments}
    given["capacity_by_team"] = dict(arguments.pop("team_capacities", ()))
    given["by"] = day_in("--by", given["by"], arguments.get("date_order"))
    if given["keep"] and given["fresh"]:
        raise click.UsageError("Give --keep or --fresh, not both: each undoes the other.")
    if given["goal_orders"]:
        if given["algorithm"] not in (None, "goal"):
            raise click.UsageError("--goal-order goes with --algorithm goal, and no other.")
        given["algorithm"] = "goal"
    return RunOptions(**given)


search_flags = bundled(
    "options",
    _run_options,
    capacity_flag,
    prefer_flag,
    click.option(
        "--fresh", is_flag=True, help="Ignore where the stories are now. Pins still hold."
    ),
    click.option("--keep", is_flag=True, help="Move nothing that is placed; only fill gaps."),
    click.option(
        "--by",
        metavar="DATE",
        help="Say which features fit by this day, and plan those first.",
    ),
    click.option(
        "--confidence",
        type=float,
        callback=_confidence,
        metavar="CHANCE",
        help="How likely to make each date; 0 plans no margins. [default: 0.85]",
    ),
    sprints_flag,
    time_limit_flag,
    count_flag(
        "--generations", most=None, help="Stop after this many, which makes a search repeatable."
    ),
    count_flag(
        "--seed", least=0, most=LARGEST_SEED, default=0, help="Another seed gives another search."
    ),
    count_flag("--threads", most=256, help="Cores to use."),
    click.option("--algorithm", type=click.Choice(ALGORITHMS), help="[default: nsga2]"),
    click.option(
        "--goal-order",
        "goal_orders",
        multiple=True,
        type=_goal_order,
        metavar="A,B,C",
        help="Optimise the objectives one after another, such as"
        " priority_cost,affinity,unused_capacity. May be repeated.",
    ),
)

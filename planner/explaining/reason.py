"""A reason, and the words that reasons share."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from planner.model.backlog import TOLERANCE
from planner.wording import called

MOST_NAMED = 4

Kind = Literal[
    # Why a story is not earlier.
    "first_sprint",
    "pinned",
    "not_before",
    "prerequisite",
    "any_prerequisite",
    "handoff",
    "limit_full",
    "too_large",
    "no_room",
    "related",
    "calm",
    "opens_sprint",
    "could_be_earlier",
    "pushed_out",
    # Why a story leaves the sprint that it is in today.
    "left_for_room",
    "left_too_full",
    "left_too_early",
    "left_for_link",
    "left_for_trade_off",
    "not_chosen",
    # Where it stands by priority and rank.
    "standing",
    # Why a story is as early as it is.
    "needed_by",
    "for_date",
    "for_margin",
    "for_feature",
    "in_cut",
    "out_of_cut",
    "started",
    "ranked",
    "needed_first",
    "its_turn",
    # What else bears on it.
    "epic",
    "stand_in",
    "overdue",
    "active",
    "interruptions",
    "booked_twice",
    # Why a story is not planned.
    "set_aside",
    "rival_pinned",
    "rival_needed",
    "rival_no_swap",
    "rival_better",
    "rival_no_better",
    # Why capacity is idle.
    "nothing_left",
    "nothing_fits",
    "held_by_rules",
    "held_by_choice",
    "could_take",
]


class Reason(NamedTuple):
    """One true statement about a plan. A tuple, since a large front needs a million of them."""

    kind: Kind
    text: str
    stories: tuple[str, ...] = ()
    """Ids of the stories that it is about, other than the one being explained."""
    sprints: tuple[str, ...] = ()


def amount(value: float) -> str:
    return f"{value:,.2f}".rstrip("0").rstrip(".") if value >= 0.01 else f"{max(value, 0):.1g}"


def points(value: float) -> str:
    text = amount(value if value > TOLERANCE else 0)
    return f"{text} point" if text == "1" else f"{text} points"


def names(keys: Sequence[str], joiner: str = "and") -> str:
    """Word ids as a phrase."""
    words = [called(key) for key in keys[:MOST_NAMED]]
    if len(keys) > MOST_NAMED:
        words.append(f"{len(keys) - MOST_NAMED} more")
    return f"{', '.join(words[:-1])} {joiner} {words[-1]}" if len(words) > 1 else words[0]

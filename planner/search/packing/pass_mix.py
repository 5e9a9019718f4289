"""How each pass of a beam search is made: how wide, how thorough, and what it values.

No one style suits every backlog, so passes draw theirs at random while they grow wider. With two
stories to a sprint, what counts is which are hard to pair, and learnt prices find that out. With
more, it is filling each sprint to the last point, and only small bonuses break the ties.
"""

from typing import NamedTuple

import numpy as np

from planner.search.packing.kernels.structures import PASS, Records
from planner.search.packing.measures import Floats


class _Mix(NamedTuple):
    """Bonuses are in sprints, for a task that fills one."""

    growth: float  # of the width, from one pass to the next
    narrowing: float  # how far a pass with more steps is narrower for it
    priced_share: float
    priced_bonus: float
    bulk: float  # this and `freedom` are multiples of a pass's bonus
    freedom: float


_FOR_PAIRS = _Mix(1.06, narrowing=0, priced_share=0.8, priced_bonus=0.15, bulk=5, freedom=0.02)
_FOR_MORE = _Mix(1.11, narrowing=0.5, priced_share=0.25, priced_bonus=0.03, bulk=1, freedom=0.03)
_FEW_TASKS_A_SPRINT = 2.6
_PASSES = 400
# Now and then a far wider pass, since only one that leaves nothing out is a proof.
_WIDE_EVERY, _WIDE = 8, 4
_STEPS, _USUAL_STEPS, _STEPS_A_STATE = (200, 15_000), 1_000, 4
_LEARNING_RATE, _NOISE = 0.3, 0.02
_PLAIN_BONUSES, _GUIDED_URGENCIES = (0.0007, 0.1), (0.03, 2.0)


def passes_for(
    tasks_a_sprint: float, widest: int, random: np.random.Generator, *, is_guided: bool
) -> Records:
    def log_uniform(low: float, high: float) -> Floats:
        return low * (high / low) ** random.random(_PASSES)

    mix = _FOR_PAIRS if tasks_a_sprint < _FEW_TASKS_A_SPRINT else _FOR_MORE
    passes, numbers = np.zeros(_PASSES, PASS), np.arange(_PASSES)
    is_priced, steps = random.random(_PASSES) < mix.priced_share, log_uniform(*_STEPS)
    widths = mix.growth**numbers * np.where((numbers + 1) % _WIDE_EVERY, 1, _WIDE)
    passes["width"] = np.clip(widths * (_USUAL_STEPS / steps) ** mix.narrowing, 1, widest)
    passes["steps"] = steps + _STEPS_A_STATE * passes["width"]
    passes["trust"], passes["learning_rate"] = is_priced, is_priced * _LEARNING_RATE
    bonus = np.where(is_priced, mix.priced_bonus, log_uniform(*_PLAIN_BONUSES))
    most = {"bulk": mix.bulk * ~is_priced, "urgency": 1, "freedom": mix.freedom, "noise": _NOISE}
    for name, share in most.items():
        passes[name] = bonus * share * random.random(_PASSES)
    if is_guided:
        passes["urgency"] = log_uniform(*_GUIDED_URGENCIES)
    return passes

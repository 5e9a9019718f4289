"""Which runs an experiment consists of."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from planner.errors import PlannerError
from planner.switches import Algorithm
from worker.experiment_task import Configuration

# The values to try, by the name of a parameter of `Configuration`.
Grid = dict[str, Sequence[float]]

PARAMETERS = ("population", "crossover", "evaluations", "generations", "time_limit")
PAPER_ALGORITHMS: tuple[Algorithm, ...] = ("paper-nsga2", "paper-spea2")
DEFAULT_ALGORITHMS: tuple[Algorithm, ...] = (
    "nsga2",
    "spea2",
    "moead",
    "sms-emoa",
    *PAPER_ALGORITHMS,
)
PRESETS: dict[str, Grid] = {
    "table-3": {
        "population": (50, 100, 200),
        "crossover": (0.7, 0.8, 0.9),
        "evaluations": (15_000, 20_000, 25_000),
    },
    "table-8": {"population": (200,), "crossover": (0.9,), "evaluations": (25_000,)},
}


@dataclass(frozen=True)
class Trial:
    configuration: Configuration
    seed: int

    @property
    def key(self) -> str:
        """The key is a file name that no other trial has."""
        values = self.configuration.model_dump(exclude_none=True)
        parts = [f"{name}={values[name]}" for name in PARAMETERS if name in values]
        return ",".join([self.configuration.algorithm, *parts, f"seed={self.seed}"])


def parameters_of(algorithm: Algorithm) -> tuple[str, ...]:
    """Our own offspring are each a whole local search, so evaluations do not measure them."""
    if algorithm in PAPER_ALGORITHMS:
        return PARAMETERS
    if algorithm in ("exact", "goal"):
        return ("time_limit",)
    return tuple(name for name in PARAMETERS if name != "evaluations")


def configurations(
    algorithms: Sequence[Algorithm], preset: str | None, given: Grid
) -> list[Configuration]:
    """List every combination, once; `given` overrides the preset. May raise `PlannerError`."""
    algorithms = algorithms or (PAPER_ALGORITHMS if preset else DEFAULT_ALGORITHMS)
    for name in given:
        if not any(name in parameters_of(algorithm) for algorithm in algorithms):
            raise PlannerError(
                f"--{name} does not apply to {', '.join(algorithms)}. Use --time-limit instead."
            )
    grid, found = (PRESETS[preset] if preset else {}) | given, []
    for algorithm in algorithms:
        own = {name: sorted(grid[name]) for name in parameters_of(algorithm) if name in grid}
        if "evaluations" in own:
            own.setdefault("population", list(PRESETS["table-8"]["population"]))
        for values in product(*own.values()):
            parameters = dict(zip(own, values, strict=True))
            found.append(Configuration.model_validate({"algorithm": algorithm, **parameters}))
            _check(found[-1])
    return list(dict.fromkeys(found))


def _check(configuration: Configuration) -> None:
    configuration.tuning()
    population, evaluations = configuration.population, configuration.evaluations
    if population and evaluations is not None and evaluations < population:
        raise PlannerError(
            f"{evaluations} evaluations do not fill a population of {population}. Give more."
        )
    configuration.stop()


def trials(chosen: Sequence[Configuration], seeds: int) -> list[Trial]:
    """Trials go seed by seed, so that a machine's changing load falls on all settings alike."""
    return [Trial(configuration, seed) for seed in range(seeds) for configuration in chosen]

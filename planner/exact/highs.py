"""Runs a `Program` on HiGHS, in a way that Ctrl-C and a caller can interrupt."""

import math
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from planner.exact.program import Floats, Program, Terms

_POLL_SECONDS = 0.05
# On a large model HiGHS can go many seconds without looking at the clock or for an interruption.
# After this long it is left to stop by itself, and the caller goes on with what it has reported.
_PATIENCE_SECONDS = 0.25
# The analytic centre cannot be interrupted, and takes long on a large model.
_OPTIONS = {"output_flag": False, "threads": 1, "mip_find_analytic_centre": False}


class Solved(NamedTuple):
    bound: float
    """No solution has a lower objective. Infinite if there is provably none."""
    finished: bool
    """The solver reached a proof, rather than a limit."""
    solutions: list[Floats]
    """Each solution that improved on the one before."""
    interrupted: bool
    """Ctrl-C was pressed."""


class Highs:
    """One loaded program. Its costs and bounds may change between solves."""

    def __init__(self, program: Program, *, integer: bool, **options: float | str) -> None:
        # Imported here because OR-Tools ships another HiGHS, and one process cannot load both.
        import highspy

        self._statuses = highspy.HighsModelStatus
        self._solver: Any = highspy.Highs()
        self._columns = np.arange(len(program.lower), dtype=np.int32)
        self._halt = threading.Event()
        self._idle = threading.Event()
        self._idle.set()
        for name, value in {**_OPTIONS, **options}.items():
            self._highs.setOptionValue(name, value)
        self._highs.passModel(
            len(program.lower),
            len(program.row_lower),
            len(program.columns),
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
            np.zeros(len(program.lower)),
            np.array(program.lower, dtype=float),
            np.array(program.upper, dtype=float),
            np.array(program.row_lower, dtype=float),
            np.array(program.row_upper, dtype=float),
            np.array(program.row_starts[:-1], dtype=np.int32),
            np.array(program.columns, dtype=np.int32),
            np.array(program.coefficients, dtype=float),
            np.full(len(program.lower), integer, dtype=np.int32),
        )

    @property
    def _highs(self) -> Any:
        """Give the solver, once any solve that was left to stop by itself has done so."""
        self._idle.wait()
        return self._solver

    def set_costs(self, costs: Floats) -> None:
        self._highs.changeColsCost(len(costs), self._columns, costs)

    def limit_row(self, row: int, upper: float) -> None:
        self._highs.changeRowBounds(row, -math.inf, upper)

    def limit_columns(self, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(lower), self._columns, lower, upper)

    def row_duals(self) -> Floats:
        """Solve the linear program, from the last basis. Zeros if the solver gives no duals."""
        if self._run(lambda: False):
            raise KeyboardInterrupt
        solution = self._highs.getSolution()
        if not solution.dual_valid:
            return np.zeros(self._highs.getNumRow())
        return np.array(solution.row_dual, dtype=float)

    def minimise(
        self, start: Floats | None, seconds: float, should_stop: Callable[[], bool]
    ) -> Solved:
        """Solve the integer program. `should_stop` is asked often, on the caller's thread."""
        highs, solutions, bound = self._highs, [], -math.inf

        def check_in(event: Any) -> None:
            nonlocal bound
            bound = event.data_out.mip_dual_bound
            event.interrupt(self._halt.is_set())

        highs.clearSolver()
        highs.setOptionValue("time_limit", max(seconds, 1e-3))
        if start is not None:
            highs.setSolution(len(start), self._columns, start)
        highs.cbMipInterrupt.clear()
        highs.cbMipInterrupt.subscribe(check_in)
        highs.cbMipImprovingSolution.clear()
        highs.cbMipImprovingSolution.subscribe(
            lambda event: solutions.append(np.array(event.data_out.mip_solution))
        )
        interrupted, finished = self._run(should_stop), False
        if self._idle.is_set():
            bound, finished = self._verdict()
            if (last := highs.getSolution()).value_valid:
                solutions.append(np.array(last.col_value))
        return Solved(
            bound=bound, finished=finished, solutions=solutions[:], interrupted=interrupted
        )

    def minimise_within(
        self,
        seconds: float,
        start: Floats | None = None,
        cancelled: Callable[[], bool] = lambda: False,
    ) -> Solved:
        """Stop on time even where HiGHS would not. Raises `KeyboardInterrupt` after Ctrl-C."""
        ends_at = time.monotonic() + seconds
        answer = self.minimise(start, seconds, lambda: time.monotonic() > ends_at or cancelled())
        if answer.interrupted:
            raise KeyboardInterrupt
        return answer

    def _verdict(self) -> tuple[float, bool]:
        status, info, known = self._highs.getModelStatus(), self._highs.getInfo(), self._statuses
        limited = status in (known.kTimeLimit, known.kInterrupt, known.kSolutionLimit)
        if status == known.kOptimal or (limited and info.mip_node_count >= 0):
            return info.mip_dual_bound, not limited
        return (math.inf if status == known.kInfeasible else -math.inf), not limited

    def _run(self, should_stop: Callable[[], bool]) -> bool:
        """Solve on a thread, since Python sees no signal inside HiGHS. True after Ctrl-C."""
        highs = self._highs

        def work() -> None:
            try:
                highs.run()
            finally:
                self._idle.set()

        self._halt.clear()
        self._idle.clear()
        try:
            # Not a daemon: a process that ends while HiGHS is at work crashes.
            threading.Thread(target=work, name="highs", daemon=False).start()
            while not self._idle.wait(_POLL_SECONDS) and not should_stop():
                pass
        except KeyboardInterrupt:
            return True
        finally:
            self._halt.set()
            self._idle.wait(_PATIENCE_SECONDS)
        return False


def bounded_search(
    program: Program, costs: Terms, nodes: int, seconds: float = math.inf, gap: float = 1e-6
) -> Solved:
    """Make one short solve of an integer program, with the costly heuristics left out."""
    solver = Highs(
        program,
        integer=True,
        mip_rel_gap=0.0,
        mip_abs_gap=gap,
        mip_max_nodes=nodes,
        mip_heuristic_run_feasibility_jump=False,
        mip_heuristic_run_rins=False,
        mip_heuristic_run_rens=False,
        mip_heuristic_run_root_reduced_cost=False,
        mip_allow_restart=False,
    )
    solver.set_costs(program.dense(costs))
    return solver.minimise_within(seconds)

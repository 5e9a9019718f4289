"""One form for plans that differ only in where interchangeable stories go."""

from planner.search.jit import kernel
from planner.search.kernels.structures import Indices, ProblemData, Solution


@kernel
def break_symmetry(data: ProblemData, solution: Solution, plan: Indices) -> None:
    """Keep interchangeable stories in their sprints where they can, and else in backlog order.

    Users expect that, and the crossover then sees only differences that matter.
    """
    for position in range(len(solution.sprints)):
        solution.sprints[position].scratch = 0
    for number in range(len(data.interchangeable)):
        interchangeable = data.links[
            data.interchangeable[number].start : data.interchangeable[number].stop
        ]
        for index in interchangeable:
            solution.sprints[plan[index]].scratch += 1
        for index in interchangeable:
            home = data.stories[index].home
            plan[index] = home if solution.sprints[home].scratch else 0
            solution.sprints[home].scratch -= int(plan[index] != 0)
        position = data.stories[interchangeable[0]].earliest
        for index in interchangeable:
            if plan[index] == 0:
                while solution.sprints[position].scratch == 0:
                    position += 1
                plan[index] = position
                solution.sprints[position].scratch -= 1


@kernel
def count_moves(data: ProblemData, plan: Indices) -> int:
    moves = 0
    for index in range(len(plan)):
        home = data.stories[index].home
        moves += int(home != 0 and plan[index] != home)
    return moves

"""Try every choice of links and pilots, where they are few and no listing can prove the best."""

import math
from collections.abc import Iterator

from cfbench.objectives.objective import Kind
from cfbench.problems.base import objective_of
from cfbench.problems.decisions.pilots import assignment_count

from .climber import Climber
from .judge import Measured
from .listing import every_choice
from .probing import Prober
from .spaces import SearchSpace
from .starts import on_links

_MOST_CHOICES = 1100
_SOLVED = 150  # of them, under a user's objective
_CLIMBED = 40


def has_few_choices(space: SearchSpace) -> bool:
    problem = space.problem
    count = math.prod(space.form.menu_size(user) + 1 for user in range(problem.users))
    if problem.choose_pilots:
        count *= assignment_count(problem.users, problem.pilot_length or 1)
    return count <= _MOST_CHOICES


def promising_choices(climber: Climber, best: Measured) -> Iterator[Measured]:
    """Give every choice good powers, and yield those that are worth a whole climb."""
    space = climber.space
    choices = list(_possible_choices(climber, best))
    if space.rule is not None:  # the judge has seen all that there is
        return
    if objective_of(space.problem).kind != Kind.OWN:
        yield from _by_their_bounds(climber, choices)
        return
    merit = climber.merit_at(best, 0.0)

    def promise(each: Measured) -> float:
        return merit(each.results)

    choices = sorted(choices, key=promise, reverse=True)[:_SOLVED]
    # A sum does well with even powers, and a minimum with those of max-min.
    starts = [max([each, *_solved(climber, each)], key=promise) for each in choices]
    yield from sorted(starts, key=promise, reverse=True)[:_CLIMBED]


def _solved(climber: Climber, choice: Measured) -> list[Measured]:
    """Give a choice its best powers without the user's functions, if any meet the floors."""
    space = climber.space
    posed, links, _, _ = choice.state
    solution = on_links(posed, space.form.to_clusters(links))
    states = [space.state(posed, links, space.point_of(solution))] if solution else []
    return list(map(climber.judge.measure, states))


def _possible_choices(climber: Climber, best: Measured) -> Iterator[Measured]:
    """Yield the choices, less those that break a constraint which no powers change."""
    judge = climber.judge
    space = climber.space
    for posed, links in every_choice(space):
        tried = judge.measure(space.state(posed, links, space.even_point(best.state.point)))
        is_broken = tried.excess > 1e-9
        if is_broken.any():
            is_broken &= Prober(judge, tried).follows_links_alone()[judge.entries :]
        if not is_broken.any():
            yield tried


def _by_their_bounds(climber: Climber, choices: list[Measured]) -> Iterator[Measured]:
    """Solve each choice without the user's constraints, which shows the most that it can reach.

    Yield those that may beat the best answer, which the caller's climbs improve meanwhile.
    """
    judge = climber.judge
    solved = [each for choice in choices for each in _solved(climber, choice)]
    for each in sorted(solved, key=lambda each: -each.value)[:_CLIMBED]:
        assert judge.best
        if not (judge.has_answer and each.value <= judge.best.value + 1e-9):
            yield each

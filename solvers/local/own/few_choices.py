"""Try every choice of links and pilots, where they are few and no listing can prove the best."""

import math
from collections.abc import Iterator

from cfbench.problems.base import objective_of
from cfbench.problems.decisions.pilots import assignment_count

from ..choices.trials import DIRECT
from .climber import Climber
from .judge import Measured
from .listing import every_choice
from .probing import Prober
from .spaces import SearchSpace
from .starts import on_links

_MOST_CHOICES = 1100
_BRIEF = 8  # steps, with which a choice shows its promise
_CLIMBED = 5  # choices, which then get a whole climb
_MOST_CLIMBED = 20  # of those whose bound is above the best answer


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
    if objective_of(space.problem).kind in DIRECT:
        yield from _by_their_bounds(climber, choices)
        return
    merit = climber.merit_at(best, 0.0)
    ends = [climber.briefly_climbed(each, merit, _BRIEF) for each in choices]
    yield from sorted(ends, key=lambda end: -merit(end.results))[:_CLIMBED]


def _possible_choices(climber: Climber, best: Measured) -> Iterator[Measured]:
    """Yield the choices, less those that break a constraint which no powers change."""
    judge = climber.judge
    space = climber.space
    is_still = Prober(judge, best).follows_links_alone()[judge.entries :]
    for posed, links in every_choice(space):
        tried = judge.measure(space.state(posed, links, space.even_point(best.state.point)))
        if not (tried.excess[is_still] > 1e-9).any():
            yield tried


def _by_their_bounds(climber: Climber, choices: list[Measured]) -> Iterator[Measured]:
    """Solve each choice exactly without the user's constraints, which bounds what it can reach.

    Yield those that may beat the best answer, which the caller's climbs improve meanwhile.
    """
    judge = climber.judge
    space = climber.space
    solved = []
    for posed, links, _, _ in (choice.state for choice in choices):
        if solution := on_links(posed, space.form.to_clusters(links)):
            solved.append(judge.measure(space.state(posed, links, space.point_of(solution))))
    for each in sorted(solved, key=lambda each: -each.value)[:_MOST_CLIMBED]:
        assert judge.best
        if not (judge.has_answer and each.value <= judge.best.value + 1e-9):
            yield each

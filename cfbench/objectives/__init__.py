"""The figures of merit, one to a file."""

from .max_min import MAX_MIN

OBJECTIVES = {each.name: each for each in (MAX_MIN,)}

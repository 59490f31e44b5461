"""Whether a solution depends on which of many steady states a search happened to end at."""

from functools import lru_cache

import numpy as np

from macrorace.language.steady_search import HARMLESS, NUDGE, SteadySearch, arbitrary
from macrorace.spec import ModelError
from macrorace.statespace.solver.autodiff import play
from macrorace.statespace.solver.policy import Policy, solve_around
from macrorace.statespace.solver.steady import run
from macrorace.toolkit.arrays import Array

_PERIODS = 4


def _responses(policy: Policy) -> Array:
    paths = [policy.impact]
    for _ in range(_PERIODS):
        paths.append(policy.transition @ paths[-1])
    return np.array(paths)


@lru_cache(maxsize=32)
def refuse_arbitrary(policy: Policy) -> None:
    """Another search from the same guess may end about as far from this one as the guess is."""
    system = policy.system
    guess = run(system, policy.cells[system.inputs])[system.static.levels]
    search = SteadySearch(system.static, system.program, policy.cells.copy(), play)
    free = search.nudge(guess)
    if free is None:
        return
    try:
        there = _responses(solve_around(system, search.cells))
    except ModelError:  # The step is not exact, and can push a unit root over the edge.
        return
    here = _responses(policy)
    if np.abs(there - here).max(initial=0) > NUDGE * HARMLESS * np.abs(here).max(initial=0):
        raise arbitrary(system.static, free)

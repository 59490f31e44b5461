"""The steady state x of f(x, θ) = 0 on the compiled tape, and how it moves with the parameters.

A point that was searched for moves by dx = −J⁺ (∂f/∂θ) dθ, where J is the Jacobian of f in x.
"""

import numpy as np

from macrorace.language.steady_search import DRIFT, SteadySearch, shortest_solution
from macrorace.statespace.solver.autodiff import play, rewind
from macrorace.statespace.solver.system import LinearSystem
from macrorace.toolkit.arrays import Array

__all__ = ["DRIFT", "evaluate", "parameter_slopes", "run"]


def run(system: LinearSystem, values: Array) -> Array:
    """The cells at these parameters, and at the levels that the file states or guesses."""
    cells = system.program.start.copy()
    cells[system.inputs] = values
    play(system.program.steps, cells)
    return cells


def evaluate(system: LinearSystem, values: Array) -> Array:
    """The cells at the steady state. The levels are NaN in a linear model that drifts."""
    cells = run(system, values)
    SteadySearch(system.static, system.program, cells, play).settle()
    return cells


def parameter_slopes(system: LinearSystem, cells: Array, d_flat: Array) -> Array:
    """Turn derivatives by the flat coefficients into those by the parameters."""
    static, steps = system.static, system.program.steps
    slopes = np.bincount(system.sources, d_flat[system.places], len(cells)).astype(float)
    rewind(steps[static.prelude :], cells, slopes)
    if static.searched and slopes[static.levels].any():
        weights = shortest_solution(static.jacobian(cells).T, -slopes[static.levels])
        np.add.at(slopes, static.residuals, weights)
        # This cancels the slopes in the levels, so that the guess plays no part.
        rewind(steps[static.prelude :], cells, slopes)
    rewind(steps[: static.prelude], cells, slopes)
    return slopes[system.inputs]

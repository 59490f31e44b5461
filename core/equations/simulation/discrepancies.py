"""What can give way when conditions leave no behaviour free to meet an identity.

That is what moved in the history: an exogenous term that no condition sets, such as inventories
derived as a residual, or the add-factor of an identity that the data do not meet exactly. A move
lasts as it would have in the history, by the projection rule or the identity's correction.
"""

from dataclasses import dataclass

import numpy as np

from macrorace.equations.estimation.estimated_model import EstimatedModel
from macrorace.equations.simulation.stochastic import error_impulse, projection_of
from macrorace.equations.solver.stack import Stack
from macrorace.equations.solver.system import Paths
from macrorace.toolkit.arrays import Array, Mask

# In standard deviations. An identity that is exact but for rounding cannot hide a contradiction.
LARGEST_MOVE = 50
# A discrepancy this small against its variable is the computer's own rounding.
_EXACT = 1e-11


@dataclass(frozen=True, eq=False)
class Discrepancy:
    """A surprise in one variable and period.

    Attributes:
        column: An exogenous variable, or the identity whose add-factor is meant.
        path: What one standard deviation adds in each row of the paths.
        logged: Whether it adds to the log of the variable.
    """

    column: int
    path: Array
    is_identity: bool
    logged: bool = False

    def forcing(self, stack: Stack, slopes: Array) -> Array:
        """What one standard deviation adds to the right side of each equation of the stack."""
        if self.is_identity:
            return np.where(stack.column == self.column, self.path[stack.rows[stack.period]], 0.0)
        equation, period, column = stack.entries
        reads = (equation >= 0) & (period >= 0) & (column == self.column)
        rows = stack.rows[0] + period[reads]
        change = self.path[rows]
        if self.logged:
            change = change * stack.paths.values[rows, self.column]
        return np.bincount(equation[reads], -slopes[reads] * change, stack.size).astype(float)

    def apply(self, paths: Paths, size: float) -> None:
        """Move the paths by `size` standard deviations."""
        if self.is_identity:
            paths.add_factors[:, self.column] += size * self.path
        elif self.logged:
            paths.values[:, self.column] *= np.exp(size * self.path)
        else:
            paths.values[:, self.column] += size * self.path


def discrepancies(
    estimated: EstimatedModel, paths: Paths, given: Mask, first: int, last: int
) -> list[Discrepancy]:
    """All that may move in the rows from `first` to `last`. The `given` cells stay."""
    length = len(paths.values)
    found = []
    for column, name in enumerate(estimated.model.variables):
        equation = estimated.model.equations.get(name)
        if equation is None:
            projection = projection_of(estimated, name)
            deviation = _typical(estimated.recent(projection.misses()))
            impulse = projection.impulse(length)
            logged = projection.logged
        elif equation.kind == "identity":
            deviation = _typical(estimated.innovations(column))
            if deviation <= _EXACT * _typical(estimated.values[:, column]):
                continue
            impulse = error_impulse(estimated, column, length)
            logged = False
        else:
            continue
        for row in range(first, last + 1):
            path = np.zeros(length)
            path[row:] = deviation * impulse[: length - row]
            if equation is None:
                # The projection starts afresh from the next value that is given.
                path[row:][np.logical_or.accumulate(given[row:, column])] = 0.0
            if path.any():
                found.append(Discrepancy(column, path, equation is not None, logged))
    return found


def _typical(values: Array) -> float:
    """The root mean square of the known values, or zero if there are none."""
    known = values[np.isfinite(values)]
    if not len(known):
        return 0.0
    return float(np.sqrt(np.mean(known**2)))

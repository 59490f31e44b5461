"""The roots of a model, linearised at one period, in logs where a variable is logged."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from macrorace.equations.solver.jacobian import factorise
from macrorace.equations.solver.system import Paths
from macrorace.spec import ModelError
from macrorace.toolkit.arrays import Array, Indices, Mask

# Away from balanced growth, a unit root comes out a little off one.
EXPLOSIVE = 1.01
# Any number will do whose inverse is not a root.
_SHIFT = -0.3719
# Beyond this, the eigenvalues take longer than any simulation.
_MAX_STATES = 2_000
# A variable carries a root if its part in it is at least this share of the largest.
_CARRIES = 0.3


class NotExaminedError(ModelError):
    """The roots were not computed, which says nothing against the model."""


@dataclass(frozen=True)
class Roots:
    """Moduli in descending order. A unique stable path needs the first `forward` to explode.

    Attributes:
        carriers: If the model is explosive, the variables whose dynamics make it so, worst first.
        cycle: The length of that explosive cycle in periods, or 0 if the root does not oscillate.
    """

    moduli: Array
    forward: int
    carriers: tuple[str, ...] = ()
    cycle: float = 0.0

    @property
    def largest(self) -> float:
        """The largest root that expectations do not remove."""
        return float(self.moduli[self.forward])

    @property
    def fault(self) -> str | None:
        """Why the model has no unique stable path, if that is so."""
        if self.largest >= EXPLOSIVE and self.forward:
            return (
                "The model has no stable solution: it has more explosive roots than leads, against "
                "the Blanchard-Kahn condition. Any path depends on the span, and is explosive."
            )
        if self.largest >= EXPLOSIVE:
            return "The model is explosive: it has a root above one, so its paths are not stable."
        if self.forward and self.moduli[self.forward - 1] < 1 / EXPLOSIVE:
            return (
                "The model is indeterminate: many paths are stable, and the terminal conditions "
                "choose among them."
            )
        return None


def roots(paths: Paths, active: Mask) -> Roots:
    """Of A z(t+1) = B z(t), where z stacks each active variable from its longest lag on.

    A root λ gives the eigenvalue λ / (1 − sλ) of (A − sB)⁻¹B, which exists even if A is singular.
    """
    equation, variable, shift, slopes = _linearise(paths, active)
    size = int(active.sum())
    lags, leads = np.zeros(size, dtype=int), np.zeros(size, dtype=int)
    np.maximum.at(lags, variable, -shift)
    np.maximum.at(leads, variable, shift)
    lags[lags + leads == 0] = 1
    length = lags + leads
    first, total = np.cumsum(length) - length, int(length.sum())
    place, newest = first[variable] + lags[variable] + shift, shift == leads[variable]
    older, relays = np.setdiff1d(np.arange(total), first + length - 1), np.arange(size, total)
    # The entries of A and of B together. A relay says that a lag is last period's value.
    rows = np.concatenate([equation, relays, relays])
    columns = np.concatenate([place - newest, older, older + 1])
    data = np.concatenate([np.where(newest, slopes, -slopes), np.ones(2 * len(relays))])
    in_b = np.concatenate([~newest, np.repeat([False, True], len(relays))])
    states = np.unique(columns[in_b])
    if len(states) > _MAX_STATES:
        raise NotExaminedError(
            f"The roots are not computed for a model with over {_MAX_STATES:,} lags and leads."
        )
    s = _SHIFT if leads.any() else 0.0
    solve = factorise(np.where(in_b, -s * data, data), rows, columns, np.zeros(total, dtype=int))
    now = scipy.sparse.csc_array((data[in_b], (rows[in_b], columns[in_b])), (total, total))
    matrix = solve(now[:, states].toarray())[states] if len(states) else np.empty((0, 0))
    shifted = np.linalg.eigvals(matrix)
    top, bottom = np.abs(shifted), np.abs(1 + s * shifted)
    moduli = np.divide(top, bottom, out=np.full(len(top), np.inf), where=bottom > 1e-12 * top)
    zeros = np.zeros(total - len(states) + 1 if leads.any() else 2)
    found = Roots(np.append(np.sort(moduli)[::-1], zeros), int(leads.sum()))
    if not EXPLOSIVE <= found.largest < np.inf:
        return found
    worst = shifted[np.argsort(-moduli)[found.forward]]
    owners = np.flatnonzero(active)[np.repeat(np.arange(size), length)[states]]
    carriers = tuple(paths.system.names[column] for column in _carriers(matrix, worst, owners))
    angle = abs(float(np.angle(worst / (1 + s * worst))))
    return replace(found, carriers=carriers, cycle=2 * np.pi / angle if angle > 1e-6 else 0.0)


def _carriers(matrix: Array, eigenvalue: complex, owners: Indices) -> Indices:
    """The owners of the states that take most part in an eigenvalue.

    A state's participation is the product of its entries in the left and right eigenvectors, which
    does not depend on units. Inverse iteration finds the two at a fraction of the cost of all.
    """
    nearby = eigenvalue * (1 + 1e-8)
    factors = scipy.linalg.lu_factor(matrix - nearby * np.eye(len(matrix)))
    right = left = np.cos(np.arange(len(matrix)))
    for _ in range(2):
        right = scipy.linalg.lu_solve(factors, right / np.abs(right).max())
        left = scipy.linalg.lu_solve(factors, left / np.abs(left).max(), trans=1)
    parts = np.zeros(owners.max() + 1, dtype=complex)
    np.add.at(parts, owners, left * right)
    sizes = np.abs(parts)
    order = np.argsort(-sizes, kind="stable")
    return np.asarray(order[sizes[order] >= _CARRIES * sizes.max()])


def _linearise(paths: Paths, active: Mask) -> tuple[Indices, Indices, Indices, Array]:
    """The derivatives at the last period in which all have a value."""
    system, entries = paths.system, paths.system.full
    column, shift = system.column[entries.input], system.shift[entries.input]
    number = np.full(len(system.names), -1)
    number[: system.size][active] = np.arange(active.sum())
    kept = (number[column] >= 0) & active[entries.equation]
    for row in range(len(paths.values) - 1 - system.leads, system.lags - 1, -1):
        inputs = paths.inputs(np.array([row]))[0]
        levels = inputs[entries.input]
        # A logged variable that stands at zero would drop out of the system.
        units = np.where(paths.logged[column] & (levels != 0), levels, 1.0)
        slopes = (entries.at(inputs) * units)[kept]
        if np.isfinite(slopes).all():
            equation = number[entries.equation[kept]]
            slopes /= np.maximum(np.bincount(equation, np.abs(slopes)), 1e-300)[equation]
            return equation, number[column[kept]], shift[kept], slopes
    raise NotExaminedError("No period has the data to linearise the model and find its roots.")

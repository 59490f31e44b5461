"""Draws around a forecast, from the errors of the equations and the projections.

By default they pass through the model linearised along the forecast path, J dx = G e, in logs where
a variable is logged. One factorisation then serves every draw.

Under conditions, the same errors pass through the model with nothing held, and `pinning` takes
out of them what would move the conditioned cells.
"""

from collections.abc import Iterator

import numpy as np
import scipy

from macrorace.equations.estimation.estimated_model import EstimatedModel
from macrorace.equations.simulation.forecasting import Outlook
from macrorace.equations.simulation.pinning import Pinning
from macrorace.equations.simulation.stochastic import (
    Sources,
    failure_notes,
    forecast_sources,
    solve_draws,
)
from macrorace.equations.solver.jacobian import factorise
from macrorace.equations.solver.stack import Stack
from macrorace.equations.solver.system import Paths
from macrorace.toolkit.arrays import Array, Indices


def draw(
    estimated: EstimatedModel,
    outlook: Outlook,
    horizon: int,
    wanted: Indices,
    count: int,
    seed: int,
) -> tuple[Array, tuple[str, ...]]:
    """Draws of the wanted columns, shaped (draw, period, column), and notes."""
    paths, rows = outlook.paths, outlook.rows
    steps, fixed = np.nonzero(outlook.conditioned[rows])
    periods = max(horizon, int(steps.max(initial=0)) + 1)
    # The conditioned variables are followed too, after those that are wanted.
    followed, places = np.unique(fixed, return_inverse=True)
    columns = np.append(wanted, followed)
    cells = (steps, len(wanted) + places)
    centre = paths.values[rows[:periods]][:, columns]
    sources = forecast_sources(estimated, len(paths.values) - rows[0])
    if not len(sources.columns):
        return np.repeat(centre[None, :horizon, : len(wanted)], count, axis=0), ()

    errors = sources.sample(periods, count, seed)
    free = _released(paths, rows)
    stack = Stack(free, rows, coupled=True)
    nonlinear = estimated.request.options["bands"] == "nonlinear"
    if len(steps):
        reach = int(steps.max()) + 1
        effects = _unit_effects(stack, sources, columns, periods, reach)
        pool = sources.pool(np.random.default_rng(seed))
        pinning = Pinning(effects[cells], np.abs(centre[cells]), pool, errors[:, :reach])
        if nonlinear:
            gaps = _linearised(stack, sources, errors, columns)[cells]
            errors[:, :reach] += pinning.changes(gaps)

    notes: tuple[str, ...] = ()
    if nonlinear:
        # Without leads, holding the cells that the errors now leave still only adds precision.
        start = free if paths.system.forward else paths
        levels = solve_draws(start, rows, outlook.reference, sources, errors, columns)
        notes = failure_notes(levels, "the bands are those of the others")
        solved = levels[np.isfinite(levels).all(axis=(1, 2))]
        moves = (np.resize(solved, levels.shape) - centre).transpose(1, 2, 0)
    else:
        moves = _linearised(stack, sources, errors, columns)
    if len(steps):
        moves += np.tensordot(effects, pinning.changes(moves[cells]), axes=((2, 3), (1, 0)))

    centre = centre[:horizon, : len(wanted)]
    moves = moves[:horizon, : len(wanted)].transpose(2, 0, 1)
    logged = paths.logged[wanted] & (centre > 0) & (not nonlinear)
    with np.errstate(all="ignore"):
        return np.where(logged, centre * np.exp(moves / centre), centre + moves), notes


def _released(paths: Paths, rows: Indices) -> Paths:
    """The same solution with nothing held in `rows`: add-factors keep the held values in place."""
    held = paths.held[rows]
    if not held.any():
        return paths
    free = paths.copy()
    free.add_factors[rows] = np.where(held, paths.residuals(rows), paths.add_factors[rows])
    free.held[rows] = False
    return free


def _unit_effects(
    stack: Stack, sources: Sources, columns: Indices, periods: int, reach: int
) -> Array:
    """(period, column, period of the error, source), for unit errors in `reach` periods."""
    count = len(sources.columns)
    errors = np.zeros((count, periods, reach * count))
    for step in range(reach):
        errors[:, step, step * count : (step + 1) * count] = np.eye(count)
    moves = _linearised(stack, sources, errors, columns)
    return moves.reshape(periods, len(columns), reach, count)


def _pick(number: Indices, solution: Array) -> Array:
    """The rows of a solution with these numbers; zero for a negative one, which is no unknown."""
    return np.where(number[..., None] >= 0, solution[np.maximum(number, 0)], 0.0)


def _linearised(stack: Stack, sources: Sources, errors: Array, columns: Indices) -> Array:
    """Deviations from the path, shaped (period, column, draw)."""
    paths, periods = stack.paths, errors.shape[1]
    units = np.where(sources.logged, paths.values[stack.rows[0] :, sources.columns], 1.0)
    length = periods if paths.system.forward else len(units)
    since = np.arange(length)[:, None] - np.arange(periods)
    weights = np.where(since >= 0, sources.impulses[:, np.maximum(since, 0)], 0.0)
    forcing = (weights @ errors).transpose(1, 0, 2) * units[:length, :, None]
    source = np.full(len(paths.system.names), -1)
    source[sources.columns] = np.arange(len(sources.columns))
    moves = np.zeros((periods, len(columns), errors.shape[2]))
    if (stack.period < periods).any():
        slopes, number = stack.slopes(), stack.number[:periods, columns]
        loading = _loading(stack, slopes, source, len(units))
        if paths.system.forward:
            surprises = _surprises(stack, slopes, loading, sources.impulses, units, periods)
            for step, (skipped, effects) in enumerate(surprises):
                moves[step:] += _pick(number[step:] - skipped, effects) @ errors[:, step]
        else:
            right = loading @ forcing.reshape(-1, moves.shape[2])
            moves = _pick(number, stack.factorise(slopes)(right))
    given = columns >= paths.system.size
    moves[:, given] = forcing[:periods, source[columns[given]]]
    return moves


def _loading(stack: Stack, slopes: Array, source: Indices, length: int) -> "scipy.sparse.csr_array":
    """G, from the deviation of each source in each of `length` periods."""
    count, (equation, period, column) = source.max() + 1, stack.entries
    own = np.flatnonzero(source[stack.column] >= 0)
    outside = (equation >= 0) & (period >= 0) & (column >= stack.paths.system.size)
    periods = np.append(stack.period[own], period[outside])
    sources = source[np.append(stack.column[own], column[outside])]
    data = np.append(np.ones(len(own)), -slopes[outside])
    places = (np.append(own, equation[outside]), periods * count + sources)
    return scipy.sparse.csr_array((data, places), (stack.size, length * count))


def _surprises(
    stack: Stack,
    slopes: Array,
    loading: "scipy.sparse.csr_array",
    impulses: Array,
    units: Array,
    periods: int,
) -> Iterator[tuple[int, Array]]:
    """For each period: how many unknowns are past, and what a unit error does to those that follow.

    Only the first `periods` are wanted. The later unknowns are eliminated once, which leaves the
    Schur complement of their block; a surprise in period k solves what remains of it from k on.
    """
    data, sizes = stack.scaled(slopes)
    matrix = scipy.sparse.csr_array((data, stack.places), (stack.size, stack.size))
    both = scipy.sparse.hstack([matrix, loading / sizes[:, None]], format="csr")
    head = int(np.searchsorted(stack.period, periods))
    reduced, leads = both[:head], matrix[:head, head:]
    if len(reaching := np.flatnonzero(np.diff(leads.indptr))):
        tail = matrix[head:, head:].tocoo()
        solve = factorise(tail.data, tail.col, tail.row, stack.period[head:])
        through = scipy.sparse.csr_array((both[head:].T @ solve(leads[reaching].toarray().T)).T)
        reduced = reduced - scipy.sparse.eye_array(head, format="csc")[:, reaching] @ through
    own, forced = reduced[:, :head].tocoo(), reduced[:, stack.size :].tocoo()
    when, source = np.divmod(forced.col, len(impulses))
    for step in range(periods):
        past = int(np.searchsorted(stack.period, step))
        if past == head:
            return
        at = (forced.row >= past) & (when >= step)
        lasting = impulses[source[at], when[at] - step] * units[when[at], source[at]]
        cells = (forced.row[at] - past) * len(impulses) + source[at]
        right = np.bincount(cells, forced.data[at] * lasting, (head - past) * len(impulses))
        at = (own.row >= past) & (own.col >= past)
        solve = factorise(
            own.data[at], own.row[at] - past, own.col[at] - past, stack.period[past:head]
        )
        yield past, solve(right.reshape(head - past, -1).astype(float))

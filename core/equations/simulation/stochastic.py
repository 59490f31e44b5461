"""The random inputs of a model, and its nonlinear solution for each draw of them.

Whole periods of past errors are drawn, which keeps their correlation. Each period's errors are a
surprise, so a model with leads is solved again from every period to the end of its span.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from macrorace.equations.estimation.estimated_model import EstimatedModel
from macrorace.equations.estimation.history import columns_of
from macrorace.equations.solver.batch import Batch
from macrorace.equations.solver.system import Paths
from macrorace.spec import InputError, ModelError
from macrorace.spec.errors import unknown
from macrorace.toolkit.arrays import Array, Indices, Mask
from macrorace.toolkit.projection import Projection

# Draws are solved in groups of about this many unknowns, which stay in the processor's cache.
_GROUP = 50_000


@dataclass(frozen=True)
class Sources:
    """Add-factors and exogenous variables that are random.

    Attributes:
        columns: The variable of each. For an endogenous one, its add-factor is meant.
        errors: Past errors, shaped (source, period).
        impulses: How an error lasts, shaped (source, period).
        logged: Whether errors are in the log of the variable.
    """

    columns: Indices
    errors: Array
    impulses: Array
    logged: Mask

    def sample(self, periods: int, count: int, seed: int) -> Array:
        """Centred errors, shaped (source, period, draw)."""
        generator = np.random.default_rng(seed)
        pool = self.pool(generator)
        return pool[:, generator.integers(pool.shape[1], size=(periods, count))]

    def pool(self, generator: np.random.Generator) -> Array:
        """The past errors, centred, with each gap filled by another error of the same source."""
        pool: Array = np.zeros_like(self.errors)
        for row, errors in zip(pool, self.errors, strict=True):
            known = np.isfinite(errors)
            if known.any():
                row[:] = np.where(known, errors, generator.choice(errors[known], len(row)))
        pool -= pool.mean(axis=1, keepdims=True)
        return pool


def error_impulse(estimated: EstimatedModel, equation: int, length: int) -> Array:
    """How a unit error in an equation lasts: as far as its intercept correction would carry it."""
    periods, decay = estimated.correction(equation)
    impulse = np.zeros(length)
    impulse[0] = 1.0
    if periods:
        impulse[1:] = decay ** np.arange(1.0, length) / periods
    return impulse


def projection_of(estimated: EstimatedModel, name: str) -> Projection:
    """The rule of an exogenous variable, fitted to its history up to its last observation."""
    history = estimated.values[:, estimated.column(name)]
    end = np.flatnonzero(np.isfinite(history))[-1] + 1
    logged = estimated.scales[name] == "log"
    return Projection(estimated.rule(name), history[:end], logged, estimated.frequency)


def forecast_sources(estimated: EstimatedModel, length: int) -> Sources:
    """The errors of the behavioural equations, then those of the projection rules."""
    sources = []
    for column, equation in enumerate(estimated.model.equations.values()):
        if equation.kind == "equation":
            impulse = error_impulse(estimated, column, length)
            sources.append((column, estimated.innovations(column), impulse, False))
    for column, name in enumerate(estimated.model.exogenous, start=estimated.system.size):
        projection = projection_of(estimated, name)
        errors = np.full(len(estimated.index), np.nan)
        past = projection.errors()
        errors[: len(past)] = past
        impulse = projection.impulse(length)
        sources.append((column, estimated.recent(errors), impulse, projection.logged))
    return Sources(*(np.array([source[part] for source in sources]) for part in range(4)))


def equation_sources(estimated: EstimatedModel, errors: pd.DataFrame | None) -> Sources:
    """Errors that last one period: these, or else those of the behavioural equations."""
    equations = estimated.model.equations
    if errors is None:
        names = [name for name, equation in equations.items() if equation.kind == "equation"]
        pool = {name: estimated.innovations(estimated.column(name)) for name in names}
    else:
        pool = columns_of(errors)
    if not pool:
        raise InputError(
            "There are no errors to draw. For a model of identities, give `errors`, such as some "
            "columns of `add_factors()`."
        )
    for name in pool:
        if name not in equations:
            raise unknown("equation", name, equations)
    columns = np.array([estimated.column(name) for name in pool])
    lasting = np.ones((len(pool), 1))
    return Sources(columns, np.array([*pool.values()]), lasting, np.zeros(len(pool), dtype=bool))


def solve_draws(
    paths: Paths, rows: Indices, reference: Array, sources: Sources, errors: Array, wanted: Indices
) -> Array:
    """The wanted columns, shaped (draw, period, column); NaN for a draw that has no solution.

    `paths` is solved in `rows`, and `errors` are shaped (source, period, draw).
    """
    system, periods = paths.system, errors.shape[1]
    skipped = rows[0] - system.lags
    paths, rows, reference = paths.since(skipped), rows - skipped, reference[skipped:]
    spans = [rows[t:] if system.forward else rows[t : t + 1] for t in range(periods)]
    batches = [Batch(paths, span, reference) for span in spans]
    inside = sources.columns < system.size
    equations, given = sources.columns[inside], sources.columns[~inside]
    groups = -(-errors.shape[2] * len(spans[0]) * system.size // _GROUP)
    results = []
    for group in np.array_split(errors.T, min(groups, errors.shape[2])):
        values, add_factors = (
            np.tile(a, (len(group), 1, 1)) for a in (paths.values, paths.add_factors)
        )
        known = np.zeros((len(group), len(paths.values) - rows[0], len(sources.columns)))
        failed = np.zeros(len(group), dtype=bool)
        for t, batch in enumerate(batches):
            lasting = sources.impulses.T[: known.shape[1] - t]
            known[:, t : t + len(lasting)] += group[:, t, None] * lasting
            seen = slice(rows[t], batch.rows[-1] + 1 + system.leads)
            moves, centre = known[:, t : seen.stop - rows[0]], paths.values[seen, given]
            add_factors[:, seen, equations] = (
                paths.add_factors[seen, equations] + moves[..., inside]
            )
            moves, logged = moves[..., ~inside], sources.logged[~inside]
            values[:, seen, given] = centre * np.exp(moves * logged) + moves * ~logged
            failed |= ~batch.solve(values, add_factors, failed)
        values[failed] = np.nan
        results.append(values[:, rows[:periods, None], wanted])
    return np.concatenate(results)


def failure_notes(draws: Array, consequence: str) -> tuple[str, ...]:
    failed = int(np.isnan(draws).all(axis=(1, 2)).sum())
    if failed == len(draws):
        raise ModelError("The model has no solution for any draw of its errors.")
    return (f"{failed} of {len(draws)} draws have no solution, and {consequence}.",) * bool(failed)

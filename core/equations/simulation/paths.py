"""Simulation on the history, or on paths that the caller supplies."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from macrorace.equations.estimation.estimated_model import EstimatedModel
from macrorace.equations.estimation.history import History, columns_of
from macrorace.equations.simulation.forecasting import extend, outlook
from macrorace.equations.solver.newton import solve_dynamic, solve_static
from macrorace.equations.solver.system import Paths
from macrorace.spec import Frequency, InputError
from macrorace.spec.errors import unknown
from macrorace.spec.wording import listing
from macrorace.toolkit.arrays import Array, Indices, Mask

Mode = Literal["dynamic", "static", "single"]


def period_index(
    frame: pd.DataFrame, frequencies: Sequence[str], what: str, *, gapless: bool = True
) -> pd.PeriodIndex:
    index = frame.index
    if (
        not isinstance(index, pd.PeriodIndex)
        or index.empty
        or Frequency.of(index) not in frequencies
    ):
        raise InputError(
            f"{what} must have rows, on a PeriodIndex that is {' or '.join(frequencies)}."
        )
    unit = Frequency.of(index).unit
    if not index.is_unique:
        raise InputError(f"{what} hold a {unit} twice.")
    if gapless and not index.equals(pd.period_range(index[0], periods=len(index))):
        raise InputError(f"{what} must run from {unit} to {unit}, oldest first.")
    return index


def aligned(frame: pd.DataFrame, index: pd.PeriodIndex, what: str) -> dict[str, Array]:
    period_index(frame, [Frequency.of(index)], what, gapless=False)
    return columns_of(frame.reindex(index))


def starting_paths(estimated: EstimatedModel, frame: pd.DataFrame | None, last: pd.Period) -> Paths:
    """The frame, after any earlier history, with the variables that it lacks derived.

    An exogenous variable that cannot be derived follows its projection rule, as do all variables
    if there is no frame.
    """
    model = estimated.model
    own = (
        estimated.index
        if frame is None
        else period_index(frame, [estimated.frequency], "The paths")
    )
    paths = estimated.paths(max(last, own[-1]), own[0])
    extend(estimated, paths)
    if frame is None:
        return paths
    variables, exogenous = model.variables, model.exogenous
    index = pd.period_range(min(own[0], estimated.index[0]), own[-1])
    projected = dict(zip(variables, paths.values[paths.rows(index)].T, strict=False))
    past = {name: values[: len(index) - len(own)] for name, values in projected.items()}
    data = aligned(frame, index, "The paths")
    given = {n: np.append(past[n], data[n][-len(own) :]) for n in variables if n in data}

    def derive(names: Sequence[str]) -> dict[str, Array]:
        values = dict(estimated.coefficients)
        history = History(estimated.structure, index, data | given, values, given=given, past=past)
        return history.available(names)

    given |= {name: projected[name] for name in exogenous} | derive(exogenous)
    paths.values[:, : len(variables)] = np.nan
    for name, values in derive(variables).items():
        paths.values[paths.rows(index), estimated.column(name)] = values
    return paths


def data_baseline(
    estimated: EstimatedModel, data: pd.DataFrame, periods: int
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Every variable for `periods` after the origin, from `data` in their own units, and a note.

    What the data lack is projected or solved, as in a forecast.
    """
    variables, origin = estimated.model.variables, estimated.origin
    index = pd.period_range(estimated.index[0], origin + periods)
    past = dict(zip(variables, estimated.values.T, strict=True))
    columns = aligned(data, index, "The baseline")
    history = History(estimated.structure, index, columns, dict(estimated.coefficients), past=past)
    known = pd.DataFrame(history.available(variables), index, variables, dtype=float).iloc[
        -periods:
    ]
    gaps = known.isna()
    if not gaps.to_numpy().any():
        return known, ()
    with estimated.explaining():
        solved = outlook(estimated, periods, {}, known.to_numpy())
    lacking = [name for name in variables if gaps[name].any()]
    lacking.sort(key=lambda name: name in estimated.model.equations)
    note = (
        f"From {gaps.any(axis=1).idxmax()} the data's baseline lacks values of {listing(lacking)}. "
        "They are projected or solved as in a forecast."
    )
    filled = solved.paths.values[solved.rows, : len(variables)]
    return pd.DataFrame(filled, known.index, variables), (note,)


def simulate(
    estimated: EstimatedModel,
    paths: Paths,
    rows: Indices,
    mode: Mode,
    add_factors: pd.DataFrame | None,
    hold: pd.DataFrame | None,
    active: Mask,
) -> Array:
    """The values of every variable in `rows`."""
    if mode not in ("dynamic", "static", "single"):
        raise unknown("mode", str(mode), ("dynamic", "static", "single"))
    index, size, reference = paths.periods(rows), estimated.system.size, paths.values.copy()
    paths.held[:] = ~active
    if add_factors is not None:
        for name, values in aligned(add_factors, index, "The add-factors").items():
            if name not in estimated.model.equations:
                raise unknown("equation", name, estimated.model.equations)
            paths.add_factors[rows, estimated.column(name)] = np.nan_to_num(values)
    for given, path in ({} if hold is None else aligned(hold, index, "The held paths")).items():
        name, values = estimated.convert(given, path)
        known = np.isfinite(values)
        paths.hold(rows[known], estimated.column(name), values[known])
    if mode == "dynamic":
        solve_dynamic(paths, rows, reference)
    elif mode == "static":
        solve_static(paths, rows)
    result = paths.values[rows, : len(estimated.model.variables)]
    for equation in np.flatnonzero(active) if mode == "single" else ():
        alone = paths.copy()
        alone.held[:, np.arange(size) != equation] = True
        solve_static(alone, rows)
        result[:, equation] = alone.values[rows, equation]
    return result

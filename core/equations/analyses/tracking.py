"""How closely the model follows the past, with the errors of its equations set to zero.

    single    y(t) from its own equation, with everything else from the data
    static    all y(t) solved together, with lags and leads from the data
    dynamic   all y(t) solved together, with the model's own lags and leads

Exogenous variables are the data, and identities keep their discrepancies.
"""

import numpy as np
import pandas as pd

from macrorace.equations.analyses.behaviour import behavioural
from macrorace.equations.analyses.selection import equation_of, periods_of, shown_variables
from macrorace.equations.estimation.estimated_model import EstimatedModel
from macrorace.equations.simulation.paths import Mode, aligned, simulate
from macrorace.spec import Chart, ModelError
from macrorace.spec.wording import listing
from macrorace.toolkit.arrays import Array, Indices

MODES: tuple[Mode, ...] = ("single", "static", "dynamic")

_YEARS = 10
_MOST_IN_A_NOTE = 24


def tracking(estimated: EstimatedModel) -> pd.DataFrame:
    """`variable,period,data,single,static,dynamic`, in the data's units."""
    names = shown_variables(estimated)
    wanted = periods_of(estimated, _YEARS)
    rows = _complete_rows(estimated)[-wanted:]
    periods = estimated.index[rows]
    with_errors, notes = behavioural(estimated)
    notes.append(
        f"The simulations run from {periods[0]} to {periods[-1]} on the true exogenous variables, "
        "with coefficients that are not held back from these years. They are no test of forecasts."
    )
    if len(rows) < wanted and estimated.request.options["analysis_periods"]:
        notes.append(f"Only {len(rows)} periods in a row have the data for every equation.")

    simulated = {}
    for mode in MODES:
        try:
            simulated[mode] = _simulation(estimated, rows, mode, names, with_errors)
        except ModelError as error:
            simulated[mode] = np.full((len(rows), len(estimated.model.variables)), np.nan)
            notes.append(f"The {mode} simulation fails, so its column is empty. {error}")

    tables = []
    for name in names:
        column = estimated.column(name)
        own = estimated.values[rows, column]
        data = _data(estimated, name)[rows]
        table = pd.DataFrame({"variable": name, "period": periods.astype(str), "data": data})
        for mode in MODES:
            # The model may have rebased the series, or derived it in its own way.
            if estimated.scales[name] == "log":
                table[mode] = simulated[mode][:, column] * (data / own)
            else:
                table[mode] = simulated[mode][:, column] + (data - own)
        tables.append(table)
    result = pd.concat(tables, ignore_index=True)
    result.attrs["notes"] = (*notes, *_error_notes(estimated, result))
    result.attrs["chart"] = Chart(
        "period",
        lines=["data", *MODES],
        panels="variable",
        note="Single: the variable's own equation alone. Static: the whole model, with lags from "
        "the data. Dynamic: the whole model, with its own lags.",
    )
    return result


def _complete_rows(estimated: EstimatedModel) -> Indices:
    """The latest run of periods in which every equation has its data."""
    known = np.isfinite(estimated.residuals)
    complete = np.flatnonzero(known.all(axis=1))
    if not len(complete):
        best = known[known.sum(axis=1).argmax()]
        lacking = [n for n, ok in zip(estimated.model.endogenous, best, strict=True) if not ok]
        raise ModelError(
            f"No {estimated.frequency.unit} has the data for every equation. Those for "
            f"{listing(lacking)} lack some."
        )
    gaps = np.flatnonzero(np.diff(complete) > 1)
    if len(gaps):
        return complete[gaps[-1] + 1 :]
    return complete


def _simulation(
    estimated: EstimatedModel, rows: Indices, mode: Mode, names: list[str], with_errors: list[str]
) -> Array:
    """Every variable, shaped (period, variable)."""
    paths = estimated.paths(estimated.origin)
    solved_rows = paths.rows(estimated.index)[rows]
    for column, name in enumerate(estimated.model.endogenous):
        if name not in with_errors:
            paths.add_factors[solved_rows, column] = estimated.residuals[rows, column]
    if mode != "single":
        with estimated.explaining():
            return simulate(estimated, paths, solved_rows, mode, None, None, estimated.mask(None))

    # Alone, an identity gives back the data, which would pass for a perfect fit.
    alone = [name for name in names if equation_of(estimated, name) in with_errors]
    owners = [equation_of(estimated, name) for name in alone]
    active = np.isin(estimated.model.endogenous, owners)
    solved = simulate(estimated, paths, solved_rows, mode, None, None, active)
    result = np.full(solved.shape, np.nan)
    for name, owner in zip(alone, owners, strict=True):
        values = solved[:, estimated.column(owner)]
        if name != owner:
            values = estimated.mapped(name, owner, values)
        result[:, estimated.column(name)] = values
    return result


def _data(estimated: EstimatedModel, name: str) -> Array:
    """The data's series of that name, or else the history that the model derived."""
    own = estimated.values[:, estimated.column(name)]
    data = estimated.request.data
    if name not in data:
        return own
    return aligned(data[[name]], estimated.index, "The data").get(name, own)


def _error_notes(estimated: EstimatedModel, table: pd.DataFrame) -> list[str]:
    """The root mean square error of each variable, for each kind of simulation."""
    notes = []
    for mode in MODES:
        parts = []
        for name, rows in table.dropna(subset=[mode, "data"]).groupby("variable", sort=False):
            scale = estimated.scales[str(name)]
            errors = rows[mode] - rows["data"]
            unit = ""
            if scale == "log":
                errors, unit = 100 * errors / rows["data"], "%"
            elif scale == "fraction":
                errors, unit = 100 * errors, " points"
            parts.append(f"{name} {np.sqrt((errors**2).mean()):.3g}{unit}")
        if len(parts) > _MOST_IN_A_NOTE:
            parts[_MOST_IN_A_NOTE:] = [f"and {len(parts) - _MOST_IN_A_NOTE} more"]
        if parts:
            notes.append(f"Root mean square error, {mode}: {', '.join(parts)}.")
    return notes

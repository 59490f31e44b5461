"""The nonlinear model, solved after the origin for many draws of its equations' errors.

Exogenous variables and coefficients stay as in the forecast. So the spread is what the equations'
own errors cause, and a mean away from the baseline is the work of the model's nonlinearity.
"""

import numpy as np
import pandas as pd

from macrorace.equations.analyses.behaviour import behavioural
from macrorace.equations.analyses.selection import periods_of, shown_variables
from macrorace.equations.estimation.estimated_model import EstimatedModel
from macrorace.equations.simulation.forecasting import outlook, projection_notes
from macrorace.equations.simulation.links import data_links
from macrorace.equations.simulation.stochastic import equation_sources, failure_notes, solve_draws
from macrorace.spec import Chart, InputError

PERCENTILES = {"q05": 5, "q10": 10, "q25": 25, "median": 50, "q75": 75, "q90": 90, "q95": 95}

_YEARS = 5


def stochastic_simulation(estimated: EstimatedModel, seed: int) -> pd.DataFrame:
    """`variable,period,baseline,mean,std` and the percentiles, in the data's units."""
    with_errors, notes = behavioural(estimated)
    if not with_errors:
        raise InputError(f"{estimated.model.name} has only exact identities, so no errors to draw.")
    names = shown_variables(estimated)
    periods = periods_of(estimated, _YEARS)
    count = estimated.request.options["analysis_draws"]
    solved_periods = periods
    if estimated.system.forward:
        solved_periods = max(periods, estimated.request.options["span"])
    with estimated.explaining():
        centre = outlook(estimated, solved_periods, {})
    rows = centre.rows[:periods]
    columns = np.array([estimated.column(name) for name in names])
    sources = equation_sources(estimated, _past_errors(estimated, with_errors))
    errors = sources.sample(periods, count, seed)
    draws = solve_draws(centre.paths, centre.rows, centre.reference, sources, errors, columns)
    failures = failure_notes(draws, "the figures are those of the others")
    draws = draws[np.isfinite(draws).all(axis=(1, 2))]

    links = data_links(estimated, names)
    tables = []
    for place, name in enumerate(names):
        values = links[name].to_data(draws[:, :, place])
        table = pd.DataFrame({"variable": name, "period": centre.paths.periods(rows).astype(str)})
        table["baseline"] = links[name].to_data(centre.paths.values[rows, columns[place]])
        table["mean"] = values.mean(axis=0)
        table["std"] = values.std(axis=0)
        for column, percentile in PERCENTILES.items():
            table[column] = np.percentile(values, percentile, axis=0)
        tables.append(table)
    result = pd.concat(tables, ignore_index=True)
    method = (
        f"Each of {count:,} paths draws whole {estimated.frequency.unit}s of the equations' recent "
        "errors. The baseline is the forecast, and exogenous variables are not drawn."
    )
    result.attrs["notes"] = (
        *notes,
        method,
        *failures,
        *projection_notes(estimated, centre, rows),
    )
    result.attrs["chart"] = Chart(
        "period",
        lines=["median", "baseline"],
        bands=[("q05", "q95"), ("q25", "q75")],
        panels="variable",
        note=f"The bands hold 50% and 90% of {len(draws):,} paths.",
    )
    return result


def _past_errors(estimated: EstimatedModel, names: list[str]) -> pd.DataFrame:
    errors = {}
    for name in names:
        column = estimated.column(name)
        if estimated.model.equations[name].kind == "equation":
            errors[name] = estimated.innovations(column)
        else:
            errors[name] = estimated.recent(estimated.residuals[:, column])
    return pd.DataFrame(errors)

"""Where the model comes to rest, found by simulating it far beyond the origin.

Behavioural equations have no add-factors, and time trends stop at the origin. With x(y) the mean
of a variable in year y, over the last tenth of the years it settles at

    a level    if x(y) no longer moves,
    growth     if x(y)/x(y−1) no longer moves,
    a drift    if x(y) − x(y−1) no longer moves,

and otherwise it does not settle. A root finder would not do: most such models grow for ever, and
the unit roots in their price levels leave the static equations without one solution.
"""

import numpy as np
import pandas as pd

from macrorace.equations.analyses.behaviour import behavioural
from macrorace.equations.analyses.selection import named_variables, periods_of, shown_variables
from macrorace.equations.estimation.estimated_model import EstimatedModel
from macrorace.equations.simulation.forecasting import extend
from macrorace.equations.simulation.links import data_links
from macrorace.equations.simulation.paths import starting_paths
from macrorace.equations.solver.newton import solve_dynamic
from macrorace.equations.solver.system import Paths
from macrorace.spec import Chart, InputError, ModelError
from macrorace.spec.wording import listing
from macrorace.toolkit.arrays import Array, Indices

_YEARS = 200
_FEWEST_YEARS = 10
# How far a level may still move, as a share of its size; and a growth rate, in points a year.
_LEVEL_TOLERANCE = 1e-3
_GROWTH_TOLERANCE = 0.01
# How far the yearly change of a drifting variable may still move, as a share of itself.
_DRIFT_TOLERANCE = 1e-3
# A slower movement than this is a steady level, and not steady growth.
_STILL = 1e-5


def simulated_periods(estimated: EstimatedModel) -> tuple[int, int]:
    """How many periods are shown, in whole years; and how many are solved."""
    year = estimated.frequency.per_year
    shown = periods_of(estimated, _YEARS) // year * year
    if shown < _FEWEST_YEARS * year:
        raise InputError(
            f"A steady state needs analysis_periods of {_FEWEST_YEARS * year} or more."
        )
    if not estimated.system.forward:
        return shown, shown
    # The terminal conditions bend the end of the path, which is therefore left out.
    return shown, shown + max(shown, estimated.request.options["span"])


def steady_state(estimated: EstimatedModel, given: pd.DataFrame | None) -> pd.DataFrame:
    """`variable,settles,value,growth,drift`. `given` has the exogenous paths, if any are set."""
    shown, solved = simulated_periods(estimated)
    paths, rows, notes = _starting_point(estimated, given, solved)
    last_solved, failure = _solve(paths, rows)
    first = int(rows[-1]) + 1 - solved
    year = estimated.frequency.per_year
    years = max(min(shown, last_solved + 1 - first), 0) // year
    if years < 2:
        raise ModelError(f"No steady state is reached. {failure}")
    yearly = paths.values[first : first + years * year].reshape(years, year, -1).mean(axis=1)

    names = named_variables(estimated) or list(estimated.model.endogenous)
    links = data_links(estimated, names)
    verdicts = []
    ways = {}
    for name in names:
        column = estimated.column(name)
        ways[name] = links[name].to_data(yearly[:, column])
        history = links[name].to_data(estimated.values[:, column])
        verdict: dict[str, str | float] = {"settles": "no"}
        if not failure:
            verdict = _verdict(ways[name], float(np.nanmedian(np.abs(history))))
        verdicts.append({"variable": name, **verdict})
    table = pd.DataFrame(verdicts, columns=["variable", "settles", "value", "growth", "drift"])
    table = table.astype(dict.fromkeys(["value", "growth", "drift"], float))
    table.attrs["notes"] = (*notes, _conclusion(table, years, failure))
    drawn = named_variables(estimated) or shown_variables(estimated)
    first_year = (paths.first + first + year - 1).year
    table.attrs["chart"] = _chart(estimated, table, {n: ways[n] for n in drawn}, first_year)
    return table


def _chart(
    estimated: EstimatedModel, table: pd.DataFrame, ways: dict[str, Array], first_year: int
) -> Chart:
    """The way to the steady state: in levels, or in growth for what goes on growing."""
    settles = dict(zip(table["variable"], table["settles"], strict=True))
    panels = []
    for name, path in ways.items():
        years = first_year + np.arange(len(path))
        grows = settles[name] == "growth" or (
            settles[name] == "no" and estimated.scales[name] == "log"
        )
        panel = pd.DataFrame({"variable": name, "year": years, "simulation": path})
        if grows:
            panel["simulation"] = np.append(np.nan, 100 * np.diff(path) / path[:-1])
            panel["variable"] = f"{name}, growth in %"
        panels.append(panel)
    return Chart(
        "year",
        lines=["simulation"],
        panels="variable",
        note="Yearly means of a simulation without add-factors.",
        data=pd.concat(panels, ignore_index=True),
    )


def _starting_point(
    estimated: EstimatedModel, given: pd.DataFrame | None, periods: int
) -> tuple[Paths, Indices, list[str]]:
    """Paths with the exogenous variables in place, the rows to solve, and notes on both."""
    size, origin = estimated.system.size, estimated.origin
    with_errors, notes = behavioural(estimated)
    notes.append("Behavioural equations have no add-factors, and time trends stop.")
    if given is None:
        paths = estimated.paths(origin + periods)
        last_data = paths.row(origin)
        # A series that ends early is simulated from its end.
        paths.held[:] = np.isfinite(paths.values[:, :size])
        start = last_data + 1 - int(paths.held[last_data::-1].argmax(axis=0).max())
        notes += _project(estimated, paths)
    else:
        paths = starting_paths(estimated, given, origin + periods)
        start = paths.row(given.index[0])
        last_data = start - 1
    for name, calendar in estimated.structure.calendars.items():
        if calendar.function in ("trend", "ramp"):
            column = estimated.system.columns[name]
            paths.values[last_data:, column] = paths.values[last_data, column]
    ahead = np.maximum(np.arange(len(paths.values)) - last_data, 1)
    for column, name in enumerate(estimated.model.endogenous):
        if name not in with_errors:
            discrepancy = estimated.expected_residuals(column)[-1]
            paths.add_factors[:, column] = discrepancy * estimated.correction(column)[1] ** ahead
    return paths, np.arange(start, last_data + 1 + periods), notes


def _project(estimated: EstimatedModel, paths: Paths) -> list[str]:
    """Exogenous variables follow the file's rules, or else stay where they are.

    The default rules of a forecast give each series a growth rate of its own, and with those no
    share of GDP could settle.
    """
    moving = []
    for name in estimated.model.exogenous:
        values = paths.values[:, estimated.column(name)]
        rule = estimated.stated_rule(name)
        if rule is None:
            last = np.flatnonzero(np.isfinite(values))[-1]
            values[last:] = values[last]
        elif rule.kind != "flat":
            moving.append(name)
    extend(estimated, paths)
    if not estimated.model.exogenous:
        return []
    if not moving:
        return ["Exogenous variables stay at their last values; `project rate 2: X` lets one grow."]
    return [
        f"Exogenous variables stay at their last values, but for {listing(moving)}, for which the "
        "file has a `project` statement."
    ]


def _solve(paths: Paths, rows: Indices) -> tuple[int, str]:
    """The last row that could be solved, and why the next could not."""
    reference = paths.values.copy()
    stretches = [rows]
    if not paths.system.forward:
        stretches = np.array_split(rows, -(-len(rows) // 20))
    for stretch in stretches:
        try:
            solve_dynamic(paths, stretch, reference)
        except ModelError as error:
            return int(stretch[0]) - 1, str(error)
    return int(rows[-1]), ""


def _verdict(path: Array, usual: float) -> dict[str, str | float]:
    """How the yearly means `path` end. `usual` is the variable's size in the history."""
    end = path[-max(len(path) // 10, 3) :]
    size = np.abs(end).max()
    changes = np.diff(end)
    if np.ptp(end) <= _STILL * max(size, usual):
        # Rounding would print as 1e-17.
        return {"settles": "level", "value": end[-1] * (size > 1e-8 * usual) + 0.0}
    moves = abs(changes[-1]) * len(changes) > _LEVEL_TOLERANCE * size
    if moves and np.ptp(changes) <= _DRIFT_TOLERANCE * abs(changes[-1]):
        return {"settles": "drift", "drift": changes[-1]}
    if np.ptp(end) <= _LEVEL_TOLERANCE * max(size, usual) and size > 0:
        return {"settles": "level", "value": end[-1]}
    if (end > 0).all() or (end < 0).all():
        growth = 100 * changes / end[:-1]
        if np.ptp(growth) <= min(_GROWTH_TOLERANCE, abs(growth[-1]) / 20):
            return {"settles": "growth", "growth": growth[-1]}
    return {"settles": "no"}


def _conclusion(table: pd.DataFrame, years: int, failure: str) -> str:
    if failure:
        return f"No steady state is reached: the simulation breaks down. {failure}"
    units = "Growth is in per cent a year, and a drift in the variable's units a year."
    unsettled = list(table["variable"][table["settles"] == "no"])
    if not unsettled:
        return f"Every variable has settled after {years} years. {units}"
    return (
        f"After {years} years {listing(unsettled)} still have no steady level or growth. The "
        f"option analysis_periods sets how long the simulation runs. {units}"
    )

"""Responses to a scenario, as deviations from a baseline that add-factors make exact."""

from dataclasses import replace

import numpy as np
import pandas as pd

from macrorace.data.vocabulary import transform_of
from macrorace.equations.estimation.estimated_model import EstimatedModel
from macrorace.equations.simulation.forecasting import outlook
from macrorace.equations.simulation.links import data_links
from macrorace.equations.simulation.paths import starting_paths
from macrorace.equations.solver.newton import solve_dynamic
from macrorace.equations.solver.system import Paths
from macrorace.spec import Change, InputError, Note, Response, Scenario, UnsupportedError
from macrorace.spec.results import ResponseUnit
from macrorace.spec.wording import listing
from macrorace.toolkit import ChangePath
from macrorace.toolkit.arrays import Array, Indices, Mask

_RESIDUAL = ".residual"
_LARGEST_RATE = 40
_LONG_YEARS = 10


def solved_periods(estimated: EstimatedModel, scenario: Scenario) -> int:
    span: int = estimated.request.options["span"] if estimated.system.forward else 1
    return max(scenario.quarters, span)


def through_channels(estimated: EstimatedModel, scenario: Scenario) -> Scenario:
    """Replace each change in a variable that has a `channel` by changes in those it stands for."""
    changes = []
    for change in scenario.changes:
        channel = estimated.model.channels.get(change.variable, [(change.variable, False)])
        for name, inverted in channel:
            size = change.size
            if inverted:
                inverse = change.unit == "percent" and size > -100
                size = -size / (1 + size / 100) if inverse else -size
            changes.append(replace(change, variable=name, size=size))
    return replace(scenario, changes=tuple(changes))


def with_own_names(estimated: EstimatedModel, scenario: Scenario) -> Scenario:
    """The scenario with its variables spelt as the model spells them, in any letter case."""
    known = [*estimated.scales, *estimated.model.channels]
    changes = []
    for change in scenario.changes:
        name = change.variable.removesuffix(_RESIDUAL)
        alike = {other for other in known if other.casefold() == name.casefold()}
        own = alike.pop() if len(alike) == 1 else name
        changes.append(replace(change, variable=own + change.variable[len(name) :]))
    return replace(scenario, changes=tuple(changes))


def respond(
    estimated: EstimatedModel, scenario: Scenario, frame: pd.DataFrame | None, active: Mask
) -> Response:
    solved, baseline, rows = _solve(estimated, scenario, frame, active)
    return _response(estimated, scenario, solved, baseline, rows)


def respond_around(
    estimated: EstimatedModel, scenario: Scenario, forecast: pd.DataFrame
) -> Response:
    """The targets' differences from a forecast, in the data's units.

    `forecast` has every variable from the start of the history. Its add-factors are kept, those
    that met its conditions too, and so every endogenous variable is free to respond.
    """
    solved, baseline, rows = _solve(estimated, scenario, forecast, estimated.mask(None))
    shown = rows[: scenario.quarters]
    names = [name for name in estimated.request.targets if name in estimated.scales]
    differences = {}
    for name, link in data_links(estimated, names or list(estimated.model.endogenous)).items():
        column = estimated.column(name)
        moved = solved.values[shown, column] - baseline.values[shown, column]
        if np.isfinite(moved).all():
            differences[name] = link.factor * moved
    quarters = pd.RangeIndex(1, len(shown) + 1, name="quarter")
    return Response(pd.DataFrame(differences, quarters), units=dict.fromkeys(differences, "level"))


def _solve(
    estimated: EstimatedModel, scenario: Scenario, frame: pd.DataFrame | None, active: Mask
) -> tuple[Paths, Paths, Indices]:
    """The paths under the scenario, those of the baseline, and the rows that were solved."""
    for change in scenario.changes:
        _check(estimated, change)
    periods = solved_periods(estimated, scenario)
    if frame is None:
        baseline = outlook(estimated, periods, {}).paths
    else:
        baseline = starting_paths(estimated, frame, estimated.origin + periods)
    rows = baseline.row(estimated.origin) + 1 + np.arange(periods)
    if frame is not None and frame.index[-1] < estimated.origin + periods + estimated.system.leads:
        raise InputError(
            f"The baseline must run to {estimated.origin + periods + estimated.system.leads}."
        )
    baseline.add_factors[rows] = np.nan_to_num(baseline.residuals(rows))
    baseline.held[:] = ~active
    solved = baseline
    changes = [ChangePath(change, scenario.anticipated) for change in scenario.changes]
    for today in sorted({path.known for path in changes if path.known < periods}):
        paths = baseline.copy()
        for path in changes:
            if path.known <= today:
                _apply(estimated, path, paths, baseline, rows[0])
        paths.values[: rows[today]] = solved.values[: rows[today]]
        solve_dynamic(paths, rows[today:], baseline.values)
        solved = paths
    return solved, baseline, rows


def _response(
    estimated: EstimatedModel, scenario: Scenario, solved: Paths, baseline: Paths, rows: Indices
) -> Response:
    model, shown, unit = estimated.model, rows[: scenario.quarters], estimated.frequency.unit
    changed = [change.variable.removesuffix(_RESIDUAL) for change in scenario.changes]
    in_points = {change.variable for change in scenario.changes if change.unit == "points"}
    table, units = {}, {}
    for name in dict.fromkeys((*(model.report or model.endogenous), *changed)):
        before, after = (
            paths.values[shown, estimated.column(name)] for paths in (baseline, solved)
        )
        if np.isfinite(gap := after - before).all():
            units[name] = "points" if name in in_points else _unit(estimated, name, before)
            whole = before if units[name] == "percent" else 1.0
            scaled = units[name] == "percent" or estimated.scales[name] == "fraction"
            table[name] = 100 * gap / whole if scaled else gap
    notes: list[str] = []
    guessed = [name for name in table if name in estimated.guessed - in_points]
    if guessed:
        notes.append(_guessed_units(guessed, units))
    if amounts := [n for n in table if n in in_points and estimated.scales[n] == "log"]:
        notes.append(f"Points are added to {listing(amounts)} as they stand, and are not per cent.")
    if estimated.system.forward and len(rows) < _LONG_YEARS * estimated.frequency.per_year:
        notes.append(
            f"Expectations are solved over {len(rows)} {unit}s only, so the terminal conditions "
            "may shape the response. The option `span` sets how many."
        )
    index = pd.RangeIndex(1, len(shown) + 1, name="quarter")
    return Response(pd.DataFrame(table, index=index), units=units, notes=tuple(notes))


def _guessed_units(guessed: list[str], units: dict[str, ResponseUnit]) -> Note:
    """One note, whose subject lists the variables, since a large model has hundreds."""
    percent = [name for name in guessed if units[name] == "percent"]
    differences = [name for name in guessed if units[name] != "percent"]
    parts = []
    if percent:
        parts.append(f"in per cent, {listing(percent)}")
    if differences:
        parts.append(f"as differences, {listing(differences)}")
    text = f"Guessed units: {'; '.join(parts)}. `scale log: X` or `scale level: X` sets them."
    return Note("unit", ", ".join(guessed), text)


def _unit(estimated: EstimatedModel, name: str, baseline: Array) -> ResponseUnit:
    scale = estimated.scales[name]
    if scale != "level":
        return "points" if scale == "fraction" else "percent" if baseline.all() else "level"
    # A file's `scale level` means the variable's own units, unless its name is a rate's.
    rate = name not in estimated.model.scales or transform_of(name, [], {}) == "level"
    return "points" if rate and np.median(np.abs(baseline)) < _LARGEST_RATE else "level"


def _check(estimated: EstimatedModel, change: Change) -> None:
    model, name = estimated.model.name, change.variable.removesuffix(_RESIDUAL)
    if name not in estimated.scales:
        raise UnsupportedError(f"{model} has no variable '{name}' to change.")
    if name != change.variable and change.unit not in ("points", "std"):
        raise InputError(f"Give the change in {change.variable} in points or std.")
    if name != change.variable or change.unit == "std":
        equation = estimated.model.equations.get(estimated.structure.partners.get(name, name))
        if equation is None or (change.unit == "std" and equation.kind != "equation"):
            raise UnsupportedError(f"In {model}, {name} has no behavioural equation to shock.")
    if change.unit == "percent_of_gdp" and "YER" not in estimated.scales:
        raise UnsupportedError(f"{model} has no YER, so a change cannot be a share of GDP.")


def _apply(
    estimated: EstimatedModel, path: ChangePath, paths: Paths, baseline: Paths, first: int
) -> None:
    change, rows = path.change, np.arange(first, len(paths.values))[path.rows]
    name, maps = change.variable.removesuffix(_RESIDUAL), estimated.model.maps
    if name != change.variable or change.unit == "std":
        equation = estimated.column(estimated.structure.partners.get(name, name))
        unit = estimated.deviations()[equation] if change.unit == "std" else 1.0
        paths.add_factors[rows, equation] += change.size * unit
        return
    # A variable under the paper's name is in the paper's units, so GDP must be too.
    gdp = next((n for n in maps if name in maps and maps[n][0] == "YER"), "YER")
    levels = dict(zip(estimated.model.variables, baseline.values[rows].T, strict=False))
    column = estimated.column(name)
    amount = path.amount(estimated.scales[name], levels[name], levels.get(gdp, np.nan))
    paths.values[rows, column] += amount
    name, moved = estimated.convert(name, paths.values[rows, column])
    paths.hold(rows, estimated.column(name), moved)

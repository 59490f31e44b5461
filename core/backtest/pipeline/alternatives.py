"""What a round asks of a fit beside its forecast: the same under other inputs, and scenarios."""

from dataclasses import replace

import numpy as np
import pandas as pd

from macrorace.backtest.digests import content_digest
from macrorace.backtest.pipeline.distribution import summarise
from macrorace.backtest.pipeline.fitting import Fitted
from macrorace.backtest.pipeline.meeting import forecast_as_asked
from macrorace.backtest.pipeline.request import Alternatives, ForecastCase, Task
from macrorace.backtest.pipeline.result import Failure, RoundResult, TaskResult
from macrorace.backtest.scenarios import usual_unit
from macrorace.registry.plugin import Plugin, explain
from macrorace.spec import Forecast, InputError, MacroraceError, Note, Scenario, Solution
from macrorace.spec.notes import typed
from macrorace.spec.wording import listing

_RESIDUAL_YEARS = 2
_FEWEST_RESIDUALS = 5
_DEVIATION_YEARS = 20


def work_out(
    model: Plugin, task: Task, fitted: Fitted, forecast: Forecast, wanted: Alternatives
) -> RoundResult:
    """A variant or a scenario that fails leaves the others."""
    solution = fitted.solution
    variants = {}
    by_content: dict[str, TaskResult] = {}
    for variant in wanted.variants:
        # Steps of a revision in which nothing changed ask for the same forecast.
        content = content_digest([variant.request, variant.bands])
        if content not in by_content:
            by_content[content] = _variant(model, task, solution, variant)
        variants[variant.key] = by_content[content]
    scenarios = {}
    for scenario in wanted.scenarios:
        try:
            scenarios[scenario.name] = _scenario(model, task, solution, forecast, scenario)
        except MacroraceError as error:
            scenarios[scenario.name] = _failed(error)
    result = RoundResult(variants=variants, scenarios=scenarios)
    if not wanted.details:
        return result
    return replace(
        result,
        parameters=_parameters(model, fitted),
        residuals=_residuals(task, solution),
        components=_components(task, forecast),
    )


def _failed(error: MacroraceError) -> TaskResult:
    return TaskResult(failure=Failure(explain(error), refused=isinstance(error, InputError)))


def _variant(model: Plugin, task: Task, solution: Solution, variant: ForecastCase) -> TaskResult:
    own = replace(task, request=variant.request, draws=task.draws if variant.bands else 0)
    try:
        return summarise(forecast_as_asked(model, own, solution), own)
    except MacroraceError as error:
        return _failed(error)


def _scenario(
    model: Plugin, task: Task, solution: Solution, forecast: Forecast, scenario: Scenario
) -> TaskResult:
    """The forecast plus the response. Nothing that the baseline holds is held in the response."""
    if forecast.state is not None:
        solution = replace(solution, state=forecast.state)
    changes = tuple(replace(each, start=each.start + task.lead_in) for each in scenario.changes)
    scenario = replace(scenario, changes=changes, quarters=task.horizon)
    response = model.shock(
        solution, scenario, options=task.request.options, seed=task.seed, bands=False
    )
    measure = task.measures[0]
    paths = {}
    for name in forecast.paths.columns.intersection(response.deviations.columns, sort=False):
        baseline = forecast.paths[name].to_numpy()
        deviation = response.deviations[name].to_numpy()
        unit = response.units.get(name, usual_unit(name, measure.scale))
        if unit == "percent":
            paths[name] = baseline * (1 + deviation / 100)
        elif unit == "points":
            paths[name] = baseline + deviation / measure.factor(name)
        else:
            paths[name] = baseline + deviation / task.request.factors.get(name, 1.0)
    notes = [typed(note) for note in response.notes]
    lacking = [name for name in forecast.paths.columns if name not in paths]
    if lacking:
        text = f"The model gives no response of {listing(lacking)}."
        notes.append(Note("missing", ", ".join(lacking), text))
    moved = pd.DataFrame(paths, forecast.paths.index)
    notes += _published_notes(task, forecast.paths, moved)
    return summarise(Forecast(moved, notes=tuple(notes)), replace(task, draws=0))


def _published_notes(task: Task, baseline: pd.DataFrame, moved: pd.DataFrame) -> list[Note]:
    published = task.information.edge.reindex_like(moved).notna()
    differs = ~np.isclose(moved, baseline[moved.columns], rtol=1e-9, atol=0)
    names = list(moved.columns[(published & differs).any()])
    if not names:
        return []
    text = (
        f"It moves values of {listing(names)} that are already published. "
        "A later `start` in a scenario file avoids that."
    )
    return [Note("edge", ", ".join(names), text)]


def _parameters(model: Plugin, fitted: Fitted) -> dict[str, float]:
    """The estimates, as the model would take them back. None if it takes no values."""
    table = fitted.estimate.parameters
    if table is None or not model.takes("estimate", "parameters"):
        return {}
    frame = table() if callable(table) else table
    frame = frame.reindex(columns=["equation", "parameter", "estimate"]).dropna(subset="estimate")
    values = {}
    for equation, parameter, value in frame.itertuples(index=False):
        has_equation = isinstance(equation, str) and equation
        values[f"{equation}.{parameter}" if has_equation else str(parameter)] = float(value)
    return values


def _residuals(task: Task, solution: Solution) -> pd.DataFrame:
    """`name,period,residual,std`: the last residuals, with their usual size."""
    table = solution.residuals() if callable(solution.residuals) else solution.residuals
    year = task.information.frequency.per_year
    rows = []
    for name, values in () if table is None else table.items():
        usual = values.tail(_DEVIATION_YEARS * year).std()
        recent = values.tail(max(_RESIDUAL_YEARS * year, _FEWEST_RESIDUALS))
        for period, value in recent.dropna().items():
            rows.append((str(name), str(period), value, usual))
    return pd.DataFrame(rows, columns=["name", "period", "residual", "std"])


def _components(task: Task, forecast: Forecast) -> dict[str, pd.DataFrame]:
    """In the units of the data, and with the history as published, not as it was screened."""
    window = task.information.window
    components = {}
    for total, parts in forecast.components.items():
        if total not in forecast.paths:
            continue
        known = parts.columns.intersection(window.data.columns)
        restored = (window.published[known] / window.data[known]).reindex_like(parts)
        restored = restored.where(np.isfinite(restored), 1.0)
        published = parts * restored / task.request.factors.get(total, 1.0)
        derived = parts.columns.difference(known)
        if len(derived) == 1 and total in window.published:
            # One term that the data lack, such as inventories, is what the others leave.
            rest = window.published[total].reindex(parts.index) - published[known].sum(axis=1)
            published[derived[0]] = rest.fillna(published[derived[0]])
        components[total] = published
    return components

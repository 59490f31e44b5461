"""A solved model's forecast, with all that is known or assumed about the periods ahead."""

import pandas as pd

from macrorace.backtest.pipeline.edge import holdable, relevant_edge, with_edge
from macrorace.backtest.pipeline.jump_off import from_nowcast
from macrorace.backtest.pipeline.projection import joined, project, project_with_bands
from macrorace.backtest.pipeline.request import Task
from macrorace.registry.plugin import Plugin
from macrorace.spec import Forecast, Solution

__all__ = ["joined", "make_forecast"]


def make_forecast(model: Plugin, task: Task, solution: Solution) -> Forecast:
    """The targets' paths and draws, under the request's conditions, nowcast and ragged edge."""
    if task.request.nowcast is not None:
        return from_nowcast(model, task, task.request.nowcast, solution)
    conditions = task.request.conditions
    edge = relevant_edge(model, task)
    if edge.empty:
        return project_with_bands(model, task, solution, conditions)

    def attempt(published: pd.DataFrame | None) -> Forecast:
        return project(model, task, solution, joined(conditions, published), draws=0)

    held = []
    if model.takes("forecast", "conditions"):
        held = holdable(edge, attempt)
    if held:
        forecast = project_with_bands(model, task, solution, joined(conditions, edge[held]))
    else:
        forecast = project_with_bands(model, task, solution, conditions)
    if forecast.paths.empty:
        return forecast
    return with_edge(model, task, forecast, edge, held)

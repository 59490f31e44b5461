"""A solved model's responses to scenarios."""

from macrorace.backtest.pipeline.request import Shocks, Task
from macrorace.backtest.pipeline.result import Failure, ShockResult
from macrorace.backtest.scenarios import response_rows
from macrorace.registry.plugin import Plugin, explain
from macrorace.spec import InputError, MacroraceError, Solution
from macrorace.spec.notes import typed


def respond(
    model: Plugin, task: Task, solution: Solution, shocks: Shocks
) -> tuple[ShockResult, ...]:
    """A scenario that the model cannot take leaves the others."""
    baseline = None
    if shocks.baseline is not None:
        baseline = task.request.in_model_units(shocks.baseline)
    results = []
    for scenario in shocks.scenarios:
        try:
            response = model.shock(
                solution, scenario, options=task.request.options, seed=task.seed, baseline=baseline
            )
        except MacroraceError as error:
            failure = Failure(explain(error), refused=isinstance(error, InputError))
            results.append(ShockResult(scenario.name, failure=failure))
            continue
        rows = response_rows(response, scenario.name, model.name, task.information.window.scale)
        if shocks.variables is not None:
            rows = rows[rows["variable"].isin(shocks.variables)]
        results.append(ShockResult(scenario.name, rows, tuple(map(typed, response.notes))))
    return tuple(results)

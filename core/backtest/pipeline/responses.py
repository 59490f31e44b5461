"""A solved model's responses to scenarios."""

from macrorace.backtest.pipeline.request import Shocks, Task
from macrorace.backtest.pipeline.result import Failure, ShockResult
from macrorace.backtest.scenarios import response_rows
from macrorace.registry.plugin import Plugin, explain
from macrorace.spec import InputError, MacroraceError, Note, Solution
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
                solution,
                scenario,
                options=task.request.options,
                seed=task.seed,
                baseline=baseline,
                bands=shocks.bands,
            )
        except MacroraceError as error:
            failure = Failure(explain(error), refused=isinstance(error, InputError))
            results.append(ShockResult(scenario.name, failure=failure))
            continue
        rows = response_rows(response, scenario.name, model.name, task.information.window.scale)
        if shocks.variables is not None:
            rows = rows[rows["variable"].isin(shocks.variables)]
        notes = [note for note in map(typed, response.notes) if _is_about_kept(note, shocks)]
        results.append(ShockResult(scenario.name, rows, tuple(notes)))
    return tuple(results)


def _is_about_kept(note: Note, shocks: Shocks) -> bool:
    """False for a note on a band, or on the units of variables, that nobody will see."""
    if note.kind == "band":
        return shocks.bands
    if note.kind == "unit" and note.subject and shocks.variables is not None:
        return any(name in shocks.variables for name in note.subject.split(", "))
    return True

"""Estimating and solving a model. Every command and every race does it here."""

from dataclasses import dataclass

from macrorace.backtest.pipeline.request import Task
from macrorace.registry.plugin import Plugin
from macrorace.spec import Estimate, ModelError, Note, Scale, Solution
from macrorace.spec.notes import typed

UNSTABLE = Note(
    "unstable", "", "The solution is not stable: it is explosive, or has no unique stable path."
)


@dataclass(frozen=True, eq=False)
class Fitted:
    """A solved model, with what it remarked on the way."""

    estimate: Estimate
    solution: Solution
    notes: tuple[Note, ...]


def estimate_model(model: Plugin, task: Task) -> Estimate:
    request = task.request
    window = task.information.window
    if task.information.origin is not None:
        reason = model.lacks(window.data) or model.lacks_months(
            task.information.monthly is not None
        )
        if reason:
            raise ModelError(reason)
    panel = task.information.panel
    monthly = task.information.monthly
    scale = window.scale
    if monthly is not None and model.takes("estimate", "monthly"):
        monthly = monthly.copy()
        scale = Scale({**task.information.monthly_transforms, **scale.transforms})
    return model.estimate(
        request.in_model_units(window.data),
        targets=request.targets,
        scale=scale,
        options=request.options,
        parameters=request.parameters,
        published=request.published,
        seed=task.seed,
        panel=None if panel is None else panel.economies(),
        monthly=monthly,
    )


def fit_model(model: Plugin, task: Task) -> Fitted:
    """Estimate and solve. A solution that is not stable always has a note that says so."""
    estimate = estimate_model(model, task)
    solution = model.solve(estimate, options=task.request.options)
    notes = [typed(note) for note in (*estimate.notes, *solution.notes)]
    warned = any(note.kind == UNSTABLE.kind for note in notes)
    if solution.stable is False and not warned:
        notes.append(UNSTABLE)
    return Fitted(estimate, solution, tuple(notes))

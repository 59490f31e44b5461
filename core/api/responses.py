"""The table that `shock` returns, from the results of one model or several."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import pandas as pd

from macrorace.api.notes import absences, said_once
from macrorace.api.sample import ModelSample
from macrorace.api.tables import OTHER_VARIABLES, annotated
from macrorace.backtest.pipeline.request import Task
from macrorace.backtest.pipeline.result import Failure, TaskResult
from macrorace.spec import Frequency, ModelError, UnsupportedError
from macrorace.spec.errors import unknown
from macrorace.spec.view import Shown, View


@dataclass
class Responses:
    """What the models have answered so far. `failures` are by scenario and model."""

    shared: bool
    tables: list[pd.DataFrame] = field(default_factory=list)
    summaries: list[str] = field(default_factory=list)
    notes: dict[str, list[str]] = field(default_factory=dict)
    caveats: list[str] = field(default_factory=list)
    failures: dict[str, dict[str, Failure]] = field(default_factory=dict)
    frequency: Frequency | None = None

    def fail(self, model: str, scenarios: Iterable[str], failure: Failure) -> None:
        for scenario in scenarios:
            self.failures.setdefault(scenario, {})[model] = failure

    def add(self, sample: ModelSample, task: Task, result: TaskResult) -> None:
        model = sample.entry.name
        scenarios = task.shocks.scenarios if task.shocks else ()
        if result.failure:
            self.fail(model, [scenario.name for scenario in scenarios], result.failure)
            return
        self.frequency = sample.frequency
        self.summaries += [f"{each.name}: {each.summary}" for each in scenarios if each.summary]
        for caveat in sample.caveats:
            self.caveats.append(f"{caveat} for {model}" if self.shared else caveat)
        self.notes[model] = [*sample.introduction(alone=not self.shared), *result.notes]
        for shock in result.shocks or ():
            if shock.failure:
                self.fail(model, [shock.scenario], shock.failure)
            else:
                self.tables.append(shock.rows)
                self.notes[model] += shock.notes

    def table(self, targets: Sequence[str], broken: Sequence[str]) -> pd.DataFrame:
        """`broken` says why some of the models that were named could not be loaded."""
        missing = {}
        lines = []
        for scenario, failures in self.failures.items():
            missing[scenario] = {model: failure.reason for model, failure in failures.items()}
            lines += absences(missing[scenario], f"response to {scenario}")
        if not self.tables:
            every = [each for failures in self.failures.values() for each in failures.values()]
            error = UnsupportedError if all(each.refused for each in every) else ModelError
            raise error("\n".join(lines or broken))
        table = pd.concat(self.tables)
        table["unit"] = table.pop("unit")  # Last, also if only a later model has bands.
        if targets:
            kept = _matching(targets, list(table["variable"].unique()))
            shown = {name.lower() for name in kept}
            lines += [f"There is no response of {t}." for t in targets if t.lower() not in shown]
            table = table[table["variable"].isin(kept)]
        own = said_once(self.notes) if self.shared else next(iter(self.notes.values()))
        notes = (*self.summaries, *own, *broken, *lines)
        return annotated(table, notes, self.caveats, missing=missing, frequency=str(self.frequency))


def with_view(table: pd.DataFrame, shown: Shown, usual_length: int) -> pd.DataFrame:
    """Programs get the usual rows, and people those that the model's file asks for."""
    if shown == Shown():
        return table
    view = table
    notes = []
    if shown.periods:
        view = table[table["quarter"] <= shown.periods]
        table = table[table["quarter"] <= usual_length].reset_index(drop=True)
    if shown.scenarios and not view["scenario"].isin(shown.scenarios).all():
        view = view[view["scenario"].isin(shown.scenarios)]
        notes.append("The shocks are those of irf_shocks. --scenario chooses others.")
    if shown.variables and not view["variable"].isin(shown.variables).all():
        view = view[view["variable"].isin(shown.variables)]
        notes.append(OTHER_VARIABLES)
    view = view.copy()
    view.attrs = {**table.attrs, "notes": notes, "shown": shown.variables}
    table.attrs["view"] = View(view)
    return table


def _matching(targets: Sequence[str], names: Sequence[str]) -> list[str]:
    """A Dynare file may have both `Y` and `y`, so an exact match comes first."""
    kept = []
    for target in targets:
        if target in names:
            kept.append(target)
        else:
            kept += [name for name in names if name.lower() == target.lower()]
    if not kept:
        raise unknown("series among the responses", ",".join(targets), names)
    return kept

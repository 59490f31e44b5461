"""The short race from which a forecast's combinations learn their weights."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import pandas as pd

from macrorace.backtest.attempts import race_tasks, scored_attempts
from macrorace.backtest.inputs.origins import HABITS, observed_span, with_vintages
from macrorace.backtest.pipeline.jump_off import prepare
from macrorace.backtest.pipeline.request import Task
from macrorace.backtest.pipeline.result import TaskResult
from macrorace.backtest.plan import Plan, is_annual
from macrorace.backtest.results.assemble import model_rows, track_record
from macrorace.spec import Frequency


class WeightsRace:
    """The pool's point forecasts, a year ahead, from the last origins before `origin`."""

    def __init__(self, plan: Plan, origin: pd.Period) -> None:
        year = Frequency.of(origin).per_year
        settings = replace(plan.settings, horizons=tuple(range(1, year + 1)), draws=0)
        self.plan = replace(plan, settings=settings).from_origins(_origins(plan, origin), origin)
        self._attempts = {}
        for entry in plan.lineup.pool:
            scored = replace(entry, targets=tuple(t for t in entry.targets if t in plan.targets))
            for attempt in scored_attempts(self.plan, scored):
                self._attempts[attempt] = f"{entry.name} at {attempt.origin.period}"

    def __len__(self) -> int:
        return len(self._attempts)

    @property
    def notes(self) -> list[str]:
        if "combo_weighted" not in self.plan.lineup.combinations:
            return []
        count = len(self.plan.origins)
        return [f"combo_weighted takes its weights from the errors at the last {count} origins."]

    def tasks(self) -> Iterator[Task]:
        for attempt, task in race_tasks(self.plan, self._attempts):
            if task.request.targets:
                prepare(attempt.entry.model, task)
                yield replace(task, key=self._attempts[attempt], shocks=None)

    def record(self, results: Mapping[str, TaskResult]) -> pd.DataFrame:
        """The errors, from the results of `tasks` by their keys."""
        finished = []
        for attempt, key in self._attempts.items():
            if key in results:
                finished.append((attempt, results[key]))
        return track_record(self.plan, model_rows(self.plan, finished))


def _origins(plan: Plan, origin: pd.Period) -> tuple[pd.Period, ...]:
    if "combo_weighted" not in plan.lineup.combinations:
        return ()
    habits = HABITS[Frequency.of(origin)]
    count = habits.record * (2 if is_annual(plan.settings.measure) else 1)
    earliest = observed_span(plan.windows.frame, plan.targets)[0] + (habits.least_history - 1)
    periods = pd.period_range(max(origin - count, earliest), origin - 1)
    return with_vintages(list(periods), plan.windows)

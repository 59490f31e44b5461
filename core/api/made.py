"""What `forecast` asks of every model, and the forecasts that come back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from macrorace.api.forecast_table import SHOWN_MEASURES, ForecastRows
from macrorace.api.sample import ModelSample
from macrorace.backtest.inputs.origins import default_horizon
from macrorace.backtest.pipeline.request import Task
from macrorace.backtest.pipeline.result import TaskResult
from macrorace.backtest.plan import is_annual
from macrorace.backtest.results.outlook import in_order, outlook_table, told_from
from macrorace.backtest.rounds.briefing import Guidance
from macrorace.scoring.measure import MEASURES, Measure
from macrorace.spec import Note
from macrorace.spec.wording import listing, spelling

_UNDATED_HORIZON = 8


@dataclass(frozen=True, eq=False, kw_only=True)
class Wanted:
    """What the user asks of every model. `measures` is by series, with "" for the rest."""

    horizon: int | None
    draws: int
    measures: Mapping[str, str]
    guidance: Guidance
    every_measure: bool = False

    def horizon_of(self, sample: ModelSample) -> int:
        """A Dynare file that runs on its own data may say how far it forecasts."""
        if self.horizon is None and sample.origin is None:
            return sample.model.description.shown.horizon or _UNDATED_HORIZON
        return self.horizon_from(sample.origin)

    def horizon_from(self, origin: pd.Period | None) -> int:
        if self.horizon:
            return self.horizon
        if origin is None:
            return _UNDATED_HORIZON
        return default_horizon(origin, is_annual(self.measures))

    def in_each_measure(self, measure: Measure) -> tuple[Measure, ...]:
        """The measures that the table and its chart may need, each for every series."""
        names = dict.fromkeys([*SHOWN_MEASURES, "growth", *self.measures.values()])
        if self.every_measure:
            names = dict.fromkeys(MEASURES)
        return tuple(measure.using(name) for name in names)


@dataclass(frozen=True, eq=False)
class ModelForecast:
    """One model's task, with its result."""

    sample: ModelSample
    task: Task
    result: TaskResult
    wanted: Wanted

    @property
    def name(self) -> str:
        return self.sample.entry.name

    @cached_property
    def origin(self) -> pd.Period:
        return pd.Period(self.result.origin, self.sample.frequency.code)

    @property
    def horizon(self) -> int:
        """The periods that are shown. The task may run further, for the combinations."""
        return self.wanted.horizon_of(self.sample)

    @cached_property
    def measure(self) -> Measure:
        """What `scored` holds."""
        names = self.result.variables
        # A measure for a series that only other models forecast is no concern of this one's.
        chosen = {}
        for name, measure in self.wanted.measures.items():
            if not name or spelling(name, names) in names:
                chosen[name] = measure
        return Measure.chosen(chosen, self.task.measures[0].scale, names, self.sample.frequency)

    def outlook(self) -> ForecastRows:
        names = self.result.variables
        result = told_from(self.result, self.origin, self.horizon)
        rows = outlook_table({self.name: result}, self.task.measures)
        return ForecastRows(
            in_order(rows, [self.name], names),
            self.measure,
            self.sample.information.published.reindex(columns=list(names)),
            numbered=self.result.numbered,
        )

    def notes(self) -> list[Note]:
        """The model's own notes, and what its forecast lacks."""
        notes = list(self.result.notes)
        for name, reason in self.result.missing.items():
            notes.append(Note("missing", name, f"No forecast of {name}: {reason}"))
        scale = self.task.measures[0].scale
        blank = []
        for name, past in zip(self.result.variables, self.result.past, strict=True):
            if np.isnan(past[-1]) and scale.is_log(name) and self.sample.origin is not None:
                blank.append(name)
        if blank:
            text = f"Growth from {self.result.origin} is blank for {listing(blank)}, unknown there."
            notes.append(Note("missing", ", ".join(blank), text))
        return notes


@dataclass(frozen=True, eq=False)
class Made:
    """The forecasts, why any model has none, and every result by its key."""

    forecasts: Sequence[ModelForecast]
    absent: Mapping[str, str]
    results: Mapping[str, TaskResult]

"""What is asked of a model, and the task that carries it to any process."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from macrorace.backtest.pipeline.information import Information
from macrorace.backtest.pipeline.nowcast import Nowcast
from macrorace.registry.loading.sources import PluginSource
from macrorace.registry.plugin import derive_seed
from macrorace.scoring.measure import ANNUAL, Measure
from macrorace.spec import Note, Scenario

# The measure of an assumption on the mean of a year's levels. For a rate that is `year_average`.
YEAR_LEVEL = "year_level"


@dataclass(frozen=True)
class Assumption:
    """A figure for one series. `period` is the last of the year, if the figure is for a year."""

    variable: str
    period: pd.Period
    measure: str
    value: float

    @property
    def is_annual(self) -> bool:
        return self.measure in (YEAR_LEVEL, *ANNUAL)

    def __str__(self) -> str:
        measure = "level" if self.measure == YEAR_LEVEL else self.measure
        return (
            f"{self.variable} in {self.period.year if self.is_annual else self.period} ({measure})"
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Request:
    """How the model is to be fitted, and what its forecast must meet.

    Attributes:
        parameters: Values to hold, and not estimate.
        published: True to take the model's own parameter values, and fit nothing.
        conditions: Paths to impose after the origin. NaN leaves a value free.
        nowcast: The estimate of the current period that the forecast starts from.
        assumptions: Growth rates and annual figures to meet as well.
        judgement: Add-factors or shocks after the origin.
        lenient: True to leave out, with a note, the conditions that the model cannot meet.
        factors: What takes a series from its vintage's units to those that the model is shown.
        seed: The user's. Each model at each origin derives its own from it.
        notes: What was assumed in making the request, for the result to carry.
    """

    targets: tuple[str, ...]
    options: Mapping[str, Any]
    parameters: Mapping[str, float] = field(default_factory=dict)
    published: bool = False
    conditions: pd.DataFrame | None = None
    nowcast: Nowcast | None = None
    assumptions: tuple[Assumption, ...] = ()
    judgement: pd.DataFrame | None = None
    lenient: bool = False
    factors: Mapping[str, float] = field(default_factory=dict)
    seed: int = 0
    notes: tuple[Note, ...] = ()

    @property
    def assumed(self) -> list[str]:
        """The series that have conditions of any kind."""
        held = [] if self.conditions is None else list(self.conditions.columns)
        return list(dict.fromkeys([*held, *(each.variable for each in self.assumptions)]))

    def assuming(self, names: Collection[str]) -> "Request":
        """The request with the conditions on these series alone."""
        conditions = None
        if self.conditions is not None and self.conditions.columns.isin(names).any():
            conditions = self.conditions.loc[:, self.conditions.columns.isin(names)]
        assumptions = tuple(each for each in self.assumptions if each.variable in names)
        return replace(self, conditions=conditions, assumptions=assumptions)

    def in_model_units(self, frame: pd.DataFrame) -> pd.DataFrame:
        """A copy, which the model is free to spoil."""
        result = frame.copy()
        for name, factor in self.factors.items():
            if name in result:
                result[name] *= factor
        return result


@dataclass(frozen=True, eq=False, kw_only=True)
class Shocks:
    """The responses that are wanted.

    Attributes:
        baseline: The data's rows after the origin, or None for the model's own baseline.
        variables: Those whose responses are kept, or None for all.
        bands: False if only the central responses are kept.
    """

    scenarios: tuple[Scenario, ...]
    baseline: pd.DataFrame | None = None
    variables: tuple[str, ...] | None = None
    bands: bool = True


@dataclass(frozen=True, eq=False)
class ForecastCase:
    """Another forecast from the same fit, under a `key` of a kind and a name."""

    key: tuple[str, str]
    request: Request
    bands: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Alternatives:
    """What a round wants beside the forecast.

    Attributes:
        scenarios: Each deviates from the forecast.
        details: True for the estimates, the recent residuals and the components of GDP.
    """

    variants: tuple[ForecastCase, ...] = ()
    scenarios: tuple[Scenario, ...] = ()
    details: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Task:
    """One model at one origin: the unit of work, of storage and of failure.

    It holds no data that were unpublished at its origin, but for what the user gave on purpose
    as conditions or as a baseline.

    Attributes:
        key: What its result is filed under.
        source, model, fingerprint: Where a worker finds the plugin, its name there, and its code.
        horizon: The periods to forecast; 0 for no forecast.
        lead_in: How many of these were over, but not yet published. The result starts after them.
        measures: Those in which the forecast's distribution is wanted.
    """

    key: str
    source: PluginSource
    model: str
    fingerprint: str = ""
    information: Information
    request: Request
    horizon: int = 0
    lead_in: int = 0
    draws: int = 0
    measures: tuple[Measure, ...] = ()
    shocks: Shocks | None = None
    alternatives: Alternatives | None = None

    @property
    def seed(self) -> int:
        return derive_seed(self.request.seed, self.model, self.information.origin)

    def moved_to(self, period: pd.Period) -> "Task":
        """The rest of its forecast, from a fit that counts the edge up to `period` as history."""
        assert self.information.origin is not None
        conditions = self.request.conditions
        if conditions is not None:
            conditions = conditions.loc[period + 1 :]
        return replace(
            self,
            information=self.information.moved_to(period),
            request=replace(self.request, conditions=conditions),
            horizon=self.horizon - (period.ordinal - self.information.origin.ordinal),
            lead_in=0,
        )

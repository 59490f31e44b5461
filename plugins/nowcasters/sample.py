"""The months and the quarters that a nowcaster is fitted on, side by side."""

from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from macrorace.spec import InputError, ModelError, Option, Scale
from macrorace.toolkit import Array, is_stationary, seasonal_pattern
from macrorace_plugins.nowcasters.fitting import Mask, ordinary_range, outside
from macrorace_plugins.nowcasters.indicators import MOST_FILL_LAGS, Indicator, make_indicator

OPTIONS = {
    "indicators": Option(
        None, "Monthly series to use, as A,B or for one target as YER:A,YER:B; chosen if not set"
    ),
    "start": Option(None, "The first quarter or month to fit on; the last 25 years if not set"),
    "fill_lags": Option(None, "The lags that fill missing months; up to 6 by BIC if not set"),
    "extremes": Option(
        "drop", "Whether periods such as 2020 are left out of the fit", choices=("drop", "keep")
    ),
    "seasons": Option(
        "auto", "Whether a series is tested for a seasonal pattern", choices=("auto", "none")
    ),
}
FEWEST_QUARTERS = 12
_USUAL_QUARTERS = 100
_LEAD_IN = 4  # quarters before the start, for lags
_FURTHEST = 4  # quarters after the origin
# The share of the indicators that must be extreme for a whole quarter to be left out.
_GENERAL = 0.2
# A target is an indicator's quarterly mean if four in five of their changes agree this closely.
_TWIN = 0.05


@dataclass(frozen=True, eq=False)
class QuarterlyTarget:
    """A series to nowcast, over the sample's quarters.

    Attributes:
        levels: On the scored scale. `last` is the place of the last one known.
        differenced: Whether y is the change, and not the level.
        y: What is explained, less the seasonal pattern `seasons`.
        twin: The monthly series whose quarterly mean it is, if there is one.
    """

    name: str
    levels: Array
    last: int
    differenced: bool
    y: Array
    seasons: Array
    twin: Indicator | None


class MixedSample:
    """Quarter q holds the months 3q, 3q + 1 and 3q + 2.

    Attributes:
        first, origin, current: The first quarter fitted, the last, and the last to nowcast.
    """

    quarters: pd.PeriodIndex
    months: pd.PeriodIndex
    first: int
    first_month: int
    origin: int
    current: int
    indicators: dict[str, Indicator]
    _levels: dict[str, Array]
    _named: dict[str, list[str]]

    def __init__(
        self, data: pd.DataFrame, monthly: pd.DataFrame, scale: Scale, options: Mapping[str, Any]
    ) -> None:
        self.scale = scale
        self.trims = options["extremes"] == "drop"
        self.adjusts = options["seasons"] == "auto"
        origin: pd.Period = data.index[-1]
        newest = monthly.last_valid_index()
        if not isinstance(newest, pd.Period):
            raise ModelError("No monthly series had been published by then.")
        current = min(max(newest.asfreq("Q"), origin + 1), origin + _FURTHEST)
        start = _start(options["start"], origin)
        opening = start.asfreq("Q") - _LEAD_IN
        self.quarters = pd.period_range(opening, current)
        self.months = pd.period_range(opening.asfreq("M", "start"), current.asfreq("M", "end"))
        self.first = _LEAD_IN
        self.first_month = start.ordinal - self.months[0].ordinal
        self.origin = origin.ordinal - opening.ordinal
        self.current = len(self.quarters) - 1
        self.indicators = self._indicators(monthly, whole(options, "fill_lags", 0, MOST_FILL_LAGS))
        if not self.indicators:
            raise ModelError(
                f"No monthly series reaches {origin - 1} with at least two years of history."
            )
        self._levels = dict(zip(data.columns, self.on_quarters(data).T, strict=True))
        self._named = _named(options["indicators"], data, monthly)

    def named(self, target: str) -> list[Indicator] | None:
        """The indicators that the user chose for a target, or None if they are to be found."""
        names = [*self._named.get("", ()), *self._named.get(target, ())]
        for name in names:
            if name not in self.indicators:
                raise ModelError(f"its indicator {name} is too short, constant or out of date")
        return [self.indicators[name] for name in dict.fromkeys(names)] or None

    def target(self, name: str) -> QuarterlyTarget:
        levels = self._levels[name]
        known = np.flatnonzero(np.isfinite(levels))
        if len(known[known >= self.first]) < FEWEST_QUARTERS:
            raise ModelError(f"a nowcast needs {FEWEST_QUARTERS} quarters of data")
        last = int(known[-1])
        if self.current - last > 2 * _FURTHEST:
            raise ModelError(f"it ends in {self.quarters[last]}, too long before the origin")
        changes = np.diff(levels, prepend=np.nan)
        twin = self._twin(changes)
        logged = self.scale.is_log(name)
        differenced = twin is not None or not is_stationary(levels, 4, logged=logged)
        y = changes if differenced else levels
        seasons = np.zeros(len(y))
        begin = int(known[0]) + 1
        if self.adjusts and (twin is None or twin.seasons.any()):
            seasons[begin : last + 1] = seasonal_pattern(y[begin : last + 1], 4)
        for quarter in range(last + 1, len(y)):
            seasons[quarter] = seasons[quarter - 4]
        return QuarterlyTarget(name, levels, last, differenced, y - seasons, seasons, twin)

    def rows(self, target: QuarterlyTarget) -> Mask:
        """The quarters in which a target and its lag can be fitted."""
        usable = np.isfinite(target.y) & np.isfinite(np.roll(target.y, 1)) & ~self.disturbed
        usable[: self.first] = False
        return usable

    def on_quarters(self, frame: pd.DataFrame) -> Array:
        return self._scored(frame, self.quarters)

    def on_months(self, frame: pd.DataFrame) -> Array:
        return self._scored(frame, self.months)

    @cached_property
    def regressors(self) -> dict[str, Array]:
        """Each indicator by quarter: its change, or its level if it returns to a mean."""
        table = {}
        for name, indicator in self.indicators.items():
            levels = indicator.quarters()
            table[name] = levels if indicator.reverts else np.diff(levels, prepend=np.nan)
        return table

    @cached_property
    def disturbed(self) -> Mask:
        """The quarters that are extreme for many indicators.

        The screen hides such a quarter's change in the target, so the two no longer fit together.
        """
        count = np.zeros(len(self.quarters))
        if not self.trims:
            return count > 0
        for values in self.regressors.values():
            count += outside(values, ordinary_range(values))
        return count >= _GENERAL * len(self.indicators)

    def _scored(self, frame: pd.DataFrame, index: pd.PeriodIndex) -> Array:
        levels = frame.reindex(index).to_numpy(float)
        values = self.scale.encode_array(levels, list(frame.columns))
        return np.where(np.isfinite(values), values, np.nan)

    def _indicators(self, monthly: pd.DataFrame, order: int | None) -> dict[str, Indicator]:
        # Sorted, so that no result depends on the order of a file's columns.
        names = sorted(monthly.columns)
        indicators = {}
        for name, values in zip(names, self.on_months(monthly[names]).T, strict=True):
            logged = self.scale.is_log(name)
            indicator = make_indicator(
                name,
                values,
                self.first_month,
                logged=logged,
                trims=self.trims,
                adjusts=self.adjusts,
                order=order,
            )
            if indicator is not None and indicator.last >= 3 * (self.origin - 1):
                indicators[name] = indicator
        return indicators

    @cached_property
    def _mean_changes(self) -> Array:
        """(indicator, quarter): as the quarterly data would show them."""
        levels = [each.quarters(seasonal=True) for each in self.indicators.values()]
        return np.diff(levels, prepend=np.nan)

    def _twin(self, changes: Array) -> Indicator | None:
        recent = np.flatnonzero(np.isfinite(changes))[-2 * FEWEST_QUARTERS :]
        gaps = np.abs(self._mean_changes[:, recent] - changes[recent])
        typical = np.sort(np.nan_to_num(gaps, nan=np.inf))[:, int(0.8 * len(recent))]
        spread = np.sort(np.abs(changes[recent] - changes[recent].mean()))[int(0.8 * len(recent))]
        if typical.min() < _TWIN * spread:
            return list(self.indicators.values())[int(typical.argmin())]
        return None


def whole(options: Mapping[str, Any], key: str, least: int, most: int) -> int | None:
    """An option that is a whole number in a range, or is not set."""
    value = options[key]
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, int) or not least <= value <= most:
        raise InputError(
            f"Option '{key}' must be a whole number from {least} to {most}, not {value!r}."
        )
    return value


def _start(given: Any, origin: pd.Period) -> pd.Period:
    """The first month to fit on."""
    if given is None:
        return (origin - (_USUAL_QUARTERS - 1)).asfreq("M", "start")
    try:
        start = pd.Period(str(given)).asfreq("M", "start")
        year = start.year
    except (ValueError, AttributeError):
        year = 0
    if year < 1800:
        raise InputError(f"Option 'start' must be a period such as 1990Q1, not {given!r}.")
    if start.asfreq("Q") > origin - FEWEST_QUARTERS:
        raise ModelError(f"From {given} to {origin} are fewer than {FEWEST_QUARTERS} quarters.")
    return start


def _named(given: Any, data: pd.DataFrame, monthly: pd.DataFrame) -> dict[str, list[str]]:
    """The option `indicators` by target, with the key "" for all."""
    if given is None:
        return {}
    words = given if isinstance(given, list | tuple) else str(given).split(",")
    named: dict[str, list[str]] = {}
    for word in words:
        target, _, name = str(word).rpartition(":")
        if word in monthly.columns:
            target, name = "", word
        if target:
            target = _spelt(target, data, "quarterly")
        named.setdefault(target, []).append(_spelt(name, monthly, "monthly"))
    return named


def _spelt(name: str, frame: pd.DataFrame, kind: str) -> str:
    known = list(map(str, frame.columns))
    name = name.strip()
    if name in known:
        return name
    for candidate in known:
        if candidate.lower() == name.lower():
            return candidate
    near = get_close_matches(name, known, n=1)
    hint = f" Did you mean '{near[0]}'?" if near else ""
    raise InputError(
        f"Option 'indicators' names '{name}', which the {kind} data do not hold.{hint}"
    )

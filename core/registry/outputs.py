"""The shapes that descriptions, forecasts and responses must have."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, get_args

import numpy as np
import pandas as pd

from macrorace.data.periods import parse_period
from macrorace.spec import (
    Description,
    Forecast,
    Frequency,
    InputError,
    ModelError,
    Paper,
    Response,
    Scenario,
)
from macrorace.spec.notes import typed
from macrorace.spec.results import ResponseUnit
from macrorace.spec.scale import Transform

_NAMES = ("needs", "forecasts", "exogenous", "adjustable", "nests", "frequencies")
_TUPLES = dict.fromkeys(_NAMES, str) | {"scenarios": Scenario}


def check_description(description: Description) -> None:
    """A fault found here marks one plugin as broken; found later, it would end a whole race."""

    def wrong(field: str, wanted: str) -> InputError:
        value = getattr(description, field)
        return InputError(f"Its description's '{field}' must be {wanted}, not {value!r}.")

    if not isinstance(description.name, str) or not description.name.strip():
        raise InputError("Its description has no name.")
    for field, kind in _TUPLES.items():
        value = getattr(description, field)
        several = isinstance(value, Collection) and not isinstance(value, str)
        sound = several and all(isinstance(item, kind) for item in value)
        if not sound and not (field == "forecasts" and value is None):
            raise wrong(field, f"a tuple of {'names' if kind is str else 'scenarios'}")
    if not description.frequencies or not set(description.frequencies) <= set(Frequency):
        raise wrong("frequencies", f"a tuple of some of {', '.join(Frequency)}")
    for field in ("options", "analyses", "transforms"):
        if not isinstance(getattr(description, field), Mapping):
            raise wrong(field, "a dict")
    if not isinstance(description.paper, Paper | None):
        raise wrong("paper", "a Paper")
    if not all(how in get_args(Transform) for how in description.transforms.values()):
        raise wrong("transforms", f"a dict of series and {', '.join(get_args(Transform))}")
    if not isinstance(description.calibrated, bool | np.bool_):
        raise wrong("calibrated", "True or False")
    if (through := description.published_through) is not None:
        try:
            sound = Frequency.of(parse_period(through, None)) in {
                *description.frequencies,
                "quarterly",
            }
        except InputError:
            sound = False
        if not sound:
            raise wrong("published_through", "a quarter such as 2004Q4, or a period of its data")


def tidy_notes(result: Any) -> Any:
    """A result with its notes as a tuple of `Note`. `("One note.")` is an easy slip."""
    notes = result.notes or ()
    several = isinstance(notes, Collection) and not isinstance(notes, str)
    if not several:
        notes = [notes]
    return replace(result, notes=tuple(map(typed, notes)))


def _numbers(frame: object, rows: int, what: str) -> pd.DataFrame:
    if not isinstance(frame, pd.DataFrame):
        raise ModelError(f"{what} must be a DataFrame, not {type(frame).__name__}.")
    if len(frame) != rows and not frame.columns.empty:
        raise ModelError(f"{what} has {len(frame)} rows; {rows} periods were asked for.")
    if frame.columns.has_duplicates:
        raise ModelError(f"{what} names a series twice.")
    try:
        numbers = frame.astype(float)
    except (TypeError, ValueError):
        raise ModelError(f"{what} holds values that are not numbers.") from None
    if all(type(name) is str for name in frame.columns.tolist()):
        return numbers
    return numbers.rename(columns=str)


def tidy_forecast(forecast: Forecast, origin: pd.Period | None, horizon: int) -> Forecast:
    """Check the shapes, and date the rows if the plugin left them undated."""
    paths = _numbers(forecast.paths, horizon, "Forecast.paths")
    if origin is not None and not paths.columns.empty:
        periods = pd.period_range(origin + 1, periods=horizon, name="period")
        dates = paths.index
        if isinstance(dates, pd.DatetimeIndex):
            dates = dates.tz_localize(None).to_period(origin.freqstr)
        # Rows made from the window's last row all inherit its label, which is not a date.
        dated = isinstance(dates, pd.PeriodIndex) and list(dates) != [origin] * horizon
        if dated and not dates.equals(periods):
            raise ModelError(
                f"Forecast.paths runs from {dates[0]} to {dates[-1]}; "
                f"it must run from {periods[0]} to {periods[-1]}."
            )
        paths = paths.set_axis(periods)
    try:
        draws = None if forecast.draws is None else np.asarray(forecast.draws, dtype=float)
    except (TypeError, ValueError):
        raise ModelError("Forecast.draws must be an array of numbers.") from None
    if draws is not None and draws.size == 0:
        draws = None
    if draws is not None and draws.shape[1:] != paths.shape:
        raise ModelError(
            f"Forecast.draws has shape {draws.shape}; "
            f"it must be (draws, {horizon}, {paths.shape[1]})."
        )
    if not isinstance(failures := forecast.failures or {}, Mapping):
        raise ModelError("Forecast.failures must be a dict of series and reasons.")
    return replace(forecast, paths=paths, draws=draws, failures=failures)


def tidy_response(response: Response, quarters: int) -> Response:
    """Check the shapes and values, and number the periods from 1."""
    index = pd.RangeIndex(1, quarters + 1, name="quarter")
    deviations = _numbers(response.deviations, quarters, "Response.deviations")
    if deviations.columns.empty:
        raise ModelError("Response.deviations holds no series.")
    if broken := [str(name) for name, path in deviations.items() if not np.isfinite(path).all()]:
        raise ModelError(f"The response of {', '.join(broken)} is not finite.")
    lower, upper = (
        None if edge is None else _numbers(edge, quarters, "A response's band").set_axis(index)
        for edge in (response.lower, response.upper)
    )
    units, known = response.units or {}, get_args(ResponseUnit)
    if not isinstance(units, Mapping) or not all(unit in known for unit in units.values()):
        raise ModelError(f"Response.units must be a dict of series and {', '.join(known)}.")
    deviations = deviations.set_axis(index)
    return replace(response, deviations=deviations, lower=lower, upper=upper, units=units)


def tidy_derived(derived: pd.DataFrame, data: pd.DataFrame) -> pd.DataFrame:
    """Floats on the data's periods. A series that needs lags may leave out the first rows."""
    derived = _numbers(derived, len(derived), "What derive returns")
    if not derived.index.isin(data.index).all() or derived.index.has_duplicates:
        raise ModelError("What derive returns must be indexed by the periods of the data.")
    return derived.reindex(data.index).replace([np.inf, -np.inf], np.nan)

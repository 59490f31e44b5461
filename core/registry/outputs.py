"""The shapes that forecasts and responses must have."""

from dataclasses import replace

import numpy as np
import pandas as pd

from macrorace.spec import Forecast, ModelError, Response


def _numbers(frame: object, rows: int, what: str) -> pd.DataFrame:
    if not isinstance(frame, pd.DataFrame):
        raise ModelError(f"{what} must be a DataFrame, not {type(frame).__name__}.")
    if len(frame) != rows and not frame.columns.empty:
        raise ModelError(f"{what} has {len(frame)} rows; {rows} quarters were asked for.")
    if frame.columns.has_duplicates:
        raise ModelError(f"{what} names a series twice.")
    try:
        return frame.astype(float)
    except (TypeError, ValueError):
        raise ModelError(f"{what} holds values that are not numbers.") from None


def tidy_forecast(forecast: Forecast, origin: pd.Period | None, horizon: int) -> Forecast:
    """Check the shapes, and date the rows if the plugin left them undated."""
    paths = _numbers(forecast.paths, horizon, "Forecast.paths")
    if origin is not None and not paths.columns.empty:
        quarters = pd.period_range(origin + 1, periods=horizon, name="period")
        if isinstance(paths.index, pd.PeriodIndex) and not paths.index.equals(quarters):
            raise ModelError(
                f"Forecast.paths runs from {paths.index[0]} to {paths.index[-1]}; "
                f"it must run from {quarters[0]} to {quarters[-1]}."
            )
        paths = paths.set_axis(quarters)
    draws = None if forecast.draws is None else np.asarray(forecast.draws, dtype=float)
    if draws is not None and draws.size == 0:
        draws = None
    if draws is not None and draws.shape[1:] != paths.shape:
        raise ModelError(
            f"Forecast.draws has shape {draws.shape}; "
            f"it must be (draws, {horizon}, {paths.shape[1]})."
        )
    return replace(forecast, paths=paths, draws=draws)


def tidy_response(response: Response, quarters: int) -> Response:
    """Check the shapes and values, and number the quarters from 1."""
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
    return replace(response, deviations=deviations.set_axis(index), lower=lower, upper=upper)

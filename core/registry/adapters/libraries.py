"""A forecaster of statsforecast or sktime, fitted to each target on the scored scale.

Neither library is imported here: a user who holds one of their objects has it already.
"""

import copy
import inspect
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from macrorace.registry.adapters.series import SeriesForecast, forecast_each, last_run, seeded
from macrorace.spec import Description, Estimate, Forecast, Frequency, InputError, Scale, Solution
from macrorace.toolkit.arrays import Array
from macrorace.toolkit.spread import draws_from_quantiles

_LEVELS = (0.01, 0.05, 0.25, 0.75, 0.95, 0.99)
_NO_BANDS = "This forecaster gives no intervals, so it has no bands."


@dataclass(frozen=True, eq=False)
class _LibraryModel(ABC):
    model: Any
    name: str

    def describe(self) -> Description:
        return Description(
            self.name,
            kind="benchmark",
            summary=f"{type(self.model).__name__} of {library_of(self.model)}, on each target",
            frequencies=tuple(Frequency),
        )

    def estimate(self, data: pd.DataFrame, targets: tuple[str, ...], scale: Scale) -> Estimate:
        # Some forecasters must know the horizon when they are fitted, and only `forecast` does.
        return Estimate((scale.encode(data[list(targets)]), scale))

    def forecast(self, solution: Solution, horizon: int, draws: int, seed: int) -> Forecast:
        levels, scale = solution.state

        def forecast_one(target: str, rng: np.random.Generator) -> SeriesForecast:
            history = last_run(levels[target])
            gap = levels.index[-1].ordinal - history.index[-1].ordinal
            point, quantiles = self._predict(history, gap + horizon, seed, with_bands=draws > 0)
            if quantiles is None:
                return SeriesForecast(point[gap:])
            paths = draws_from_quantiles(_LEVELS, quantiles, draws, rng)
            return SeriesForecast(point[gap:], paths[:, gap:])

        result = forecast_each(list(levels.columns), scale, seed, forecast_one)
        if draws and result.draws is None and not result.paths.empty:
            return replace(result, notes=(_NO_BANDS,))
        return result

    @abstractmethod
    def _predict(
        self, history: "pd.Series[float]", steps: int, seed: int, *, with_bands: bool
    ) -> tuple[Array, Array | None]:
        """The point forecasts, and their quantiles (step, level) if the forecaster has any."""


class _Statsforecast(_LibraryModel):
    def _predict(
        self, history: "pd.Series[float]", steps: int, seed: int, *, with_bands: bool
    ) -> tuple[Array, Array | None]:
        fitted = copy.deepcopy(self.model).fit(history.to_numpy(float, copy=True))
        point = np.asarray(fitted.predict(h=steps)["mean"], dtype=float)
        if not with_bands:
            return point, None
        try:
            intervals = fitted.predict(h=steps, level=[50, 90, 98])
        except Exception:  # A model with no intervals says so by a bare Exception.
            return point, None
        keys = ("lo-98", "lo-90", "lo-50", "hi-50", "hi-90", "hi-98")
        return point, np.column_stack([intervals[key] for key in keys]).astype(float)


class _Sktime(_LibraryModel):
    def _predict(
        self, history: "pd.Series[float]", steps: int, seed: int, *, with_bands: bool
    ) -> tuple[Array, Array | None]:
        fitted = seeded(self.model, seed)
        fitted.fit(history.copy(), fh=list(range(1, steps + 1)))
        point = np.asarray(fitted.predict(), dtype=float).ravel()
        if not with_bands or not fitted.get_tag("capability:pred_int"):
            return point, None
        return point, fitted.predict_quantiles(alpha=list(_LEVELS)).to_numpy(float)


_ADAPTERS = {"statsforecast": _Statsforecast, "sktime": _Sktime}


def library_of(model: object) -> str | None:
    """The forecasting library that an object, or a class that it builds on, comes from."""
    for kind in type(model).__mro__:
        package = kind.__module__.partition(".")[0]
        if package in _ADAPTERS:
            return package
    return None


def forecaster(model: Any, name: str | None = None) -> object:
    """Make a named plugin of a statsforecast or sktime forecaster.

    Such an object can also go into `models` as it is. It is fitted to each target in turn, as
    100 ln x or as a rate, and its own intervals become the bands.

    Args:
        model: The forecaster, not yet fitted.
        name: By default the alias that it was given, or else its class's name in lower case.

    Returns:
        A plugin, to pass wherever a model is named.

    Examples:
        >>> from statsforecast.models import AutoETS  # doctest: +SKIP
        >>> damped = macrorace.forecaster(AutoETS(damped=True), "damped")  # doctest: +SKIP
        >>> macrorace.forecaster("ets")
        Traceback (most recent call last):
        macrorace.spec.errors.InputError: 'ets' is not a forecaster of statsforecast or sktime.
    """
    library = library_of(model)
    if library is None or not hasattr(model, "predict"):
        raise InputError(f"{model!r} is not a forecaster of statsforecast or sktime.")
    return _ADAPTERS[library](model, name or _usual_name(model))


def _usual_name(model: Any) -> str:
    alias = getattr(model, "alias", None)
    argument = inspect.signature(type(model)).parameters.get("alias")
    if alias and argument is not None and alias != argument.default:
        return str(alias)
    return type(model).__name__.lower()

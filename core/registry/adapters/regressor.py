"""Any scikit-learn regressor as a direct forecaster."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from macrorace.registry.adapters.series import SeriesForecast, forecast_each, seeded
from macrorace.spec import (
    Description,
    Estimate,
    Forecast,
    Frequency,
    InputError,
    ModelError,
    Scale,
    Solution,
)
from macrorace.toolkit.arrays import Array
from macrorace.toolkit.spread import draws_from_errors, past_errors

_LEAST_ROWS = 12


@dataclass(frozen=True, eq=False)
class _Regressor:
    estimator: Any
    name: str
    lags: int
    predictors: tuple[str, ...]

    def describe(self) -> Description:
        return Description(
            self.name,
            kind="benchmark",
            summary=f"Direct forecasts by {type(self.estimator).__name__}",
            needs=self.predictors,
            frequencies=tuple(Frequency),
        )

    def estimate(self, data: pd.DataFrame, targets: tuple[str, ...], scale: Scale) -> Estimate:
        # There is one fit per horizon, and only `forecast` knows the horizons.
        used = list(dict.fromkeys([*targets, *self.predictors]))
        return Estimate((scale.encode(data[used]), targets, scale))

    def forecast(self, solution: Solution, horizon: int, draws: int, seed: int) -> Forecast:
        levels, targets, scale = solution.state

        def predict(features: Array, outcomes: Array, new: Array) -> Array:
            fitted = seeded(self.estimator, seed).fit(features, outcomes)
            return np.ravel(fitted.predict(new))

        def forecast_one(target: str, rng: np.random.Generator) -> SeriesForecast:
            features = self._features(levels, target)
            complete = np.asarray(np.isfinite(features).all(axis=1))
            if not complete[-1]:
                raise ModelError("A predictor is missing in the last periods of the window.")
            level = levels[target]
            point = np.empty(horizon)
            errors = []
            for step in range(1, horizon + 1):
                outcomes = (level.shift(-step) - level).to_numpy()
                rows = complete & np.isfinite(outcomes)
                if rows.sum() < _LEAST_ROWS:
                    raise ModelError(f"Only {rows.sum()} periods are usable at horizon {step}.")
                change = predict(features[rows], outcomes[rows], features[-1:])[0]
                point[step - 1] = level.iloc[-1] + change
                if draws:
                    errors.append(_past_errors(predict, features, outcomes, step))
            if not draws:
                return SeriesForecast(point)
            return SeriesForecast(point, point + draws_from_errors(errors, draws, rng))

        return forecast_each(targets, scale, seed, forecast_one)

    def _features(self, levels: pd.DataFrame, target: str) -> Array:
        changes = levels[list(dict.fromkeys([target, *self.predictors]))].diff()
        return np.hstack([changes.shift(lag).to_numpy() for lag in range(self.lags)])


def _past_errors(
    predict: Callable[[Array, Array, Array], Array], features: Array, outcomes: Array, horizon: int
) -> Array:
    try:
        return past_errors(predict, features, outcomes, horizon)[:, 0]
    except ValueError:  # Half the window may be too little for it. That costs only the bands.
        return np.full(len(outcomes), np.nan)


def regressor(
    estimator: Any, name: str | None = None, *, lags: int = 4, predictors: Sequence[str] = ()
) -> object:
    """Make a plugin of a scikit-learn regressor or pipeline.

    For each target and horizon h, a fresh clone learns the change over the next h periods. The
    bands come from its errors out of sample, over the later half of the window.

    Args:
        estimator: A `random_state` left at None is taken from the race's seed.
        name: The model's name; by default, that of the estimator's class.
        lags: How many one-period changes it learns from, on the scored scale.
        predictors: Series whose changes join those of the target.

    Returns:
        A plugin, to pass wherever a model is named.

    Examples:
        >>> from sklearn.linear_model import Ridge
        >>> ridge = macrorace.regressor(Ridge(), predictors=["STN"])
        >>> len(macrorace.forecast(ridge, targets="YER", horizon=2))
        2
    """
    if isinstance(estimator, type) or not all(
        hasattr(estimator, method) for method in ("fit", "predict", "get_params")
    ):
        raise InputError(f"{estimator!r} is not an instance of a scikit-learn regressor.")
    if not isinstance(lags, int | np.integer) or lags < 1:
        raise InputError(f"lags must be a whole number of at least 1, not {lags!r}.")
    names = (predictors,) if isinstance(predictors, str) else tuple(predictors)
    return _Regressor(estimator, name or type(estimator).__name__.lower(), lags, names)

"""What the forecasters of one series at a time share: its history, and their results joined."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any
from zlib import crc32

import numpy as np
import pandas as pd

from macrorace.registry.plugin import explain
from macrorace.spec import Forecast, InputError, ModelError, Scale
from macrorace.spec.wording import listing
from macrorace.toolkit.arrays import Array


@dataclass(frozen=True, eq=False)
class SeriesForecast:
    """`point` is (horizon,) and `draws` (draw, horizon), on the scored scale."""

    point: Array
    draws: Array | None = None


def last_run(series: "pd.Series[float]") -> "pd.Series[float]":
    """The latest values with no gap among them."""
    seen = np.isfinite(series.to_numpy(float))
    if not seen.any():
        raise ModelError("The series has no usable values.")
    stop = int(np.flatnonzero(seen)[-1]) + 1
    gaps = np.flatnonzero(~seen[:stop])
    start = 0
    if len(gaps):
        start = int(gaps[-1]) + 1
    return series.iloc[start:stop]


def forecast_each(
    targets: Sequence[str],
    scale: Scale,
    seed: int,
    forecast_one: Callable[[str, np.random.Generator], SeriesForecast],
) -> Forecast:
    """A target that fails leaves the others. Each has its own stream of random numbers."""
    results = {}
    failures = {}
    for target in targets:
        rng = np.random.default_rng([seed, crc32(target.encode())])
        try:
            results[target] = forecast_one(target, rng)
        except InputError:
            raise
        except Exception as error:
            failures[target] = explain(error)
    paths = scale.decode(pd.DataFrame({name: each.point for name, each in results.items()}))
    drawn = {name: each.draws for name, each in results.items() if each.draws is not None}
    if not drawn:
        return Forecast(paths, failures=failures)
    shape = next(iter(drawn.values())).shape
    columns = [drawn.get(name, np.full(shape, np.nan)) for name in results]
    draws = scale.decode_array(np.stack(columns, axis=-1), list(results))
    without = [name for name in results if name not in drawn]
    notes = (f"There are no bands for {listing(without)}.",) if without else ()
    return Forecast(paths, draws=draws, failures=failures, notes=notes)


def seeded(estimator: Any, seed: int) -> Any:
    """A fresh copy of a scikit-learn or sktime estimator, with each unset seed set."""
    from sklearn.base import clone

    copy = estimator.clone() if hasattr(estimator, "clone") else clone(estimator)
    unset = {}
    for name, value in copy.get_params().items():
        if name.endswith("random_state") and value is None:
            unset[name] = seed
    return copy.set_params(**unset)

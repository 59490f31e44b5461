"""A dynamic factor model of months and quarters, on statsmodels' `DynamicFactorMQ`.

    f(t) = A1 f(t−1) + ... + Ap f(t−p) + v(t)
    u(i, t) = λ(i)' f(t) + e(i, t),   e(i, t) = ρ(i) e(i, t−1) + ε(i, t)

Each series is standardised, z = (x − mean) / sd. A monthly z is u. A quarterly z, in its third
month, is u(t) + 2 u(t−1) + 3 u(t−2) + 2 u(t−3) + u(t−4). All states start stationary.
"""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from macrorace.spec import InputError, ModelError
from macrorace.toolkit import Array

_TOLERANCE = 1e-4
_MOST_STEPS = 200


@dataclass(frozen=True, eq=False)
class FactorShape:
    """The series of a model, monthly ones first, and its months."""

    monthly: tuple[str, ...]
    quarterly: tuple[str, ...]
    months: pd.PeriodIndex
    factors: int
    lags: int

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.monthly, *self.quarterly)

    def model(self, z: Array) -> Any:
        """`z` is (month, series). statsmodels gets numbers for names, since it parses them."""
        from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

        frame = pd.DataFrame(z, self.months, [f"x{place}" for place in range(z.shape[1])])
        return DynamicFactorMQ(
            frame,
            k_endog_monthly=len(self.monthly),
            factors=1,
            factor_multiplicities=self.factors,
            factor_orders=self.lags,
            standardize=False,
        )

    def labels(self, theirs: Sequence[str]) -> list[tuple[str, str]]:
        """Our equation and parameter for each of statsmodels' names."""
        labels = []
        counts: dict[tuple[str, str], int] = {}
        for name in theirs:
            series = re.search(r"x(\d+)$", name)
            equation = self.names[int(series[1])] if series else "factors"
            if name.startswith("sigma2"):
                labels.append((equation, "sigma2"))
            elif ".eps_" in name:
                labels.append((equation, "rho"))
            else:
                kind = "loading" if series else "root" if ".chol" in name else "ar"
                counts[equation, kind] = counts.get((equation, kind), 0) + 1
                labels.append((equation, f"{kind}_{counts[equation, kind]}"))
        return labels


@dataclass(frozen=True, eq=False)
class FactorModel:
    """A fitted model. `x` is (month, series), with a quarterly value in its third month."""

    shape: FactorShape
    x: Array
    means: Array
    deviations: Array
    labels: Sequence[tuple[str, str]]
    values: Array

    def smoothed(self, x: Array) -> Any:
        """statsmodels' results for these data, at the fitted parameters."""
        model = self.shape.model((x - self.means) / self.deviations)
        return model.smooth(self.values, cov_type="none")

    def expected(self, results: Any, month: int, name: str) -> tuple[float, float]:
        """The mean and standard deviation of a series, given all the data.

        `predict` would leave out the data of that very month.
        """
        place = self.shape.names.index(name)
        loadings = results.model["design"][place]
        mean = loadings @ results.smoothed_state[:, month]
        variance = loadings @ results.smoothed_state_cov[:, :, month] @ loadings
        size = self.deviations[place]
        return float(self.means[place] + size * mean), float(size * np.sqrt(max(variance, 0)))

    def parameters(self) -> list[tuple[str, str, float, float]]:
        rows = []
        for (equation, parameter), value in zip(self.labels, self.values, strict=True):
            rows.append((equation, parameter, float(value), np.nan))
        for name, mean, deviation in zip(
            self.shape.names, self.means, self.deviations, strict=True
        ):
            rows.append((name, "mean", float(mean), np.nan))
            rows.append((name, "sd", float(deviation), np.nan))
        order = ["factors", *self.shape.names]
        return sorted(rows, key=lambda row: order.index(row[0]))

    def statistics(self) -> list[tuple[str, str, float]]:
        return [
            ("factors", "log_likelihood", float(self.smoothed(self.x).llf)),
            ("factors", "observations", int(np.isfinite(self.x).sum())),
        ]


def fit_factor_model(shape: FactorShape, x: Array, held: Mapping[str, float]) -> FactorModel:
    """By the EM algorithm, or else at the `held` values, which must then be all of them."""
    means = np.nanmean(x, axis=0)
    deviations = np.nanstd(x, axis=0, ddof=1)
    model = shape.model((x - means) / deviations)
    labels = shape.labels(model.param_names)
    if held:
        return _at_values(shape, x, labels, held)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            values = model.fit_em(tolerance=_TOLERANCE, maxiter=_MOST_STEPS, return_params=True)
    except (np.linalg.LinAlgError, ValueError) as error:
        raise ModelError(f"the EM algorithm failed: {error}") from None
    for warning in caught:
        if warning.category.__name__ == "ConvergenceWarning":
            raise ModelError(f"the EM algorithm did not converge in {_MOST_STEPS} steps")
    return FactorModel(shape, x, means, deviations, labels, np.asarray(values, dtype=float))


def _at_values(
    shape: FactorShape, x: Array, labels: Sequence[tuple[str, str]], held: Mapping[str, float]
) -> FactorModel:
    def values(keys: Sequence[tuple[str, str]]) -> Array:
        found = []
        for equation, parameter in keys:
            key = f"{equation}.{parameter}"
            if key not in held:
                raise InputError(
                    f"The parameters lack {key}. dfm takes all of them or none, as "
                    "`macrorace estimate dfm` lists them."
                )
            found.append(held[key])
        return np.array(found, dtype=float)

    known = {f"{equation}.{parameter}" for equation, parameter in labels}
    for name in shape.names:
        known |= {f"{name}.mean", f"{name}.sd"}
    for key in held:
        # The table of `estimate` also lists the autoregressions, which are always fitted.
        if key not in known and " (months)." not in key and " (later quarters)." not in key:
            raise InputError(f"dfm has no parameter {key} with these series and options.")
    means = values([(name, "mean") for name in shape.names])
    deviations = values([(name, "sd") for name in shape.names])
    return FactorModel(shape, x, means, deviations, labels, values(labels))

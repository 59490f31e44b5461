"""One ridge regression for each target and horizon, on the stacked rows of all economies.

    b(h) = (X'X + λ I)⁻¹ X' y(h)

X holds z(1) and z(4) of every series; the target's z(12), its z(1) lagged once and its m / s; and
the mean over the economies of z(1), for the target and for GDP. `scaled.py` defines these. A row
with a missing regressor is dropped, but a series that an economy lacks counts as zero there.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from macrorace.toolkit import Array
from macrorace_plugins.benchmarks.common.window import ScoredWindow
from macrorace_plugins.benchmarks.shrinkage.scaled import SPANS, ScaledSeries, scale_series

_GDP = "YER"
_STANDARD = (
    *("YER", "PCR", "GCR", "ITR", "XTR", "MTR", "YED"),
    *("HICP", "WRN", "ULC", "LNN", "URX", "STN", "LTN"),
)
# With fewer of the standard series than this, the data's others make up the number.
_ENOUGH, _MOST = 7, 14
FEWEST_VALUES = 4


@dataclass(frozen=True)
class RidgeSettings:
    """`variables` are the user's own choice of series."""

    penalty: float
    gain: float
    variables: tuple[str, ...] | None
    all_trending: bool


class Economy:
    """One window, whose series are scaled when they are first wanted."""

    def __init__(self, window: ScoredWindow, gain: float) -> None:
        self.window = window
        self.last: int = window.origin.ordinal
        self.first = self.last - len(window.periods) + 1
        self._gain = gain
        self._scaled: dict[str, ScaledSeries] = {}

    def has(self, name: str) -> bool:
        return name in self.window and self.window.length(name) >= FEWEST_VALUES

    def series(self, name: str) -> ScaledSeries:
        if name not in self._scaled:
            self._scaled[name] = scale_series(self.window, name, self._gain)
        return self._scaled[name]

    @cached_property
    def predictors(self) -> list[str]:
        """The series that are long enough not to cost the others most of their rows."""
        lengths = self.window.informative
        standard = [lengths[name] for name in _STANDARD if name in lengths]
        longest = max(standard or lengths.values(), default=0)
        return [name for name in lengths if self.window.covers(name, longest)]


@dataclass(frozen=True, eq=False)
class HorizonFit:
    """One horizon's regression. `errors` has a value for each stacked row, or NaN.

    Attributes:
        inverse: (X'X + λ I)⁻¹.
        variance: That of an error out of sample, by generalised cross-validation.
    """

    coefficients: Array
    inverse: Array
    errors: Array
    count: int
    variance: float


class StackedEconomies:
    """All the economies at one origin, and their regressions so far."""

    def __init__(self, economies: Sequence[Economy], settings: RidgeSettings) -> None:
        self.economies = economies
        self.settings = settings
        self.first = min(economy.first for economy in economies)
        self.last = max(economy.last for economy in economies)
        self._means: dict[str, Array] = {}
        self._regressions: dict[tuple[str, bool], TargetRegressions] = {}

    def regressions(self, target: str, stationary: bool) -> "TargetRegressions":
        """Levels and changes cannot share coefficients, so each form has its own."""
        if (target, stationary) not in self._regressions:
            self._regressions[target, stationary] = TargetRegressions(self, target, stationary)
        return self._regressions[target, stationary]

    def companions(self, target: str) -> list[str]:
        """The series beside the target."""
        if self.settings.variables is not None:
            return [name for name in self.settings.variables if name != target]
        standard = [name for name in _STANDARD if name in self._predictors]
        others = []
        if len(standard) < _ENOUGH:
            others = [name for name in self._predictors if name not in (*standard, target)]
        chosen = [name for name in standard if name != target]
        room = _MOST - 1 - len(chosen)
        if len(others) > room:
            holders = [economy for economy in self.economies if economy.has(target)]
            others = holders[0].window.leaders(target, chosen, room) if holders else []
        return [*chosen, *others]

    def common(self, name: str, economy: Economy) -> Array:
        """The mean z(1) of all economies in one's periods. Its own serves where there is none."""
        if name not in self._means:
            self._means[name] = self._mean(name)
        places = np.arange(economy.first, economy.last + 1) - self.first
        inside = (places >= 0) & (places < len(self._means[name]))
        values = np.full(len(places), np.nan)
        values[inside] = self._means[name][places[inside]]
        if economy.has(name):
            values = np.where(np.isnan(values), economy.series(name).z[0], values)
        return values

    @cached_property
    def has_gdp(self) -> bool:
        return _GDP in self._predictors

    @cached_property
    def _predictors(self) -> list[str]:
        counts = Counter(name for economy in self.economies for name in economy.predictors)
        return sorted(counts)

    def _mean(self, name: str) -> Array:
        total = np.zeros(self.last - self.first + 1)
        count = np.zeros(len(total))
        for economy in self.economies:
            if economy.has(name):
                latest = economy.series(name).z[0]
                periods = slice(economy.first - self.first, economy.last - self.first + 1)
                total[periods] += np.nan_to_num(latest)
                count[periods] += np.isfinite(latest)
        return np.asarray(total / np.where(count > 0, count, np.nan))


class TargetRegressions:
    """The rows of one target, and the regression of each horizon once it is asked for."""

    def __init__(self, stack: StackedEconomies, target: str, stationary: bool) -> None:
        self._stack = stack
        self._target = target
        self._fits: dict[int, HorizonFit] = {}
        self.companions = stack.companions(target)
        self._members = []
        for economy in stack.economies:
            if economy.has(target) and economy.series(target).stationary == stationary:
                self._members.append(economy)
        self.economies = len(self._members)
        designs = [self.design(economy) for economy in self._members]
        self._design = np.vstack([np.empty((0, len(self.terms))), *designs])
        self._complete = np.isfinite(self._design).all(axis=1)

    @cached_property
    def terms(self) -> list[str]:
        """The name of each regressor."""
        short, medium, long = SPANS[self._stack.economies[0].window.frequency.per_year]
        target = self._target
        terms = []
        for name in (target, *self.companions):
            terms += [f"z{short}({name})", f"z{medium}({name})"]
        terms += [f"z{long}({target})", f"z{short}({target})(-1)", "mean/scale", "common"]
        if self._stack.has_gdp:
            terms.append(f"common({_GDP})")
        return terms

    def design(self, economy: Economy) -> Array:
        """An economy's regressors: (period, term)."""
        own = economy.series(self._target)
        absent = np.zeros(len(own.x))
        columns = [own.z[0], own.z[1]]
        named = self._stack.settings.variables is not None
        for name in self.companions:
            usable = economy.has(name) if named else name in economy.predictors
            columns += list(economy.series(name).z[:2]) if usable else [absent, absent]
        columns += [own.z[2], np.append(np.nan, own.z[0, :-1])]
        # A stationary series' mean depends on where its scale begins.
        columns.append(absent if own.stationary else own.m / own.s)
        columns.append(self._stack.common(self._target, economy))
        if self._stack.has_gdp:
            columns.append(self._stack.common(_GDP, economy))
        return np.array(columns).T

    def at(self, horizon: int) -> HorizonFit:
        if horizon not in self._fits:
            self._fits[horizon] = self._regress(horizon)
        return self._fits[horizon]

    def _regress(self, horizon: int) -> HorizonFit:
        outcomes = [each.series(self._target).regressand(horizon) for each in self._members]
        outcome = np.concatenate([np.empty(0), *outcomes])
        rows = self._complete & np.isfinite(outcome)
        design = self._design[rows]
        count, width = design.shape
        penalty = self._stack.settings.penalty
        inverse = np.linalg.inv(design.T @ design + penalty * np.eye(width))
        coefficients = inverse @ (design.T @ outcome[rows])
        errors = np.full(len(outcome), np.nan)
        errors[rows] = outcome[rows] - design @ coefficients
        effective = width - penalty * np.trace(inverse)
        variance = count * (errors[rows] @ errors[rows]) / max(count - effective, 1) ** 2
        return HorizonFit(coefficients, inverse, errors, count, float(variance))

"""Assumptions that are not a level in one period: growth rates and figures for a year.

Each says f(x) = value, where x is one series' path and f is a measure of `scoring/measure.py`, or
the mean of a year's levels. Paths are on the scored scale, z = 100 ln x for a series in logs.
Given directions D in which the path may move, Newton's method finds

    z = z0 + D λ,    λ = (A D)⁺ (value − f(z) + A (z − z0)),    A = ∂f/∂z.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from macrorace.backtest.pipeline.distribution import last_levels
from macrorace.backtest.pipeline.request import YEAR_LEVEL, Assumption
from macrorace.scoring.measure import Measure
from macrorace.spec import Frequency, InputError, Scale
from macrorace.spec.wording import listing
from macrorace.toolkit.arrays import Array, Mask

_MAX_ROUNDS = 50
_MET = 1e-11
_CONTRADICTED = 1e-7
_STEP = 1e-3


@dataclass(frozen=True, eq=False)
class Restrictions:
    """Assumptions as functions of paths, which are shaped (..., period, series).

    Attributes:
        history: The data up to the origin, from which growth counts.
        names: The series of the paths, among which are all that are assumed.
    """

    assumptions: Sequence[Assumption]
    history: pd.DataFrame
    names: Sequence[str]
    scale: Scale

    @cached_property
    def origin(self) -> pd.Period:
        last: pd.Period = self.history.index[-1]
        return last

    @cached_property
    def measure(self) -> Measure:
        return Measure(self.scale, frequency=Frequency.of(self.origin))

    @cached_property
    def past(self) -> Array:
        return last_levels(self.history, list(self.names), self.measure.memory)

    def step(self, assumption: Assumption) -> int:
        return assumption.period.ordinal - self.origin.ordinal - 1

    def reads(self, assumption: Assumption) -> list[int]:
        """The steps of the path that it depends on. Step −1 is the origin."""
        step = self.step(assumption)
        year = self.measure.frequency.per_year
        if assumption.measure == "growth":
            return [-1, step]
        if assumption.measure in ("qoq", "annualised"):
            return [step - 1, step]
        if assumption.measure in ("yoy", "q4_q4"):
            return [step - year, step]
        if assumption.measure == "year_average" and self.scale.is_log(assumption.variable):
            return list(range(step - 2 * year + 1, step + 1))
        return list(range(step - year + 1, step + 1))

    def gaps(self, paths: Array) -> Array:
        """(..., assumption): each stated value less that of the paths."""
        levels = self.scale.decode_array(paths, self.names)
        gaps = []
        for assumption in self.assumptions:
            column = self.names.index(assumption.variable)
            gaps.append(self._gap(assumption, self.past[column], levels[..., column]))
        return np.stack(gaps, axis=-1)

    def slopes(self, paths: Array) -> Array:
        """A, shaped (assumption, period, series), at one set of paths."""
        slopes = np.zeros((len(self.assumptions), *paths.shape))
        for row, assumption in enumerate(self.assumptions):
            column = self.names.index(assumption.variable)
            steps = [step for step in self.reads(assumption) if step >= 0]
            moves = _STEP * np.eye(len(paths))[steps]
            moved = paths[:, column] + np.stack([moves, -moves])
            levels = self.scale.decode_array(moved[..., None], [assumption.variable])[..., 0]
            up, down = self._gap(assumption, self.past[column], levels)
            slopes[row, steps, column] = (down - up) / (2 * _STEP)
        return slopes

    def meet(self, start: Array, directions: Callable[[Array], Array]) -> Array:
        """The paths that meet every assumption.

        Args:
            start: z0, shaped (period, series).
            directions: Gives D from A, and in the same shape.
        """
        paths = start
        sizes = np.maximum([abs(assumption.value) for assumption in self.assumptions], 1.0)
        gaps = self.gaps(paths)
        for _ in range(_MAX_ROUNDS):
            if not np.isfinite(gaps).all():
                break
            slopes = self.slopes(paths)
            moves = directions(slopes)
            effects = np.einsum("atn,btn->ab", slopes, moves)
            wanted = gaps + np.einsum("atn,tn->a", slopes, np.nan_to_num(paths - start))
            earlier = paths
            paths = start + np.tensordot(_solution(effects, wanted), moves, axes=1)
            gaps = self.gaps(paths)
            if np.nanmax(np.abs(paths - earlier) / np.maximum(np.abs(paths), 1)) < _MET:
                break
        self._refuse(~(np.abs(gaps) < _CONTRADICTED * sizes))
        return paths

    def _gap(self, assumption: Assumption, past: Array, levels: Array) -> Array:
        name = assumption.variable
        step = self.step(assumption)
        if assumption.measure == YEAR_LEVEL:
            before = np.broadcast_to(past, (*levels.shape[:-1], len(past)))
            timeline = np.concatenate([before, levels], axis=-1)
            mean = timeline[..., len(past) + np.array(self.reads(assumption))].mean(axis=-1)
            # In per cent, so that a gap has the same size as any other.
            return np.asarray(100 * np.log(assumption.value / mean))
        measure = self.measure.using(assumption.measure)
        values = measure.convert(name, past, levels, self.origin.ordinal)
        return np.asarray(assumption.value - values[..., step])

    def _refuse(self, unmet: Mask) -> None:
        if unmet.any():
            names = listing(each for each, bad in zip(self.assumptions, unmet, strict=True) if bad)
            raise InputError(
                f"No path meets the conditions on {names}: they contradict each other, or the "
                "values that are given or published."
            )


def _solution(effects: Array, wanted: Array) -> Array:
    """Series may be in any units, so each assumption is scaled by its effect on itself."""
    own = np.abs(np.diag(effects))
    units = np.sqrt(np.where(own > 0, own, 1.0))
    scaled = effects / np.outer(units, units)
    return np.asarray(np.linalg.lstsq(scaled, wanted / units, rcond=1e-10)[0] / units)

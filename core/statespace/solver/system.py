"""A rational-expectations system to first order, as a function of its parameters.

    A x(t-1) + B x(t) + C E x(t+1) + D e(t) = 0,    e(t) ~ N(0, diag(std) R diag(std))

Here x is the deviation from the steady state. The observed variables come first in it, and the
data in row t are these plus `mean + slope t`.
"""

from dataclasses import dataclass
from functools import cache
from itertools import accumulate
from math import prod
from typing import NamedTuple

import numpy as np

from macrorace.language.steady_equations import StaticSystem
from macrorace.language.tape import Program
from macrorace.toolkit.arrays import Array, Indices


class Coefficients(NamedTuple):
    """The system at one set of parameters, or derivatives by the same things."""

    a: Array
    b: Array
    c: Array
    d: Array
    std: Array
    correlation: Array
    slope: Array
    mean: Array

    @property
    def covariance(self) -> Array:
        return self.correlation * self.std * self.std[:, None]


class Layout(NamedTuple):
    """The numbers of variables, shocks and observed variables."""

    variables: int
    shocks: int
    observed: int

    def blank(self) -> tuple[Array, Coefficients]:
        """One flat array of zeros, which is far quicker to fill than eight, and views of it."""
        size, parts = _parts(*self)
        flat = np.zeros(size)
        return flat, Coefficients(*[flat[part].reshape(shape) for part, shape in parts])


@cache
def _parts(n: int, k: int, p: int) -> tuple[int, list[tuple[slice, tuple[int, ...]]]]:
    shapes = [(n, n), (n, n), (n, n), (n, k), (k,), (k, k), (p,), (p,)]
    ends = [0, *accumulate(map(prod, shapes))]
    return ends[-1], [(slice(*ends[i : i + 2]), shape) for i, shape in enumerate(shapes)]


@dataclass(frozen=True, eq=False, kw_only=True)
class LinearSystem:
    """The structure of a model, and the tape that gives its coefficients.

    Attributes:
        variables: The observed ones, then the others that appear lagged, then the rest. Longer
            leads and lags have added some, with names such as `x(-1)`, and so have measurement
            errors: `x(observed)` is x plus its error.
        shocks: The model's, then the measurement errors, each under the name of its variable.
        observed, states: How many variables are observed, and how many are observed or lagged.
        lagged, led: The variables with a column in A, and in C.
        longest_lag: Of any variable or shock, as the model is written.
        parameters, inputs, outputs: Each one's name, and its cell before and after the steps
            towards the steady state.
        stds: The cell of each shock's standard deviation.
        scales: The parameters in the standard deviations of the shocks.
        places, sources: Where each coefficient goes in a flat array, and the cell it comes from.
    """

    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    observed: int
    states: int
    lagged: Indices
    led: Indices
    longest_lag: int
    correlated: bool
    parameters: tuple[str, ...]
    inputs: Indices
    outputs: Indices
    stds: Indices
    scales: frozenset[str]
    program: Program
    static: StaticSystem
    places: Indices
    sources: Indices

    @property
    def layout(self) -> Layout:
        return Layout(len(self.variables), len(self.shocks), self.observed)


def measured(variable: str) -> str:
    """The name of a variable plus its measurement error."""
    return f"{variable}(observed)"

"""The MATLAB functions that are understood, all of which only compute.

A tuple is several results. A file that asks is told that it runs in Octave.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from macrorace.language import budget
from macrorace.language.dynare.matlab import text
from macrorace.language.dynare.matlab.values import (
    Matrix,
    Value,
    check_size,
    is_same,
    matrix,
    pay_for_algebra,
    same_texts,
    scalar,
    shape,
    transposed,
    wrap,
)
from macrorace.spec import InputError

# What these do is shown on a screen or kept in a file, and no number depends on it.
DISPLAY = frozenset(
    """
    addpath axis beep box clc close dbstop diary disp display drawnow echo figure format fprintf
    grid hold legend more pause plot printf rng skipline subplot tic title toc warning xlabel
    ylabel pkg mkdir set_dynare_seed
    """.split()  # noqa: SIM905
)


# These spread their arguments against each other, as `+` does.
ELEMENTWISE = frozenset(
    {"min", "max", "mod", "rem", "normcdf", "normpdf", "norminv", "logncdf", "lognpdf"}
)


def _special(name: str) -> Callable[[Value], Any]:
    def function(x: Value) -> Any:
        from scipy import special

        if matrix(x).dtype.kind == "c":
            raise InputError("This function needs a real number.")
        budget.spend(x.size / 10)
        return getattr(special, name)(matrix(x))

    return function


def _filled(value: float) -> Callable[..., Matrix]:
    def function(*sizes: Value) -> Matrix:
        numbers = [n for size in sizes for n in matrix(size).flat[:3]] or [1]
        if any(n % 1 for n in numbers):
            raise InputError("A size must be a whole number.")
        lengths = [max(int(n), 0) for n in numbers]
        rows, columns = lengths * 2 if len(lengths) == 1 else lengths
        check_size(rows, columns)
        return np.full((rows, columns), value)

    return function


def _along(function: Callable[..., Any], **keywords: Any) -> Callable[..., Any]:
    """MATLAB works along the first dimension that is not of length 1, unless it is told another."""

    def reduced(x: Value, dimension: Value = None) -> Any:
        if dimension is None and x.shape == (0, 0) and keywords.get("keepdims"):
            x = x.reshape(0, 1)
        if dimension is not None and scalar(dimension) not in (1, 2):
            raise InputError("A dimension must be 1 or 2.")
        axis = int(x.shape[0] == 1) if dimension is None else int(scalar(dimension)) - 1
        if function is np.mean and not x.shape[axis]:
            return np.sum(x, axis=axis, **keywords) * np.nan
        return function(matrix(x), axis=axis, **keywords)

    return reduced


def _extreme(pairwise: np.ufunc) -> Callable[..., Any]:
    along = _along(pairwise.reduce, keepdims=True)

    def extreme(a: Value, b: Value = None, dimension: Value = None) -> Any:
        if b is not None and dimension is None:
            return pairwise(_real(a), _real(b))
        return along(_real(a), dimension) if a.size else a

    return extreme


def _rounded(x: Value) -> Matrix:
    """Halves go away from zero."""
    whole = np.trunc(_real(x))
    rounded: Matrix = whole + np.sign(_real(x)) * (np.abs(x - whole) >= 0.5)
    return rounded


def _remainder(towards: Callable[[Matrix], Matrix]) -> Callable[[Value, Value], Matrix]:
    """`mod` rounds the quotient down and `rem` towards zero.

    A quotient that is whole but for rounding leaves nothing, so mod(0.3, 0.1) is 0.
    """

    def remainder(a: Value, b: Value) -> Matrix:
        a, b = _real(a), _real(b)
        budget.spend(30)
        quotient = a / b
        nearest = np.rint(quotient)
        exact = (b % 1 != 0) & (np.abs((quotient - nearest) / nearest) < np.finfo(float).eps)
        left = np.where(exact, 0.0, a - b * towards(quotient))
        left = np.copysign(left, b if towards is np.floor else a) + 0.0
        return np.where(b == 0, a if towards is np.floor else np.nan, left)

    return remainder


def _algebra(function: Callable[[Matrix], Any]) -> Callable[[Value], Any]:
    def paid(x: Value) -> Any:
        pay_for_algebra(matrix(x).size, len(x), 2)
        return function(matrix(x))

    return paid


def _deviation(x: Value) -> Any:
    return 0.0 * x if x.size == 1 else _along(np.std, keepdims=True, ddof=1)(x)


def _structure(*pairs: Value) -> dict[str, Value]:
    fields = dict(zip(pairs[::2], pairs[1::2], strict=True))
    for name, value in fields.items():
        if isinstance(value, list):
            if len(value) != 1:
                raise InputError("An array of structures is not supported.")
            fields[name] = value[0]
    return fields


def _log_normal(name: str) -> Callable[..., Any]:
    def function(x: Value, *shape: Value) -> Any:
        found = FUNCTIONS[name](np.log(np.maximum(_real(x), 1e-300)), *shape)
        return np.where(x <= 0, 0.0, found if name == "normcdf" else found / x)

    return function


def _real(x: Value) -> Matrix:
    if matrix(x).dtype.kind == "c":
        raise InputError("This function needs real numbers.")
    return matrix(x)


def _size(x: Value, dimension: Value = None) -> Any:
    if dimension is None:
        return np.array([shape(x)])
    return {1: shape(x)[0], 2: shape(x)[1], 3: 1}[int(scalar(dimension))]


def _diagonal(x: Matrix) -> Matrix:
    if 1 not in x.shape:
        return np.diag(x)
    check_size(x.size, x.size)
    return np.diag(x.ravel())


def _tile(x: Matrix, *sizes: Value) -> Matrix:
    counts = _filled(0.0)(*sizes).shape
    check_size(x.size, *counts)
    return np.tile(x, counts)


def _roots(coefficients: Matrix) -> Matrix:
    check_size(coefficients.size, coefficients.size)
    pay_for_algebra(coefficients.size**3, 20)
    return np.roots(coefficients.ravel())


def _find(x: Matrix) -> Any:
    places = np.flatnonzero(x.ravel(order="F")) + 1
    if x.size <= 1 and not places.size:
        return np.zeros((0, 0))
    return places[None] if x.shape[0] == 1 else places


def _root(
    function: Callable[..., Value], start: Value, _options: Value = None, *more: Value
) -> Any:
    """A zero of a function, between two points or near one, as `fzero` gives it."""
    from scipy.optimize import brentq

    def at(x: float) -> float:
        return scalar(function(wrap(x), *more))

    ends = list(start.ravel())
    if len(ends) == 1:
        # MATLAB's own search for a change of sign, so that the zero is the one that it finds.
        centre, step = ends[0], ends[0] / 50 or 1 / 50
        ends = [centre, centre]
        for turn in range(200):
            if not at(ends[0]) * at(ends[1]) > 0:
                break
            step *= math.sqrt(2) if turn % 2 == 0 else 1
            ends[turn % 2] = centre + (step if turn % 2 else -step)
    if not at(ends[0]) * at(ends[1]) <= 0:
        raise InputError("fzero finds no change of sign near its starting point.")
    zero = brentq(at, *ends, xtol=1e-15, disp=False)
    return zero, at(zero), 1.0, {}


def _solve(
    function: Callable[..., Value], start: Value, _options: Value = None, *more: Value
) -> Any:
    """A solution of equations near a point, as `fsolve` gives it."""
    from scipy.optimize import root

    def at(x: Matrix) -> Matrix:
        pay_for_algebra(start.size, start.size, 20)
        found = matrix(function(x.reshape(start.shape).copy(), *more)).ravel()
        return (
            np.full(found.size, 1e10) if found.dtype.kind == "c" or np.isnan(found).any() else found
        )

    check_size(start.size, start.size)
    found = root(at, start.ravel(), options={"xtol": 1e-13, "factor": 0.1})
    if not np.abs(found.fun).max() < 1e-8:
        raise InputError("No solution of these equations was found near their starting point.")
    return found.x.reshape(start.shape), found.fun, 1.0, {}


def _sims_solve(function: Callable[..., Value], start: Value, *rest: Value) -> Any:
    """Dynare's `csolve`, whose flag is 0 for success."""
    return _solve(function, start, None, *rest[3:])[0], 0.0


def _normal(function: Callable[[Matrix, Matrix], Any]) -> Callable[..., Any]:
    def normal(x: Value, mean: Value = 0.0, std: Value = 1.0) -> Any:
        return np.where(std > 0, function((_real(x) - mean) / std, std), np.nan)

    return normal


def _elementwise(function: Callable[[Matrix], Any]) -> Callable[[Value], Any]:
    return lambda x: function(matrix(x))


_SAME_NAME = "exp sin cos tan sinh cosh tanh abs sign floor ceil real imag isnan isinf isfinite"
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _elementwise(getattr(np, name)) for name in _SAME_NAME.split()},
    **{name: _elementwise(getattr(np.emath, name)) for name in ("log", "log10", "log2", "sqrt")},
    **{f"a{name}": _elementwise(getattr(np.emath, f"arc{name}")) for name in ("sin", "cos")},
    "atan": _elementwise(np.arctan),
    **{name: _special(name) for name in ("erf", "erfc", "erfinv", "gamma", "gammaln")},
    **{
        name: _along(getattr(np, name), keepdims=True)
        for name in ("sum", "prod", "mean", "any", "all")
    },
    "cumsum": _along(np.cumsum),
    "cumprod": _along(np.cumprod),
    "zeros": _filled(0.0),
    "ones": _filled(1.0),
    "nan": _filled(np.nan),
    "NaN": _filled(np.nan),
    "inf": _filled(np.inf),
    "Inf": _filled(np.inf),
    "pi": lambda: np.pi,
    "eps": lambda: 2.0**-52,
    "true": lambda: True,
    "false": lambda: False,
    "isoctave": lambda: True,
    "min": _extreme(np.fmin),
    "max": _extreme(np.fmax),
    "size": _size,
    "find": _find,
    "diag": _diagonal,
    "repmat": _tile,
    "roots": _roots,
    "inv": _algebra(np.linalg.inv),
    "det": _algebra(np.linalg.det),
    "trace": _elementwise(np.trace),
    "transpose": transposed,
    "num2str": text.number_text,
    "sprintf": text.formatted,
    "strcmp": same_texts,
    "strmatch": text.matches,
    "varlist_indices": text.places,
    "fzero": _root,
    "fsolve": _solve,
    "csolve": _sims_solve,
    "isequal": is_same,
    **dict.fromkeys(("optimset", "optimoptions"), lambda *_: {}),
    "std": _deviation,
    "demean": lambda x: x - _along(np.mean, keepdims=True)(x),
    "diff": lambda x: _along(np.diff)(x),
    "chol": _algebra(lambda x: np.linalg.cholesky(x.T).T),
    "eye": lambda *sizes: np.eye(*_filled(0.0)(*sizes).shape),
    "reshape": lambda x, *sizes: x.reshape(_filled(0.0)(*sizes).shape, order="F"),
    "round": _rounded,
    "fix": _elementwise(np.trunc),
    "mod": _remainder(np.floor),
    "rem": _remainder(np.trunc),
    "normcdf": _normal(lambda z, _: _special("ndtr")(z)),
    "normpdf": _normal(lambda z, std: np.exp(-z * z / 2) / std / math.sqrt(2 * math.pi)),
    "norminv": lambda p, mean=0.0, std=1.0: mean + std * _special("ndtri")(p),
    "logncdf": _log_normal("normcdf"),
    "lognpdf": _log_normal("normpdf"),
    "length": lambda x: max(shape(x)) * all(shape(x)),
    "numel": lambda x: math.prod(shape(x)),
    "isempty": lambda x: not all(shape(x)),
    "isreal": lambda x: matrix(x).dtype.kind != "c",
    "isfield": lambda x, name: isinstance(x, dict) and name in x,
    "fieldnames": lambda x: list(x.keys()),
    "struct": _structure,
    "int2str": lambda x: text.number_text(_rounded(x)),
    "deblank": lambda x: x.rstrip(),
    "strtrim": lambda x: x.strip(),
    "strcat": text.concatenated,
    "char": text.characters,
    "cellstr": text.cells,
    **dict.fromkeys(("matlab_ver_less_than", "octave_ver_less_than"), lambda _: False),
    "user_has_matlab_license": lambda _: False,
    "user_has_octave_forge_package": lambda _: True,
}

"""Finding the accounting identities of a window, and restoring them after the screen.

An identity is a sum, Σ a(i) x(i) = constant, or a product, Σ a(i) ln x(i) = constant, in which each
a is ±1 or, between units, a power of ten. The screened series move as little as possible, in units
of their usual changes, until every identity is as close as in the data (Stone, Champernowne and
Meade 1942).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from macrorace.backtest.events import Mask
from macrorace.toolkit.arrays import Array

_TOLERANCE = 0.02  # an identity's error, as a share of its terms' changes: room for rounding
_SPARE_PERIODS = 10  # beyond one for each series, so that nothing fits by chance
_ITERATIONS = 12
_SPENDING = {"YER": 1, "PCR": -1, "GCR": -1, "ITR": -1, "XTR": -1, "MTR": 1}


class AccountingIdentity(NamedTuple):
    logged: bool
    weights: tuple[float, ...]  # a, for every series


class _SharedSpan(NamedTuple):
    logged: bool
    columns: np.typing.NDArray[np.int_]
    size: Array  # the norm of each column's changes
    triangle: Array  # R, in the QR decomposition of the changes over their norms
    dependent: Mask  # which columns the earlier ones explain


def with_residuals(data: pd.DataFrame) -> Array:
    """The data, and then the terms that close the vocabulary's identities but are seldom given.

    These are inventories with the statistical discrepancy, and the employment rate.
    """
    columns = [data.to_numpy(dtype=float)]
    if set(_SPENDING) <= set(data.columns):
        columns.append(data[list(_SPENDING)].to_numpy(dtype=float) @ list(_SPENDING.values()))
    if {"URX", "LNN", "LFN"} <= set(data.columns):
        columns.append(1 - data["URX"].to_numpy(dtype=float))
    return np.column_stack(columns)


def residual_names(data: pd.DataFrame) -> list[str]:
    """What a note calls each of the terms that `with_residuals` adds."""
    names = []
    if set(_SPENDING) <= set(data.columns):
        names.append("GDP less its components")
    if {"URX", "LNN", "LFN"} <= set(data.columns):
        names.append("the employment rate")
    return names


def balance(levels: Array, screened: Array) -> Array:
    """`screened` (period, series), moved onto the identities that hold in `levels`."""
    moved = ((screened != levels) & np.isfinite(levels)).any(axis=0)
    identities = _find(levels, moved)
    if not identities:
        return screened
    logged = np.array([identity.logged for identity in identities])
    weights = np.array([identity.weights for identity in identities])
    # Only the identities that the screen has disturbed, or that mending those will disturb.
    for _ in identities:
        disturbed = (weights[:, moved] != 0).any(axis=1)
        moved |= (weights[disturbed] != 0).any(axis=0)
    terms = (weights[disturbed] != 0).any(axis=0)
    result = screened.copy()
    if terms.any():
        system = weights[disturbed][:, terms], logged[disturbed]
        result[:, terms] = _project(levels[:, terms], screened[:, terms], *system)
    return result


def _find(levels: Array, moved: Mask) -> list[AccountingIdentity]:
    """All identities, or none if no `moved` series is in one: the usual case, and a quick one."""
    blocks = list(_blocks(levels, moved))
    if not any((block.dependent & moved[block.columns]).any() for block in blocks):
        return []
    found: dict[AccountingIdentity, None] = {}
    for block in blocks:
        for weights in _relations(block):
            whole = np.zeros(levels.shape[1])
            whole[block.columns] = weights
            found[AccountingIdentity(block.logged, tuple(whole / whole[whole != 0][0]))] = None
    return list(found)


def _blocks(levels: Array, moved: Mask) -> Iterator[_SharedSpan]:
    """The series that cover each span. The `moved` come last, and are the last to be left out."""
    order = np.argsort(moved, kind="stable")
    for logged in (False, True):
        changes = np.diff(_logs(levels) if logged else levels, axis=0)
        for rows in {column.tobytes(): column for column in np.isfinite(changes).T}.values():
            shared = changes[rows]
            size, room = np.sqrt((shared**2).sum(axis=0)), len(shared) - _SPARE_PERIODS
            columns = order[size[order] > 0][-room:]
            if min(room, len(columns)) > 1:
                triangle = np.asarray(np.linalg.qr(shared[:, columns] / size[columns], mode="r"))
                dependent = np.abs(triangle.diagonal()) < _TOLERANCE
                yield _SharedSpan(logged, columns, size[columns], triangle, dependent)


def _relations(block: _SharedSpan) -> list[Array]:
    """The weights of each column that is a sum of earlier ones."""
    _, _, size, triangle, dependent = block
    relations, usable = [], ~dependent
    for column in np.flatnonzero(dependent):
        # Trending series can mimic a term, so the ones that add least go one group at a time.
        terms = np.flatnonzero(usable[:column])
        for least in (_TOLERANCE / 10, _TOLERANCE / 2, _TOLERANCE / 2):
            design = triangle[:, terms]
            slopes = np.linalg.solve(design.T @ design, design.T @ triangle[:, column])
            terms, slopes = terms[np.abs(slopes) > least], slopes[np.abs(slopes) > least]
        slopes *= size[column] / size[terms]
        weights = np.zeros(len(size))
        weights[terms] = -np.sign(slopes) * 10 ** np.log10(np.abs(slopes)).round()
        weights[column] = 1
        if np.linalg.norm(triangle @ (weights * size)) < _TOLERANCE * size[column]:
            relations.append(weights)
        else:
            # A sum is nearly a product too. Such a column may still be a term of a true identity.
            usable[column] = abs(triangle[column, column]) > _TOLERANCE / 100
    return relations


def _project(levels: Array, screened: Array, weights: Array, logged: Mask) -> Array:
    """Gauss-Newton steps in all periods at once. A positive series moves in logs."""
    positive = ~((levels <= 0) | (screened <= 0)).any(axis=0)
    changes = np.diff(np.where(positive, _logs(levels), levels), axis=0)
    usual = np.array(
        [np.median(np.abs(x - np.median(x))) or x.std() for x in map(_known, changes.T)]
    )
    missing = ~np.isfinite(levels)
    holds = missing @ (weights != 0).T == 0

    def errors(x: Array) -> Array:
        sums, products = (np.nan_to_num(terms) @ weights.T for terms in (x, _logs(x)))
        return np.where(holds, np.where(logged, products, sums), 0.0)

    wanted, x = errors(levels), screened.copy()
    rows = ((screened != levels) & ~missing).any(axis=1)
    for _ in range(_ITERATIONS):
        slope = np.where(logged[:, None], 1.0, np.where(positive & ~missing, x, 1.0)[:, None])
        jacobian = weights * slope * usual
        size = np.maximum(np.linalg.norm(jacobian, axis=2), 1e-300)
        jacobian *= (holds / size)[..., None]
        gaps = rows[:, None] * (wanted - errors(x)) / size
        if np.abs(gaps).max() < 1e-7:
            break
        # The ridge serves identities that follow from the others.
        moments = jacobian @ jacobian.swapaxes(1, 2) + 1e-6 * np.eye(len(weights))
        step = (np.linalg.solve(moments, gaps[..., None]) * jacobian).sum(axis=1) * usual
        x = np.where(positive, x * np.exp(np.clip(step, -1, 1)), x + step)
    return x


def _known(values: Array) -> Array:
    return values[np.isfinite(values)]


def _logs(levels: Array) -> Array:
    """NaN throughout for a series that is not always positive."""
    return np.log(np.where((levels <= 0).any(axis=0), np.nan, levels))

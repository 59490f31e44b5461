"""The equations of several periods as one system F(x) = 0, with its sparse Jacobian."""

import numpy as np

from macrorace.equations.solver.jacobian import SingularError, Solve, factorise
from macrorace.equations.solver.system import Paths
from macrorace.spec import ModelError
from macrorace.toolkit.arrays import Array, Indices, Mask


class UnsolvedError(ModelError):
    """The equations could not be solved. That for `variable` is the one to look at first."""

    def __init__(self, message: str, variable: str = "") -> None:
        super().__init__(message)
        self.variable = variable


class Stack:
    """The equations that are not held, in consecutive or separate periods, as one system.

    If `coupled`, lags and leads are unknowns too, and terminal conditions tie the periods after
    the last to the values that they had in `reference`. If not, lags and leads stay as they are.
    """

    def __init__(
        self,
        paths: Paths,
        rows: Indices,
        *,
        coupled: bool,
        block: Mask | bool = True,
        reference: Array | None = None,
    ) -> None:
        system = paths.system
        self.paths, self.rows, self.coupled = paths, rows, coupled
        self.active = ~paths.held[rows] & block
        self.size = int(self.active.sum())
        self.period, self.column = np.nonzero(self.active)
        self.derivatives = system.full if coupled else system.current
        self.inputs = paths.inputs(rows)
        self._live = np.flatnonzero((system.shift == 0) | coupled)
        self._cells = (rows[:, None] + system.shift[self._live], system.column[self._live])
        self.number = np.full((len(rows), len(system.names)), -1)
        self.number[self.period, self.column] = np.arange(self.size)
        self._tail = coupled and system.forward
        if self._tail:
            self._set_terminal(paths.values if reference is None else reference)
        self._set_pattern()

    def _set_terminal(self, reference: Array) -> None:
        """x(T+k) = r(T+k) + Σ weight[j, k] (x − r)(T−j), for j = 0, 1 and reference r."""
        system, last = self.paths.system, self.rows[-1]
        self._reference = reference[last - 1 : last + 1 + system.leads, : system.size].copy()
        proportional = self.paths.logged[: system.size] & (self._reference > 0).all(axis=0)
        unit = np.where(proportional, self._reference, 1.0)
        steps = np.arange(1, system.leads + 1)[:, None] * system.terminal_growth
        self._weights = np.array(
            [(system.terminal_flat + steps) * unit[2:] / unit[1], -steps * unit[2:] / unit[0]]
        )

    def _set_pattern(self) -> None:
        """For each entry of the Jacobian: its place, which derivative it is, and its weight."""
        entries = self.derivatives
        equation = self.number[:, entries.equation].ravel()
        period, column = self.cells(entries.input)
        self.entries = (equation, period, column)
        source, unknown, weight = self.dependence(period, column)
        kept = equation[source] >= 0
        self._source, self._weight = source[kept], weight[kept]
        self.places = (equation[self._source], unknown[kept])

    def cells(self, inputs: Indices) -> tuple[Indices, Indices]:
        """The period, counted from the first, and the column of these inputs in every row."""
        system, count = self.paths.system, len(self.rows)
        period = (np.arange(count)[:, None] + system.shift[inputs] * self.coupled).ravel()
        given = np.tile((system.shift[inputs] != 0) & (not self.coupled), count)
        return np.where(given, -1, period), np.tile(system.column[inputs], count)

    def dependence(self, period: Indices, column: Indices) -> tuple[Indices, Indices, Array]:
        """Which of these cells move with which unknown, and by how much."""
        count = len(self.rows)
        cell = np.flatnonzero((period >= 0) & (period < count))
        parts = [(cell, self.number[period[cell], column[cell]], np.ones(len(cell)))]
        if self._tail:
            cell = np.flatnonzero((period >= count) & (column < self.paths.system.size))
            for back in range(min(2, count)):
                weight = self._weights[back, period[cell] - count, column[cell]]
                parts.append((cell, self.number[count - 1 - back, column[cell]], weight))
        cell, unknown, weight = (np.concatenate(part) for part in zip(*parts, strict=True))
        kept = (unknown >= 0) & (weight != 0)
        return cell[kept], unknown[kept], weight[kept]

    def advance(self) -> None:
        """Move on one period, in which the same variables must be held."""
        self.rows, self._cells = self.rows + 1, (self._cells[0] + 1, self._cells[1])
        self.inputs = self.paths.inputs(self.rows)

    def close(self, values: Array) -> None:
        """Apply the terminal conditions to values shaped (..., period, column)."""
        if self._tail:
            system, last = self.paths.system, self.rows[-1]
            gap = values[..., last - 1 : last + 1, : system.size] - self._reference[:2]
            before, now = np.split(np.nan_to_num(gap), 2, axis=-2)
            tail = self._reference[2:] + self._weights[0] * now + self._weights[1] * before
            values[..., last + 1 : last + 1 + system.leads, : system.size] = tail

    def unknowns(self) -> Array:
        return self.paths.values[self.rows[self.period], self.column]

    def errors_at(self, unknowns: Array) -> Array:
        paths, system = self.paths, self.paths.system
        paths.values[self.rows[self.period], self.column] = unknowns
        self.close(paths.values)
        self.inputs[:, self._live] = paths.values[self._cells]
        errors = system.residuals(self.inputs) - paths.add_factors[self.rows]
        return np.asarray(errors[self.active])

    def slopes(self) -> Array:
        """Every derivative, in the order of `entries`."""
        return self.derivatives.at(self.inputs).ravel()

    def sizes(self, slopes: Array) -> Array:
        """The size of each equation's terms: the sum of |derivative × variable|."""
        levels = np.maximum(np.abs(self.inputs[:, self.derivatives.input].ravel()), 1e-3)
        terms = np.abs(slopes) * levels
        kept = (self.entries[0] >= 0) & np.isfinite(terms)
        sizes = np.bincount(self.entries[0][kept], terms[kept], self.size)
        return np.where(sizes > 0, sizes, 1.0)

    def scaled(self, slopes: Array) -> tuple[Array, Array]:
        """The Jacobian's entries at `places`, each over its equation's size, and those sizes."""
        sizes = self.sizes(slopes)
        return slopes[self._source] * self._weight / sizes[self.places[0]], sizes

    def factorise(self, slopes: Array, transposed: bool = False, accuracy: float = 1e-10) -> Solve:
        """A function that solves J x = b, or J'x = b."""
        data, sizes = self.scaled(slopes)
        rows, columns = self.places[::-1] if transposed else self.places
        try:
            solve = factorise(data, rows, columns, self.period, accuracy)
        except SingularError:
            raise self._singular(data) from None
        if transposed:
            return lambda right: (solve(right).T / sizes).T
        return lambda right: solve((right.T / sizes).T)

    def _singular(self, data: Array) -> UnsolvedError:
        own = self.places[0] == self.places[1]
        diagonal = np.abs(np.bincount(self.places[0][own], data[own], self.size))
        worst = int(np.argmin(np.nan_to_num(diagonal, nan=-1.0, posinf=-1.0)))
        return UnsolvedError(
            f"The equations do not determine their variables in {self.date(worst)}: the Jacobian "
            f"is singular. Look first at {self.name(worst)}.",
            self.name(worst),
        )

    def date(self, unknown: int) -> str:
        return self.paths.label(int(self.rows[self.period[unknown]]))

    def name(self, unknown: int) -> str:
        return self.paths.system.names[int(self.column[unknown])]

    def undefined(self, errors: Array) -> UnsolvedError:
        system, first = self.paths.system, int(np.flatnonzero(~np.isfinite(errors))[0])
        missing = [
            system.names[system.column[i]] + (f"({system.shift[i]:+})" if system.shift[i] else "")
            for i in system.reads[self.column[first]]
            if np.isnan(self.inputs[self.period[first], i])
        ]
        cause = "it takes the log of a number that is not positive, divides by zero or overflows"
        if missing:
            cause = f"it lacks {', '.join(missing)}"
        return UnsolvedError(
            f"The equation for {self.name(first)} has no value in {self.date(first)}: {cause}.",
            self.name(first),
        )

    def unsolved(self, errors: Array) -> UnsolvedError:
        worst = int(np.argmax(np.abs(errors)))
        same = np.flatnonzero(self.period == self.period[worst])
        ranked = same[np.argsort(-np.abs(errors[same]))[:3]]
        listing = ", ".join(f"{self.name(i)} ({abs(errors[i]):.1e})" for i in ranked)
        return UnsolvedError(
            f"The solution did not converge in {self.date(worst)}. "
            f"The worst equations, with their relative errors: {listing}.",
            self.name(worst),
        )

"""The steady state: the levels x that solve the static equations f(x, θ) = 0.

A file gives it as formulas, which are checked, or as a guess for Newton's method. With a unit root
the Jacobian J is singular and there are many; each step is then the shortest, so a guess that is
one of them stays. First-order solutions and perfect-foresight paths both start from here.
"""

from collections.abc import Callable, Iterator, Mapping

import numpy as np
from scipy.linalg import lapack, lstsq, null_space

from macrorace.language.model import Model
from macrorace.language.steady_equations import ModelTape, StaticSystem
from macrorace.language.tape import Program, play_plainly
from macrorace.spec import ModelError
from macrorace.toolkit.arrays import Array, Indices

# A search aims for the first. The second is what Dynare lets pass, and so what files rely on.
_EXACT = 1e-13
_SLACK = 1e-5
_SINGULAR = 1e-13
_ITERATIONS = 100
_HALVINGS = 30

# To see whether results depend on where a search ended, move by this share of its distance.
NUDGE = 1e-3
# Dynare's search stops early, which already moves responses by about this share.
HARMLESS = 1e-4

DRIFT = (
    "The model has no steady state: a constant makes a variable with a unit root drift. Write it "
    "in growth rates, or in deviations from its trend."
)


class SteadySearch:
    """Moves the levels in `cells`, and keeps every other cell in step with them.

    Args:
        cells: The tape after a run, at the levels that the file states or guesses.
        play: Runs steps of a tape.
    """

    def __init__(
        self,
        static: StaticSystem,
        program: Program,
        cells: Array,
        play: Callable[[Indices, Array], None],
    ) -> None:
        self.static = static
        self.cells = cells
        self._steps = program.steps[static.prelude :]
        self._play = play

    @property
    def levels(self) -> Array:
        """The present level of each variable."""
        return self.cells[self.static.levels]

    def settle(self) -> None:
        """Go to the steady state, or refuse. The levels end as NaN if a linear model drifts."""
        static = self.static
        if static.checked:
            worst = np.abs(self.cells[static.residuals]).max()
            if static.searched and not worst <= _EXACT:
                self._search()
            elif not worst <= _SLACK:
                raise self._refusal("The steady state in the file does not solve")
        for name, cell in zip(static.logged, static.levels, strict=False):
            if not self.cells[cell] > 0:
                raise ModelError(
                    f"The model is in logs, but {name} has the steady state {self.cells[cell]:g}."
                )

    def residuals_at(self, levels: Array) -> Array:
        """Move to these levels, and return f."""
        self.cells[self.static.levels] = levels
        self._play(self._steps, self.cells)
        return self.cells[self.static.residuals]

    def nudge(self, guess: Array) -> str | None:
        """If the search from `guess` has ended at one of many steady states, step to another.

        Returns:
            The variable that has moved most, or None if nothing has moved.
        """
        distance = float(np.abs(self.levels - guess).max())
        if self.static.linear or not self.static.searched or distance < HARMLESS:
            return None
        matrix = self.static.jacobian(self.cells)
        matrix *= _row_scales(matrix)[:, None]
        if not np.isfinite(matrix).all():
            return None
        if _only_solution(matrix, np.zeros(len(matrix))) is not None:
            return None
        free = null_space(matrix, rcond=_SINGULAR)
        if not free.size:
            return None
        # Unequal weights, so that the effects of several free directions do not cancel.
        direction = free @ np.random.default_rng(0).uniform(1, 2, free.shape[1])
        self.residuals_at(self.levels + NUDGE * distance * direction / np.abs(direction).max())
        return self.static.names[int(np.abs(direction).argmax())]

    @np.errstate(all="ignore")
    def _search(self) -> None:
        guess = self.levels
        methods = [self._newton]
        if not self.static.linear:
            methods.append(self._trust_region)
        for start in self._starts(guess):
            if not np.isfinite(self.residuals_at(start)).all():
                continue
            for method in methods:
                if np.abs(self.residuals_at(method(start))).max() <= _SLACK:
                    return
        at_guess = self.residuals_at(guess)
        if np.abs(at_guess).max() <= _SLACK:
            return
        if not (self.static.linear and np.isfinite(at_guess).all()):
            raise self._refusal("No steady state was found. The guess is furthest off in")
        self.residuals_at(np.full(len(guess), np.nan))

    def _refusal(self, opening: str) -> ModelError:
        residuals = self.cells[self.static.residuals]
        row = int(np.abs(residuals).argmax())
        place = self.static.positions[row]
        size = "not a finite number"
        if np.isfinite(residuals[row]):
            size = f"{residuals[row]:.3g}"
        return ModelError(
            f"{opening} the equation in {place.file}, line {place.line}, whose residual is {size}."
        )

    def _starts(self, guess: Array) -> Iterator[Array]:
        """The guess. Then, as variables without one are zero, other values where that is no use."""
        yield guess
        broken = ~np.isfinite(self.residuals_at(guess))
        rows, columns = np.divmod(self.static.places, len(guess))
        involved = np.isin(np.arange(len(guess)), columns[broken[rows]])
        unset = involved & (guess == 0)
        if unset.any():
            yield np.where(unset, 1.0, guess)
            yield np.where(unset, 0.5, guess)

    def _newton(self, levels: Array) -> Array:
        residuals = self.residuals_at(levels)
        for _ in range(_ITERATIONS):
            jacobian = self.static.jacobian(self.cells)
            if np.abs(residuals).max() <= _EXACT or not np.isfinite(jacobian).all():
                break
            step = shortest_solution(jacobian, -residuals)
            if not self._descend(levels, residuals, step):
                break
            levels = self.levels
            residuals = self.cells[self.static.residuals]
        return levels

    def _descend(self, levels: Array, residuals: Array, step: Array) -> bool:
        """Halve the step until the residuals fall, and say whether they did."""
        for share in 0.5 ** np.arange(_HALVINGS):
            moved = levels + share * step
            if np.array_equal(moved, levels):
                break
            tried = self.residuals_at(moved)
            if tried @ tried < (1 - 1e-4 * share) * (residuals @ residuals):
                return True
        return False

    def _trust_region(self, levels: Array) -> Array:
        """Slower, but it gets round the places where Newton's direction leads nowhere."""
        from scipy.optimize import least_squares

        def jacobian(levels: Array) -> Array:
            self.residuals_at(levels)
            return np.nan_to_num(self.static.jacobian(self.cells), posinf=0.0, neginf=0.0)

        found = least_squares(self.residuals_at, levels, jacobian, max_nfev=2 * _ITERATIONS)
        return self._newton(found.x)


def start_search(
    model: Model, parameters: Mapping[str, float]
) -> tuple[SteadySearch, dict[str, float]]:
    """A search that is needed only once, and so runs its tape without compiled kernels.

    Returns:
        The search at the model's guess, and the value of each parameter and shock there.
    """
    writer = ModelTape(model)
    writer.write_levels()
    equations = {**model.equations, **model.steady_state.equations}
    static = writer.static_system([writer.write_equation(equations[k]) for k in model.equations])
    program = writer.tape.finish()
    cells = program.start.copy()
    for name, cell in writer.inputs.items():
        cells[cell] = parameters[name]
    play_plainly(program.steps, cells)
    fixed = {name: float(cells[cell]) for name, cell in writer.parameters.items()}
    for name in model.shocks:
        fixed[name] = float(cells[writer.levels[name]])
    return SteadySearch(static, program, cells, play_plainly), fixed


def arbitrary(static: StaticSystem, variable: str) -> ModelError:
    """The refusal of responses that depend on the level at which a search has left `variable`."""
    place = static.positions[0]
    return ModelError(
        f"{place.file}, line {place.line}: These equations have many steady states, which differ "
        f"most in {variable} and give different responses. The initial values are not one of "
        "them. Give values that are, or fix the level with a [static] equation."
    )


def shortest_solution(matrix: Array, right: Array) -> Array:
    """Of `matrix @ x = right`; by least squares if the matrix is singular."""
    scale = _row_scales(matrix)
    matrix = matrix * scale[:, None]
    right = right * scale
    solution = _only_solution(matrix, right)
    if solution is None:
        solution = lstsq(matrix, right, cond=_SINGULAR, lapack_driver="gelsy")[0]
    return np.asarray(solution)


def _row_scales(matrix: Array) -> Array:
    return np.asarray(1 / np.maximum(np.abs(matrix).max(axis=1), 1e-8))


def _only_solution(matrix: Array, right: Array) -> Array | None:
    factors, _, solution, failed = lapack.dgesv(matrix, right)
    if failed or lapack.dgecon(factors, np.abs(matrix).sum(axis=0).max())[0] < _SINGULAR:
        return None
    return np.asarray(solution)

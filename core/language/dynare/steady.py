"""The steady state where a file says how to work it out, in a block or in a `.m` file."""

import math
from collections.abc import Sequence

import numpy as np

from macrorace.language import budget
from macrorace.language.dynare.declarations import DynareDeclarations
from macrorace.language.dynare.expressions import FOREIGN, evaluate
from macrorace.language.dynare.folder import Folder
from macrorace.language.dynare.matlab.values import matrix, scalar, wrap
from macrorace.language.dynare.state import ScriptState
from macrorace.language.expression import Call, Number, nodes_in
from macrorace.language.model import Model, SteadyState
from macrorace.language.source import Position
from macrorace.spec import InputError, ModelError

_HOLDS = 1e-9
_ILL_CONDITIONED = 1e10

Values = dict[str, float]


class SteadyProgram:
    """Dynare's order: a `.m` file beside the model outranks the block.

    Attributes:
        in_matlab: Whether it needs MATLAB, so that the engines get its numbers and not its steps.
    """

    def __init__(self, state: ScriptState, folder: Folder) -> None:
        self._state, self._steps = state, state.declarations.steps
        name = f"{folder.stem}_steadystate.m"
        # The Macroeconomic Model Data Base keeps these in a subfolder.
        self.file = folder.find([name, f"steadystate/{name}"])
        self.exists = bool(self.file or self._steps)
        self.in_matlab = bool(self.file) or any(
            isinstance(node, Call) and node.function.startswith(FOREIGN)
            for step in self._steps
            for node in nodes_in(step.value)
        )

    def apply(self) -> None:
        """Set levels and parameters, as Dynare does whenever it needs the steady state."""
        state, before = self._state, self._state.parameters
        levels, parameters = self._run(before)
        state.levels.update(levels)
        for name, value in parameters.items():
            if value != before[name] and not math.isnan(value):
                state.set(name, value, in_workspace=False)

    def sets_parameters(self) -> bool:
        """Whether it does so near the present values, or cannot be shown not to."""
        if not self.file:
            names = (name for step in self._steps for name in step.name.split())
            return "parameter" in map(self._state.declarations.kinds.get, names)
        moved = {name: value * 1.00001 + 1e-9 for name, value in self._state.parameters.items()}
        try:
            returned = self._run(moved)[1]
        except InputError:
            return True
        return not np.array_equal([*moved.values()], [*returned.values()], equal_nan=True)

    def _run(self, parameters: Values) -> tuple[Values, Values]:
        return self._run_file(self.file, parameters) if self.file else self._run_steps(parameters)

    def _run_steps(self, parameters: Values) -> tuple[Values, Values]:
        state, known = self._state, dict(parameters)
        budget.spend(sum(5 for step in self._steps for _ in nodes_in(step.value)))

        def look_up(name: str, arguments: Sequence[float] | None) -> float:
            return (
                known[name]
                if name in known and arguments is None
                else state.look_up(name, arguments)
            )

        for target, value, position in self._steps:
            names = target.split()
            if names[1:] and isinstance(value, Call):
                arguments = [evaluate(argument, look_up) for argument in value.arguments]
                with position.blame():
                    function = value.function.removeprefix(FOREIGN)
                    found = list(map(scalar, state.matlab.results(function, arguments, len(names))))
            else:
                found = [evaluate(value, look_up)]
            known.update(zip(names, found, strict=True))
            for name in names:
                if self.in_matlab and not math.isfinite(known[name]):
                    raise position.error(f"'{name}' is not a finite, real number here.")
        levels = {n: known[n] for n in state.variables if math.isfinite(known.get(n, math.nan))}
        return levels, {name: known[name] for name in parameters}

    def _run_file(self, file: str, parameters: Values) -> tuple[Values, Values]:
        state, shared = self._state, self._state.matlab.shared
        kept, position = shared["M_"], Position(file, 1)
        start, shocks = (
            wrap(np.array([state.levels.get(name, 0.0) for name in names]))
            for names in (state.variables, state.shocks)
        )
        shared["M_"] = {**kept, "params": wrap(np.array([*parameters.values()]))}
        try:
            found = state.matlab.call_file(file, [start, shocks, shared["M_"], shared["options_"]])
            with position.blame():
                if len(found) not in (2, 3) or any(value is None for value in found.values()):
                    raise InputError("The function must give [ys, params, check].")
                levels, *middle, check = map(matrix, found.values())
                if check.any():
                    raise InputError("The function reports that it has found no steady state.")
                # Before Dynare 4.6 the function set M_.params itself.
                values = middle[0] if middle else matrix(shared["M_"]["params"])
                if levels.size < len(state.variables) or values.size != len(parameters):
                    raise InputError("The function gives the wrong number of values.")
        finally:
            shared["M_"] = kept
        steady = dict(zip(state.variables, (scalar(wrap(x)) for x in levels.flat), strict=False))
        for name, value in steady.items():
            if not math.isfinite(value):
                raise position.error(f"The steady state of '{name}' is not a finite, real number.")
        return steady, dict(zip(parameters, (scalar(wrap(x)) for x in values.flat), strict=True))


def search_cost(declared: DynareDeclarations) -> float:
    """In steps of the budget. A large model may still search a few times."""
    size = len(declared.equations)
    return min(3_000 + 400 * size + size**3 / 500, budget.MAX_STEPS / 6)


def search(declared: DynareDeclarations, parameters: Values, levels: Values) -> Values:
    """The steady state near `levels`, for a file that uses it before it solves."""
    from macrorace.language.steady_search import start_search

    assert declared.position is not None
    budget.spend(search_cost(declared))
    variables = (*declared.names("variable"), *declared.auxiliaries)
    shocks = declared.names("shock")
    if len(declared.equations) != len(variables):
        raise InputError("This needs the steady state, and so one equation for each variable.")
    guesses = {name: Number(levels.get(name, 0.0)) for name in (*variables, *shocks)}
    model = Model(
        name="steady state",
        position=declared.position,
        positions=declared.positions,
        endogenous=variables,
        parameters={name: Number(value) for name, value in parameters.items()},
        definitions=declared.definitions,
        shocks=dict.fromkeys(shocks, Number(0.0)),
        equations=declared.equations,
        steady_state=SteadyState(guesses=guesses, equations=declared.static),
    )
    refusal = InputError("This needs the steady state, and no single one was found.")
    finder = start_search(model, parameters)[0]
    if not np.abs(finder.cells[finder.static.residuals]).max() < _HOLDS:
        try:
            finder.settle()
        except ModelError:
            raise refusal from None
        jacobian = finder.static.jacobian(finder.cells)
        finite = np.isfinite(jacobian).all() and np.isfinite(finder.levels).all()
        # With a unit root there are many, and Dynare's search would end at another.
        if not finite or np.linalg.cond(jacobian) > _ILL_CONDITIONED:
            raise refusal
    return dict(zip(variables, finder.levels.tolist(), strict=True))

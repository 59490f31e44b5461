"""MATLAB after a solving command. It mostly shows results, and may fail if it changes nothing."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from macrorace.language.dynare.matlab.interpreter import Interpreter
from macrorace.language.dynare.matlab.syntax import Compound, Step
from macrorace.language.dynare.tokens import WORD, SourceLine
from macrorace.spec import InputError

_CHANGES_VALUES = re.compile(
    r"set_param_value|(^|[;,'])\s*(M_|options_|estim_params_)\.[^=;]*=(?!=)"
    r"|(^|[;,'])\s*oo_\.(exo_|steady_state|endo_simul)[^=;]*=(?!=)"
)
_JUMPS = re.compile(r"\s*(break|continue|return)\b")


def changes_values(line: SourceLine) -> bool:
    return bool(_CHANGES_VALUES.search(line.text))


def attempt(matlab: Interpreter, steps: Sequence[Step]) -> None:
    """Run the steps. What they cannot work out has no value afterwards."""
    try:
        matlab.run(steps)
    except InputError:
        lines = [step for step in _leaves(steps) if isinstance(step, SourceLine)]
        if any(map(changes_values, lines)):
            raise
        for line in lines:
            for name in re.findall(rf"\b((?>{WORD}))[^=;]{{0,200}}+=(?!=)", line.text):
                matlab.variables.pop(name, None)


def forgiving(matlab: Interpreter, steps: Sequence[Step], solved: Callable[[], bool]) -> list[Step]:
    """The same program, in which MATLAB is only attempted once the model has been `solved`."""

    def run(step: Step) -> None:
        if solved():
            attempt(matlab, [step])
        else:
            matlab.run([step])

    result: list[Step] = []
    for step in steps:
        if all(map(_is_plain_matlab, _leaves([step]))):
            result.append(partial(run, step))
        elif isinstance(step, Compound):
            branches = []
            for keyword, head, body in step.branches:
                branches.append((keyword, head, forgiving(matlab, body, solved)))
            result.append(Compound(branches, step.closed))
        else:
            result.append(step)
    return result


def _is_plain_matlab(step: Step) -> bool:
    """Neither one of Dynare's statements, nor a jump that the blocks around it must see."""
    return isinstance(step, SourceLine) and not _JUMPS.match(step.text)


def _leaves(steps: Sequence[Step]) -> Iterator[Step]:
    for step in steps:
        if isinstance(step, Compound):
            for _, head, body in step.branches:
                yield head
                yield from _leaves(body)
        else:
            yield step

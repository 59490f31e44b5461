"""`homotopy_setup`: `steady` moves parameters and shocks to new values in steps, and leaves them.

Each step starts from the steady state of the one before, which decides among several.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from macrorace.language import budget
from macrorace.language.dynare.state import ScriptState
from macrorace.language.dynare.statements import Command
from macrorace.language.dynare.steady import search, search_cost
from macrorace.language.source import Position
from macrorace.language.tokens import Cursor
from macrorace.spec import InputError

# More steps than this would follow the same branch, only more slowly.
_MOST_STEPS = 50


class Leg(NamedTuple):
    """A parameter or a shock, from its first value, or else its present one, to its last."""

    name: str
    first: float | None
    last: float


def read_moves(command: Command, state: ScriptState, before: Mapping[str, float]) -> list[Leg]:
    """The rows of the block. `before` are the levels that `endval` has replaced."""
    moves = []
    for cursor in command.cursors():
        name = state.declarations.require(cursor.name(), "parameter", "shock")
        numbers = []
        while cursor.take(","):
            tokens = cursor.skip_until(lambda token: token.text == ",")
            numbers.append(state.number(Cursor(tokens, command.position)))
        cursor.finish()
        if len(numbers) not in (1, 2):
            raise cursor.next.position.error("Write this as NAME, FIRST, LAST or as NAME, LAST.")
        moves.append(Leg(name, numbers[0] if len(numbers) == 2 else None, numbers[-1]))
    if "from_initval_to_endval" in command.options():
        named = {move.name for move in moves}
        for name in state.shocks:
            if name not in named:
                moves.append(Leg(name, before.get(name, 0.0), state.levels.get(name, 0.0)))
    return moves


def walk(
    moves: list[Leg], state: ScriptState, options: Mapping[str, str], position: Position
) -> bool:
    """Leave the values at their ends. Gives whether the levels are the steady state there."""
    mode, steps = options["homotopy_mode"], options.get("homotopy_steps", "10")
    if mode not in ("1", "2", "3") or not steps.isdecimal():
        raise position.error("homotopy_mode may be 0 to 3, and homotopy_steps a whole number.")
    affordable = int(budget.steps_left() / 3 / search_cost(state.declarations))
    most = max(min(affordable, _MOST_STEPS), 1)
    groups = [[move] for move in moves] if mode == "2" and len(moves) <= most else [moves]
    count = max(min(int(steps[:9]), most // len(groups)), 1)
    if state.sought:
        with suppress(InputError):
            state.find_sought()
    start = {}
    for name, first, _ in moves:
        start[name] = state.look_up(name, None) if first is None else first
    arrived = False
    for point in _points(groups, start, count):
        for name, value in point.items():
            if name in state.shocks:
                state.levels[name] = value
            else:
                state.set(name, value, in_workspace=False)
        # A step is only a better guess. The search at the end says if there is no steady state.
        arrived = False
        with suppress(InputError):
            found = search(state.declarations, state.parameters, state.levels)
            state.levels.update({name: found[name] for name in state.variables})
            arrived = True
    return arrived


def _points(
    groups: list[list[Leg]], start: dict[str, float], count: int
) -> Iterator[dict[str, float]]:
    """Each group in turn goes to its ends, in `count` steps."""
    yield start
    for group in groups:
        for step in range(1, count + 1):
            share = step / count
            yield {name: (1 - share) * start[name] + share * last for name, _, last in group}

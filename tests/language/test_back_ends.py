"""symengine, the tape and plain floats agree on every function, in values and in derivatives."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from macrorace.language.floats import FloatValues
from macrorace.language.functions import ARGUMENTS, FORMULAS, Composed
from macrorace.language.parser import parse_expression
from macrorace.language.recorder import Recorder
from macrorace.language.source import Position, Statement
from macrorace.language.symbolic import Compiled, Converter, dated
from macrorace.language.tape import Tape, play_plainly
from macrorace.statespace.solver.autodiff import play, rewind

INPUTS = [("x", 0), ("y", 0), ("x", -1), ("y", -1)]
# Each as another library has it.
FUNCTIONS = {
    **{name: getattr(math, name) for name in ("log", "exp", "sqrt", "erf", "erfc")},
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan")},
    "abs": abs,
    "max": max,
    "min": min,
    "sign": np.sign,
    "positive": lambda x: np.heaviside(x, 0),
    "logistic": special.expit,
    "normcdf": stats.norm.cdf,
    "normpdf": stats.norm.pdf,
}
# In x, y and their lags p, q.
CASES = {
    "-x/y + x^y - 2^x": lambda x, y, p, q: -x / y + x**y - 2**x,
    "d(x*y) + dlog1(y)": lambda x, y, p, q: x * y - p * q + math.log(y / q),
    "movavg(x, 2)*movsum(y, 2)": lambda x, y, p, q: (x + p) / 2 * (y + q),
    "gap(-1)/gap": lambda x, y, p, q: (p - q) / (x - y),
    "log(x) - log(x(-1))": lambda x, y, p, q: math.log(x / p),
    "if(x > y, log(x - y), sqrt(y - x))": (
        lambda x, y, p, q: math.log(x - y) if x > y else math.sqrt(y - x)
    ),
    "if(x <= y and not y < y(-1), x, y)": lambda x, y, p, q: x if q <= y >= x else y,
    "x*(x >= y or y < y(-1))": lambda x, y, p, q: x * (x >= y or y < q),
    "(x == y) + y*(x != y) + if(gap, x, 7)": lambda x, y, p, q: y + x,
    "log(x*y)": lambda x, y, p, q: math.log(x * y),
    "sqrt(x*y)": lambda x, y, p, q: math.sqrt(x * y),
    "max(x*x, y*y)": lambda x, y, p, q: max(x * x, y * y),
    "min(x*x, y*y)": lambda x, y, p, q: min(x * x, y * y),
}
for name in FUNCTIONS.keys() - {"log", "sqrt", "max", "min"}:
    CASES[f"y*{name}(x - y)"] = lambda x, y, p, q, f=FUNCTIONS[name]: y * f(x - y)


def parsed(text):
    return parse_expression(Statement("", text, Position("test", 1), own=frozenset({"x", "y"})))


DEFINITIONS = {"gap": parsed("x - y")}


class Symbols(Converter):
    def name(self, node, shift):
        return dated(node.name, shift)


class Point(FloatValues):
    def __init__(self, point):
        super().__init__(DEFINITIONS)
        self.values = dict(zip(INPUTS, point, strict=True))

    def name(self, node, shift):
        return self.values[node.name, shift]


def by_symengine(tree, point):
    expression = Symbols(DEFINITIONS).convert(tree)
    symbols = [dated(*key) for key in INPUTS]
    return Compiled(symbols, [expression, *map(expression.diff, symbols)])(point)


def by_tape(tree, point, player):
    """The value with the recorded slopes, and with those of a run backwards."""
    tape = Tape()
    blanks = [tape.blank() for _ in INPUTS]
    variables = {key: tape.variable(cell) for key, cell in zip(INPUTS, blanks, strict=True)}
    result = Recorder(tape, DEFINITIONS, lambda node, t: variables[node.name, t]).convert(tree)
    slopes = tape.slopes(result)
    program = tape.finish()
    cells = program.start.copy()
    cells[blanks] = point
    player(program.steps, cells)
    recorded = [cells[slopes[cell]] if cell in slopes else 0 for cell in variables.values()]
    backwards = np.zeros(len(cells))
    backwards[result] = 1
    rewind(program.steps, cells, backwards)
    return [cells[result], *recorded], [cells[result], *backwards[blanks]]


def test_every_function_has_a_reference():
    assert FUNCTIONS.keys() == ARGUMENTS.keys()


# No two are equal, which keeps the point off every kink.
points = st.lists(st.integers(5, 45), min_size=4, max_size=4, unique=True)


@pytest.mark.parametrize("text", sorted(CASES))
@settings(derandomize=True, database=None, deadline=None, max_examples=8)
@given(fiftieths=points)
def test_the_back_ends_agree_with_each_other_and_with_a_reference(text, fiftieths):
    tree = parsed(text)
    point = np.array(fiftieths) / 50
    reference = CASES[text]
    slopes = [(reference(*point + h) - reference(*point - h)) / 2e-6 for h in 1e-6 * np.eye(4)]
    symbolic = by_symengine(tree, point)
    assert symbolic[0] == pytest.approx(reference(*point), rel=1e-12, abs=1e-14)
    assert symbolic[1:] == pytest.approx(slopes, rel=1e-6, abs=1e-8)
    same = pytest.approx(symbolic, rel=1e-12, abs=1e-13)
    for player in (play, play_plainly):
        recorded, backwards = by_tape(tree, point, player)
        assert np.array(recorded) == same
        assert np.array(backwards) == same
    assert Point(point).convert(tree) == pytest.approx(symbolic[0], rel=1e-12, abs=1e-14)


@pytest.mark.parametrize("text", ["log(x)", "log(y)", "1/x", "x^y", "y^0.5", "asin(y)", "exp(1/x)"])
def test_both_ways_to_run_a_tape_agree_outside_a_domain(text):
    point = np.array([0.0, -2.0, 1.0, 1.0])
    compiled = by_tape(parsed(text), point, play)[0]
    assert not math.isfinite(compiled[0])
    np.testing.assert_array_equal(by_tape(parsed(text), point, play_plainly)[0], compiled)


def test_a_new_formula_reaches_every_back_end(monkeypatch):
    monkeypatch.setitem(FORMULAS, "logistic", Composed(("x",), "x*sqrt(x)"))
    tree = parsed("logistic(x)")
    point = np.array([4.0, 1.0, 1.0, 1.0])
    assert by_symengine(tree, point)[:2] == pytest.approx([8, 3])
    assert by_tape(tree, point, play)[0][:2] == pytest.approx([8, 3])
    assert Point(point).convert(tree) == 8

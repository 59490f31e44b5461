import math

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from macrorace.language.parser import parse_expression
from macrorace.language.source import Position, Statement
from macrorace.language.symbolic import Compiled, Converter, dated, split, symbols_in

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=200,
    suppress_health_check=list(HealthCheck),
)


class Variables(Converter):
    def name(self, node, shift):
        return dated(node.name, shift)


def at(name, shift):
    return {"X": 2.0, "Y": 3.0, "D": 5.0, "d": 7.0}[name] + math.sin(shift)


def value(text):
    expression = Variables({}).convert(parse_expression(Statement("", text, Position("f", 1))))
    symbols = symbols_in([expression])
    return Compiled(symbols, [expression])(np.array([at(*split(s)) for s in symbols]))[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 - 2 - 3", -4),
        ("8/4/2", 1),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1 + .5e1", 5.5),
        ("X - +Y", -1),
        ("(X*Y(+1))(-2)", at("X", -2) * at("Y", -1)),
        ("DLOG(X/Y)", math.log(2 / 3) - math.log(at("X", -1) / at("Y", -1))),
        ("d(d(X))", 2 - 2 * at("X", -1) + at("X", -2)),
        ("d4(X)(1)", at("X", 1) - at("X", -3)),
        ("D(-1)", at("D", -1)),
        ("d(-1) + exp(-1)", at("d", -1) + math.exp(-1)),
        ("movavg(X, 2)", (2 + at("X", -1)) / 2),
        ("min(X, Y) + 10*max(X, Y) + 100*abs(X - Y)", 132),
        ("positive(X - Y) + 2*positive(X)", 2),
        ("fill(log(X - Y), 7) + fill(X, 9)", 9),
    ],
)
def test_an_expression_means_what_an_economist_expects(text, expected):
    assert value(text) == pytest.approx(expected)


def _grow(children):
    """Pairs of a text and a function from a shift to its value."""

    def binary(sign, operation):
        return st.builds(
            lambda a, b: (f"({a[0]} {sign} {b[0]})", lambda k: operation(a[1](k), b[1](k))),
            children,
            children,
        )

    return st.one_of(
        binary("+", lambda a, b: a + b),
        binary("-", lambda a, b: a - b),
        binary("*", lambda a, b: a * b),
        children.map(lambda a: (f"d({a[0]})", lambda k: a[1](k) - a[1](k - 1))),
        children.map(lambda a: (f"log(1 + abs({a[0]}))", lambda k: math.log1p(abs(a[1](k))))),
        st.builds(
            lambda a, by: (f"({a[0]} + X)({by:+})", lambda k: a[1](k + by) + at("X", k + by)),
            children,
            st.integers(-4, 4),
        ),
    )


leaves = st.sampled_from("XY").map(lambda name: (name, lambda k: at(name, k)))
numbers = st.floats(0, 9).map(lambda number: (repr(number), lambda k: number))


@seeded
@given(st.recursive(leaves | numbers, _grow, max_leaves=8))
def test_any_expression_has_the_value_that_direct_evaluation_gives(pair):
    assert value(pair[0]) == pytest.approx(pair[1](0), rel=1e-9, abs=1e-7)

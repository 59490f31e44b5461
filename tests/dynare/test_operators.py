"""Macro expressions against Dynare 5.3's preprocessor, and MATLAB against Octave 7.3.

Each case is the other program's own output, and null where it gives an error. A matrix is its two
lengths and then its elements, column by column.
"""

import json
from pathlib import Path

import pytest

from macrorace.language import open_model
from macrorace.language.dynare.folder import Folder
from macrorace.language.dynare.macro import expand
from macrorace.language.dynare.matlab.interpreter import Interpreter
from macrorace.spec import InputError

CASES = Path(__file__).parent / "cases"
MACROS = json.loads((CASES / "macros_in_dynare.json").read_text())
MATLAB = json.loads((CASES / "matlab_in_octave.json").read_text())


def macro_value(expression):
    text = MACROS["head"] + "@{" + expression + "}"
    return expand(Folder(CASES, "t.mod", {"t.mod": text.encode()}), {})[-1].text


def matlab_value(code):
    interpreter = Interpreter(Folder(CASES, "t.m", {"t.m": (MATLAB["head"] + code).encode()}))
    interpreter.run_file("t.m")
    value = interpreter.variables["r"]
    if isinstance(value, str):
        return value
    numbers = [*value.shape, *value.astype(float).ravel(order="F")]
    return pytest.approx(numbers, rel=1e-12, abs=1e-15, nan_ok=True)


@pytest.mark.parametrize(("cases", "value_of"), [(MACROS, macro_value), (MATLAB, matlab_value)])
def test_against_the_other_program(cases, value_of):
    for text, wanted in cases["values"].items():
        if wanted is None:
            with pytest.raises(InputError):
                value_of(text)
        else:
            assert value_of(text) == wanted, text


@pytest.mark.parametrize("expression", ["asin(0.5)", "1d2"])
def test_what_dynares_macros_get_wrong_is_refused(expression):
    with pytest.raises(InputError, match="Dynare's macros"):
        macro_value(expression)


@pytest.mark.parametrize("lines", ["@#if 0\n@#else if 0\n@#endif", "@#ifdef a && b\n@#endif"])
def test_a_directive_is_read_to_its_end(rho, lines):
    with pytest.raises(InputError, match=r"test\.mod, line [45]"):
        rho(lines)


@pytest.mark.parametrize(
    "copy",
    [
        "first = oo_.endo_simul;",
        "kept = oo_;\nkept.note = 1;",
        "s.a = 2*oo_.exo_simul(2:end, 1);\nt = s;",
        "lags = M_.maximum_lag; old = options_.periods;",
    ],
)
def test_an_unused_copy_of_what_only_dynare_knows(rho, copy):
    assert rho(f"rho = 0.5;\n{copy}") == 0.5


@pytest.mark.parametrize(
    "use", ["rho = q;", "if q, end", "M_.params(1) = q;", "z = eval('oo_.dr');"]
)
def test_a_copy_is_refused_where_it_is_used(decay, use):
    with pytest.raises(InputError, match=r"line 6: .*oo_\.dr is not supported"):
        open_model(decay(f"q = 1;\nq = oo_.dr;\n{use}")).model({})

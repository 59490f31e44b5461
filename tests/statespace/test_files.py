import subprocess
import sys
from contextlib import suppress

import cloudpickle
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import macrorace
from macrorace.spec import InputError

GOOD = """linear
variables x y
parameter a = 0.5 ~ beta(0.5, 0.1)
shock e std 1
x = a*x(-1) + e
y = x(+1)
observe x = 100*log(YER)
    trend linear
"""


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("a*x(-1)", "y*x(-1)", 5, "not linear"),
        ("a*x(-1)", "log(x(-1))", 5, "not linear"),
        ("a*x(-1)", "b*x(-1)", 5, "Unknown name 'b'"),
        ("a*x(-1)", "abs(x(-1))", 5, "not linear"),
        ("a*x(-1)", "positive(x(-1))", 5, "not linear"),
        ("a*x(-1)", "hp(x)", 5, "cannot be used"),
        ("a*x(-1)", "a(-1)*x(-1)", 5, "single number"),
        ("a*x(-1)", "x(-1)/(1 - 1)", 5, "no finite value"),
        (" + e", "", 4, "'e' appears in no equation"),
        ("y = x(+1)", "y = x\ny = 2*x", 1, "2 variables and 3 equations"),
        ("y = x(+1)", "a = 1", 6, "no variable"),
        ("x y", "x y a", 3, "also declared"),
        ("beta(0.5, 0.1)", "beta(0.5, 0.6)", 3, "std^2"),
        ("beta(0.5, 0.1)", "gamma(1e300, 1e-300)", 3, "too large or too small"),
        ("beta(", "betta(", 3, "Did you mean 'beta'"),
        ("beta(0.5, 0.1)", "inverse_gamma(0.5, 0.1)", 3, "not take a mean and a std"),
        (" ~ beta(0.5, 0.1)", "", 3, "Write this as"),
        ("a = 0.5", "a = 1.5", 3, "impossible under"),
        ("std 1", "std x", 4, "Only constants and parameters"),
        ("observe x", "observe z", 7, "Unknown variable 'z'"),
        ("100*log(YER)", "YER/YER(-1)", 7, "linear in series and their logs"),
        ("100*log(YER)", "YER(+1)", 7, "later data"),
        ("100*log(YER)", "YER(-1)", 7, "series of its own"),
        ("100*log(YER)", "YER + log(YER)", 7, "with and without a log"),
        ("    trend linear\n", "", 7, "trend"),
        ("trend linear", "trend like y", 8, "linear trend"),
        ("linear\nvar", "linear\nset chains = 0\nvar", 2, "chains must be"),
        ("linear\nvar", "linear\nlink GCR = g\nvar", 2, "Unknown variable 'g'"),
        ("linear\nvar", "linear\nscenario s\n    change f 1 std\nvar", 2, "Unknown name 'f'"),
        ("trend linear", "trend linear\nobserve y = STN\n    trend none", 1, "one for each"),
    ],
)
def test_a_mistake_gets_file_line_and_cause(load, old, new, line, cause):
    with pytest.raises(InputError) as caught:
        load(GOOD.replace(old, new))
    assert str(caught.value).startswith(f"test.model, line {line}: ")
    assert cause in str(caught.value)


PIECES = [*"()+-*/^=~,0.1xyae \n", "log(", "exp(", "1e308", "(-2)", "^0.5", "define q = ", "\n    "]


@settings(
    max_examples=300, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
@given(st.lists(st.tuples(st.integers(0, len(GOOD)), st.integers(0, 3), st.sampled_from(PIECES))))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(load, edits):
    text = GOOD
    for at, dropped, piece in edits[:3]:
        text = text[:at] + piece + text[at + dropped :]
    with suppress(InputError):
        assert load(text).describe().kind == "dsge"


def test_a_pickled_plugin_needs_no_file(load, tmp_path):
    plugin = load(GOOD)
    pickled = cloudpickle.dumps(plugin)
    (tmp_path / "test.model").unlink()
    assert cloudpickle.loads(pickled).describe() == plugin.describe()


@pytest.mark.slow
def test_the_manuals_example_conforms_and_races(nk_text, tmp_path):
    path = tmp_path / "nk.model"
    path.write_text(nk_text, encoding="utf-8")
    assert set(macrorace.check(str(path))["result"]) == {"passed"}
    options = {"nk": {"method": "mcmc", "chains": 1, "iterations": 200}}
    result = macrorace.race(
        models=[str(path)], origins="1996Q4:1996Q4", options=options, in_process=True
    )
    assert result.failures.empty
    assert set(result.forecasts.query("model == 'nk'")["variable"]) == {"YER", "YED", "STN"}


def test_describing_a_model_does_not_import_numba():
    code = "import sys, macrorace_plugins.dsge_sw as m; m.plugin.describe(); print(*sys.modules)"
    assert "numba" not in subprocess.check_output([sys.executable, "-c", code], text=True).split()

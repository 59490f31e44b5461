"""Files that can be read, but have no one answer."""

import pytest

import macrorace
from macrorace.spec import ModelError

# Any level of x is a steady state.
FREE = """
var x y; varexo e;
model;
x = 0.5*steady_state(x) + 0.5*x(-1) + e;
{link};
end;
initval; x = 2; y = {y}; end;
shocks; var e = 1; end;
"""


def impact(path):
    return macrorace.shock(path, quarters=1)["response"].tolist()


def test_responses_that_depend_on_where_the_search_ends_are_refused(write):
    with pytest.raises(ModelError, match=r"test.mod, line 3: .* many steady states, .* in y"):
        impact(write(FREE.format(link="y = x^2", y=3)))


def test_one_of_many_steady_states_is_kept_if_the_file_gives_it(write):
    assert impact(write(FREE.format(link="y = x^2", y=4))) == pytest.approx([1, 4])


def test_many_steady_states_with_the_same_responses(write):
    assert impact(write(FREE.format(link="exp(y) = exp(x)^2", y=3))) == pytest.approx([1, 2])


def test_an_infinite_slope_is_traced_to_its_line(write):
    text = "var x y; varexo e;\nmodel;\nx = e;\ny = sqrt(x);\nend;\nshocks; var e = 1; end;"
    with pytest.raises(ModelError, match=r"test.mod, line 4, is not a finite number"):
        impact(write(text))


def test_a_path_that_is_not_found_is_traced_to_the_model(write):
    text = "var x; varexo e;\nmodel; exp(x) = 1 + e; end;\n"
    with pytest.raises(ModelError, match=r"test.mod, line 2: "):
        impact(write(text + "shocks; var e; periods 1; values -2; end;\nsimul(periods=3);"))


def test_a_path_that_is_not_found_names_its_period_and_equation(write):
    text = "var x y; varexo e;\nmodel;\nx = 0.5*x(-2) + e;\ny = log(1 + e);\nend;\n"
    with pytest.raises(ModelError, match=r"test.mod, line 4: .* for y .* in period 12:"):
        impact(write(text + "shocks; var e; periods 12; values -2; end;\nsimul(periods=15);"))

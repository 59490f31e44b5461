"""A model has one steady state, or one refusal, whichever command ends its file.

Dynare 5.3 gives the same numbers for NEGATIVE_LOGS. It finds no steady state from the other two
guesses, so the closed form is the only reference there.
"""

import pytest

import macrorace
from macrorace.spec import ModelError

STOCHASTIC = "shocks; var e; stderr 0.01; end; stoch_simul(order=1);"
FORESIGHT = """shocks; var e; periods 1; values 0.01; end;
perfect_foresight_setup(periods=50); perfect_foresight_solver;"""

UNIT_ROOT = """var p pi; varexo e;
model; pi = 0.5*pi(-1) + e; p = p(-1) + pi; end;
initval; p = 1; pi = 0.1; end; steady;
"""
NO_GUESS_FOR_C = """var c k; varexo e;
model; 1/c = 0.96*0.3*k^(-0.7)/c(+1); c + k = exp(e)*k(-1)^0.3; end;
initval; k = 0.2; end; steady;
"""
NEGATIVE_LOGS = """var x g; varexo e;
model; x = -1 + 0.5*x(-1) + e; g = log(x) - log(x(-1)); end;
initval; x = -1.5; end; steady;
"""
CAPITAL = (0.96 * 0.3) ** (1 / 0.7)


def steady_state(path):
    table = macrorace.analyse(path, "steady_state")
    return table.set_index("variable")["value"].to_dict()


@pytest.mark.parametrize("ending", [STOCHASTIC, FORESIGHT], ids=["stochastic", "foresight"])
@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (UNIT_ROOT, {"p": 1, "pi": 0}),
        (NO_GUESS_FOR_C, {"c": CAPITAL**0.3 - CAPITAL, "k": CAPITAL}),
        (NEGATIVE_LOGS, {"x": -2, "g": 0}),
    ],
    ids=["unit root", "no guess for c", "negative logs"],
)
def test_both_commands_find_the_closed_form(write, model, expected, ending):
    assert steady_state(write(model + ending)) == pytest.approx(expected, abs=1e-12)


def test_a_path_takes_the_difference_of_logs_of_negative_numbers(write):
    paths = macrorace.analyse(write(NEGATIVE_LOGS + FORESIGHT), "paths")
    growth = paths.set_index(["variable", "period"])["value"]["g"]
    assert growth[1] == pytest.approx(-0.005012541823544)  # log(1.99/2)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("model; exp(x) = -1 + e; y = x; end;", "No steady state was found"),
        ("model; x = 1 + x(-1) + e; y = x; end;", "drift"),
        (
            "model; x = 1 + e; y = x; end; steady_state_model; x = 2; y = 2; end;",
            "in the file does not solve",
        ),
        (
            "model; x = 0.5*steady_state(x) + 0.5*x(-1) + e; y = x^2; end;"
            "initval; x = 2; y = 3; end;",
            "many steady states",
        ),
    ],
)
def test_both_commands_refuse_in_the_same_words(write, model, words):
    messages = []
    for ending in (STOCHASTIC, FORESIGHT):
        with pytest.raises(ModelError, match=words) as refusal:
            steady_state(write(f"var x y; varexo e;\n{model}\nsteady;\n{ending}"))
        messages.append(str(refusal.value))
    assert messages[0] == messages[1]


def test_a_script_that_uses_the_steady_state_gets_the_same_one(write):
    script = NO_GUESS_FOR_C + "shocks; var e; stderr c; end; stoch_simul(order=1);"
    impact = macrorace.shock(write(script), quarters=1).set_index("variable")["response"]
    consumption = CAPITAL**0.3 - CAPITAL
    # Consumption is proportional to exp(e), and e has its level as standard deviation.
    assert impact["c"] == pytest.approx(consumption**2)

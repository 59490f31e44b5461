"""`analyse` on equation models, against bimets and closed forms."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import macrorace
from macrorace.spec import InputError

EXAMPLES = Path(__file__).parents[2] / "examples"
KLEIN = {"model": EXAMPLES / "klein.model", "data": EXAMPLES / "klein.csv"}
NAMES = ["tracking", "residuals", "steady_state", "stochastic_simulation"]


def notes(table):
    return " ".join(table.attrs["notes"])


@pytest.mark.parametrize("mode", ["static", "dynamic"])
def test_tracking_is_bimets_simulation(mode):
    table = macrorace.analyse(name="tracking", options={"analysis_periods": 30}, **KLEIN)
    theirs = pd.read_csv(Path(__file__).parent / "reference" / "klein_simulations.csv")
    theirs = theirs[theirs["run"] == f"ols_{mode}"].drop(columns="run").set_index("year")
    ours = table.pivot(index="period", columns="variable", values=mode)
    assert np.allclose(ours[theirs.columns], theirs, rtol=1e-7)
    assert "Only 21 periods" in notes(table)


def test_residuals_and_single_equations_are_those_of_least_squares():
    data = macrorace.load_data(KLEIN["data"])
    x = np.column_stack([np.ones(22), data.p, data.p.shift(), data.w1 + data.w2])[1:]
    fitted = x @ np.linalg.lstsq(x, data.cn[1:])[0]
    table = macrorace.analyse(name="residuals", targets="cn", **KLEIN)
    assert set(table["equation"]) == {"cn"}
    assert table["fitted"].to_numpy() == pytest.approx(fitted)
    for column in ("residual", "estimation_residual"):
        assert table[column].to_numpy() == pytest.approx(data.cn[1:] - fitted)
    tracked = macrorace.analyse(name="tracking", **KLEIN).set_index("variable")
    assert tracked.loc["cn", "single"].to_numpy() == pytest.approx(fitted[-10:])
    assert tracked.loc["y", "single"].isna().all()


def test_a_term_in_braces_is_in_the_residual_but_not_in_that_of_estimation(model, frame, rng):
    own = model("exogenous X\nY = a + {2*X}\n  coefficients a")
    data = frame(X=rng.normal(size=30), Y=rng.normal(size=30))
    table = macrorace.analyse(own, "residuals", data=data, screen="off")
    assert table["estimation_residual"].to_numpy() == pytest.approx(data.Y - data.Y.mean())
    assert table["residual"].to_numpy() == pytest.approx(data.Y - data.Y.mean() - 2 * data.X)
    assert "braces" in notes(table)


def test_tracking_is_in_the_units_of_the_data_and_keeps_discrepancies(model, frame):
    own = model("""
        exogenous GCR
        map C = PCR/1000
        C = 1.1*C(-1)
        identity YER = PCR + GCR
        """)
    consumption = 1000 * 1.2 ** np.arange(12)
    data = frame(PCR=consumption, GCR=np.full(12, 5), YER=consumption + 5 + np.arange(12))
    table = macrorace.analyse(own, "tracking", data=data, screen="off").set_index("variable")
    dynamic = 1000 * 1.1 ** np.arange(1, 12)
    assert table.loc["PCR", "single"].to_numpy() == pytest.approx(1.1 * consumption[:-1])
    assert table.loc["YER", "dynamic"].to_numpy() == pytest.approx(dynamic + 5 + np.arange(1, 12))


def test_in_a_model_of_identities_the_inexact_ones_have_errors(model, frame, rng):
    own = model("scale level: X, Y\nidentity X = 0.5*X(-1)\nidentity Y = 2*X")
    x = rng.normal(size=11)
    given = {"data": frame(X=x, Y=2 * x), "screen": "off"}
    table = macrorace.analyse(own, "tracking", **given).set_index("variable")
    assert table.loc["Y", "dynamic"].to_numpy() == pytest.approx(2 * x[0] * 0.5 ** np.arange(1, 11))
    assert set(macrorace.analyse(own, "residuals", **given)["equation"]) == {"X"}
    first = macrorace.analyse(own, "stochastic_simulation", **given).iloc[0]
    assert first["std"] == pytest.approx(np.std(x[1:] - 0.5 * x[:-1]), rel=0.1)


def test_kleins_steady_state_solves_the_static_equations():
    c = macrorace.estimate(**KLEIN).set_index("parameter")["estimate"]
    last = macrorace.load_data(KLEIN["data"]).iloc[-1]
    # Net investment is zero, and time stays at 1941. The unknowns are cn, w1, y and p.
    matrix = [
        [1, -c.a4, 0, -c.a2 - c.a3],
        [0, 1, -c.c2 - c.c3, 0],
        [-1, 0, 1, 0],
        [0, 1, -1, 1],
    ]
    wages = c.c1 + (c.c2 + c.c3) * (last.t - last.w2) + 10 * c.c4
    expected = np.linalg.solve(matrix, [c.a1 + c.a4 * last.w2, wages, last.g - last.t, -last.w2])
    table = macrorace.analyse(name="steady_state", **KLEIN).set_index("variable")
    assert set(table["settles"]) == {"level"}
    assert table.loc[["cn", "w1", "y", "p"], "value"].to_numpy() == pytest.approx(expected)
    assert table.loc["i", "value"] == 0


def test_each_kind_of_long_run_is_told_apart(model, frame):
    own = model("""
        project rate 2: X
        scale log: X, Y
        scale level: L, D, C, F
        dlog(Y) = -0.2*log(Y/X)(-1)
        L = 1 + 0.5*L(-1) + season(1)
        d(D) = 0.5
        C = 2*cos(0.1)*C(-1) - C(-2)
        F = 0.5*F(+1) + L
        """)
    ones = np.ones(12)
    data = frame(X=ones, Y=ones, L=ones, D=ones, C=np.arange(12), F=ones)
    table = macrorace.analyse(own, "steady_state", data=data, screen="off").set_index("variable")
    assert table["settles"].tolist() == ["growth", "level", "drift", "no", "level"]
    assert table.loc["Y", "growth"] == pytest.approx(2)
    assert table.loc[["L", "F"], "value"].tolist() == pytest.approx([2.5, 5])
    assert table.loc["D", "drift"] == pytest.approx(2)
    assert table.loc["C"].drop("settles").isna().all()


def test_a_simulation_that_breaks_down_gives_no_values(model, frame):
    own = model("scale level: X, Y\nd(X) = -1\nY = log(X)")
    data = frame(X=np.arange(112, 100, -1), Y=np.zeros(12))
    table = macrorace.analyse(own, "steady_state", data=data, screen="off")
    assert set(table["settles"]) == {"no"}
    assert table["value"].isna().all()
    assert "breaks down" in notes(table)


def test_the_stochastic_simulation_has_the_moments_of_a_closed_form(model, frame):
    own = model("scale level: X, Y\nX = 0.5*X(-1)\nidentity Y = X^2")
    values = [0.0]
    for error in [1, -1] * 20:
        values.append(0.5 * values[-1] + error)
    options = {"analysis_draws": 20_000, "analysis_periods": 3}
    table = macrorace.analyse(
        own, "stochastic_simulation", data=frame(X=values), options=options, targets="X,Y"
    )
    x, y = (table[table["variable"] == name] for name in "XY")
    centre, variance = values[-1] * 0.5 ** np.arange(1, 4), np.cumsum(0.25 ** np.arange(3))
    assert x["baseline"].to_numpy() == pytest.approx(centre)
    assert x["std"].to_numpy() == pytest.approx(np.sqrt(variance), rel=0.02)
    assert y["mean"].to_numpy() == pytest.approx(centre**2 + variance, rel=0.03)


@pytest.mark.parametrize("name", NAMES)
def test_each_is_drawn(name):
    figure = macrorace.plot_analysis(macrorace.analyse(name=name, targets="cn,i", **KLEIN))
    assert [axes.get_title(loc="left") for axes in figure.axes] == ["cn", "i"]


@pytest.mark.parametrize(
    ("name", "option"),
    [
        ("tracking", {"analysis_periods": -1}),
        ("steady_state", {"analysis_periods": 5}),
        ("stochastic_simulation", {"analysis_draws": 0}),
    ],
)
def test_impossible_sizes_are_refused(name, option):
    with pytest.raises(InputError, match=next(iter(option))):
        macrorace.analyse(name=name, options=option, **KLEIN)


def test_solve_names_the_equations_of_an_explosive_root(model, frame):
    own = model("""
        scale level: A, B, C
        A = 0.5*A(-1) + B(-1)
        B = 1.1*(cos(0.5)*B(-1) - sin(0.5)*C(-1))
        C = 1.1*(sin(0.5)*B(-1) + cos(0.5)*C(-1))
        """)
    ones = np.ones(12)
    found = macrorace.solve(own, data=frame(A=ones, B=ones, C=ones)).set_index("property")["value"]
    assert found["explosive_root_in"] in ("B and C", "C and B")
    assert found["explosive_cycle_periods"] == round(2 * np.pi / 0.5)

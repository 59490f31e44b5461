"""Add-factors and shocks, and scenarios around a forecast that has them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import macrorace
from macrorace.spec import Change, InputError, Scenario

ROOT = Path(__file__).parents[2]
KLEIN = """
frequency annual
exogenous g t w2
scale level: cn, i, w1, y, p, k, g, t, w2
sample 1921:1937
cn = a1 + a2*p + a3*p(-1) + a4*(w1 + w2)
    coefficients a1, a2, a3, a4
d(i) = b1 + b2*p + b3*p(-1) + b4*k(-1)
    coefficients b1, b2, b3, b4
log(w1) = c1 + c2*log(y + t - w2) + c3*log(y(-1) + t(-1) - w2(-1))
    coefficients c1, c2, c3
identity y = cn + i + g - t
identity p = y - w1 - w2
identity k = k(-1) + i
"""
DSGE = """
linear
variables x
shock e std 2
x = 0.5*x(-1) + e
observe x = R
    trend none
"""


def of(table, name, column="forecast"):
    return table.loc[table["variable"] == name, column].to_numpy()


def test_add_factors_are_those_of_bimets(tmp_path):
    (tmp_path / "klein.model").write_text(KLEIN)
    (tmp_path / "judgement.csv").write_text(
        "year,cn,i,w1\n1938,1,,0.02\n1939,0.5,-0.8,\n1940,,,-0.01\n1941,,0.3,\n"
    )
    table = macrorace.forecast(
        tmp_path / "klein.model",
        data=ROOT / "examples" / "klein.csv",
        origin="1937",
        exogenous="realised",
        judgement=tmp_path / "judgement.csv",
        horizon=4,
        draws=0,
        screen="off",
    )
    bimets = pd.read_csv(ROOT / "tests" / "equations" / "reference" / "klein_add_factors.csv")
    for name in bimets.columns[1:]:
        assert of(table, name) == pytest.approx(bimets[name], rel=1e-7)


def test_a_dsge_shock_is_that_shock(tmp_path, economy, paths):
    (tmp_path / "decay.model").write_text(DSGE)
    keywords = {"data": economy.data[["G"]].set_axis(["R"], axis=1), "transforms": {"R": "level"}}
    free = economy.forecast(tmp_path / "decay.model", **keywords)
    judgement = paths("2020Q2", E=[0.8, -0.1])
    judged = economy.forecast(tmp_path / "decay.model", judgement=judgement, **keywords)
    assert of(judged, "R") - of(free, "R") == pytest.approx([0, 0.8, 0.3, 0.15], abs=1e-9)


@pytest.mark.parametrize(
    ("model", "columns", "cause"),
    [
        (None, {"Y": [1.0]}, "no behavioural equation for Y.*takes judgement on C"),
        ("ar", {"C": [1.0]}, "ar cannot take judgement"),
        ("ar,var", {"C": [1.0]}, "none of these models can take judgement on C"),
        (None, {"C": ["0.2%"]}, "in per cent"),
        (None, {"C": [1.0], "measure": ["qoq"]}, "judgement has no measure"),
        (None, {"C": [1.0], "why": ["Strikes"]}, "must be called reason"),
    ],
)
def test_judgement_that_cannot_be_taken_is_refused(economy, paths, model, columns, cause):
    with pytest.raises(InputError, match=cause):
        economy.forecast(model, judgement=paths("2020Q1", **columns))


def test_among_several_a_model_says_that_it_runs_without(economy, paths):
    judgement = paths("2020Q1", C=[1.0])
    table = economy.forecast([economy.model, "ar"], judgement=judgement, in_process=True)
    (note,) = [note for note in table.attrs["notes"] if note.kind == "judgement"]
    assert note.startswith("ar: ")
    assert set(table["model"]) == {"linear", "ar"}


def test_judgement_on_a_held_variable_is_said_to_have_no_effect(economy, paths):
    table = economy.forecast(conditions=paths("2020Q1", C=[60.0]), judgement=paths("2020Q1", C=[1]))
    assert of(table, "C")[0] == 60
    assert [note.subject for note in table.attrs["notes"] if note.kind == "judgement"] == ["C"]


def test_scenarios_keep_the_baseline_and_free_what_it_holds(economy, paths):
    _, b, c = economy.estimates(economy.data)
    keywords = {
        "conditions": paths("2020Q1", C=[55.0, 56.0], G=[18.0, 19.0, 20.0, 21.0]),
        "judgement": paths("2020Q3", C=[0.7]),
    }
    spending = Change("G", 1, "points")
    scenarios = [
        Scenario("nothing", (Change("G", 0, "points"),)),
        Scenario("spending", (spending,)),
        Scenario("both", (spending, Change("C", 0, "points", length=2))),
    ]
    baseline = economy.forecast(**keywords)
    table = economy.forecast(scenario=scenarios, **keywords)
    assert list(table.columns[-3:]) == ["difference", "model", "scenario"]
    runs = dict(iter(table.groupby("scenario")))
    assert runs[""]["forecast"].tolist() == baseline["forecast"].tolist()
    assert runs["nothing"]["forecast"].to_numpy() == pytest.approx(baseline["forecast"], abs=1e-9)
    multipliers = c * np.cumsum(b ** np.arange(4))
    assert of(runs["spending"], "C") == pytest.approx(of(baseline, "C") + multipliers)
    assert of(runs["spending"], "Y", "difference") == pytest.approx(1 + multipliers)
    assert of(runs["both"], "C", "difference") == pytest.approx([0, 0, *multipliers[:2]], abs=1e-9)


def test_a_scenario_of_a_nonlinear_model_starts_from_the_baseline(tmp_path, economy, paths):
    (tmp_path / "square.model").write_text("exogenous G\nscale level: C, G\nC = G^2")
    table = economy.forecast(
        tmp_path / "square.model",
        conditions=paths("2020Q1", G=[10.0, 30.0]),
        scenario=Scenario("more", (Change("G", 1, "points"),)),
        horizon=2,
    )
    assert table["forecast"].tolist() == pytest.approx([100, 900, 121, 961])


def test_a_scenario_of_a_dsge_model_adds_its_response(tmp_path, economy, paths):
    (tmp_path / "decay.model").write_text(DSGE)
    table = economy.forecast(
        tmp_path / "decay.model",
        data=economy.data[["G"]].set_axis(["R"], axis=1),
        transforms={"R": "level"},
        conditions=paths("2020Q1", R=[15.0, 15.0]),
        scenario="e",
    )
    assert table["difference"].dropna().tolist() == pytest.approx([2, 1, 0.5, 0.25])


def test_a_scenario_that_no_model_can_run_is_refused(economy):
    with pytest.raises(InputError, match="no variable 'POILU'"):
        economy.forecast(scenario="oil")

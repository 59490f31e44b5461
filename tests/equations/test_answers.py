"""Units, guesses and verdicts: what a user must be told, and never be given wrongly."""

import numpy as np
import pytest

from macrorace.spec import Change, Estimate, InputError, ModelError, Scale, Scenario, Solution

RISING = np.linspace(100, 200, 24)


def shock(plugin, fit, *changes, baseline=None, periods=4):
    return plugin.shock(Solution(fit), Scenario("test", changes, quarters=periods), baseline)


@pytest.mark.parametrize("scale", ["", "scale log: r", "scale level: r"])
def test_points_are_points_however_the_variable_is_measured(model, frame, scale):
    plugin = model(f"exogenous r\nidentity demand = 1000 - 2*r\nscale level: demand\n{scale}")
    response = shock(plugin, plugin.fit(frame(r=RISING)), Change("R", 1, "points"))
    assert np.allclose(response.deviations[["r", "demand"]], [1, -2])
    assert response.units == {"demand": "level", "r": "points"}


def test_a_derived_rate_is_not_logged_and_the_guess_is_stated(model, frame):
    plugin = model("exogenous P\nidentity pi = 400*dlog(P)\nidentity V = 2*P")
    response = shock(plugin, plugin.fit(frame(P=RISING)), Change("P", 1))
    assert response.units == {"pi": "points", "V": "percent", "P": "percent"}
    assert response.deviations.iloc[0].tolist() == pytest.approx([400 * np.log(1.01), 1, 1])
    assert "in per cent, V and P; as differences, pi. `scale log: X`" in response.notes[0]


def test_a_guess_is_the_same_at_every_origin(model, frame, rng):
    values = np.append(rng.uniform(2, 3, 40), np.linspace(3, 90, 40))
    plugin = model("series Z = X\nidentity Y = Z")
    for length in (40, 60, 80):
        paths = plugin.fit(frame(X=values[:length])).forecast(3).paths
        assert np.allclose(paths.Y, values[length - 1])


def test_a_tax_rate_stays_put_and_the_rules_are_stated(model, frame):
    data = frame(duty=[0.15] * 4 + [0.175] * 6 + [0.2] * 14, sales=RISING)
    fit = model("exogenous duty sales\nidentity price = 1 + duty\nidentity S = sales").fit(data)
    forecast = fit.forecast(12)
    assert np.allclose(forecast.paths.price, 1.2)
    assert "duty at the last value; sales with growth" in forecast.notes[0]
    assert "`project flat: X`" in forecast.notes[0]
    assert not fit.forecast(1, conditions=frame("1986Q1", duty=[0.2], sales=[1])).notes


def test_notes_stay_short_for_a_large_model(model, frame):
    names = [f"x{i}" for i in range(300)]
    fit = model(f"exogenous {' '.join(names)}\nidentity Y = x0").fit(
        frame(**dict.fromkeys(names, RISING))
    )
    (note,) = fit.forecast(1).notes
    assert "x6 and 293 more" in note


def test_the_files_scales_are_declared_for_the_data_and_kept_for_responses(model, frame):
    plugin = model("exogenous X\nseries Z = Z/100\nidentity Y = X + Z\nscale level: Y, Z")
    assert plugin.describe().transforms == {"Y": "level"}
    data = frame(X=RISING, Y=RISING, Z=np.zeros(24))
    fit = plugin.estimate(data, (), Scale({"Y": "log"}), {}, {}, False).state
    assert shock(plugin, fit, Change("X", 1)).units["Y"] == "level"


@pytest.mark.parametrize(
    ("text", "verdict"),
    [
        ("P = 1.6*P(-1)", "is explosive"),
        ("P = 0.1*P(+1) + 0.98*P(-1)", "no stable solution"),
        ("P = 2*P(+1)", "is indeterminate"),
    ],
)
def test_a_model_without_one_stable_path_says_so(model, frame, text, verdict):
    plugin = model(text)
    (note,) = plugin.solve(Estimate(plugin.fit(frame(P=np.ones(8))))).notes
    assert verdict in note
    assert note.kind == "unstable"


def test_a_failure_of_the_solver_gives_instability_as_its_reason(model, frame):
    fit = model("log(P) = 3*log(P(-1))").fit(frame(P=[3] * 8))
    with pytest.raises(ModelError, match=r"198\dQ\d.* The model is explosive"):
        fit.forecast(12)


def test_only_series_that_later_data_cannot_change_are_derived(model, frame):
    plugin = model("""
        exogenous X
        series trend = hp(X)
        longrun gap: X = a
            coefficients a
        identity twice = 2*X(-1)
        identity cycle = X - trend
        identity ahead = X(+1)
        identity error = gap
        identity share = X/mean_of_x
        series mean_of_x = mean(X)
    """)
    derived = plugin.derive(frame(X=[1, 2, 4, 5]), {})
    assert list(derived) == ["twice"] and derived.twice.tolist()[1:] == [2, 4, 8]


def test_a_baseline_from_data_is_in_the_datas_units(model, frame):
    plugin = model(
        "exogenous push\nseries on = on/100\nidentity out = 10 + on*push\nscale level: out"
    )
    fit = plugin.fit(frame(on=[0, 0], push=[1, 1]))
    later = frame("1980Q3", on=[100, 200, 300, 0], push=np.ones(4))
    change = Change("push", 1, "points")
    assert not shock(plugin, fit, change).deviations.out.any()
    response = shock(plugin, fit, change, baseline=later)
    assert response.deviations.out.tolist() == pytest.approx([1, 2, 3, 0])
    assert not any("lacks" in note for note in response.notes)
    with pytest.raises(InputError, match="no baseline after 1980Q2"):
        shock(plugin, fit, change, baseline=later * np.nan)


def test_what_a_baseline_lacks_is_forecast_and_said(model, frame):
    plugin = model("project flat: X\nY = Y(-1)*X\nscale level: Y")
    fit = plugin.fit(frame(X=[1, 1], Y=[5, 5]))
    later = frame("1980Q3", X=[2, 3], Y=[np.nan, np.nan])
    response = shock(plugin, fit, Change("X", 100, start=3, length=1), baseline=later)
    assert response.deviations.Y.tolist() == pytest.approx([0, 0, 90, 270])
    assert "From 1980Q3 the data's baseline lacks values of X and Y" in response.notes[0]


def test_with_leads_the_span_ends_with_the_baseline(model, frame):
    plugin = model("exogenous X\nP = 0.5*P(+1) + X\nterminal level: P")
    zeros = frame(X=np.zeros(12), P=np.zeros(12))
    response = shock(
        plugin, plugin.fit(zeros[:8]), Change("X", 1, "points"), baseline=zeros[8:], periods=2
    )
    assert response.deviations.P.tolist() == pytest.approx([1.75, 1.5])
    assert "over 3 quarters only" in response.notes[-1]

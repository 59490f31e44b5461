"""A growth rate is modelled as a growth rate by every benchmark."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from macrorace.toolkit import MinnesotaVar, is_stationary

MODELS = ["ar", "arima", "var", "bvar", "bvar_local", "threshold", "factor", "leading_indicator"]


def autoregressive(root, count, seed=0):
    values = np.random.default_rng(seed).normal(size=count)
    for t in range(1, count):
        values[t] += root * values[t - 1]
    return values


@pytest.fixture(scope="module")
def data():
    """Growth is an AR(1) with a mean of 2 and a root of 0.5, and ends three points above it."""
    frame = pd.DataFrame(
        {name: autoregressive(1, 240, seed) for seed, name in enumerate("abc", start=1)},
        pd.period_range(end="2019Q4", periods=240, freq="Q"),
    )
    growth = 2 + autoregressive(0.5, 240)
    growth[-1] = 5
    return (frame - frame.iloc[0]).assign(growth=growth)


def test_a_few_extreme_periods_do_not_decide():
    walk, noise = autoregressive(1, 80, seed=1), autoregressive(0.3, 80)
    walk[70] += 200
    noise[-4:] += 40
    assert not is_stationary(walk, 4)
    assert is_stationary(noise, 4)
    assert not is_stationary(noise, 4, logged=True)
    assert not is_stationary(noise[:11], 4)
    assert not is_stationary(np.full(40, np.nan), 4)
    assert not is_stationary(np.ones(40), 4)


def test_random_walks_are_seldom_taken_as_stationary():
    assert np.mean([is_stationary(autoregressive(1, 60, seed), 4) for seed in range(400)]) < 0.07


@pytest.mark.parametrize("model", MODELS)
def test_forecasts_and_bands_return_to_the_mean(fit, data, model):
    fitted = fit(model, data, ["growth"])
    path = fitted.paths(12)["growth"]
    assert path.iloc[0] == pytest.approx(3.5, abs=0.6)
    assert path.iloc[-1] == pytest.approx(2, abs=0.6)
    spread = fitted.draws(12, 2000)[:, :, 0].std(axis=0)
    assert spread[-1] / spread[0] == pytest.approx(1 / np.sqrt(0.75), rel=0.3)
    assert abs(fitted.shock(quarters=12)["growth"].iloc[-1]) < 0.3
    assert any("stationary" in note for note in fitted.estimate.notes)


@pytest.mark.parametrize("model", ["ar", "var", "threshold"])
def test_growth_is_forecast_as_the_changes_of_its_level_are(fit, data, model):
    options = {"lags": 1} | ({"variables": "a"} if model == "var" else {})
    summed = data.assign(growth=data["growth"].cumsum() - 50)
    level = fit(model, summed, ["growth"], **options).paths()["growth"]
    given = data if model == "var" else data.iloc[1:]
    growth = fit(model, given, ["growth"], **options).paths()["growth"]
    assert_allclose(growth, np.diff(level, prepend=summed["growth"].iloc[-1]), atol=1e-8)


@pytest.mark.parametrize("model", ["var", "bvar", "bvar_local"])
def test_a_condition_on_growth_is_met_and_then_fades(fit, data, model):
    held = pd.DataFrame({"growth": [-4.0]}, pd.period_range("2020Q1", periods=1, freq="Q"))
    path = fit(model, data, ["growth"]).paths(12, conditions=held)["growth"]
    assert path.iloc[0] == pytest.approx(-4)
    assert path.iloc[-1] == pytest.approx(2, abs=0.6)


def test_the_rule_can_be_set_aside(fit, data):
    fitted = fit("var", data, ["growth"], form="changes")
    assert "levels" not in fitted.solution.details["growth"]
    assert not fitted.estimate.notes
    assert not fit("arima", data, ["growth"], order="0,1,1").estimate.notes


def test_a_tight_minnesota_prior_makes_a_stationary_series_white_noise(data):
    levels = data[["a", "growth"]].to_numpy()
    var = MinnesotaVar(levels, 1, np.ones(2), tightness=1e-5, stationary=[False, True])
    assert_allclose(var.coefficients[1:], [[1, 0], [0, 0]], atol=1e-4)
    assert var.coefficients[0, 1] == pytest.approx(levels[1:, 1].mean(), abs=1e-3)

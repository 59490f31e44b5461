"""`elastic_net`, `forest` and `boosting`, and the bands of any regressor."""

import numpy as np
import pandas as pd
import pytest
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import ElasticNet

import macrorace
from macrorace_plugins.benchmarks import elastic_net, forest

LEARNERS = ["elastic_net", "forest", "boosting"]


@pytest.fixture(scope="module")
def led():
    """Growth is 0.5 plus last quarter's signal, and noise with a standard deviation of 0.2."""
    rng = np.random.default_rng(0)
    signal = rng.standard_normal(160)
    signal[-1] = 1.0
    growth = 0.5 + np.append(0, signal[:-1]) + 0.2 * rng.standard_normal(160)
    columns = {"YER": 100 * np.exp(growth.cumsum() / 100), "signal": signal}
    columns["noise"] = rng.standard_normal(160)
    return pd.DataFrame(columns, pd.period_range("1980Q1", periods=160, freq="Q"))


@pytest.mark.parametrize("model", LEARNERS)
def test_a_learner_finds_the_series_that_leads(model, led):
    row = macrorace.forecast(model, data=led, targets="YER", horizon=1, measure="growth").iloc[0]
    # The truth is 1.5, and a model that misses the signal says 0.5.
    assert 1.0 < row["scored"] < 1.8
    # The band is no narrower than the noise allows, and narrower than with no signal.
    assert 0.15 < (row["scored_q95"] - row["scored_q05"]) / (2 * 1.645) < 0.9


def test_the_elastic_net_is_scikit_learns_on_standardised_data():
    rng = np.random.default_rng(1)
    features = rng.standard_normal((60, 5))
    features = (features - features.mean(axis=0)) / features.std(axis=0)
    outcomes = features[:, 0] + rng.standard_normal(60)
    outcomes = (outcomes - outcomes.mean()) / outcomes.std()
    ours = elastic_net._predict(3 * features + 1, 2 * outcomes, 3 * features[:4] + 1)
    theirs = ElasticNet(alpha=0.25, l1_ratio=0.5, tol=1e-10).fit(features, outcomes)
    column = elastic_net._PENALTIES.index(0.25)
    np.testing.assert_allclose(ours[:, column], 2 * theirs.predict(features[:4]), atol=1e-3)


def test_a_forest_read_at_a_depth_is_the_forest_grown_to_it():
    rng = np.random.default_rng(2)
    features = rng.standard_normal((50, 3))
    outcomes = features[:, 0] ** 2 + rng.standard_normal(50)
    ours = forest._predict(features, outcomes, features[:5])
    for column, depth in ((0, 1), (-1, 8)):
        theirs = RandomForestRegressor(
            100, max_depth=depth, min_samples_leaf=5, max_features=1 / 3, random_state=0
        )
        expected = theirs.fit(features, outcomes).predict(features[:5])
        np.testing.assert_allclose(ours[:, column], expected)


@pytest.mark.parametrize("model", LEARNERS)
def test_a_window_too_short_to_tune_is_a_failure(model, led):
    with pytest.raises(macrorace.ModelError, match="too few to tune"):
        macrorace.forecast(model, data=led.iloc[:14], targets="YER")


def test_a_regressors_band_is_that_of_its_errors_out_of_sample():
    """Growth is ±1 in turn. A regressor that always says 0 is wrong by 1 each quarter."""
    level = 100 * np.exp(np.tile([1, -1], 40).cumsum() / 100)
    data = pd.DataFrame({"YER": level}, pd.period_range("1990Q1", periods=80, freq="Q"))
    zero = macrorace.regressor(DummyRegressor(strategy="constant", constant=0.0))
    row = macrorace.forecast(zero, data=data, horizon=1, measure="growth", screen="off").iloc[0]
    assert row["scored_q95"] == pytest.approx(1.645, abs=0.02)


def test_a_users_model_keeps_a_name_that_a_built_in_one_took_later(plugin_file):
    mine = plugin_file("forest")
    table = macrorace.forecast("forest", plugins=[mine.path], targets="YER", horizon=1)
    assert table["scored"].item() == pytest.approx(0.5)


def test_chronos_says_what_to_install_where_it_is_missing(monkeypatch):
    monkeypatch.setattr("macrorace_plugins.benchmarks.pretrained.find_spec", lambda name: None)
    with pytest.raises(macrorace.InputError, match=r"\[chronos\]"):
        macrorace.forecast("chronos")


@pytest.mark.parametrize("model", LEARNERS)
def test_later_data_change_neither_the_tuning_nor_the_bands(model, led):
    altered = led.copy()
    altered.loc["2000Q1":] *= 1.5
    asked = {"origin": "1999Q4", "targets": "YER", "horizon": 1}
    first = macrorace.forecast(model, data=led, **asked)
    pd.testing.assert_frame_equal(first, macrorace.forecast(model, data=altered, **asked))

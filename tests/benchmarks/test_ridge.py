"""`ridge` and `panel_ridge` against their formulas in pandas and scikit-learn."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge

import macrorace
from macrorace.data import scale_of
from macrorace.spec import Economies
from macrorace_plugins.benchmarks import panel_ridge

NAMES = ["YER", "YED", "STN"]


def simulated(seed, periods):
    rng = np.random.default_rng(seed)
    changes = np.zeros((periods, 3))
    for t in range(1, periods):
        changes[t] = 0.6 * changes[t - 1] + 0.3 * changes[t - 1, 0] + rng.standard_t(4, 3)
    x = (changes + np.array([0.5, 1.0, 0.0])).cumsum(axis=0)
    frame = pd.DataFrame(x, pd.period_range(end="2019Q4", periods=periods, freq="Q"), NAMES)
    return frame.assign(YER=np.exp(frame["YER"] / 100), YED=np.exp(frame["YED"] / 100))


def by_the_formulas(frames, target, h):
    """The first frame's forecast."""
    parts = []
    for frame in frames:
        x = scale_of(frame).encode(frame)
        d = x.diff()
        m = d.ewm(alpha=0.05).mean() * [1, 1, 0]
        s = 1.25 * (d - m.shift()).abs().ewm(alpha=0.05).mean()
        z = {k: ((d.rolling(k).mean() - m) / s).clip(-4, 4) for k in (1, 4, 12)}
        y = (((x.shift(-h) - x) / h - m) / s).clip(-4, 4)[target]
        own = [z[12][target], z[1][target].shift(), (m / s)[target]]
        parts.append((pd.concat([z[1], z[4], *own], axis=1), y, z[1], x, m, s))
    common = pd.concat([part[2] for part in parts]).groupby(level=0).mean()[[target, "YER"]]
    designs = [np.hstack([part[0], common.loc[part[0].index]]) for part in parts]
    design, outcome = np.vstack(designs), np.concatenate([part[1] for part in parts])
    rows = np.isfinite(design).all(axis=1) & np.isfinite(outcome)
    model = Ridge(50, fit_intercept=False).fit(design[rows], outcome[rows])
    x, m, s = (table[target].iloc[-1] for table in parts[0][3:])
    return x + h * (m + s * model.predict(designs[0][-1:])[0])


@pytest.mark.parametrize("target", ["YED", "STN"])
def test_ridge_follows_its_formulas(fit, target):
    data = simulated(1, 90)
    expected = [by_the_formulas([data], target, h) for h in (1, 4)]
    assert_allclose(fit("ridge", data, [target]).paths()[target].iloc[[0, 3]], expected, rtol=1e-9)


def test_panel_ridge_stacks_the_economies_and_fits_once():
    frames = {"a": simulated(1, 60), "b": simulated(2, 90), "c": simulated(3, 70).iloc[:-3]}
    windows = {name: (frame, scale_of(frame)) for name, frame in frames.items()}
    plugin, results = panel_ridge.plugin, {}
    options = {name: option.default for name, option in plugin.describe().options.items()}
    for own in "ab":
        data, scale = windows[own]
        estimate = plugin.estimate(data, ("YED",), scale, options, Economies(windows, own, results))
        paths = scale.encode(plugin.forecast(plugin.solve(estimate), 2, 0, 0).paths)
        others = [frame for name, frame in frames.items() if name != own]
        assert paths["YED"].iloc[1] == pytest.approx(by_the_formulas([data, *others], "YED", 2))
    assert len(results) == 1


def test_panel_ridge_alone_is_ridge_and_says_so(fit):
    data = simulated(1, 60)
    alone = fit("panel_ridge", data, ["YER"])
    assert alone.paths().equals(fit("ridge", data, ["YER"]).paths())
    assert "no other economy" in alone.estimate.notes[0]


def test_the_bands_of_a_random_walk_widen_with_the_root_of_the_horizon(fit, cumulate, rng):
    changes = rng.normal(size=1500)
    changes[-80:] = 3 * np.sqrt(2 / np.pi) * np.sign(changes[-80:])  # As |N(0, 9)| on average.
    draws = fit("ridge", cumulate(x=changes), ["x"]).draws(4)[..., 0]
    assert_allclose(draws.std(axis=0), 3 * np.sqrt([1, 2, 3, 4]), rtol=0.1)
    assert_allclose(np.diff(draws).std(axis=0), 3, rtol=0.1)


@pytest.mark.parametrize(("frequency", "year"), [("Q", 4), ("M", 12)])
def test_a_seasonal_pattern_is_carried_on(fit, rng, frequency, year):
    x = (
        np.resize(10 * np.sin(np.arange(year)), 21 * year)
        + 0.1 * rng.normal(size=21 * year).cumsum()
    )
    index = pd.period_range(end="2019-12", periods=20 * year, freq=frequency)
    data = pd.DataFrame({"YER": np.exp(x[:-year] / 100)}, index)
    assert_allclose(fit("ridge", data, ["YER"]).paths(year)["YER"], x[-year:], atol=1)


def test_a_stationary_series_returns_to_its_mean(fit, euro, rng):
    data = euro[[]].assign(growth=np.append(2 + rng.normal(size=len(euro) - 1), -1))
    fitted = fit("ridge", data, ["growth"])
    assert_allclose(fitted.paths(8)["growth"], 2, atol=0.6)
    assert_allclose(fitted.draws(8).std(axis=0), 1, atol=0.3)


QUICK = {"targets": "YER", "origins": "2016Q4:2016Q4", "draws": 0, "in_process": True}


def test_combo_local_is_the_mean_of_its_own_members_whatever_the_pool():
    data = macrorace.load_data()[["YER", "YED", "STN"]]
    result = macrorace.race(data, models="ar,bvar_local,ridge,combo_local", pool="ar", **QUICK)
    table = result.forecasts.pivot(index="horizon", columns="model", values="forecast")
    assert_allclose(table["combo_local"], table[["bvar_local", "ridge"]].mean(axis=1))


def test_a_stored_race_of_an_earlier_format_keeps_its_field(tmp_path):
    from macrorace.backtest.plan import plan_race

    def field(**settings):
        lineup = plan_race({"models": "b*,*ridge,combo_*", **settings})[0].lineup
        return {*(entry.name for entry in lineup.entries), *lineup.combinations, *lineup.skipped}

    stored = Path(__file__).parents[1] / "compatibility" / "format_2" / "real_time" / "race.json"
    shutil.copy(stored, tmp_path)
    assert json.loads(stored.read_text())["format_version"] == 2
    later = {"ridge", "panel_ridge", "combo_local"}
    assert later <= field()
    assert not later & field(out=tmp_path)
    assert field(out=tmp_path, models="ridge,bvar*") == {"ridge", "bvar", "bvar_local"}

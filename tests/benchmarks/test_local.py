"""`bvar_local` and `ucsv`, against closed forms and a particle filter."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

from macrorace.spec import Change, UnsupportedError
from macrorace_plugins.benchmarks.local.system import CROSS, OWN, LocalSettings, posterior

both = pytest.mark.parametrize("model", ["bvar_local", "ucsv"])


def prices(inflation):
    index = pd.period_range(end="2019Q4", periods=len(inflation), freq="Q")
    return pd.DataFrame({"HICP": np.exp(np.cumsum(inflation) / 100)}, index)


@pytest.mark.parametrize(("own_size", "cross_size"), [(0.1, 0.0), (0.8, 0.04), (0.2, 0.2)])
def test_an_equation_is_the_ridge_regression_of_the_best_evidence(rng, own_size, cross_size):
    design, own = rng.normal(size=(150, 12)), np.arange(12) % 6 == 2
    y = design @ (np.where(own, own_size, cross_size) * rng.normal(size=12)) + rng.normal(size=150)

    def covariance(pair):
        return np.eye(150) + design * np.where(own, *pair) ** 2 @ design.T

    best = max(product(OWN, CROSS), key=lambda x: multivariate_normal.logpdf(y, cov=covariance(x)))
    rows = np.column_stack([design, y])
    found = posterior(rows.T @ rows, own, LocalSettings(2, 0.05, OWN, CROSS))
    prior = np.diag(np.where(own, *best) ** 2)
    gain = prior @ design.T @ np.linalg.inv(covariance(best))
    assert (found.own, found.cross) == best
    assert_allclose(found.mean, gain @ y, atol=1e-10)
    assert_allclose(found.factor @ found.factor.T, prior - gain @ design @ prior, atol=1e-10)


def test_under_a_tight_prior_inflation_glides_to_its_smoothed_mean(fit, rng):
    inflation = 1 + 0.3 * rng.normal(size=81)
    fitted = fit("bvar_local", prices(inflation), ["HICP"], own_tightness=1e-6)
    smoothed = pd.Series([inflation[1:13].mean(), *inflation[1:]]).ewm(alpha=0.05, adjust=False)
    before, last = smoothed.mean().iloc[-2:]
    expected = last + (inflation[-1] - before) * 0.46 ** np.arange(1, 5)
    assert_allclose(fitted.paths()["HICP"], inflation.sum() + expected.cumsum(), atol=1e-6)


def test_unit_labour_costs_follow_their_identity_in_every_draw_and_response(fit, euro):
    fitted, signs = fit("bvar_local", euro, ["ULC", "WRN", "LNN", "YER"]), [1, -1, -1, 1]
    assert_allclose(fitted.draws(4, 50) @ signs, 0, atol=1e-5)
    response = fitted.shock(Change("ULC", 1, "std"))
    assert response["ULC"][1] > 0
    assert_allclose(response[["ULC", "WRN", "LNN", "YER"]] @ signs, 0, atol=1e-9)
    with pytest.raises(UnsupportedError, match="break the identity of ULC"):
        fitted.forecast(conditions=fitted.forecast().paths * [1.01, 1, 1, 1])


def test_a_leading_series_is_found_among_names_of_ones_own(fit, cumulate, rng):
    orders, noise = rng.normal(size=301), rng.normal(size=(2, 300))
    data = cumulate(orders=orders[1:], sales=0.5 * orders[:-1] + 0.5 * noise[0], other=noise[1])
    table = fit("bvar_local", data, ["sales"]).table()["estimate"]
    unshrunk = np.polyfit(orders[:-1], 0.5 * orders[:-1] + 0.5 * noise[0], 1)[0]
    assert 0.75 * unshrunk < table["orders(-1)"] < unshrunk
    assert table["other(-1)"] == pytest.approx(0, abs=0.1)


def test_the_grid_agrees_with_a_particle_filter(fit, rng):
    noise = np.where(np.arange(120) < 70, 0.6, 0.25) * rng.normal(size=120)
    inflation = 1 + np.cumsum(0.12 * rng.normal(size=120)) + noise
    fitted, rates = fit("ucsv", prices(inflation), ["HICP"]), inflation[1:]
    count, unit = 30_000, np.diff(rates).var()
    logs = np.log(unit) + np.array([[-1.5], [-2.5]]) + 1.5 * rng.normal(size=(2, count))
    trend, doubt, loglik = np.full(count, rates[0]), np.full(count, unit), 0.0
    for rate in rates[1:]:
        logs += 0.2 * rng.normal(size=logs.shape)
        doubt += np.exp(logs[1])
        total = doubt + np.exp(logs[0])
        weights = np.exp(-((rate - trend) ** 2) / total / 2) / np.sqrt(2 * np.pi * total)
        trend, doubt = trend + doubt / total * (rate - trend), doubt - doubt**2 / total
        loglik += np.log(weights.mean())
        kept = np.searchsorted(weights.cumsum() / weights.sum(), (np.arange(count) + 0.5) / count)
        logs, trend, doubt = logs[:, kept], trend[kept], doubt[kept]
    table = fitted.table()["estimate"]
    assert table["trend"] == pytest.approx(trend.mean(), abs=0.02)
    assert_allclose(table[["sigma_noise", "sigma_trend"]], np.exp(logs / 2).mean(axis=1), rtol=0.1)
    assert fitted.statistics()["loglik"] == pytest.approx(loglik, abs=1)
    assert_allclose(np.diff(fitted.paths()["HICP"]), table["trend"])


def test_ucsv_takes_a_series_in_levels_as_the_rate_itself(fit, rng):
    inflation = 1 + np.cumsum(0.1 * rng.normal(size=80)) + 0.3 * rng.normal(size=80)
    index = prices(inflation)
    rate = index.assign(inflation=inflation).iloc[1:]
    growth = np.diff(fit("ucsv", index, ["HICP"]).paths(5)["HICP"])
    assert_allclose(fit("ucsv", rate, ["inflation"]).paths()["inflation"], growth)


@both
def test_a_seasonal_pattern_is_carried_into_the_forecast(fit, rng, model):
    pattern = np.array([-1.5, 2.0, -1.0, 0.5])
    data = prices(0.5 + np.tile(pattern, 20) + 0.05 * rng.normal(size=80))
    path = fit(model, data, ["HICP"]).paths(9)["HICP"]
    assert_allclose(np.diff(path), 0.5 + np.roll(np.tile(pattern, 2), -1), atol=0.1)


@both
def test_a_series_that_is_all_season_is_continued(fit, euro, model):
    data = euro[["YER"]].assign(wave=np.resize([1.0, -1.0], len(euro)))
    assert_allclose(fit(model, data, ["wave"]).paths()["wave"], [1, -1, 1, -1], atol=1e-6)


def test_a_series_that_is_its_own_lag_does_not_break_the_system(fit, euro):
    data = euro[["YER"]].assign(wave=np.resize([1.0, -1.0], len(euro)))
    data.index = pd.period_range(end="2019", periods=len(data), freq="Y")
    fitted = fit("bvar_local", data, ["wave"], form="changes")
    assert_allclose(fitted.paths()["wave"], [1, -1, 1, -1], atol=0.01)


@both
def test_bands_follow_the_recent_volatility(fit, rng, model):
    noise, late = rng.normal(size=160), np.arange(160) >= 120
    for sizes in (np.where(late, 1.0, 0.2), np.where(late, 0.2, 1.0)):
        spread = fit(model, prices(sizes * noise), ["HICP"]).draws(1, 4000).std()
        assert 0.7 < spread / sizes[-1] < 1.8


@both
def test_conditions_are_met_by_the_forecast_and_by_every_draw(fit, euro, model):
    fitted = fit(model, euro, ["ULC", "YED"])
    free = fitted.forecast().paths
    held = 1.02 * free[["ULC"]].iloc[:2]
    forecast = fitted.forecast(4, 20, conditions=held)
    assert_allclose(forecast.paths["ULC"][:2], held["ULC"])
    assert_allclose(forecast.draws[:, :2, 0], np.tile(held["ULC"], (20, 1)))
    assert forecast.paths["ULC"].iloc[-1] > 1.01 * free["ULC"].iloc[-1]
    with pytest.raises(UnsupportedError, match="cannot hold jp_gdp"):
        fitted.forecast(conditions=held.set_axis(["jp_gdp"], axis="columns"))

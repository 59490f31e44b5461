import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import matrix_t
from statsmodels.tsa.vector_ar.var_model import VAR

from macrorace_plugins.benchmarks.minnesota import Evidence

CORE = ["YER", "YED", "STN"]


@pytest.mark.parametrize("rows", [30, 5])
def test_the_evidence_and_posterior_match_the_textbook_forms(rng, rows):
    design, outcome = rng.normal(size=(rows, 6)), rng.normal(size=(rows, 2))
    evidence = Evidence(np.ones(rows), design, outcome)
    # A flat prior on the constant leaves the density of the deviations from the mean.
    contrasts = np.linalg.svd(np.ones((1, rows)))[2][1:]
    x, y = contrasts @ design, contrasts @ outcome

    def density(tightness):
        spread = np.eye(rows - 1) + tightness**2 * x @ x.T
        return matrix_t.logpdf(y, row_spread=spread, col_spread=np.eye(2), df=3)

    gain = evidence.log_density(0.7) - evidence.log_density(0.1)
    assert gain == pytest.approx(density(0.7) - density(0.1))
    full = np.column_stack([np.ones(rows), design])
    covariance = np.linalg.inv(full.T @ full + np.diag([0, *[0.7**-2] * 6]))
    mean, factor = evidence.posterior(0.7)
    assert_allclose(mean, covariance @ full.T @ outcome)
    assert_allclose(factor @ factor.T, covariance, atol=1e-12)


def test_a_loose_prior_gives_least_squares(fit, euro, scored):
    options = {"tightness": 1e6, "unit_root_priors": False, "lags": 2, "variables": CORE}
    fitted, peer = fit("bvar", euro, CORE, **options), VAR(scored[CORE].to_numpy()).fit(2)
    assert_allclose(fitted.paths(8), peer.forecast(scored[CORE].to_numpy()[-2:], 8), atol=1e-5)
    errors = fitted.table().query("equation == 'YER'").drop("sigma").std_error
    assert_allclose(errors, peer.stderr[:, 0], rtol=0.03)


def test_a_tight_prior_gives_a_random_walk_with_drift(fit, euro, scored):
    fitted = fit("bvar", euro, ["YER"], tightness=1e-6, unit_root_priors=False)
    levels = scored["YER"].to_numpy()
    drift = np.diff(levels[4:]).mean()
    assert_allclose(fitted.paths()["YER"], levels[-1] + drift * np.arange(1, 5), atol=1e-4)


def test_the_data_choose_the_tightness(fit, cumulate, rng):
    a, b, c = rng.normal(size=(3, 300))
    unrelated = fit("bvar", cumulate(a=a, b=b, c=c), ["a"])
    related = fit("bvar", cumulate(a=0.9 * np.roll(b, 1) + 0.3 * a, b=b, c=c), ["a"])
    assert unrelated.statistics()["tightness"] < 0.1 < 0.5 < related.statistics()["tightness"]
    assert related.table().estimate["b(-1)"] == pytest.approx(0.9, abs=0.06)


def test_draws_carry_the_uncertainty_of_the_coefficients(fit, euro, scored):
    data, levels = euro[CORE].iloc[-24:], scored[CORE].to_numpy()[-24:]
    options = {"tightness": 1e6, "unit_root_priors": False, "lags": 2}
    fitted = fit("bvar", data, CORE, **options)
    design = np.column_stack([np.ones(23), levels[1:], levels[:-1]])
    leverage = np.sum((design[-1] @ np.linalg.pinv(design[:-1])) ** 2)
    sigma = fitted.table().loc["sigma"].estimate
    assert_allclose(fitted.draws(1)[:, 0].std(axis=0), sigma * np.sqrt(1 + leverage), rtol=0.02)


def test_forecasts_stay_sound_at_origins_and_windows_of_every_kind(fit, euro):
    for origin in pd.period_range("1980Q1", "2017Q4", freq="Q")[::15]:
        for length in (20, 200):
            data = euro.loc[:origin].iloc[-length:]
            forecast = fit("bvar", data, ["YER", "ULC"]).forecast(4, 50)
            growth = forecast.paths / data[["YER", "ULC"]].iloc[-1]
            assert growth.stack().between(0.8, 1.2).all()
            assert np.isfinite(forecast.draws).all()

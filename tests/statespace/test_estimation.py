import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from macrorace.spec import InputError, ModelError
from macrorace.statespace.estimation.sampling import random_walk
from macrorace.statespace.estimation.sampling.chains import convergence
from macrorace.statespace.simulation.autoregressions import (
    TIGHTNESS,
    flat_var,
    flat_var_approximations,
    minnesota_var,
)

MEAN = """linear
variables x
parameter mu ~ normal(1, 0.5)
shock e std 2
x = mu + e
observe x = X
    trend none
"""
SPREAD = MEAN.replace("mu ~ normal(1, 0.5)", "s ~ inverse_gamma(1, 4)")
SPREAD = SPREAD.replace("std 2", "std s").replace("mu + e", "e")


def statistics(fit):
    return fit.diagnostics().set_index("statistic")["value"]


def test_mode_error_and_laplace_value_are_exact_for_a_normal_mean(solved, rng):
    x = rng.normal(2, 2, 30)
    fit = solved(MEAN, {"X": x})[1].state
    precision = 30 / 4 + 1 / 0.25
    row = fit.parameters().iloc[0]
    assert row["estimate"] == pytest.approx((x.sum() / 4 + 1 / 0.25) / precision, abs=1e-4)
    assert row["std_error"] == pytest.approx(precision**-0.5)
    evidence = stats.multivariate_normal(np.ones(30), 4 * np.eye(30) + 0.25).logpdf(x)
    assert statistics(fit)["laplace_log_marginal_likelihood"] == pytest.approx(evidence)


def test_the_chains_find_a_conjugate_posterior_and_its_marginal_likelihood(solved, rng):
    x = rng.normal(0, 2, 10)
    fit = solved(SPREAD, {"X": x}, method="mcmc", chains=2, iterations=8000)[1].state
    variance = stats.invgamma(2 + 5, scale=2 + x @ x / 2)
    row = fit.parameters().iloc[0]
    assert row["estimate"] == pytest.approx(np.sqrt((4 + x @ x) / 15), rel=1e-4)
    expected = np.sqrt(variance.ppf([0.05, 0.5, 0.95]))
    assert list(row[["p05", "median", "p95"]]) == pytest.approx(expected, rel=0.025)
    assert row["r_hat"] < 1.01
    evidence = stats.multivariate_t(np.zeros(10), np.eye(10), df=4).logpdf(x)
    found = statistics(fit)
    assert found["harmonic_mean_log_marginal_likelihood"] == pytest.approx(evidence, abs=0.1)
    assert found["acceptance_rate"] == pytest.approx(0.234, abs=0.06)


def test_draws_depend_on_the_seed_alone(solved, rng, monkeypatch):
    data = {"X": rng.normal(size=12)}

    def draws(seed):
        plugin, solution = solved(MEAN, data, seed=seed, method="mcmc", iterations=200)
        return plugin.analyse(solution, "draws", 0)

    in_turn = draws(1)
    assert not in_turn.equals(draws(2))
    monkeypatch.setattr(random_walk, "_WORTH_PROCESSES", 0)
    assert draws(1).equals(in_turn)


def test_short_chains_come_with_a_warning(solved, nk_text, euro_area):
    fit = solved(nk_text, euro_area, method="mcmc", iterations=200)[1].state
    assert "have not converged" in fit.notes()[0]


def test_effective_sample_size_of_an_autoregression_and_r_hat_of_separate_chains(rng):
    draws = lfilter([1], [1, -0.8], rng.normal(size=(4, 20_000, 1)), axis=1)
    r_hat, ess = convergence(draws)
    assert ess[0] == pytest.approx(80_000 * 0.2 / 1.8, rel=0.1)
    assert r_hat[0] == pytest.approx(1, abs=0.005)
    apart = rng.normal(size=(2, 20_000, 1)) + np.array([-1, 1])[:, None, None]
    assert convergence(apart)[0][0] == pytest.approx(np.sqrt(1 + 4 / 3), rel=0.02)


def test_a_simulated_forward_looking_model_is_recovered(solved, rng):
    text = """linear
variables p x
parameter a ~ uniform(0, 1)
parameter rho ~ uniform(0, 1)
parameter s ~ gamma(2, 1.5)
shock e std s
shock u std 0.5
p = a*p(+1) + x + u
x = rho*x(-1) + e
observe p = P
    trend none
observe x = X
    trend none
"""
    x = lfilter([1], [1, -0.7], rng.normal(size=800))
    p = x / (1 - 0.9 * 0.7) + rng.normal(0, 0.5, 800)
    table = solved(text, {"P": p, "X": x})[1].state.parameters()
    assert (abs(table["estimate"] - [0.9, 0.7, 1]) < 3 * table["std_error"]).all()
    assert (table["std_error"] < 0.05).all()


def test_more_starts_find_a_higher_peak(solved, rng):
    # The data want mu^3 - 3 mu = 3. From the prior's centre, uphill ends near mu = -1.
    text = MEAN.replace("normal(1, 0.5)", "normal(-0.8, 2)").replace("mu + e", "mu^3 - 3*mu + e")
    data = {"X": rng.normal(0, 0.01, 400) + 3}
    assert solved(text, data)[1].state.point[0] == pytest.approx(-1, abs=0.01)
    assert solved(text, data, starts=20)[1].state.point[0] == pytest.approx(2.1038, abs=0.01)


def test_a_mode_on_the_edge_of_determinacy_is_a_failure(solved, rng):
    text = MEAN.replace("normal(1, 0.5)", "normal(0.5, 1)").replace("mu + e", "mu*x(+1) + mu*e")
    with pytest.raises(ModelError, match=r"did not converge.*mu"):
        solved(text, {"X": rng.normal(0, 10, 50)})


def test_held_parameters_keep_their_values_and_have_no_error(solved, nk_text, euro_area):
    fit = solved(nk_text, euro_area, held={"nk.rho": 0.5, "beta": 0.9})[1].state
    table = fit.parameters().set_index("parameter")
    assert table.loc["rho", "estimate"] == 0.5
    assert list(table.index[table["std_error"].isna()]) == ["rho"]
    assert 0.9 in fit.policy.coefficients.c * -1
    with pytest.raises(InputError, match="Did you mean 'kappa'"):
        solved(nk_text, euro_area, held={"kapa": 1})


@pytest.mark.parametrize("options", [{"chains": 0}, {"presample": -1}, {"method": "gibbs"}])
def test_a_bad_option_is_named(solved, options):
    with pytest.raises(InputError, match=next(iter(options))):
        solved(MEAN, {"X": np.arange(20.0)}, **options)


def test_too_short_a_window_is_a_failure_that_names_the_series(solved):
    with pytest.raises(ModelError, match="X has 5 usable quarters"):
        solved(MEAN, {"X": np.arange(20.0)}, presample=15)


def predictive_density(y, x, first):
    """The sum of one-step Student densities under a flat prior (Zellner)."""
    total = 0.0
    for t in range(first, len(y)):
        inverse = np.linalg.inv(x[:t].T @ x[:t])
        coefficients = inverse @ x[:t].T @ y[:t]
        residuals = y[:t] - x[:t] @ coefficients
        df = t - x.shape[1] - y.shape[1] + 1
        shape = residuals.T @ residuals * (1 + x[t] @ inverse @ x[t]) / df
        total += stats.multivariate_t(x[t] @ coefficients, shape, df=df).logpdf(y[t])
    return total


@pytest.mark.parametrize("constant", [True, False])
def test_var_marginal_likelihoods_are_sums_of_predictive_densities(rng, constant):
    data = rng.normal(size=(50, 2)).cumsum(axis=0)
    y, x = data[2:], np.column_stack([data[1:-1], data[:-2], np.ones((48, int(constant)))])
    assert flat_var(data, 2, 20, constant)[0] == pytest.approx(predictive_density(y, x, 18))

    fits = [stats.linregress(series[:19], series[1:20]) for series in data.T]
    scales = [np.std(s[1:20] - f.slope * s[:19]) for s, f in zip(data.T, fits, strict=True)]
    sigma, zero = np.diag(scales), np.zeros((2, 2))
    dummy_y = np.vstack([sigma / TIGHTNESS, zero, sigma])
    dummy_x = np.block([[sigma, zero], [zero, 2 * sigma], [zero, zero]]) / TIGHTNESS
    dummy_x = np.column_stack([dummy_x, np.zeros((6, int(constant)))])
    expected = predictive_density(np.vstack([dummy_y, y]), np.vstack([dummy_x, x]), 24)
    assert minnesota_var(data, 2, 20, constant)[0] == pytest.approx(expected)


def test_the_approximations_near_the_exact_value_in_a_long_sample(rng):
    data = rng.normal(size=(3000, 2)) @ [[1, 0.5], [0, 3]]
    exact = flat_var(data, 1, 20)[0]
    assert flat_var_approximations(data, 1, 20, True, 0) == pytest.approx([exact] * 2, abs=0.05)


def test_the_comparison_prefers_the_model_that_made_the_data(solved, rng):
    plugin, solution = solved(MEAN, {"X": rng.normal(1, 2, 200)})
    table = plugin.analyse(solution, "comparison", 0).set_index("model")
    assert table["probability"].idxmax() == "test"
    assert table["probability"].sum() == pytest.approx(1)

import numpy as np
import pytest
from scipy import stats

import macrorace
from macrorace.spec import InputError
from macrorace.statespace.estimation.sampling.coordinates import Whitening

SPREAD = """linear
variables x
parameter s ~ inverse_gamma(1, 4)
shock e std s
x = e
observe x = X
    trend none
"""
NUTS = {"method": "nuts", "chains": 2, "iterations": 200}


@pytest.mark.parametrize("options", [{}, {"presample": 7}, {"initial": "wide", "history": 65}])
def test_the_constant_gain_score_is_the_filters(solved, nk_text, euro_area, options):
    text = nk_text.replace("trend like inflation", "trend like inflation\n    error 0.5*sigma_r")
    fit = solved(text, euro_area, method="fixed", **options)[1].state
    value, gradient = fit.posterior.kernel_and_gradient(fit.point)
    quick_value, quick_gradient = fit.posterior.kernel_and_gradient(fit.point, quick=True)
    assert quick_value == pytest.approx(value, abs=1e-8)
    assert quick_gradient == pytest.approx(gradient, rel=1e-7, abs=1e-7)
    assert not np.array_equal(quick_gradient, gradient)  # so it did not fall back on the filter


def test_bent_coordinates_have_the_gradient_of_their_density(solved, nk_text, euro_area, rng):
    posterior = solved(nk_text, euro_area, method="fixed")[1].state.posterior
    size = len(posterior.free)
    skew = rng.uniform(-0.7, 0.7, size)
    root = 0.1 * (np.eye(size) + rng.uniform(size=(size, size)) / size)
    whitening = Whitening(np.zeros(size), root, -2 * skew, np.ones(size), skew)
    z, direction = rng.normal(size=(2, size))
    above, below = (whitening.log_density(posterior, z + h * direction)[0] for h in (1e-5, -1e-5))
    slope = whitening.log_density(posterior, z)[1] @ direction
    assert slope == pytest.approx((above - below) / 2e-5, rel=1e-6)
    assert whitening.whiten(whitening.position(z)) == pytest.approx(z)


def test_nuts_finds_a_conjugate_posterior_and_its_marginal_likelihood(solved, rng):
    x = rng.normal(0, 2, 10)
    plugin, solution = solved(SPREAD, {"X": x}, **NUTS | {"iterations": 700})
    variance = stats.invgamma(2 + 5, scale=2 + x @ x / 2)
    table = plugin.analyse(solution, "posterior", 0)
    # With 400 effective draws, a probability of 0.05 has a standard error of 0.011.
    reached = variance.cdf(table.iloc[0][["p05", "median", "p95"]].to_numpy(float) ** 2)
    assert (abs(reached - [0.05, 0.5, 0.95]) < [0.03, 0.07, 0.03]).all()
    evidence = stats.multivariate_t(np.zeros(10), np.eye(10), df=4).logpdf(x)
    assert solution.state.summary.harmonic_mean == pytest.approx(evidence, abs=0.2)
    curves = table.attrs["chart"].data
    prior = stats.invgamma(2, scale=2).pdf(curves["value"] ** 2) * 2 * curves["value"]
    assert curves["prior"].to_numpy() == pytest.approx(prior.to_numpy())
    assert np.trapezoid(curves["posterior"], curves["value"]) == pytest.approx(1, abs=0.02)


def test_stored_chains_serve_the_same_posterior_and_no_other(solved, rng, tmp_path):
    import h5netcdf

    data, file = {"X": rng.normal(size=12)}, tmp_path / "chains.nc"
    with pytest.raises(InputError, match="add the option method=nuts"):
        solved(SPREAD, data, store=str(file))
    first = solved(SPREAD, data, store=str(file), **NUTS)[1].state
    again = solved(SPREAD, data, store=str(file), seed=1)[1].state
    assert again.summary.was_read
    assert again.parameters().equals(first.parameters())
    with h5netcdf.File(file) as stored:
        assert stored["posterior"]["s"].dimensions == ("chain", "draw")
        assert stored["sample_stats"]["lp"].shape == (2, 150)

    content = file.read_bytes()
    with pytest.raises(InputError, match="another posterior"):
        solved(SPREAD, {"X": data["X"] + 0.01}, store=str(file))
    with pytest.raises(InputError, match="method=nuts, and not mcmc"):
        solved(SPREAD, data, store=str(file), method="mcmc")
    assert file.read_bytes() == content
    file.write_text("notes")
    with pytest.raises(InputError, match="not a file of macrorace's chains"):
        solved(SPREAD, data, store=str(file), **NUTS)


def test_a_second_peak_is_named_with_its_share_of_the_draws(solved):
    # The data give the square of mu, and its prior leans to the positive root.
    text = SPREAD.replace("s ~ inverse_gamma(1, 4)", "mu ~ normal(0.3, 1)").replace(
        "std s", "std 2"
    )
    x = np.full(16, 1.2)
    fit = solved(text.replace("= e", "= mu^2 + e"), {"X": x}, method="mcmc", iterations=1500)[
        1
    ].state
    grid = np.linspace(-3, 3, 6001)
    density = stats.norm(0.3, 1).pdf(grid) * stats.norm(1.2, 0.5).pdf(grid**2)
    (peak,) = fit.peaks
    assert peak.mode.point[0] == pytest.approx(grid[density[:2700].argmax()], abs=2e-3)
    assert peak.shares.mean() == pytest.approx(density[grid < 0].sum() / density.sum(), abs=0.1)
    assert [note.subject for note in fit.notes() if note.kind == "peak"] == ["mu"]


def test_the_mode_check_is_the_posterior_along_a_parameter(solved, rng):
    x = rng.normal(0, 2, 30)
    plugin, solution = solved(SPREAD, {"X": x})
    table = plugin.analyse(solution, "mode_check", 0)
    expected = [stats.norm(0, s).logpdf(x).sum() for s in table["value"]]
    assert table["log_likelihood"].tolist() == pytest.approx(expected)
    assert table["value"][table["log_posterior_kernel"].idxmax()] == table["mode"][0]
    assert len(macrorace.plot_analysis(table).axes[0].lines) == 3


def test_cross_covariances_of_a_variable_that_leads_another(solved, rng):
    text = SPREAD.replace("variables x", "variables x y\nshock u std 0.1")
    text += "y = x(-2) + u\nobserve y = Y\n    trend none\n"
    x = rng.normal(size=202)
    data = {"X": x[2:], "Y": x[:-2] + rng.normal(0, 0.1, 200)}
    plugin, solution = solved(text, data, held={"s": 1.0})
    table = plugin.analyse(solution, "cross_covariances", 0).set_index(
        ["variable", "lagged", "lag"]
    )
    assert table["model"]["y", "x"][:4].tolist() == pytest.approx([0, 0, 1, 0])
    assert table["model"]["x", "y", 2] == pytest.approx(0)
    row = table.loc["y", "x", 2]
    assert row["data"] == pytest.approx(x.var(), rel=0.03)
    # A variance from n normal draws has the standard deviation √(2/n).
    assert row["p95"] - row["p05"] == pytest.approx(3.29 * 0.1, rel=0.15)

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.regression.linear_model import OLS

from macrorace.spec import Change


def setar(rng, count, low=(1.0, 0.6), high=(-1.0, -0.4), delay=2, threshold=0.3):
    changes = np.zeros(count)
    for t, error in enumerate(rng.normal(size=count - delay), start=delay):
        constant, slope = high if changes[t - delay] > threshold else low
        changes[t] = constant + slope * changes[t - 1] + error
    return changes


def test_it_recovers_the_delay_threshold_and_regimes(fit, cumulate, rng):
    estimates = fit("threshold", cumulate(y=setar(rng, 1000)), ["y"]).table().estimate
    assert estimates["delay"] == 2
    assert estimates["threshold"] == pytest.approx(0.3, abs=0.05)
    assert "low_ar2" not in estimates
    names = ["low_const", "low_ar1", "high_const", "high_ar1", "low_sigma", "high_sigma"]
    assert_allclose(estimates[names], [1.0, 0.6, -1.0, -0.4, 1.0, 1.0], atol=0.12)


def test_the_threshold_is_the_one_that_a_plain_search_finds(fit, euro, scored):
    changes = np.diff(scored["YER"])
    outcome, trigger = changes[2:], changes[:-2]
    design = np.column_stack([np.ones(len(outcome)), changes[1:-1]])

    def regimes(value):
        return [
            OLS(outcome[rows], design[rows]).fit() for rows in (trigger <= value, trigger > value)
        ]

    edge = int(np.ceil(0.15 * len(outcome)))
    values = np.sort(trigger)[edge - 1 : -edge]
    low, high = min(map(regimes, values), key=lambda pair: pair[0].ssr + pair[1].ssr)
    table = fit("threshold", euro, ["YER"], lags=1, delay=2).table()
    table = table.loc[["low_const", "low_ar1", "high_const", "high_ar1"]]
    assert_allclose(table.estimate, [*low.params, *high.params])
    assert_allclose(table.std_error, [*low.bse, *high.bse])


def test_the_forecast_is_the_expectation_and_not_the_iterated_point(fit, cumulate, rng):
    changes = setar(rng, 600, low=(2.0, 0.0), high=(-2.0, 0.9), delay=1, threshold=2.0)
    data = cumulate(y=np.append(changes, 0.0))
    fitted = fit("threshold", data, ["y"], lags=1, delay=1)
    estimates = fitted.table().estimate

    def step(x):
        low, high = (estimates[f"{r}_const"] + estimates[f"{r}_ar1"] * x for r in ("low", "high"))
        return np.where(x > estimates["threshold"], high, low)

    first, second = np.diff(fitted.paths(2)["y"], prepend=data["y"].iloc[-1])
    assert first == pytest.approx(step(0.0))
    expected = step(step(0.0) + estimates["low_sigma"] * rng.normal(size=100_000)).mean()
    assert second == pytest.approx(expected, abs=0.08)
    assert abs(second - step(step(0.0))) > 0.5


def test_responses_depend_on_the_sign_of_the_shock(fit, cumulate, rng):
    fitted = fit("threshold", cumulate(y=setar(rng, 400)), ["y"])
    up, down = (fitted.shock(Change("y", size, "points"))["y"] for size in (3, -3))
    assert (up[1], down[1]) == pytest.approx((3, -3))
    assert np.abs(up + down).max() > 0.5


def test_an_explosive_regime_that_paths_leave_at_once_is_stable(fit, cumulate, rng):
    changes = setar(rng, 600, low=(0.0, -1.5), high=(0.0, 0.5), delay=1, threshold=0.0)
    fitted = fit("threshold", cumulate(y=changes), ["y"], lags=1, delay=1)
    assert fitted.table().estimate["low_ar1"] < -1
    assert fitted.solution.stable


def test_passing_over_an_explosive_model_is_noted(fit, euro):
    fitted = fit("threshold", euro, ["URX"])
    assert fitted.solution.stable
    assert fitted.estimate.notes[0].startswith("URX: the model with the lowest BIC is explosive")
    assert fit("threshold", euro, ["URX"], lags=1, delay=4).solution.stable is False

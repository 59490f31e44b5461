import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from macrorace.toolkit import draws_from_errors, draws_from_quantiles, past_errors


@settings(max_examples=30, derandomize=True, deadline=None)
@given(rows=st.integers(30, 90), horizon=st.integers(1, 6))
def test_no_past_error_comes_from_a_fit_that_knew_a_later_outcome(rows, horizon):
    periods = np.arange(float(rows))

    def latest_outcome_seen(features, outcomes, new):
        return np.full(len(new), outcomes.max())

    # Each outcome is the period in which it becomes known.
    errors = past_errors(latest_outcome_seen, periods[:, None], periods + horizon, horizon)[:, 0]
    seen = errors + periods + horizon
    tested = np.isfinite(errors)
    assert tested.sum() >= rows // 2
    assert (seen[tested] <= periods[tested]).all()


def test_draws_have_the_size_and_correlation_of_a_random_walks_errors():
    rng = np.random.default_rng(0)
    errors = 2 * rng.standard_normal((3, 20_000)).cumsum(axis=0)
    draws = draws_from_errors(list(errors), 20_000, rng)
    steps = np.arange(1, 4)
    np.testing.assert_allclose(np.cov(draws.T), 4 * np.minimum.outer(steps, steps), rtol=0.05)


def test_two_quantiles_of_a_normal_distribution_give_all_the_others():
    quantiles = norm.ppf([[0.1, 0.9]], loc=5, scale=3)
    draws = draws_from_quantiles([0.1, 0.9], quantiles, 4000, np.random.default_rng(0))
    levels = [0.01, 0.25, 0.5, 0.95]
    assert np.quantile(draws, levels) == pytest.approx(norm.ppf(levels, 5, 3), abs=0.02)


def test_the_draws_of_a_period_do_not_depend_on_the_horizon():
    errors = list(np.random.default_rng(0).standard_normal((4, 30)))
    short = draws_from_errors(errors[:2], 50, np.random.default_rng(1))
    long = draws_from_errors(errors, 50, np.random.default_rng(1))
    np.testing.assert_array_equal(short, long[:, :2])

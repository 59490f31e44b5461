import numpy as np
import pytest
from scipy.stats import norm

from macrorace.scoring.density import LEVELS, crps, pit

OUTCOMES = np.array([-2.0, -0.3, 0.0, 1.1, 2.2])
NORMAL = np.tile(norm.ppf(LEVELS), (len(OUTCOMES), 1))


def test_crps_is_near_the_closed_form_for_a_normal():
    z = OUTCOMES
    exact = z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - 1 / np.sqrt(np.pi)
    assert crps(NORMAL, z) == pytest.approx(exact, rel=0.005)


def test_crps_is_exact_for_equal_mass_on_the_quantiles():
    spread = np.abs(NORMAL[0][:, None] - NORMAL[0]).mean()
    expected = np.abs(NORMAL - OUTCOMES[:, None]).mean(axis=1) - spread / 2
    assert crps(NORMAL, OUTCOMES) == pytest.approx(expected)


def test_a_point_forecast_scores_its_absolute_error():
    assert crps(np.ones_like(NORMAL), OUTCOMES) == pytest.approx(np.abs(OUTCOMES - 1))


def test_pit_is_the_distribution_function():
    assert pit(NORMAL, OUTCOMES) == pytest.approx(norm.cdf(OUTCOMES), abs=0.003)


def test_pit_of_a_point_mass_is_a_tail_or_the_middle():
    assert pit(np.zeros((3, 50)), [-1, 0, 1]) == pytest.approx([0.005, 0.5, 0.995])


@pytest.mark.parametrize("score", [crps, pit])
def test_missing_in_is_missing_out(score):
    quantiles = np.vstack([NORMAL[:2], np.full(50, np.nan)])
    assert np.isnan(score(quantiles, [0.0, np.nan, 0.0])).tolist() == [False, True, True]
    assert score(NORMAL[:0], []).shape == (0,)

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from macrorace.scoring.calibration import calibration
from macrorace.scoring.confidence_set import confidence_set, range_p_values
from macrorace.scoring.significance import clark_west, diebold_mariano, fluctuation

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

REFERENCE = Path(__file__).parent / "reference"
ERRORS = pd.read_csv(REFERENCE / "dm_errors.csv")
EXPECTED = pd.read_csv(REFERENCE / "dm_expected.csv")
# R's first choice, or its Bartlett row where the variance is negative.
CASES = EXPECTED[
    (EXPECTED["variance_estimator"] == "bartlett") == EXPECTED["acf_variance_negative"]
]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def errors(case):
    return ERRORS.loc[ERRORS["case"] == case, ["error_a", "error_b"]].to_numpy().T


@pytest.mark.parametrize("row", list(CASES.itertuples()), ids=lambda row: f"{row.case}-{row.loss}")
def test_diebold_mariano_matches_r(row):
    a, b = np.abs(errors(row.case)) ** (2 if row.loss == "squared" else 1)
    verdict = diebold_mariano(a, b, row.horizon)
    assert verdict.statistic == pytest.approx(row.statistic, abs=1e-8)
    assert verdict.p_value == pytest.approx(row.p_two_sided, abs=1e-8)
    assert ("Bartlett" in verdict.note) == row.acf_variance_negative


def test_origins_further_apart_than_the_horizon_have_no_autocovariance(rng):
    a, b = rng.normal(size=(2, 30)) ** 2
    yearly = np.full((2, 120), np.nan)
    yearly[:, ::4] = a, b
    plain = (a - b).mean() / (a - b).std() * np.sqrt(30)
    assert diebold_mariano(*yearly, 4).statistic == pytest.approx(plain * np.sqrt(26 * 27) / 30)


@pytest.mark.parametrize("test", [diebold_mariano, fluctuation])
@pytest.mark.parametrize(
    ("n", "offset", "reason"),
    [(40, 0, "identical"), (40, 1e-14, "identical"), (40, 0.3, "never varies"), (7, 1, "too few")],
)
def test_a_comparison_without_information_is_not_available(rng, test, n, offset, reason):
    loss = rng.normal(size=n) ** 2
    verdict = test(loss, loss + offset, 2)
    assert verdict.note.startswith("not available")
    assert reason in verdict.note
    assert np.isnan([verdict.statistic, verdict.p_value]).all()


def test_clark_west_is_the_t_test_of_the_adjusted_difference(rng):
    actual, large, small = rng.normal(size=(3, 50))
    adjusted = (actual - small) ** 2 - ((actual - large) ** 2 - (small - large) ** 2)
    expected = stats.ttest_1samp(adjusted, 0, alternative="greater")
    verdict = clark_west(large - actual, small - actual, 1)
    assert verdict[:2] == pytest.approx((expected.statistic, expected.pvalue))
    assert "identical" in clark_west(small, small, 1).note


def test_a_variance_that_nearly_cancels_gives_way_to_bartlett_weights():
    # A wave whose first autocorrelation is -0.49 leaves 2% of the variance at equal weights.
    difference = 0.1 + np.cos(np.arccos(-0.49) * np.arange(400))
    verdict = diebold_mariano(2 + difference, np.full(400, 2.0), 2)
    assert "Bartlett" in verdict.note
    assert verdict.statistic == pytest.approx(0.1 / np.sqrt(0.5 * (1 - 0.49) / 400), rel=0.03)


def test_fluctuation_finds_a_reversal_that_the_average_hides(rng):
    from statsmodels.stats.sandwich_covariance import S_hac_simple

    noise = rng.normal(size=200)
    difference = np.r_[noise - 1.0, 1.0 - noise]
    loss, other = 10 + difference, np.full(400, 10.0)
    sigma = np.sqrt(S_hac_simple(difference - difference.mean(), nlags=5)[0, 0] / 400)
    rolling = pd.Series(difference).rolling(120).sum() / (sigma * np.sqrt(120))
    verdict = fluctuation(loss, other, 1)
    assert abs(verdict.statistic) == pytest.approx(rolling.abs().max())
    assert abs(verdict.statistic) > verdict.critical_value
    assert diebold_mariano(loss, other, 1).p_value > 0.9


def test_fluctuation_rejects_equal_models_about_one_time_in_twenty(rng):
    verdicts = [fluctuation(*rng.normal(size=(2, 400)) ** 2, 1) for _ in range(1000)]
    assert 0.02 < np.mean([abs(v.statistic) > v.critical_value for v in verdicts]) < 0.07


def test_the_confidence_set_agrees_with_arch_in_a_long_sample(rng):
    from arch.bootstrap import MCS

    noise = rng.normal(size=(900, 6)) * np.linspace(0.5, 0.62, 6)
    losses = (rng.normal(size=(900, 1)) + noise) ** 2
    peer = MCS(losses, 0.1, reps=2000, block_size=1, seed=3)
    peer.compute()
    expected = peer.pvalues["Pvalue"].sort_index().to_numpy()
    ours = [verdict.p_value for verdict in confidence_set(losses, 1, seed=0)]
    assert ours == pytest.approx(expected, abs=0.06)


@pytest.mark.parametrize("t", [0.5, 2, 4])
def test_the_range_test_of_two_models_is_students(t):
    projections = np.column_stack([np.zeros(6), [t, 1, -1, 1, 1, -1]])
    assert range_p_values(projections, 0) == pytest.approx([1, 2 * stats.t.sf(t, 5)], abs=0.02)


def test_a_faultless_or_an_exploded_model_leaves_the_set_sound(rng):
    losses = rng.normal(size=(60, 4)) ** 2 * [0, 1, 1, 1]
    losses[30, 3] = 1e120
    p_values = [verdict.p_value for verdict in confidence_set(losses, 1, 0)]
    assert p_values[0] == 1
    assert max(p_values[1:3]) < 0.01
    assert 0 <= p_values[3] <= 1


def test_calibration_is_neymans_smooth_test_one_period_ahead(rng):
    pits = rng.beta(2, 3, size=50)
    terms = [np.sqrt(2 * k + 1) * np.polynomial.Legendre.basis(k)(2 * pits - 1) for k in (1, 2)]
    expected = sum(term.sum() ** 2 for term in terms) / 50
    verdict = calibration(pits, 1)
    assert verdict[:2] == pytest.approx((expected, stats.chi2.sf(expected, 2)))
    yearly = np.full(200, np.nan)
    yearly[::4] = pits
    assert calibration(yearly, 4).statistic == pytest.approx(expected)
    assert calibration(np.full(20, 0.995), 4).p_value < 0.001
    assert "too few" in calibration(pits[:7], 1).note


def test_twins_share_a_place_in_the_confidence_set(rng):
    good, poor = (rng.normal(size=(2, 60)) * [[1], [3]]) ** 2
    first, loser, twin = confidence_set(np.column_stack([good, poor, good]), 1, 0)
    assert (first.p_value, twin.p_value) == (1, 1)
    assert "tied" in twin.note
    assert loser.p_value < 0.01
    for losses in ([good], [good, good], [good, good + 1], [good[:3], poor[:3]]):
        for verdict in confidence_set(np.column_stack(losses), 1, 0):
            assert verdict.note.startswith("not available")
            assert np.isnan(verdict.p_value)

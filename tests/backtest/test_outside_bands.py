"""The bands of forecasts made elsewhere, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from sklearn.metrics import mean_pinball_loss

import macrorace
from macrorace.data.readers.forecast_bands import probability_of
from macrorace.scoring.bands import band_score, quantile_score

QUARTERS = pd.period_range("2005Q1", periods=20, freq="Q")
DATA = pd.DataFrame({"YER": 100 * 1.01 ** np.arange(20), "URX": 0.08}, QUARTERS)
ORIGINS = ["2008Q1", "2008Q2", "2008Q3", "2008Q4"]


def race(source, **settings):
    return macrorace.race(DATA, forecasts=source, **{"models": "none"} | settings)


def forecasts(horizon=1, **bands):
    """Growth is 1% a quarter, so the errors are 0, 0.2, 0.6 and -1.5."""
    points = np.array([1, 1.2, 1.6, -0.5])
    rows = pd.DataFrame({"variable": "YER", "origin": ORIGINS, "horizon": horizon})
    ends = {name: points + gap for name, gap in bands.items()}
    return rows.assign(measure="qoq", forecast=points, **ends)


def test_the_quantile_score_is_twice_the_pinball_loss():
    quantiles, actual = np.random.default_rng(0).normal(size=(2, 50))
    expected = 2 * mean_pinball_loss(actual, quantiles, alpha=0.05)
    assert quantile_score(quantiles, actual, 0.05).mean() == pytest.approx(expected)


def test_a_true_normal_band_scores_twice_the_density_at_its_end():
    outcomes, end = norm.ppf((np.arange(100_000) + 0.5) / 100_000), norm.ppf(0.95)
    assert band_score(-end, end, outcomes, 0.9).mean() == pytest.approx(2 * norm.pdf(end), rel=1e-4)


def test_a_quantile_may_be_headed_in_several_ways():
    for heading in ("q05", "p5", "q0.05", "lower_90", "lo-90", "q-5", "ql0.05"):
        assert probability_of(heading) == pytest.approx(0.05)
    assert [probability_of(heading) for heading in ("q4", "lower", "q100")] == [None] * 3


def test_bands_get_coverage_and_a_quantile_score():
    result = race(forecasts(q05=-1, lower_50=-0.4, upper_50=0.4, q95=1), measure="qoq")
    scores = result.scores.iloc[0]
    assert (scores["coverage_50"], scores["coverage_90"]) == (0.5, 0.75)
    # The tail's share of the width, and the mean distance of the misses.
    assert scores["quantile_score_90"] == pytest.approx(0.05 * 2 + 0.5 / 4)
    assert scores["quantile_score_50"] == pytest.approx(0.25 * 0.8 + (0.2 + 1.1) / 4)
    assert "2 of 4 in its 50% bands and 3 of 4 in its 90% bands" in result.summary


def test_nixtlas_bands_of_any_width_are_scored_and_stored(tmp_path):
    rows = pd.DataFrame({"unique_id": "URX", "ds": QUARTERS[13:17].astype(str), "cutoff": ORIGINS})
    points = np.array([0.08, 0.081, 0.083, 0.07])
    rows = rows.assign(y=0.08, M=points, **{"M-lo-80": points - 0.002, "M-hi-80": points + 0.002})
    race(rows, out=tmp_path)
    for bands in (macrorace.report(tmp_path).bands, pd.read_csv(tmp_path / "bands.csv")):
        assert bands[["band", "n", "coverage"]].to_numpy().tolist() == [[80, 4, 0.5]]
        assert bands["quantile_score"][0] == pytest.approx(0.1 * 0.4 + (0.1 + 0.8) / 4)
    assert "How the published bands held" in (tmp_path / "report.html").read_text("utf-8")


def test_a_band_converts_only_where_one_value_decides(tmp_path):
    rows = pd.concat([forecasts(1, q05=-1, q95=1), forecasts(2, q05=-1, q95=1)], ignore_index=True)
    result = race(rows, out=tmp_path)
    assert result.forecasts["q95"][0] == pytest.approx(100 * np.log(1.02))
    np.testing.assert_array_equal(result.scores["coverage_90"], [0.75, np.nan])
    assert any("give none for growth at horizon 2" in note for note in result.meta["notes"])
    again = macrorace.report(tmp_path, measure="annualised", write=False)
    assert again.scores["coverage_90"].tolist() == [0.75, 0.75]
    assert again.forecasts["q95"][1] == pytest.approx(100 * (1.02**4 - 1))


@pytest.mark.parametrize(
    ("bands", "remark"),
    [
        ({"q05": 1, "q95": -1}, "a lower quantile is above a higher one"),
        ({"q05": 5, "q95": 7}, "do not hold their forecast"),
        ({"lower": -1, "upper": 1}, "as in lower_90 and upper_90"),
    ],
)
def test_bands_that_cannot_be_scored_are_named(bands, remark, caplog):
    assert race(forecasts(**bands), measure="qoq").bands.empty
    assert remark in caplog.text


def test_the_ratio_is_to_the_yardsticks_score():
    narrow = forecasts(q05=-1, q95=1).assign(model="narrow")
    wide = forecasts(q05=-2, q95=2).assign(model="wide")
    bands = race(
        pd.concat([narrow, wide], ignore_index=True), measure="qoq", yardstick="wide"
    ).bands
    assert bands["quantile_ratio"].tolist() == pytest.approx([(0.1 + 0.5 / 4) / 0.2, 1])

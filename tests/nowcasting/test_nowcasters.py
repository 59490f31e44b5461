"""The nowcasters on series whose law is known."""

import numpy as np
import pandas as pd
import pytest

import macrorace

SEEN = {"origin": "2013Q4", "month": 3}


def test_the_bridge_finds_its_indicator_and_a_target_that_is_monthly(economy):
    quarters, months = economy
    table = macrorace.estimate("bridge", data=quarters, monthly=months, **SEEN)
    found = table[table["equation"] == "output"].set_index("parameter")["estimate"]
    assert found.to_dict() == pytest.approx({"const": 0.3, "own_lag": 0, "freight": 0.5}, abs=0.04)
    given = {"lag": {"shop_prices": 0}, "targets": "prices", "horizon": 1, **SEEN}
    known = macrorace.forecast("bridge", data=quarters, monthly=months, **given)
    exact = known[["forecast", "q05", "q95"]].to_numpy()
    np.testing.assert_allclose(exact, quarters.loc["2014Q1", "prices"], rtol=1e-9)


@pytest.mark.parametrize("model", ["bridge", "umidas", "dfm"])
def test_a_fall_in_the_first_month_lowers_the_nowcast(economy, model):
    quarters, months = economy
    calm = months[:"2014-01"]
    crash = calm.copy()
    crash.loc["2014-01", "freight"] *= 0.9
    given = {"data": quarters[:"2013Q4"], "targets": "output", "horizon": 1}
    before, after = (macrorace.forecast(model, monthly=each, **given) for each in (calm, crash))
    # A level that stays 10.5 log points lower takes half of that off the quarter's growth.
    assert -6.5 < after["scored"].item() - before["scored"].item() < -2.5


def test_a_seasonal_pattern_and_a_survey_in_levels_are_handled():
    generator = np.random.default_rng(5)
    index = pd.period_range("1990-01", "2014-12", freq="M", name="period")
    mood = np.zeros(len(index))
    for month in range(1, len(index)):
        mood[month] = 0.8 * mood[month - 1] + generator.normal(0, 3)
    seasons = 8 * np.sin(np.arange(len(index)) * np.pi / 6)
    sales = 100 * np.exp((generator.normal(0, 0.2, len(index)).cumsum() + seasons) / 100)
    months = pd.DataFrame({"mood": mood, "sales": sales}, index)
    means = months.groupby(index.asfreq("Q")).mean()
    growth = 0.5 + 0.1 * means["mood"] + generator.normal(0, 0.05, len(means))
    quarters = pd.DataFrame({"growth": growth, "turnover": 3 * means["sales"]})
    given = {"data": quarters, "monthly": months, "origin": "2013Q4", "month": 2}
    table = macrorace.estimate("bridge", **given).set_index(["equation", "parameter"])
    assert table.loc[("growth", "mood"), "estimate"] == pytest.approx(0.1, abs=0.01)
    nowcast = macrorace.forecast("bridge", targets="turnover", horizon=1, **given)
    assert nowcast["forecast"].item() == pytest.approx(
        quarters.loc["2014Q1", "turnover"], rel=0.006
    )


def test_the_bands_allow_for_the_months_that_are_filled(economy):
    """Freight is a random walk, so σ² = 0.1² + 0.5² v, with v = 14/9 in month 1 and 1/9 in 3."""
    quarters, months = economy
    for month, variance in ((1, 14 / 9), (3, 1 / 9)):
        given = {"data": quarters, "monthly": months, "origin": "2013Q4", "month": month}
        table = macrorace.estimate("bridge", diagnostics=True, targets="output", **given)
        deviation = table.set_index("statistic").loc["nowcast_sd", "value"]
        assert deviation == pytest.approx(np.sqrt(0.01 + 0.25 * variance), rel=0.25)

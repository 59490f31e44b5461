from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from macrorace.backtest.window import WindowMaker
from macrorace.data import builtin

QUARTERS = pd.period_range("2000Q1", "2023Q4", freq="Q")
PANDEMIC = {"2020Q1": -4, "2020Q2": -12, "2020Q3": 11}


def grown(seed=0, moves=(), index=QUARTERS, pattern=(0,), size=0.4):
    """An index whose growth is 0.5 per cent, plus noise, a seasonal pattern and `moves`."""
    noise = np.random.default_rng(seed).uniform(-size, size, len(index))
    changes = pd.Series(0.5 + noise + np.resize(pattern, len(index)), index)
    for period, move in dict(moves).items():
        changes[pd.Period(period)] += move
    return 100 * np.exp(changes.cumsum() / 100)


def window(origin=None, rules=(), **series):
    frame = pd.DataFrame(series)
    return WindowMaker(frame=frame, **dict(rules)).at(pd.Period(origin or frame.index[-1]))


def hidden(found):
    return {name: list(map(str, periods)) for name, periods in found.screened.items()}


def growth(levels):
    return 100 * np.log(levels).diff().dropna()


@pytest.mark.parametrize("origin", ["2020Q1", "2020Q2", "2020Q3", "2023Q4"])
def test_extreme_quarters_are_hidden_and_the_last_level_is_true(origin):
    gdp, prices = grown(0, PANDEMIC), grown(1)
    found = window(origin, YER=gdp, YED=prices)
    periods = [period for period in PANDEMIC if period <= origin]
    assert hidden(found) == {"YER": periods}
    assert found.data["YER"].iloc[-1] == gdp[origin]
    expected = growth(gdp[:origin])
    expected[pd.PeriodIndex(periods, freq="Q")] = expected.median()
    assert_allclose(growth(found.data["YER"]), expected)
    assert found.data["YED"].equals(prices[:origin])
    assert found.published["YER"].equals(gdp[:origin])
    assert ", ".join(periods) + " (YER)" in found.notes[0]


def test_without_the_screen_or_before_the_event_nothing_changes():
    gdp = grown(0, PANDEMIC)
    for found in (window(None, {"screens": False}, YER=gdp), window("2019Q4", YER=gdp)):
        assert found.data.equals(found.published)
        assert not (found.screened or found.floors or found.notes)


@pytest.mark.parametrize("origin", ["2022Q1", "2022Q2", "2023Q4"])
def test_inflation_that_builds_up_is_kept(origin):
    surge = {"2021Q3": 0.7, "2021Q4": 1.5, "2022Q1": 2.6, "2022Q2": 3, "2022Q3": 2.6}
    assert not window(origin, HICP=grown(0, surge)).screened


def test_a_run_that_starts_abruptly_is_restored_once_it_lasts():
    prices = grown(0, {"2022Q1": 4, "2022Q2": 5, "2022Q3": 4})
    assert hidden(window("2022Q1", HICP=prices)) == {"HICP": ["2022Q1"]}
    assert not window("2022Q3", HICP=prices).screened


def test_a_slow_rebound_goes_with_its_slump():
    moves = {"2020Q2": -14, "2020Q3": 6, "2020Q4": 4, "2021Q1": 3}
    assert hidden(window(YER=grown(0, moves))) == {"YER": list(moves)}


def test_a_period_that_is_extreme_for_many_lowers_the_bar_for_the_others():
    wages, output = (
        grown(2, {"2020Q2": -1.6}),
        {"YER": grown(0, PANDEMIC), "PCR": grown(1, PANDEMIC)},
    )
    assert not window(WRN=wages).screened
    assert hidden(window(WRN=wages, **output))["WRN"] == ["2020Q2"]


def test_pegs_dummies_and_trends_are_left_alone():
    time = np.arange(len(QUARTERS))
    rate = pd.Series(np.where(time < 90, 0.5, 0.5 + (time - 89) * 0.75), QUARTERS)
    found = window(STN=rate, dummy=1.0 * (time == 50), trend=time / 10, steady=100 * 1.01**time)
    assert found.data.equals(found.published)


def test_a_seasonal_pattern_neither_is_screened_nor_hides_an_extreme():
    pattern = (-20, 12, -2, 10)
    assert not window(YER=grown(0, pattern=pattern)).screened
    found = window(YER=grown(0, {"2020Q2": -8}, pattern=pattern))
    assert hidden(found) == {"YER": ["2020Q2"]}
    assert growth(found.data["YER"])["2020Q2"] == pytest.approx(12.5, abs=0.4)


def test_a_christmas_peak_is_no_outlier():
    months = pd.period_range("2005-01", "2019-12", freq="M")
    assert not window(sales=grown(0, index=months, pattern=[-30, *[0] * 10, 30])).screened


@pytest.mark.parametrize("period", ["2009", "2009-04"])
def test_any_frequency_is_screened(period):
    index = pd.period_range(end=pd.Period(period) + 8, periods=40)
    assert hidden(window(YER=grown(0, {period: -9}, index))) == {"YER": [period]}


def test_a_positive_rate_stays_positive():
    rate = 2 + np.log(grown(0)) - 0.005 * np.arange(96) - np.log(100)
    rate += np.clip(np.arange(96) - 20, 0, 40) / 2 * (QUARTERS < "2018Q1")
    found = window(URX=rate / 100)
    assert hidden(found) == {"URX": ["2018Q1"]}
    assert (found.data["URX"] > 0).all()


@pytest.mark.parametrize("decimals", [12, 2])
def test_sums_and_products_hold_whatever_their_names(decimals):
    spent, built = 6 * grown(0, PANDEMIC), 3 * grown(1, {"2020Q2": -25}, size=2)
    stocks = pd.Series(np.random.default_rng(2).normal(size=96), QUARTERS)
    jobs = grown(3, {"2020Q2": -3})
    frame = pd.DataFrame({"c": spent, "i": built, "stocks": stocks, "jobs": jobs})
    frame["total"] = spent + built + stocks
    frame["per_head"] = 1000 * frame["total"] / jobs
    seen = window(**frame.round(decimals)).data
    rounding = 2 * 10.0**-decimals + 1e-6
    assert_allclose(seen["c"] + seen["i"] + seen["stocks"], seen["total"], atol=rounding)
    assert_allclose(1000 * seen["total"] / seen["jobs"], seen["per_head"], rtol=rounding / 100)
    assert growth(seen["total"]).abs().max() < 2
    assert seen.iloc[-1].equals(frame.round(decimals).iloc[-1])


@pytest.mark.parametrize("origin", ["2020Q2", "2021Q1", "2026Q2"])
def test_the_us_accounts_still_add_up(origin):
    found = window(origin, **builtin("us").frame)
    seen = found.data
    assert "2020Q2" in hidden(found)["YER"]
    assert_allclose(seen["ULC"], seen["WRN"] * seen["LNN"] / seen["YER"], rtol=1e-7)
    assert_allclose(seen["URX"], 1 - seen["LNN"] / seen["LFN"], rtol=1e-6)
    assert_allclose(seen["YIN"], seen["YER"] * seen["YED"], rtol=1e-7)
    demand = seen.eval("PCR + GCR + ITR + XTR - MTR") / seen["YER"]
    assert demand.diff()["2019Q1":].abs().max() < 0.03
    assert not [period for period in hidden(found)["STN"] if period > "2020Q4"]


def test_a_sum_that_is_nearly_a_product_hides_no_true_product():
    spent, built, price = grown(0, {"2020Q2": -3}), grown(1), grown(2)
    total = spent + built
    seen = window(built=built, total=total, price=price, value=spent * price, spent=spent).data
    assert seen["spent"].iloc[0] != spent.iloc[0]
    assert_allclose(seen["value"], seen["spent"] * seen["price"])
    assert_allclose(seen["total"], seen["spent"] + seen["built"])


def test_more_series_than_periods_share_no_identity_by_chance():
    frame = pd.DataFrame({f"x{n}": grown(n)[-40:] for n in range(200)})
    found = window(**frame, YER=grown(0, PANDEMIC)[-40:])
    assert found.data[frame.columns].equals(frame)


@pytest.mark.parametrize("rules", [{}, {"screens": False, "excluded": list(QUARTERS[80:84])}])
def test_narrow_bands_are_widened_for_a_while_and_wide_ones_are_not(rules):
    found = window("2021Q2", rules, YER=grown(0, PANDEMIC))
    floor, noise = found.floors["YER"], 0.4 / np.sqrt(3)
    assert 2 * noise < floor < 4 * noise
    point = np.full((2, 1), 100.0)
    shocks = np.random.default_rng(0).normal(size=(500, 2, 1)).cumsum(axis=1)
    narrow, wide = (point * np.exp(size * shocks / 100) for size in (noise, 10 * noise))

    def widened(window, draws):
        return window.widened(point, draws, ["YER"], window.widening(point, draws, ["YER"]))

    gaps = 100 * np.log(widened(found, narrow) / point)
    assert_allclose(gaps, floor * shocks / shocks[:, 0].std())
    assert np.array_equal(widened(found, wide), wide)
    assert widened(replace(found, floors={}), narrow) is narrow
    assert not window(YER=grown(0, {"2009Q1": -9})).floors


@pytest.mark.parametrize("origin", ["2015Q1", "2016Q4"])
@pytest.mark.parametrize("kind", ["outliers", "breaks", "excluded"])
def test_declared_events_keep_the_seasonal_pattern(kind, origin):
    series = grown(0, pattern=(-14, 10, -4, 8), size=0.05)
    periods = list(QUARTERS[56:61]) if kind == "excluded" else {"YER": [QUARTERS[60]]}
    found = window(origin, {kind: periods, "screens": False}, YER=series)
    assert_allclose(found.data["YER"], series[:origin], rtol=0.003)

"""The screen on series given as levels, as growth and as year-on-year rates.

Run as a script, this file prints the table in docs/screening.md, from more origins.
"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from macrorace.backtest.window import WindowRules
from macrorace.data import builtin, scale_of
from macrorace.spec import Frequency
from macrorace_plugins.benchmarks.ar import plugin as ar

pytestmark = pytest.mark.slow

FORMS = ["level", "growth", "yoy"]
FIRST_ORIGINS = {"euro_area": 1998, "awm2001": 1988, "us": 2000, "us_monthly": 2000, "uk": 2000}


def seen(series, transform="level", **rules):
    return WindowRules(transforms={"x": transform}, **rules).window(series.to_frame("x"))


def us_growth():
    gdp = builtin("us").frame["YER"]
    return (100 * ((gdp / gdp.shift()) ** 4 - 1))["1985":]


def ar_forecast(data, scale, steps):
    options = {name: option.default for name, option in ar.describe().options.items()}
    solution = ar.solve(ar.estimate(data, ("x",), scale, options))
    return scale.encode(ar.forecast(solution, steps, 0, 0).paths)["x"].to_numpy()


@pytest.mark.parametrize("origin", ["2020Q2", "2021Q2", "2026Q2"])
def test_a_growth_rate_keeps_its_history_and_its_mean(origin):
    growth = us_growth()[:origin]
    window = seen(growth)
    hidden = list(window.screened["x"])
    assert pd.Period("2020Q2") in hidden
    assert window.data["x"].drop(hidden).equals(growth.drop(hidden))
    assert_allclose(window.data["x"][hidden], growth.median())
    assert ar_forecast(window.data, window.scale, 8)[-1] == pytest.approx(2.7, abs=0.4)


def test_growth_is_screened_as_its_level_is():
    gdp = builtin("us").frame["YER"]["1985":"2022"]
    as_level, as_growth = seen(gdp, "log"), seen(100 * np.log(gdp).diff().dropna())
    assert_allclose(as_growth.data["x"], 100 * np.log(as_level.data["x"]).diff().dropna())
    assert as_growth.floors == pytest.approx(as_level.floors)


def test_an_origin_inside_an_excluded_span_does_not_move_a_growth_rate():
    growth = us_growth()[:"2020Q2"]
    window = seen(growth, screens=False, excluded=list(growth.index[-2:]))
    assert_allclose(window.data["x"], [*growth[:-2], growth.iloc[-3], growth.iloc[-3]])


def test_a_rate_that_fell_to_the_floor_keeps_the_size_of_its_earlier_changes():
    rate = builtin("us_monthly").frame["FEDFUNDS"]["1988":"2022-06"]
    window = seen(rate)
    assert pd.Period("2020-03") in window.screened["x"]
    assert (window.data["x"] > 0).all()
    assert_allclose(window.data["x"]["1995":"2000"].diff(), rate["1995":"2000"].diff(), atol=1e-9)
    assert ar_forecast(window.data, window.scale, 12)[-1] < 10


def test_a_hidden_residual_of_the_accounts_is_named():
    us = builtin("us").frame[:"2025Q1"]
    window = WindowRules(transforms=scale_of(us).transforms).window(us)
    assert window.data["MTR"]["2024Q4"] != us["MTR"]["2024Q4"]
    assert "2025Q1 (GDP less its components)" in window.notes[0]


def wages(months, rises):
    changes = 0.03 + 0.1 * np.random.default_rng(0).standard_normal(months)
    changes[::12] += np.resize(rises, len(changes[::12]))
    index = pd.period_range("2019-01", periods=months, freq="M")
    return pd.Series(100 * np.exp(changes.cumsum() / 100), index)


@pytest.mark.parametrize("months", [25, 30, 42, 66, 200])
@pytest.mark.parametrize("rises", [[3], [2, 3.5, 1.5, 4, 2.5], [-3]])
def test_a_step_that_returns_every_january_is_a_season(months, rises):
    series = wages(months, rises)
    assert not seen(series, "log").screened
    assert not seen(100 * np.log(series).diff().dropna()).screened


def test_a_step_that_does_not_return_is_still_hidden():
    series = wages(66, [3])
    series["2022-06":] *= 1.03
    assert seen(series, "log").screened == {"x": (pd.Period("2022-06"),)}


def in_form(dataset, form):
    """Each series with its scale. A rate has no growth, so it is given only as it stands."""
    frame, year = dataset.frame, Frequency.of(dataset.frame.index).per_year
    for name, transform in scale_of(frame, dataset.transforms).transforms.items():
        if form == "level":
            yield name, frame[name].dropna(), transform
        elif transform == "log":
            lag = 1 if form == "growth" else year
            yield name, 100 * (frame[name] / frame[name].shift(lag) - 1).dropna(), "level"


def rmse_ratio(series, transform, origins):
    """ar's RMSE up to a year ahead with the screen over that without, or NaN with no origin."""
    year, squares = Frequency.of(series.index).per_year, np.zeros(2)
    for origin in origins:
        past, future = series[:origin][-35 * year :], series[origin + 1 : origin + year]
        if len(past) < 8 * year or len(future) < year:
            continue
        window = seen(past, transform)
        actual = window.scale.encode(future.to_frame("x"))["x"].to_numpy()
        for place, data in enumerate((window.data, window.published)):
            if place == 0 or window.screened:
                forecast = ar_forecast(data, window.scale, year)
            squares[place] += ((forecast - actual) ** 2).sum()
    return np.sqrt(squares[0] / squares[1]) if squares[1] else np.nan


def ratios(name, form, first, last, count=None):
    """By series, from `count` origins that are spread over the span, or from every quarter."""
    dataset = builtin(name)
    index = dataset.frame.loc[first:last].index
    origins = index[:: Frequency.of(index).per_year // 4]
    if count:
        origins = origins[np.linspace(0, len(origins) - 5, count).astype(int)]
    found = {x: rmse_ratio(values, how, origins) for x, values, how in in_form(dataset, form)}
    return pd.Series(found).dropna()


def geometric_mean(values):
    return np.exp(np.log(values).mean())


@pytest.mark.parametrize("form", FORMS)
def test_before_2020_the_screen_leaves_ar_about_as_it_is(form):
    found = [ratios(name, form, str(year), "2018", 3) for name, year in FIRST_ORIGINS.items()]
    assert geometric_mean(pd.concat(found)) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", ["us", "us_monthly", "uk"])
def test_after_2020_the_screen_does_not_raise_ars_errors(name, form):
    assert geometric_mean(ratios(name, form, "2020-06", "2025", 4)) <= 1


if __name__ == "__main__":
    for form in FORMS:
        before = {name: (str(year), "2018", 16) for name, year in FIRST_ORIGINS.items()}
        after = dict.fromkeys(["us", "us_monthly", "uk"], ("2020-06", "2025"))
        for title, spans in (("before 2020", before), ("from 2020Q2", after)):
            found = pd.concat({name: ratios(name, form, *span) for name, span in spans.items()})
            print(form, title, len(found), f"{geometric_mean(found):.3f}")
            print(found.nlargest(5).round(2).to_dict())

from math import log

import numpy as np
import pandas as pd
import pytest

from macrorace.scoring.measure import MEASURES, Measure, measure_name
from macrorace.spec import Frequency, InputError, Scale

SCALE = Scale({"YER": "log", "URX": "fraction", "STN": "level"})
MEASURE = Measure(SCALE)
LEVELS = pd.DataFrame(
    {"YER": [100.0, 102, 105], "URX": [0.09, 0.08, 0.07], "STN": [np.nan, -0.5, 1]},
    pd.period_range("1999Q1", periods=3, freq="Q"),
)


def walk(frequency, name="YER"):
    index = pd.period_range("1990-01", periods=6 * frequency.per_year, freq=frequency.code)
    steps = np.random.default_rng(0).normal(0.01, 0.02, len(index))
    return pd.Series(0.05 * np.exp(steps.cumsum()), index, name=name)


def by_pandas(x, how, origin, year):
    ends = (x.index + 1).year != x.index.year
    means = x.groupby(x.index.year).mean()

    def in_last_period(values):
        return values.reindex(x.index.year).set_axis(x.index).where(ends)

    if x.name == "URX":
        changes = {"qoq": x.diff(), "annualised": year * x.diff(), "yoy": x.diff(year)}
        others = {"q4_q4": x.diff(year).where(ends), "year_average": in_last_period(means)}
        return 100 * (changes | others).get(how, x)
    return {
        "growth": 100 * np.log(x / x[origin]),
        "level": x,
        "qoq": 100 * x.pct_change(),
        "annualised": 100 * ((x / x.shift()) ** year - 1),
        "yoy": 100 * x.pct_change(year),
        "q4_q4": 100 * x.pct_change(year).where(ends),
        "year_average": 100 * in_last_period(means.pct_change()),
    }[how]


def converted(measure, history, paths):
    origin = history.index[-1]
    past = history.reindex(pd.period_range(end=origin, periods=measure.memory)).to_numpy()
    return measure.convert(history.name, past, np.asarray(paths, dtype=float), origin.ordinal)


@pytest.mark.parametrize("name", ["YER", "URX"])
@pytest.mark.parametrize("frequency", Frequency)
@pytest.mark.parametrize("how", MEASURES)
def test_each_measure_is_its_formula_from_every_origin(how, frequency, name):
    x, year = walk(frequency, name), frequency.per_year
    measure = Measure(SCALE, {name: how}, frequency)
    for origin in x.index[: 3 * year]:
        path = x[origin + 1 :]
        values = converted(measure, x[:origin], path)
        expected = by_pandas(x, how, origin, year)[origin + 1 :]
        if (how, name) == ("year_average", "URX"):
            expected = expected.where(path.index >= x.index[year - 1])
        np.testing.assert_allclose(values.ravel(), expected, atol=1e-10)


def test_a_path_is_scored_as_growth_since_the_origin_or_as_a_rate():
    expected = [[100 * log(1.02), 100 * log(1.05)], [8, 7], [-0.5, 1]]
    for name, path in zip(LEVELS, expected, strict=True):
        np.testing.assert_allclose(converted(MEASURE, LEVELS[name][:1], LEVELS[name][1:]), path)


def test_draws_are_converted_one_by_one():
    draws = np.array([[110.0, 99], [90, 99]])
    values = converted(MEASURE.using("qoq"), LEVELS["YER"][:1], draws)
    np.testing.assert_allclose(values.ravel(), [10, -10, -10, 10])


@pytest.mark.parametrize("name", ["YER", "URX"])
@pytest.mark.parametrize("stated", ["level", "qoq", "annualised", "yoy"])
@pytest.mark.parametrize("wanted", MEASURES)
def test_a_whole_path_in_one_measure_gives_every_other(stated, wanted, name):
    x = walk(Frequency.QUARTERLY, name)
    past, path, origin = x.to_numpy()[None, 2:10], x.to_numpy()[None, 10:], [x.index[9].ordinal]
    given = {stated: MEASURE.using(stated).convert(name, past, path, origin)}
    measure = MEASURE.using(wanted)
    np.testing.assert_allclose(
        measure.restate(name, past, given, origin), measure.convert(name, past, path, origin)
    )


def test_a_lone_value_converts_only_where_no_step_is_missing():
    past, origin, nan = np.full((1, 8), 100.0), [pd.Period("1999Q4").ordinal], np.nan
    yoy = {"yoy": np.array([[nan, nan, nan, 2, nan, 3]])}
    growth = [[nan, nan, nan, 100 * log(1.02), nan, nan]]
    np.testing.assert_allclose(MEASURE.restate("YER", past, yoy, origin), growth)
    assert np.isnan(MEASURE.using("qoq").restate("YER", past, yoy, origin)).all()
    rate = {"annualised": np.array([[nan, 100 * (1.01**4 - 1)]])}
    np.testing.assert_allclose(MEASURE.using("qoq").restate("YER", past, rate, origin), [[nan, 1]])


def test_a_bare_measure_leaves_rates_as_levels():
    names = list(SCALE.transforms)
    measure = Measure.chosen({"": "yoy", "stn": "qoq"}, SCALE, names, Frequency.QUARTERLY)
    assert [measure.how(name) for name in names] == ["yoy", "level", "qoq"]
    with pytest.raises(InputError, match="Did you mean 'YER'"):
        Measure.chosen({"YERR": "yoy"}, SCALE, names, Frequency.QUARTERLY)


def test_a_measure_may_be_spelt_in_other_ways():
    words = ["Annualized", "Q4/Q4", "year average", "YoY"]
    assert [*map(measure_name, words)] == ["annualised", "q4_q4", "year_average", "yoy"]

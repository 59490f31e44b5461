"""Chow-Lin interpolation.

reference/chow_lin.csv is from `td` of the R package tempdisagg 1.2.0 (Sax and Steiner), with its
default method, on the yearly values below.
"""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import macrorace
from macrorace.data import builtin
from macrorace.data.interpolation import chow_lin
from macrorace.spec import InputError

QUARTERS = builtin("euro_area").frame.loc["1995Q1":"2010Q2", ["YER", "XTR", "LNN"]]


@pytest.fixture(scope="module")
def years():
    frame = builtin("euro_area").frame.loc["1995Q1":"2009Q4"]
    how = {"MTR": "sum", "URX": "mean", "LFN": "last", "PCR": "mean"}
    return frame.groupby(frame.index.asfreq("Y")).agg(how)


def test_the_command_agrees_with_tempdisagg(cli, years, tmp_path):
    years.to_csv(tmp_path / "years.csv")
    QUARTERS.to_csv(tmp_path / "quarters.csv")
    result = cli(
        *("data", "interpolate", str(tmp_path / "years.csv"), "--format", "csv"),
        *("--data", str(tmp_path / "quarters.csv"), "--indicator", "MTR=YER,XTR"),
        *("--indicator", "URX=LNN", "--indicator", "LFN=lnn"),
        *("--conversion", "MTR=sum", "--conversion", "LFN=last"),
    )
    assert result.exit_code == 0, result.stderr
    ours = pd.read_csv(io.StringIO(result.stdout), index_col="period")
    theirs = pd.read_csv(Path(__file__).parent / "reference" / "chow_lin.csv", index_col="period")
    pd.testing.assert_frame_equal(ours, theirs, rtol=1e-6)
    assert "From 2010Q1 it is extrapolated" in result.stderr
    assert "URX and PCR is taken as the mean" in result.stderr


@settings(max_examples=20, derandomize=True, deadline=None)
@given(
    st.lists(st.floats(-1e6, 1e6), min_size=5, max_size=12),
    st.sampled_from(["mean", "sum", "first", "last"]),
    st.sampled_from(["Q", "M"]),
)
def test_the_years_always_come_back(values, conversion, code):
    coarse = pd.Series(values, pd.period_range("2000", periods=len(values), freq="Y"))
    coarse.iloc[2] = np.nan
    index = pd.period_range("2000-01", coarse.index[-1].end_time, freq=code)
    indicator = pd.DataFrame({"x": np.random.default_rng(0).normal(size=len(index))}, index)
    fine = chow_lin(coarse, indicator, conversion).values
    back = fine.groupby(index.asfreq("Y")).agg(conversion)
    assert np.allclose(back[coarse.notna()], coarse.dropna(), rtol=1e-6, atol=1e-3)


def test_a_series_that_is_a_multiple_of_its_indicator_is_recovered():
    truth = 3 * QUARTERS["YER"].loc[:"2009Q4"] + 5
    coarse = truth.groupby(truth.index.asfreq("Y")).mean().to_frame("PYN")
    found = macrorace.interpolate(coarse, data=QUARTERS, indicators={"PYN": "YER"})
    assert found["PYN"].to_numpy() == pytest.approx(3 * QUARTERS["YER"] + 5)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"data": QUARTERS}, "or neither"),
        ({"indicators": {"MTR": "YER"}}, "or neither"),
        ({"data": QUARTERS, "indicators": {"GDN": "YER"}}, "GDN"),
        ({"data": QUARTERS, "indicators": {"MTR": "sales"}}, "sales"),
        ({"data": QUARTERS, "indicators": {"MTR": "YER,YER"}}, "combination"),
        ({"data": QUARTERS[-14:], "indicators": {"MTR": "YER"}}, "needs 4"),
        ({"conversion": "total"}, "conversion"),
        ({"frequency": "annual"}, "frequency"),
    ],
)
def test_what_cannot_be_done_is_refused(years, arguments, words):
    with pytest.raises(InputError, match=words):
        macrorace.interpolate(years, **arguments)


def test_quarters_become_months_but_not_quarters():
    with pytest.raises(InputError, match="quarterly already"):
        macrorace.interpolate(QUARTERS)
    months = macrorace.interpolate(QUARTERS[-12:], frequency="monthly")
    assert np.allclose(months.groupby(months.index.asfreq("Q")).mean(), QUARTERS[-12:])

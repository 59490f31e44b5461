"""What is known at the end of a month, and that nothing else reaches a forecast."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import macrorace
from macrorace.spec import Description, Estimate, Forecast, InputError

QUIET = {"in_process": True, "progress": False}
MADE = ["model", "variable", "origin", "horizon", "forecast", "q05", "q95"]


class Watcher:
    """A random walk that keeps what it was shown."""

    def describe(self):
        return Description("watcher")

    def estimate(self, data, monthly, targets):
        self.data, self.monthly = data, monthly
        return Estimate(data[list(targets)].ffill().iloc[-1])

    def forecast(self, solution, horizon):
        return Forecast(pd.DataFrame([solution.state] * horizon).reset_index(drop=True))


def shown(**given):
    watcher = Watcher()
    notes = macrorace.forecast(watcher, horizon=1, **given).attrs["notes"]
    return watcher.data, watcher.monthly, notes


def ends(frame):
    return {name: str(frame[name].last_valid_index()) for name in frame}


def test_each_series_is_cut_by_its_own_lag():
    given = {"data": "us", "monthly": "us_monthly", "origin": "2008Q3", "targets": "YER"}
    last = ends(shown(**given, month=2, lag={"retailx": 2})[1])
    assert [last[name] for name in ("STN", "INDPRO", "RETAILx")] == [
        "2008-11",
        "2008-10",
        "2008-09",
    ]


def test_a_month_that_was_never_published_is_filled_only_once_the_next_is_out():
    given = {"data": "us", "monthly": "us_monthly", "origin": "2025Q3", "targets": "YER"}
    assert ends(shown(**given, month=2)[1])["HICP"] == "2025-09"
    assert shown(**given, month=3)[1].loc["2025-10", "HICP"] == pytest.approx(324.654)


@pytest.mark.parametrize("layout", ["folder", "table"])
def test_vintages_decide_what_is_known(economy, tmp_path, layout):
    quarters, months = economy
    dates = {"2010-01-15": "2009-11", "2010-02-15": "2009-12", "2010-03-01": "2010-02"}
    rows = []
    for revision, (date, last) in enumerate(dates.items()):
        vintage = months.loc[:last, ["freight"]] + revision
        vintage.to_csv(tmp_path / f"release_{date}.csv")
        rows.append(vintage.reset_index().melt("period").assign(vintage=date))
    source = tmp_path if layout == "folder" else pd.concat(rows).astype({"period": str})
    seen = shown(data=quarters, monthly=source, origin="2009Q4", month=2)[1]
    np.testing.assert_allclose(seen["freight"], months.loc[:"2009-12", "freight"] + 1)


def test_accounts_that_are_not_out_are_estimated_too(economy):
    quarters, months = economy
    given = {"data": quarters, "monthly": months, "origin": "2009Q4", "lag": {"accounts": 2}}
    data, _, notes = shown(**given, month=1)
    assert ends(data)["output"] == "2009Q3"
    assert any("2009Q4 was not yet out for output" in note for note in notes)
    assert ends(shown(**given, month=2)[0])["output"] == "2009Q4"
    table = macrorace.forecast("bridge", horizon=2, month=1, **given)
    assert table["period"].unique().tolist() == ["2010Q1", "2010Q2"]


def test_dated_vintages_of_the_accounts_say_when_they_came_out(economy):
    quarters, months = economy
    vintages = pd.DataFrame(
        {
            "2009-11-15": quarters.loc[:"2009Q3", "output"],
            "2010-02-15": quarters.loc[:"2009Q4", "output"],
        }
    )
    given = {"vintages": {"output": vintages}, "monthly": months, "origin": "2009Q4"}
    assert ends(shown(**given, month=1)[0]) == {"output": "2009Q3"}
    assert ends(shown(**given, month=2)[0]) == {"output": "2009Q4"}


@pytest.mark.parametrize(("month", "lag", "last"), [(2, 1, "2009Q4"), (1, 2, "2009Q3")])
def test_altering_anything_unpublished_changes_no_forecast(economy, tmp_path, month, lag, last):
    quarters, months = economy
    generator = np.random.default_rng(0)
    other_quarters = quarters.copy()
    later = other_quarters.index > last
    other_quarters[later] *= generator.uniform(0.8, 1.2, (later.sum(), 2))
    other_months = months.copy()
    later = other_months.index > pd.Period("2009-11") + month
    other_months[later] *= generator.uniform(0.8, 1.2, (later.sum(), 3))
    settings = {
        "models": "ar,var,combo_weighted",
        "nowcast": ("umidas", "bridge")[month - 1],
        "origins": "2008Q4:2009Q4",
        "horizons": "1,2",
        "month": month,
        "lag": {"accounts": lag},
        "draws": 60,
    }
    first = macrorace.race(quarters, monthly=months, out=tmp_path, **settings, **QUIET)
    second = macrorace.race(other_quarters, monthly=other_months, **settings, **QUIET)
    assert first.failures.empty
    assert not first.forecasts["actual"].equals(second.forecasts["actual"])
    assert_frame_equal(first.forecasts[MADE], second.forecasts[MADE], check_exact=True)

    # Scored again, growth still counts from the model's own estimate of the origin.
    again = macrorace.report(tmp_path, measure="qoq", write=False).forecasts
    growth, change = (
        rows.query("horizon == 1 and model == 'ar'") for rows in (first.forecasts, again)
    )
    np.testing.assert_allclose(100 * np.expm1(growth["forecast"] / 100), change["forecast"])


@pytest.mark.slow
def test_check_catches_a_plugin_that_reads_later_months(plugin_file):
    cheat = """
def estimate(data, monthly, targets):
    from macrorace.data import builtin
    production = builtin("us_monthly").frame["INDPRO"]
    growth = production[monthly.index[-1] + 1] / monthly["INDPRO"].iloc[-1]
    return Estimate(("", growth * data[list(targets)].iloc[-1]))
"""
    found = macrorace.check(plugin_file("peek", more=cheat).path, only="no_look_ahead")
    assert found["result"].item() == "failed"
    assert "not yet published" in found["detail"].item()


def test_months_that_go_unused_get_a_note_with_the_flag(economy):
    quarters, months = economy
    averaged = macrorace.forecast("ar", data=[quarters, months[:"2014-10"]], targets="output")
    assert any("2014-10" in note and "--monthly" in note for note in averaged.attrs["notes"])
    idle = macrorace.forecast("ar", data=quarters, monthly=months, targets="output")
    assert any("not used" in note and "--nowcast" in note for note in idle.attrs["notes"])


def test_the_two_us_sets_join():
    joined = macrorace.load_data(["us", "us_monthly"])
    assert joined["PCD"].equals(macrorace.load_data("us")["PCD"])
    assert {"INDPRO", "RETAILx"} <= set(joined)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"month": 4}, "from 1 to 3"),
        ({"lag": {"fright": 1}}, "Did you mean 'freight'"),
        ({"lag": {"freight": -1}}, "lag of freight"),
        ({"monthly": None, "month": 2}, "Give --monthly"),
        ({"monthly": None, "nowcast": "bridge"}, "needs monthly series"),
        ({"monthly": "us"}, "needs monthly series"),
        ({"nowcast": "brigde"}, "Did you mean 'bridge'"),
        ({"nowcast": "absent.csv"}, "no such file"),
        ({"nowcast": "bridge", "options": {"indicators": "fright"}}, "Did you mean 'freight'"),
        ({"transforms": {"nothing": "log"}}, "nothing"),
    ],
)
def test_bad_input_is_named(economy, given, message):
    quarters, months = economy
    with pytest.raises(InputError, match=message):
        macrorace.forecast("ar", **{"data": quarters, "monthly": months, **given})

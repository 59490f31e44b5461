"""What the plugin derives, and what it may not borrow."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import macrorace
from macrorace_plugins.awm import anchors, plugin

TARGETS = ["YER", "PCR", "ITR", "YED", "WRN", "URX"]


def paths(data, **options):
    return plugin.fit(data, options=options).forecast(4, variables=TARGETS).paths


def borrows(fit):
    return any("paper's database" in note for note in fit.notes)


@pytest.mark.parametrize(
    ("name", "in_growth", "least"),
    [("KSR", True, 0.99), ("TFT", True, 0.95), ("PYR", True, 0.85), ("YGA", False, 0.97)],
)
def test_derived_series_move_with_the_papers_own(euro_area, original, name, in_growth, least):
    both = pd.concat([plugin.fit(euro_area[:"1998Q4"]).history[name], original[name]], axis=1)
    both = np.log(both).diff() if in_growth else both
    assert both.corr().iloc[0, 1] > least


def test_the_euro_area_borrows_ratios_and_says_so(euro_area, original):
    fit = plugin.fit(euro_area)
    history = fit.history
    assert borrows(fit)
    assert history["KSR"].iloc[0] == pytest.approx(11.92 * euro_area["YER"].iloc[0])
    assert_allclose(history["GDN_YEN"]["1997Q4":], original["GDN_YEN"]["1997Q4"], atol=1e-4)
    for stock, flow in (("LSR", "YER"), ("NFA", "YEN")):
        ours, theirs = ((d[stock] / d[flow])["1997Q4"] for d in (history, original))
        assert ours == pytest.approx(theirs)
    assert_allclose(
        history["NFA"].diff()["1998Q1":], (euro_area.eval("CAN_YEN*YIN"))["1998Q1":], 1e-5
    )
    assert_allclose(history["PYR"], euro_area["PCR"] / (1 - euro_area["SAX"]))


def test_nothing_is_borrowed_from_after_the_origin(euro_area, original, monkeypatch):
    window = euro_area[:"1994Q4"]
    assert borrows(plugin.fit(window))
    before = paths(window)
    altered = original.copy()
    altered["1995Q1":] *= 1.5
    altered["URT"] *= 1.5  # estimated on data to 1998, so every value of it is hindsight
    monkeypatch.setattr(anchors, "_original", lambda: altered)
    assert_frame_equal(paths(window), before, check_exact=True)


@pytest.mark.parametrize("change", [{"STN": lambda d: d.STN + 2}, {"URX": lambda d: d.URX * 1.3}])
def test_another_economy_borrows_nothing(euro_area, change):
    other = euro_area.assign(**change)
    fit = plugin.fit(other)
    assert not borrows(fit)
    assert any(note.startswith("Assumed for lack of data") for note in fit.notes)
    assert_frame_equal(paths(other), paths(other, anchors="none"), check_exact=True)


def test_the_users_own_series_come_first(euro_area):
    own = euro_area.assign(URT=0.08, GDN=euro_area["YIN"], KSR=10 * euro_area["YER"])
    history = plugin.fit(own).history
    assert_frame_equal(history[["URT", "GDN", "KSR"]], own[["URT", "GDN", "KSR"]])


def test_deflators_may_be_100_in_their_base_year(euro_area):
    rebased = euro_area.copy()
    rebased[["YED", "PCD", "GCD", "ITD", "XTD", "MTD"]] *= 100
    assert_frame_equal(paths(rebased), paths(euro_area).eval("YED = 100*YED"), rtol=1e-8)


def test_wages_in_other_units_are_rescaled_with_a_note(euro_area):
    fit = plugin.fit(euro_area.assign(WRN=1000 * euro_area["WRN"]))
    assert any("wage share" in note for note in fit.notes)
    assert (fit.history["WIN"] / fit.history["YFN"]).mean() == pytest.approx(0.59)


def test_series_that_stop_early_grow_like_their_stand_ins(euro_area):
    data = euro_area.copy()
    data.loc["2010Q1":, ["SAX", "YWR", "YWD", "COMPR", "CAN_YEN", "NFN_YEN", "LFN"]] = np.nan
    fit = plugin.fit(data)
    growth = np.log(data.combine_first(fit.history[["YWR", "YWD", "COMPR"]]).abs()).diff()[
        "2010Q1":
    ]
    assert_allclose(growth[["YWR", "YWD", "COMPR"]], growth[["us_gdp", "us_cpi", "POILU"]])
    assert fit.history.iloc[-1].notna().all()
    assert "Where the data lack YWR, it grows like us_gdp." in fit.notes


def test_the_needed_series_are_enough(euro_area):
    table = macrorace.forecast("awm", data=euro_area[list(plugin.describe().needs)], draws=20)
    assert set(TARGETS) <= set(table["variable"])
    assert table[["forecast", "q05", "q95"]].notna().all(axis=None)


def test_it_is_skipped_with_the_names_of_what_it_lacks(euro_area):
    with pytest.raises(macrorace.InputError, match="lack XTD, WRN"):
        macrorace.forecast("awm", data=euro_area.drop(columns=["WRN", "XTD"]))

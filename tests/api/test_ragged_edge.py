"""A value that is published after the origin stands, whatever the model."""

from pathlib import Path

import numpy as np
import pytest

import macrorace

SMALL = Path(__file__).with_name("inputs") / "small.model"
BANDS = ["q05", "q25", "q75", "q95"]


@pytest.fixture(scope="module")
def rate_is_early():
    data = macrorace.load_data("euro_area").copy()
    early = data.loc["2017Q4", "STN"] + 0.5
    data.loc["2017Q4"] = np.nan
    data.loc["2017Q4", "STN"] = early
    return data


@pytest.mark.parametrize("model", ["random_walk", "ar", "threshold", "factor", "bvar", "seam"])
def test_a_published_value_stands_with_no_band_and_no_target_vanishes(rate_is_early, model):
    table = macrorace.forecast(model, data=rate_is_early, targets="YER,STN", horizon=3)
    rows = table.set_index(["variable", "period"])
    published = rate_is_early.loc["2017Q4", "STN"]
    assert rows.loc[("STN", "2017Q4"), ["forecast", *BANDS]].tolist() == [published] * 5
    assert len(rows) == 6
    assert rows["forecast"].notna().all()
    assert rows.loc[("STN", "2018Q1"), "q05"] < rows.loc[("STN", "2018Q1"), "q95"]
    assert [note.subject for note in table.attrs["notes"] if note.kind == "edge"] == ["STN"]


def test_a_model_without_conditions_goes_on_from_the_published_value(rate_is_early):
    ragged = macrorace.forecast("ar", data=rate_is_early, targets="YER,STN", horizon=3)
    alone = macrorace.forecast("ar", data=rate_is_early[["STN"]], horizon=2)
    later = ragged.query("variable == 'STN' and horizon > 1")
    np.testing.assert_allclose(later["forecast"], alone["forecast"])


def test_an_origin_leaves_the_edge_out(rate_is_early):
    asked = {"targets": "YER,STN", "horizon": 2}
    cut = macrorace.forecast("var", data=rate_is_early.loc[:"2017Q3"], **asked)
    named = macrorace.forecast("var", data=rate_is_early, origin="2017Q3", **asked)
    np.testing.assert_allclose(named["forecast"], cut["forecast"])


def test_an_equation_model_keeps_published_accounts_when_one_exogenous_series_is_late():
    data = macrorace.load_data("us")[["YER", "PCR", "GCR", "ITR", "XTR", "MTR", "POILU"]].copy()
    data.loc["2026Q2", "POILU"] = np.nan
    first = macrorace.forecast(SMALL, data=data, horizon=2).query("horizon == 1")
    for row in first.itertuples():
        assert row.forecast == row.q05 == row.q95 == data.loc["2026Q2", row.variable]
    assert {"YER", "PCR", "MTR"} <= set(first["variable"])


def test_a_models_own_variable_can_be_shown():
    table = macrorace.forecast(SMALL, data="us", targets="GAP,YER,YET", horizon=2, draws=0)
    levels = table.pivot(index="period", columns="variable", values="forecast")
    np.testing.assert_allclose(levels["GAP"], 100 * np.log(levels["YER"] / levels["YET"]))


def test_own_variables_that_are_not_shown_are_named():
    notes = macrorace.forecast(SMALL, data="us", horizon=1, draws=0).attrs["notes"]
    assert [note.subject for note in notes if note.kind == "variables"] == ["GAP"]

"""A model has one forecast from an origin, whichever way it is asked for."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import macrorace
from macrorace.backtest.record import read_run

SMALL = Path(__file__).with_name("inputs") / "small.model"
BANDS = ["q05", "q25", "q75", "q95"]
HERE = {"in_process": True}
RACE = {"in_process": True, "progress": False}


@pytest.fixture(scope="module")
def ragged():
    """GDP and its deflator are a quarter behind the short rate."""
    data = macrorace.load_data("euro_area")[["YER", "YED", "STN", "URX", "HICP"]].copy()
    data.loc["2017Q4", ["YER", "YED"]] = np.nan
    data.loc["2017Q4", "STN"] = 0.2
    return data


def rows_of(table, model):
    return table[table["model"] == model].reset_index(drop=True)


@pytest.mark.parametrize("targets", ["YER", "YER,STN"])
@pytest.mark.parametrize("model", ["ar", "var"])
def test_a_forecast_is_the_same_alone_and_beside_a_combination(ragged, model, targets):
    asked = {"data": ragged, "targets": targets, "horizon": 3}
    alone = macrorace.forecast(model, **asked)
    together = macrorace.forecast("var,ar,combo_mean", **asked, **HERE)
    assert_frame_equal(rows_of(together, model), alone, check_exact=True)
    assert set(rows_of(together, "combo_mean")["variable"]) == set(targets.split(","))


def test_a_forecast_is_the_same_in_a_sandbox(ragged):
    asked = {"data": ragged, "targets": "YER,STN", "horizon": 2}
    together = macrorace.forecast("var,ar", jobs=1, **asked)
    assert_frame_equal(rows_of(together, "var"), macrorace.forecast("var", **asked), rtol=1e-9)


def test_a_races_outlook_is_the_forecast_from_ragged_data(ragged, tmp_path):
    models = "var,ar,combo_mean"
    macrorace.race(ragged, models=models, targets="YER,STN", origins="2015Q1", out=tmp_path, **RACE)
    outlook = read_run(tmp_path).outlook.query("measure == 'level'")
    table = macrorace.forecast(models, data=ragged, targets="YER,STN", **HERE)
    both = table.merge(outlook, on=["model", "variable", "period", "horizon"], suffixes=("", "_"))
    assert len(both) == len(table) == 3 * 2 * 8
    for column in ["forecast", *BANDS]:
        np.testing.assert_allclose(both[column], both[f"{column}_"], rtol=1e-12)


@pytest.mark.parametrize("origin", ["2012Q4", "2021Q2"])
def test_a_forecast_from_an_origin_is_the_one_that_is_raced(origin):
    """From 2021Q2 the screen and the bands' floor are both at work."""
    asked = {"data": "us", "targets": "YER,PCR", "measure": "yoy", "seed": 3}
    models = ["bvar", "threshold", SMALL, "combo_median"]
    raced = macrorace.race(models=models, origins=origin, horizons="2,4", **asked, **RACE).forecasts
    table = macrorace.forecast(models, origin=origin, horizon=4, **asked, **HERE)
    both = raced.merge(table, on=["model", "variable", "horizon"], suffixes=("", "_"))
    assert len(both) == len(raced) == 4 * 2 * 2
    np.testing.assert_allclose(both["forecast"], both["scored"], rtol=1e-12)
    for band in BANDS:
        np.testing.assert_allclose(both[band], both[f"scored_{band}"], rtol=1e-12)


def test_a_forecast_on_vintages_is_the_one_that_is_raced():
    asked = {"vintages": "uk", "targets": "YER", "measure": "qoq"}
    raced = macrorace.race(models="ar", origins="2016Q2", horizons=4, **asked, **RACE).forecasts
    table = macrorace.forecast("ar", origin="2016Q2", horizon=4, **asked)
    assert table["scored"].iloc[-1] == pytest.approx(raced["forecast"].item(), rel=1e-12)
    assert table["scored_q95"].iloc[-1] == pytest.approx(raced["q95"].item(), rel=1e-12)
    revised = macrorace.forecast("ar", origin="2016Q2", horizon=4, data="uk", targets="YER")
    assert revised["forecast"][0] != pytest.approx(table["forecast"][0], rel=1e-3)


def test_a_model_whose_own_series_is_late_keeps_its_origin_beside_others():
    data = macrorace.load_data("us")[["YER", "PCR", "GCR", "ITR", "XTR", "MTR", "POILU"]].copy()
    data.loc["2026Q2", "POILU"] = np.nan
    asked = {"data": data, "targets": "YER,MTR", "horizon": 3}
    alone = macrorace.forecast(SMALL, **asked)
    together = macrorace.forecast([SMALL, "ar", "combo_mean"], **asked, **HERE)
    assert alone["period"][0] == "2026Q2"
    pd.testing.assert_series_equal(rows_of(together, "small")["forecast"], alone["forecast"])
    levels = together.pivot(index=["variable", "period"], columns="model", values="forecast")
    shared = levels.dropna()
    assert len(shared) == 4
    np.testing.assert_allclose(shared["combo_mean"], shared[["small", "ar"]].mean(axis=1))
    pooled = rows_of(together, "combo_mean").query("variable == 'YER'")
    gdp = levels.loc["YER"].loc["2026Q3", ["small", "ar"]]
    growth = 100 * np.log(gdp / data["YER"].iloc[-1])
    assert pooled["scored"].iloc[0] == pytest.approx(growth.mean())


def test_a_shock_is_the_same_alone_beside_others_and_in_a_race():
    asked = {"data": "us", "origin": "2019Q4", "scenario": "oil", "targets": "YER"}
    alone = macrorace.shock(SMALL, **asked)
    together = macrorace.shock([SMALL, "var"], **asked, **HERE)
    raced = macrorace.race("us", models=SMALL, targets="YER", origins="2019Q4", **RACE).shocks
    raced = raced.query("scenario == 'oil' and variable == 'YER'")
    np.testing.assert_allclose(rows_of(together, "small")["response"], alone["response"])
    np.testing.assert_allclose(raced["response"], alone["response"])


def test_a_model_sees_the_scale_that_it_declares_beside_others_too(plugin_file):
    """The screen finds other extremes in the oil price's level than in its logarithm."""
    oil = plugin_file(
        about="transforms={'POILU': 'level'}",
        estimate="data = data.assign(YER=data['YER'] + 1000 * data['POILU'].mean())",
    )
    alone = macrorace.forecast(oil.path, targets="YER", origin="2009Q1", horizon=2)
    asked = {"targets": "YER", "origins": "2009Q1", "horizons": 2}
    raced = macrorace.race(models=[oil.path, "ar"], **asked, **RACE).forecasts
    assert raced["forecast"][0] == pytest.approx(alone["scored"].iloc[-1], rel=1e-12)


def test_the_area_wide_model_is_the_same_alone_and_in_a_field():
    alone = macrorace.forecast("awm", targets="YER", origin="2009Q1", horizon=4, draws=0)
    asked = {"targets": "YER", "origins": "2009Q1", "horizons": 4, "draws": 0}
    raced = macrorace.race(models="awm,ar", **asked, **RACE).forecasts
    assert raced["forecast"][0] == pytest.approx(alone["scored"].iloc[-1], rel=1e-12)


def test_the_area_wide_model_runs_on_data_that_lack_indirect_taxes():
    table = macrorace.forecast("awm", data="us", targets="YER", origin="2019Q4", horizon=1, draws=0)
    assert table["forecast"].notna().all()
    assert "TIN" not in macrorace.load_data("us")

import numpy as np
import pandas as pd
import pytest

import macrorace
from macrorace.backtest.record import read_run

QUICK = {"targets": "YER,URX", "in_process": True, "progress": False}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    models = "ar,var,random_walk,combo_mean,combo_weighted"
    macrorace.race(models=models, origins="2010:2012", out=folder, **QUICK)
    return read_run(folder)


def points(run, measure, variable="YER"):
    rows = run.outlook[(run.outlook["measure"] == measure) & (run.outlook["variable"] == variable)]
    return rows.pivot(index="period", columns="model", values="forecast")


def test_a_race_ends_with_each_models_own_forecast_from_the_last_period(run):
    own = macrorace.forecast("ar", targets="YER,URX", horizon=8).query("variable == 'YER'")
    rows = run.outlook.query("model == 'ar' and variable == 'YER' and measure == 'level'")
    assert run.manifest.outlook.origin == "2017Q4"
    np.testing.assert_allclose(rows["forecast"], own["forecast"])
    np.testing.assert_allclose(rows[["q05", "q95"]], own[["q05", "q95"]], rtol=1e-7)
    assert "2017Q4" not in set(run.forecasts["origin"])


def test_the_outlook_is_in_every_measure(run):
    levels, last = points(run, "level")["ar"], macrorace.load_data()["YER"]["2017"].sum()
    years = [last, levels[:4].sum(), levels[4:].sum()]
    assert points(run, "year_average")["ar"].to_dict() == pytest.approx(
        {"2018Q4": 100 * (years[1] / years[0] - 1), "2019Q4": 100 * (years[2] / years[1] - 1)}
    )
    assert points(run, "growth", "URX").empty


def test_combinations_pool_the_outlook_with_one_set_of_weights(run):
    growth = points(run, "growth")
    np.testing.assert_allclose(growth["combo_mean"], growth[["ar", "var"]].mean(axis=1))
    errors = run.forecasts.query("variable == 'YER' and horizon == 4 and model in ['ar', 'var']")
    weights = 1 / errors.eval("(forecast - actual) ** 2").groupby(errors["model"]).mean()
    expected = growth[["ar", "var"]] @ weights / weights.sum()
    np.testing.assert_allclose(growth["combo_weighted"][3:], expected[3:])


def test_a_forecast_with_no_weights_to_learn_fits_each_model_once(plugin_file):
    plugin = plugin_file()
    models = [plugin.path, "ar", "combo_median"]
    asked = {"targets": "YER", "origin": "2007Q2", "measure": "q4_q4", "in_process": True}
    steady = macrorace.forecast(models, **asked).query("model == 'steady'").dropna(subset="scored")
    assert [fit[0] for fit in plugin.fits()] == ["2007Q2"]
    assert steady["period"].tolist() == ["2007Q4", "2008Q4", "2009Q4"]
    assert steady["scored"].iloc[-1] == pytest.approx(100 * np.expm1(0.02))


def test_a_failed_outlook_is_named_and_costs_the_race_nothing(plugin_file):
    plugin = plugin_file(estimate="if origin == '2017Q4': 1 / 0")
    result = macrorace.race(models=[plugin.path], origins="2010", **QUICK)
    assert "ZeroDivisionError" in result.meta["outlook"]["missing"]["steady"]
    assert result.failures.empty


def test_values_after_the_outlooks_origin_stand_and_are_named(tmp_path):
    data = macrorace.load_data()[["YER", "URX", "STN"]]
    data.loc[pd.Period("2018Q1"), "STN"] = 0.1
    asked = QUICK | {"targets": "YER,URX,STN", "origins": "2010Q1", "out": tmp_path}
    macrorace.race(data, models="ar", **asked)
    run = read_run(tmp_path)
    assert points(run, "level", "STN")["ar"]["2018Q1"] == 0.1
    assert [note.subject for note in run.manifest.outlook.notes["ar"]] == ["STN"]

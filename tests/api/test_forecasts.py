import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import macrorace

INPUTS = Path(__file__).with_name("inputs")
UNSTABLE = "explosive|no stable|not stable"
RELEASED_COLUMNS = "variable,period,horizon,forecast,scored,q05,q25,q75,q95"


def notes(table):
    return " ".join(table.attrs["notes"])


@pytest.fixture(scope="module")
def euro_area():
    return macrorace.load_data("euro_area")


def test_the_model_comes_after_the_released_columns():
    table = macrorace.forecast("ar,var", targets="YER,URX", horizon=3)
    assert ",".join(table.columns) == f"{RELEASED_COLUMNS},model"
    alone = macrorace.forecast("var", targets="YER,URX", horizon=3)
    pd.testing.assert_frame_equal(table[table["model"] == "var"].reset_index(drop=True), alone)
    unemployment = alone[alone["variable"] == "URX"]
    assert_allclose(unemployment["scored"], 100 * unemployment["forecast"])


def test_a_year_average_joins_history_to_the_forecast(euro_area):
    table = macrorace.forecast("ar", targets="YER", origin="2015Q2", measure="year_average")
    assert table["period"].iloc[-1] == "2017Q4"
    levels = np.r_[euro_area["YER"]["2014Q1":"2015Q2"], table["forecast"]]
    years = levels.reshape(-1, 4).sum(axis=1)
    scored = table.dropna(subset="scored")
    assert scored["period"].tolist() == ["2015Q4", "2016Q4", "2017Q4"]
    assert_allclose(scored["scored"], 100 * (years[1:] / years[:-1] - 1))
    assert (scored["scored_q05"] < scored["scored"]).all()
    assert "year averages" in notes(table)


def test_the_terminal_shows_years_across(cli):
    result = cli("forecast", "ar", "--targets", "YER,PCR", "--measure", "year_average")
    assert result.stdout.split("\n")[0].split() == ["variable", "2018", "2019"]


def test_a_measure_for_a_series_that_is_not_forecast_is_refused():
    with pytest.raises(macrorace.InputError, match="HICP"):
        macrorace.forecast("ar", targets="YER", measure="HICP=yoy")


def test_the_combinations_average_the_models_own_forecasts(cli, tmp_path):
    models = "ar,var,arima,combo_mean,combo_median"
    result = cli(
        "forecast", models, "--targets", "YER,URX", "--chart", "fan.png", "--format", "csv"
    )
    table = pd.read_csv(io.StringIO(result.stdout))
    scored = table.pivot(index=["variable", "period"], columns="model", values="scored")
    members = scored[["ar", "var", "arima"]]
    assert_allclose(scored["combo_mean"], members.mean(axis=1))
    assert_allclose(scored["combo_median"], members.median(axis=1))
    alone = macrorace.forecast("var", targets="YER,URX")
    assert_allclose(table.loc[table["model"] == "var", "forecast"], alone["forecast"])
    assert (tmp_path / "fan.png").read_bytes().startswith(b"\x89PNG")


def test_conditions_that_begin_before_the_origin_are_refused(euro_area):
    with pytest.raises(macrorace.InputError, match="must lie after the origin 2017Q4"):
        macrorace.forecast("all", conditions=euro_area[["STN"]].tail(2))


def test_a_model_that_cannot_run_is_named_and_the_others_stand():
    table = macrorace.forecast("ar,seam", data="us", targets="YER", horizon=1, draws=0)
    assert table["model"].tolist() == ["ar"]
    assert "seam has no forecast" in notes(table)


def test_a_driver_published_after_the_origin_moves_the_forecast():
    table = macrorace.forecast("var", data=INPUTS / "gdp_late.csv", targets="YER", horizon=2)
    withheld = pd.read_csv(INPUTS / "driver_late.csv")["YER"].iloc[-1]
    assert table["forecast"][0] == pytest.approx(withheld, rel=0.002)
    assert "after 2019Q3 for XTR. They are imposed" in notes(table)


def test_a_published_value_is_not_forecast_unless_the_origin_says_so():
    arguments = {"data": INPUTS / "driver_late.csv", "horizon": 2}
    assert macrorace.forecast(INPUTS / "link.model", **arguments)["forecast"][0] == pytest.approx(
        123.733
    )
    blind = macrorace.forecast(INPUTS / "link.model", origin="2019Q3", **arguments)
    assert blind["forecast"][0] > 130


def test_a_model_without_conditions_says_what_it_left_out():
    table = macrorace.forecast("threshold", data=INPUTS / "gdp_late.csv", targets="YER")
    assert "for XTR, which the model cannot use" in notes(table)


@pytest.mark.parametrize("name", ["backward", "forward", "no_path"])
def test_an_unstable_model_says_so_beside_its_paths(name):
    model, data = INPUTS / f"{name}.model", INPUTS / "unstable.csv"
    assert re.search(UNSTABLE, notes(macrorace.forecast(model, data=data, horizon=2, draws=0)))
    if name != "no_path":
        assert re.search(UNSTABLE, notes(macrorace.shock(model, data=data, scenario="monetary")))


def test_one_model_can_screen_or_exclude_the_pandemic():
    def fourth_quarter(**choices):
        table = macrorace.forecast("ar", data="us", targets="YER", origin="2020Q2", **choices)
        return table["scored"][3], notes(table)

    screened, said = fourth_quarter()
    assert 0 < screened < 5 and "2020Q2" in said
    assert abs(fourth_quarter(screen="off", exclude="2020Q1:2020Q2")[0]) < 5
    assert fourth_quarter(screen="off")[0] < 0

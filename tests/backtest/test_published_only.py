"""Only what was published is history or an outcome."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import macrorace
from macrorace.data.load import load, read_paths
from macrorace.data.readers.options import ReadOptions

QUICK = {"in_process": True, "draws": 0}
YEARS = ["2021", "2022", "2023", "2024", "2025"]


def across(head, *rows):
    return "\n".join([head, *rows]) + "\n"


def long(column, marks):
    rows = [f"A,IE,{YEARS[i]},{i + 1},{mark}" for i, mark in enumerate(marks)]
    return across(f"FREQ,REF_AREA,TIME_PERIOD,OBS_VALUE,{column}", *rows)


def down(head, *cells):
    return across(head, *(f"{year},{cell}" for year, cell in zip(YEARS, cells, strict=True)))


TOP = ",".join(YEARS)
MARKED = {
    "imf": across(f"Country,{TOP},Estimates Start After", "Arcadia,1,2,3,4,5,2023"),
    "imf_fiscal": across(f"Country,{TOP},Estimates Start After", "Arcadia,1,2,3,4,5,FY2023/24"),
    "imf_portal": across(f"COUNTRY,LATEST_ACTUAL_ANNUAL_DATA,{TOP}", "Arcadia,2023,1,2,3,4,5"),
    "sdmx": long("OBS_STATUS", "AEPFF"),
    "sdmx_labels": long("OBS_STATUS", ["", "", "E: Estimated value", *["F: Forecast value"] * 2]),
    "eurostat_csv": long("OBS_FLAG", ["", "", "p", "bf", "f"]),
    "eurostat_tsv": "unit,geo\\TIME_PERIOD\t" + "\t".join(YEARS) + "\nI,IE\t1\t2\t3 p\t4 bf\t5 f\n",
    "beside": across("GEO,2021,,2022,,2023,,2024,,2025,", "Arcadia,1,,2,,3,p,4,f,5,f"),
    "after_values": down("year,gdp", 1, 2, "3 e", "4 (f)", "5 f"),
    "status": down("year,gdp,status", "1,actual", "2,actual", "3,", "4,Forecast", "5,projection"),
    "dates_down": across("year,gdp", "2021,1", "2022,2", "2023e,3", "2024f,4", "2025f,5"),
    "dates_across": across("name,2021,2022,2023e,2024f,2025F", "gdp,1,2,3,4,5"),
}


@pytest.fixture
def write(tmp_path):
    def written(text):
        (tmp_path / "data.csv").write_text(text)
        return tmp_path / "data.csv"

    return written


@pytest.mark.parametrize("layout", MARKED)
def test_projections_are_left_out_with_a_note(write, layout):
    dataset = load([write(MARKED[layout])], ReadOptions(frequency="annual"))
    assert dataset.frame.iloc[:, 0].tolist() == [1, 2, 3]
    (note,) = [note for note in dataset.notes if note.kind == "projections"]
    assert "from 2024" in note


@pytest.mark.parametrize("column", ["OBS_CONF", "CONF_STATUS", "status"])
def test_an_f_for_free_or_final_is_no_forecast(write, column):
    assert len(load([write(long(column, "FFFFF"))]).frame) == 5


def test_each_series_has_its_own_mark(write):
    head = f"Country,{TOP},Estimates Start After"
    text = across(head, "a,1,2,3,4,5,2022", "b,1,2,3,4,5,2024", "c,1,2,3,4,5,n/a")
    assert load([write(text)]).frame.count().tolist() == [2, 4, 5]
    text = down("year,a,a_flag,b,b_flag", *["1,,1,"] * 3, "1,f,1,", "1,f,1,f")
    assert load([write(text)]).frame[["a", "b"]].count().tolist() == [3, 4]


def test_conditions_may_be_projections(write):
    paths = read_paths(write(MARKED["dates_down"]), frequency=macrorace.spec.Frequency.ANNUAL)
    assert paths["gdp"].tolist() == [1, 2, 3, 4, 5]


def prices():
    months = pd.period_range("2020-01", "2025-12", freq="M", name="period")
    changes = 0.2 + 0.1 * np.random.default_rng(0).normal(size=len(months))
    return pd.DataFrame({"HICP": 100 * np.exp(changes.cumsum() / 100)}, months)


def scored(result):
    rows = result.forecasts.dropna(subset=["forecast", "actual"])
    return list(zip(rows["origin"], rows["horizon"], strict=True))


def monthly_race(**settings):
    usual = {"origins": "2025-08:2025-11", "horizons": 1, "measure": "qoq", "targets": "HICP"}
    return macrorace.race(models="random_walk", frequency="monthly", **QUICK, **usual | settings)


@pytest.mark.parametrize("source", ["file", "us_monthly", "loaded", "joined"])
def test_a_filled_month_is_no_outcome(source):
    gappy = prices().drop(pd.Period("2025-10"))
    data = {
        "file": lambda: gappy,
        "us_monthly": lambda: "us_monthly",
        "loaded": lambda: macrorace.load_data(gappy, frequency="monthly"),
        "joined": lambda: ["us_monthly", prices().rename(columns={"HICP": "other"})],
    }[source]()
    assert scored(monthly_race(data=data)) == [("2025-08", 1), ("2025-11", 1)]


def test_a_stored_race_that_is_scored_anew_still_knows_the_filled_month(tmp_path):
    monthly_race(data="us_monthly", horizons="1,2", origins="2025-08:2025-10", out=tmp_path / "r")
    again = macrorace.report(tmp_path / "r", measure="growth")
    assert scored(again) == [("2025-08", 1), ("2025-09", 2)]


def test_a_filled_month_in_vintages_is_no_outcome():
    rows = []
    for published in pd.period_range("2025-08", "2026-01", freq="M"):
        known = prices()[: published - 1].drop(pd.Period("2025-10"), errors="ignore")
        rows.append(known.reset_index().assign(vintage=f"{published}-15"))
    table = pd.concat(rows).rename(columns={"HICP": "value"}).astype({"period": str})
    result = monthly_race(vintages={"HICP": table})
    assert scored(result) == [("2025-08", 1), ("2025-11", 1)]


def test_a_forecast_from_the_filled_month_does_not_see_the_next():
    history = macrorace.load_data("us_monthly")["HICP"]
    september = history["2025-09"]
    path = macrorace.forecast(
        "random_walk", data="us_monthly", targets="HICP", origin="2025-10", options={"drift": False}
    )
    assert_allclose(path["forecast"], september + (september - history["2024-09"]) / 12)


def test_a_later_hole_does_not_change_an_earlier_forecast():
    whole = macrorace.load_data("us")[["YER", "YED", "STN"]]["1990":"2019"]
    holed = whole.copy()
    holed.loc["2012Q2", "STN"] = np.nan

    def forecasts(data, origin):
        race = macrorace.race(data=data, models="var", targets="YER", origins=origin, **QUICK)
        return race.forecasts["forecast"]

    assert_allclose(forecasts(holed, "2010Q1"), forecasts(whole, "2010Q1"), rtol=1e-12)
    late = whole.assign(STN=whole["STN"]["2012Q3":])
    assert_allclose(forecasts(holed, "2017Q1"), forecasts(late, "2017Q1"), rtol=1e-12)


def test_a_series_with_a_hole_is_no_default_target():
    data = macrorace.load_data("us")[["YER", "PCR"]]["1990":"2019"].set_axis(["a", "b"], axis=1)
    data.loc["2012Q2", "b"] = np.nan
    race = macrorace.race(data=data, models="ar", origins="2010Q1", **QUICK)
    assert set(race.forecasts["variable"]) == {"a"}
    assert set(macrorace.forecast("ar", data=data)["variable"]) == {"a"}

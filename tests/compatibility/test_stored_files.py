"""What users stored with a release opens in every later one.

`format_1/` was written by the first release. Never edit or regenerate it.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import macrorace

STORED = Path(__file__).with_name("format_1")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED / "run", tmp_path / "run")


def test_the_run_folder_opens_whole(folder):
    result = macrorace.report(folder)
    for name in ("forecasts", "shocks"):
        stored = pd.read_csv(STORED / "run" / f"{name}.csv")
        assert_frame_equal(getattr(result, name)[stored.columns], stored)
    errors = pd.read_csv(STORED / "run" / "forecasts.csv").eval("square = (forecast - actual)**2")
    key = ["model", "variable", "horizon"]
    rmse = errors.groupby(key)["square"].mean() ** 0.5
    assert result.scores.set_index(key)["rmse"].to_dict() == pytest.approx(rmse.to_dict())
    assert "okun" in (folder / "report.html").read_text(encoding="utf-8")


def test_the_race_file_runs_again_in_its_old_folder_and_loses_nothing(folder):
    stored = pd.read_csv(STORED / "run/forecasts.csv")
    for _ in range(2):
        result = macrorace.race(STORED / "race.toml", out=folder, in_process=True)
        assert_frame_equal(result.forecasts[stored.columns[:7]], stored[stored.columns[:7]])
    assert result.meta["format_version"] == 3
    for path in (STORED / "run").iterdir():
        assert (folder / "format_1" / path.name).read_bytes() == path.read_bytes()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"options": {"ar2": {"lags": 3}}}, "ran ar2 with other options"),
        ({"options": {"ar": {"lags": 3}}}, "ran ar with other options"),
        ({"span": "1975:2017"}, "its data differ"),
        ({"screen": "auto"}, "'screen' is off"),
    ],
)
def test_another_race_does_not_replace_the_old_one(folder, change, message):
    with pytest.raises(macrorace.InputError, match=message):
        macrorace.race(STORED / "race.toml", out=folder, **change)


def test_a_users_file_is_not_replaced_by_a_table_of_the_new_format(folder):
    (folder / "outlook.csv").write_text("mine")
    with pytest.raises(macrorace.InputError, match=r"holds a file outlook\.csv"):
        macrorace.race(STORED / "race.toml", out=folder)


def test_the_run_folder_is_rescored_in_another_measure(folder):
    rows = macrorace.report(folder, measure="yoy", write=False).forecasts
    rows = rows.query("model == 'ar' and variable == 'YER' and horizon == 2")
    growth = pd.read_csv(STORED / "run/forecasts.csv").query(
        "model == 'ar' and variable == 'YER' and horizon == 2"
    )["forecast"]
    gdp = macrorace.load_data()["YER"]
    so_far = (gdp / gdp.shift(2))["2005Q1":"2007Q2"].to_numpy()
    np.testing.assert_allclose(rows["forecast"], 100 * (so_far * np.exp(growth / 100) - 1))
    np.testing.assert_allclose(rows["actual"], 100 * gdp.pct_change(4)["2005Q3":"2007Q4"])


def test_a_race_on_vintages_is_rescored_as_far_as_its_folder_allows(folder):
    meta = json.loads((folder / "race.json").read_text())
    meta["settings"]["release"] = "first"
    (folder / "race.json").write_text(json.dumps(meta))
    rows = macrorace.report(folder, measure="qoq", release="latest", write=False).forecasts
    rows = rows.query("model == 'ar' and variable == 'YER' and horizon == 1")
    expected = 100 * macrorace.load_data()["YER"].pct_change()["2005Q2":"2007Q3"]
    np.testing.assert_allclose(rows["actual"], expected)
    with pytest.raises(macrorace.InputError, match="only with --release latest"):
        macrorace.report(folder, release=4)
    with pytest.raises(macrorace.InputError, match="yoy needs the one each origin saw"):
        macrorace.report(folder, measure="yoy", release="latest")


@pytest.mark.parametrize("name", ["okun", "seam", "nk"])
def test_the_model_files_forecast(name):
    table = macrorace.forecast(STORED / f"{name}.model", targets="YER", horizon=4, draws=0)
    assert table["scored"].abs().between(0.01, 5).all()


def test_the_scenario_file_applies():
    table = macrorace.shock(STORED / "seam.model", scenario=STORED / "scenario.toml", targets="STN")
    assert table["response"].head(8).tolist() == pytest.approx([0.5] * 8)


def test_a_folder_from_a_later_format_is_refused_and_left_alone(folder):
    meta = json.loads((folder / "race.json").read_text()) | {"format_version": 999}
    (folder / "race.json").write_text(json.dumps(meta))
    with pytest.raises(macrorace.InputError, match="Upgrade macrorace"):
        macrorace.report(folder)
    assert not (folder / "report.html").exists()

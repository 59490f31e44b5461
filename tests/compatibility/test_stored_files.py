"""What users stored with a release opens in every later one.

`format_1/` was written by the first release. Never edit or regenerate it.
"""

import json
import shutil
from pathlib import Path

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


def test_the_race_file_runs_again_in_its_old_folder(folder):
    result = macrorace.race(STORED / "race.toml", out=folder, in_process=True)
    cells = ["model", "variable", "origin", "horizon"]
    assert_frame_equal(result.forecasts[cells], pd.read_csv(STORED / "run/forecasts.csv")[cells])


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

"""Folders in format 3 open in every later release. Never edit or regenerate `format_3/`."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import macrorace
from macrorace.backtest.record import read_run

STORED = Path(__file__).with_name("format_3")
PERIODS = dict.fromkeys(("origin", "period", "vintage", "first", "last", "round"), str)


def rmse_of(run):
    errors = pd.read_csv(STORED / run / "forecasts.csv").eval("square = (forecast - actual)**2")
    return (errors.groupby(["model", "horizon"])["square"].mean() ** 0.5).to_dict()


@pytest.mark.parametrize("run", ["staff", "study/DEU", "study/ITA"])
def test_every_table_opens_whole(run):
    opened = read_run(STORED / run)
    for path in (STORED / run).glob("*.csv"):
        table = pd.read_csv(path, dtype=PERIODS)
        ours = getattr(opened, path.stem)[table.columns]
        assert_frame_equal(ours, table.astype(ours.dtypes).where(table.notna()))


def test_the_race_is_scored_again_with_its_title_labels_and_bands(tmp_path):
    folder = shutil.copytree(STORED / "staff", tmp_path / "staff")
    result = macrorace.report(folder)
    scores = result.scores.set_index(["model", "horizon"])
    assert scores["rmse"].to_dict() == pytest.approx(rmse_of("staff"))
    assert "staff" in set(result.bands["model"])
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "The staff against the models" in page


def test_the_study_is_scored_again(tmp_path):
    folder = shutil.copytree(STORED / "study", tmp_path / "study")
    scores = macrorace.report(folder).scores.set_index(["country", "model", "horizon"])
    for country in ("DEU", "ITA"):
        assert scores["rmse"][country].to_dict() == pytest.approx(rmse_of(f"study/{country}"))


@pytest.mark.parametrize(("name", "run"), [("staff", "."), ("study", "DEU")])
def test_the_race_file_runs_again_in_its_folder(name, run, tmp_path):
    folder = shutil.copytree(STORED / name, tmp_path / name)
    macrorace.race(STORED / f"{name}.toml", out=folder, in_process=True, progress=False)
    cells = ["model", "variable", "origin", "horizon", "actual"]
    then = read_run(STORED / name / run).forecasts
    assert_frame_equal(read_run(folder / run).forecasts[cells], then[cells])

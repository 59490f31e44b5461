"""A stored fit is keyed by what its origin could see, and older folders go on as they began."""

import json
import shutil
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import macrorace
from macrorace import InputError
from macrorace.backtest.record import read_run

INPUTS = Path(__file__).with_name("inputs")
QUICK = {"targets": "YER", "horizons": 1, "in_process": True, "progress": False}


@pytest.fixture(scope="module")
def data():
    return macrorace.load_data()[["YER", "STN"]].loc["1985Q1":"2001Q4"]


def origins_fitted(plugin, since=0):
    return sorted({fit[0] for fit in plugin.fits()[since:]})


def test_a_new_quarter_costs_only_its_own_fits(data, plugin_file, tmp_path):
    plugin = plugin_file()
    asked = {"models": plugin.path, "out": tmp_path / "run", **QUICK}
    macrorace.race(data.loc[:"2001Q3"], **asked)
    before = len(plugin.fits())
    extended = macrorace.race(data, **asked)
    # The old outlook had another horizon, so its origin is fitted again to be scored.
    assert origins_fitted(plugin, before) == ["2001Q3", "2001Q4"]
    fresh = macrorace.race(data, models=plugin.path, **QUICK)
    assert_frame_equal(extended.forecasts, fresh.forecasts)


def test_a_revision_keeps_the_fits_that_did_not_see_it(data, plugin_file, tmp_path):
    plugin = plugin_file()
    asked = {"models": plugin.path, "out": tmp_path / "run", **QUICK}
    macrorace.race(data, **asked)
    before = len(plugin.fits())
    revised = data.copy()
    revised.loc["2001Q2", "YER"] *= 1.001
    with pytest.raises(InputError, match="--overwrite"):
        macrorace.race(revised, **asked)
    again = macrorace.race(revised, overwrite=True, **asked)
    assert origins_fitted(plugin, before) == ["2001Q2", "2001Q3", "2001Q4"]
    fresh = macrorace.race(revised, models=plugin.path, **QUICK)
    assert_frame_equal(again.forecasts, fresh.forecasts)


def test_a_half_finished_folder_of_format_1_resumes_every_time(plugin_file, tmp_path):
    folder = shutil.copytree(INPUTS / "half_finished", tmp_path / "old")
    stored = json.loads((folder / "race.json").read_text())
    options = stored["models"]["slow"]["options"]
    assert not stored["complete"]
    assert not options
    slow = plugin_file("slow")
    asked = {"plugins": [slow.path], "models": "ar,slow", "targets": "YER", "in_process": True}
    for _ in range(2):
        result = macrorace.race(origins="2005Q1:2007Q4", out=folder, **asked)
        assert len(result.forecasts) == 2 * 12 * 2
        assert read_run(folder).manifest.settings.screen == "off"


@pytest.mark.parametrize("out", [["--out", "runs/rates"], []])
def test_a_folder_of_format_1_keeps_its_scale_and_its_place(cli, tmp_path, out):
    """Today `mortgage_rate` would be guessed to be a rate. The first release logged it."""
    folder = shutil.copytree(INPUTS / "rate_as_log", tmp_path / "runs" / "rates")
    shutil.copy(INPUTS / "rates.csv", tmp_path)
    outcomes = read_run(folder).forecasts["actual"]
    flags = ["--models", "ar", "--origins", "2008Q1:2008Q4", "--horizons", "2", "--in-process"]
    assert cli("race", "--data", "rates.csv", *flags, *out).exit_code == 0
    run = read_run(folder)
    assert run.manifest.format_version == 3
    assert run.manifest.targets["mortgage_rate"].transform == "log"
    assert run.forecasts["actual"].tolist() == pytest.approx(outcomes.tolist())
    assert [path.name for path in folder.parent.iterdir()] == ["rates"]


def test_notes_keep_their_kind_in_a_run_folder(data, plugin_file, tmp_path):
    solve = "def solve(estimate): return Solution(estimate.state, stable=False)"
    unnamed = data.rename(columns={"STN": "mortgage_rate"})
    asked = QUICK | {"targets": "YER,mortgage_rate", "origins": "2001Q1"}
    macrorace.race(unnamed, models=plugin_file(more=solve).path, out=tmp_path / "run", **asked)
    run = read_run(tmp_path / "run")
    assert run.notes["kind"].tolist() == ["unstable"]
    kinds = [getattr(note, "kind", None) for note in run.manifest.notes]
    assert "unit" in kinds

"""`--grid` enters a model once for each setting, and once more as chosen from past errors."""

import shlex

import numpy as np
import pandas as pd
import pytest

import macrorace
from macrorace import InputError

QUICK = {"targets": "YER", "horizons": 1, "in_process": True, "progress": False, "draws": 0}


def points(result):
    return result.forecasts.pivot(index="origin", columns="model", values="forecast")


def test_each_combination_of_two_grids_is_the_model_with_those_options():
    asked = {"origins": "2005Q1", **QUICK}
    grid = {"var": {"lags": [1, 2], "variables": [["STN"], ["STN", "HICP"]]}}
    raced = points(macrorace.race(models="ar,var", grid=grid, **asked))
    assert len(raced.columns) == 1 + 4 + 1
    options = {"var": {"lags": 2, "variables": ["STN", "HICP"]}}
    alone = points(macrorace.race(models="var", options=options, **asked))
    assert raced["var_lags_2_variables_STN+HICP"].item() == alone["var"].item()


@pytest.fixture
def faster():
    """Growth is 1 a quarter up to 2001Q4, and then 3."""
    periods = pd.period_range("1990Q1", "2005Q4", freq="Q")
    growth = np.where(periods.year <= 2001, 1.0, 3.0)
    return pd.DataFrame({"YER": 100 * np.exp(growth.cumsum() / 100)}, periods)


def test_the_chosen_setting_is_the_best_of_the_errors_known_at_each_origin(faster, plugin_file):
    models = [plugin_file().path, "random_walk"]
    asked = {"origins": "2000Q1:2005Q3", "screen": "off", "yardstick": "random_walk", **QUICK}
    result = macrorace.race(faster, models=models, grid={"steady.rate": [1, 3]}, **asked)
    chosen = points(result)["steady_chosen"]
    # With fewer than four errors the settings are averaged. Then 1 leads by seven errors of 2,
    # which 3 has made up by 2003Q3.
    np.testing.assert_allclose(chosen[:"2000Q4"], 2)
    np.testing.assert_allclose(chosen["2001Q1":"2003Q2"], 1)
    np.testing.assert_allclose(chosen["2003Q4":], 3)


def test_the_report_gives_hindsight_beside_the_choice_and_the_command_repeats(cli, tmp_path):
    flags = ["--models", "ar", "--grid", "ar.lags=0,1,4", "--targets", "YER", "--draws", "0"]
    first = cli("race", *flags, "--origins", "2000Q1:2007Q4", "--in-process", "--out", "run")
    text = " ".join(first.stdout.split())
    assert "Of 3 settings of ar, the best in hindsight was ar_lags_" in text
    assert "allowing for the choice among 4 rivals" in text
    stored = macrorace.report(tmp_path / "run")
    assert set(stored.scores["model"]) == {"ar", "ar_lags_0", "ar_lags_1", "ar_lags_4", "ar_chosen"}
    again = cli(*shlex.split(stored.meta["command"])[1:], "--in-process", "--out", "run")
    assert again.stdout == first.stdout


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"grid": {"ar.lagz": [1, 2]}}, "Did you mean 'lags'"),
        ({"grid": {"var.lags": [1, 2]}}, "'var', which is not in this race"),
        ({"grid": {"lags": [1, 2]}}, "MODEL.OPTION"),
        ({"grid": {"ar.lags": [1, 1]}}, "twice"),
        ({"grid": {"ar.lags": []}}, "empty"),
        ({"grid": {"ar.lags": [1, 99]}}, "whole number"),
        ({"grid": {"ar.lags": [1, 2]}, "options": {"ar": {"lags": 3}}}, "both"),
    ],
)
def test_a_faulty_grid_is_refused(asked, message):
    with pytest.raises(InputError, match=message):
        macrorace.race(models="ar", origins="2005Q1", **asked, **QUICK)

"""A study is its races, and no more: run together, resumed together and reported together."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import macrorace
from macrorace import InputError

PANEL_PLUGIN = """
_plain = estimate
def estimate(data, targets, options, panel):
    with open({log!r}, "a") as log:
        for name, window in panel.items():
            last = window["YER"].iloc[-1]
            print(panel.own, data.index[-1], name, window.index[-1], last, file=log)
    return _plain(data, targets, options)
"""


def test_each_economy_has_the_race_that_it_would_have_alone(study, panel):
    result = study(panel, draws=20)
    alone = study(panel.query("country == 'ESP'").drop(columns="country"), by=None, draws=20)
    assert_frame_equal(result.races["ESP"].forecasts, alone.forecasts)
    own = result.scores.query("model == 'random_walk'")
    assert list(own["country"]) == ["DEU", "ESP", "ITA"]
    board = result.leaderboard.set_index("model")
    for score in ("rmse_ratio", "mae_ratio", "crps_ratio"):
        assert board[score]["random_walk"] == pytest.approx(own[score].prod() ** (1 / 3))
    assert board["ahead"]["random_walk"] == (own["rmse_ratio"] < 1).sum()
    assert list(result.ratios["random_walk"]) == pytest.approx(list(own["rmse_ratio"]))


def test_a_study_is_stored_resumed_and_reported(panel, cli, plugin_file, tmp_path, monkeypatch):
    steady = plugin_file()
    panel = panel.query("country != 'ITA'").replace({"ESP": "<b>&Co"})
    panel.to_csv(tmp_path / "panel.csv", index=False)
    command = ["race", "--data", "panel.csv", "--by", "country", "--plugin", steady]
    command += ["--models", "steady,ar", "--targets", "YER", "--origins", "2008Q1:2008Q2"]
    command += ["--draws", "0", "--in-process"]
    first = cli(*command)
    folder = tmp_path / "runs" / "panel_by_country"
    assert "across 2 economies" in " ".join(first.stdout.split())
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert re.findall(r'href="([^#][^"]*)"', page) == ["DEU/report.html", "_b_%26Co/report.html"]
    assert "Germany" in page and "Real GDP" in page and "&lt;b&gt;&amp;Co" in page
    assert "<script" not in page and "<b>&Co" not in page
    board = pd.read_csv(folder / "leaderboard.csv").set_index("model")

    # As if it had been killed before the second economy was written.
    fits = len(steady.fits())
    for path in (folder / "study.json", folder / "_b_&Co" / "race.json"):
        path.write_text(json.dumps(json.loads(path.read_text()) | {"complete": False}))
    for place in (folder, folder / "_b_&Co"):
        with pytest.raises(InputError, match=r"Resume it: .*--by country.* --out \S*by_country$"):
            macrorace.report(place)
    monkeypatch.setattr(macrorace.RaceResult, "write", lambda *_: None)  # Reports take the time.
    assert cli(*command).stdout == first.stdout
    assert len(steady.fits()) == fits

    turned = macrorace.report(folder, yardstick="steady", write=False).leaderboard
    turned = turned.set_index("model")["rmse_ratio"]
    assert turned["ar"] == pytest.approx(1 / board["rmse_ratio"]["steady"])
    for change, reason in (("--seed=1", "its seed is 0"), ("--select=DEU", "has the economy <b>")):
        refused = cli(*command, "--out", folder, change)
        assert refused.exit_code == 2 and reason in refused.stderr


def test_short_or_faulty_data_are_named_and_skipped(study, panel):
    short = panel.query("country == 'DEU'").tail(3).assign(country="SHORT")
    negative = panel.query("country == 'DEU'").assign(country="SIGN", YER=lambda x: x.YER - 650000)
    twice = panel.query("country == 'ITA'").iloc[[5]].assign(YER=1.0)
    data = pd.concat([panel, short, negative, twice]).astype({"YER": object})
    data.loc[data["country"] == "ESP", "YED"] = np.nan
    result = study(data.reset_index(drop=True), targets="YER,YED", transforms={"YED": "log"})
    assert list(result.races) == ["DEU", "ESP"]
    assert list(result.skipped) == ["ITA", "SHORT", "SIGN"]
    assert "leave out 3 economies: ITA, SHORT and SIGN" in result.summary
    assert "YED is absent for ESP" in result.meta["notes"][0]
    assert result.leaderboard["comparisons"].tolist() == [3, 3]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"by": "contry"}, "Did you mean 'country'"),
        ({"targets": "YER,GDP"}, "Unknown target 'GDP'"),
        ({"select": "DEU,FRA"}, "FRA is no economy"),
        ({"models": "ar,vra"}, "Did you mean 'var'"),
        ({"options": {"ar": {"lags": -1}}}, "ar: Option 'lags'"),
        ({"forecasts": pd.DataFrame({"variable": ["YER"]})}, "has no column country"),
    ],
)
def test_a_fault_of_the_settings_is_an_error_and_no_skip(study, panel, settings, message):
    with pytest.raises(InputError, match=message):
        study(panel, **settings)


def test_a_break_and_outside_forecasts_may_be_for_one_economy(study, panel):
    survey = pd.DataFrame({"country": ["ESP", "ITA"], "forecast": [1.0, 2.0], "model": "survey"})
    survey = survey.assign(variable="YER", origin="2008Q1", horizon=1)
    result = study(panel, models="ar,survey", forecasts=survey, breaks={"ESP.YER": "2005Q1"})
    for name, race in result.races.items():
        assert bool(race.meta["settings"]["breaks"]) == (name == "ESP")
    assert result.races["ITA"].forecasts.query("model == 'survey'")["forecast"].tolist() == [2.0]
    board = result.leaderboard.set_index("model")
    assert pd.isna(board["rank"]["survey"]) and board["races"]["survey"] == 2


def test_a_model_sees_the_others_only_up_to_its_origin(study, panel, plugin_file, tmp_path):
    log = tmp_path / "seen.log"
    plugin = plugin_file(more=PANEL_PLUGIN.format(log=str(log)))
    study(panel, models=[plugin.path], screen="off")
    seen = pd.read_csv(log, sep=" ", names=["own", "origin", "other", "last", "value"])
    assert len(seen) == 3 * 3 * 2
    assert (seen["own"] != seen["other"]).all() and (seen["origin"] == seen["last"]).all()
    published = panel.set_index(["country", "period"])["YER"]
    assert list(seen["value"]) == [
        published[key] for key in zip(seen.other, seen["last"], strict=True)
    ]


def test_a_revision_refits_only_what_saw_it(study, panel, tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(macrorace.RaceResult, "write", lambda *_: None)  # Reports take the time.
    caplog.set_level("INFO", "macrorace")
    panel = panel.query("country != 'ITA'")
    first = study(panel, models="ar,panel_ridge", out=tmp_path).races["DEU"].forecasts
    revised = panel.copy()
    revised.loc[(panel["country"] == "ESP") & (panel["period"] == "2008Q2"), "YER"] *= 1.01
    again = study(revised, models="ar,panel_ridge", out=tmp_path, overwrite=True)
    # The first origin of both models and economies stands, and so does all of Germany's `ar`.
    assert "Reused 6 stored fits, and computed 6." in caplog.text
    moved = again.races["DEU"].forecasts["forecast"] != first["forecast"]
    assert first[moved][["model", "origin"]].to_numpy().tolist() == [["panel_ridge", "2008Q2"]]


def test_one_pool_serves_all_economies_with_the_same_results(study, panel, plugin_file):
    distributed = pytest.importorskip("distributed")
    steady = plugin_file()
    settings = {"models": [steady.path, "panel_ridge"], "select": "DEU,ESP", "draws": 10}
    local = study(panel, **settings, in_process=False, jobs=1)
    assert len({process for *_, process in steady.fits()}) == 1
    one = {"n_workers": 1, "threads_per_worker": 1, "processes": False}
    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with distributed.LocalCluster(**one, **loopback) as cluster:
        remote = study(panel, **settings, in_process=False, scheduler=cluster.scheduler_address)
    assert len({process for *_, process in steady.fits()}) == 2
    assert_frame_equal(remote.scores, local.scores)


def test_each_economy_is_raced_on_its_own_vintages(study, panel):
    editions = []
    for last in ("2008Q1", "2008Q2", "2008Q3"):
        rows = panel.query("country != 'ITA' and period <= @last")
        editions.append(rows.assign(vintage=str(pd.Period(last) + 1), value=rows["YER"]))
    vintages = pd.concat(editions)[["country", "period", "vintage", "value"]]
    vintages.loc[(vintages["country"] == "ESP") & (vintages["period"] == "2008Q3"), "value"] *= 1.1
    result = study(panel, models="panel_ridge", vintages={"YER": vintages.reset_index(drop=True)})
    assert result.skipped == {"ITA": "The vintages have no rows for it."}
    revised = 100 * np.log(panel.set_index(["country", "period"])["YER"]).diff()
    for name, revision in (("DEU", 0), ("ESP", 100 * np.log(1.1))):
        first_release = result.races[name].forecasts["actual"].iloc[-1]
        assert first_release == pytest.approx(revised[name, "2008Q3"] + revision)


def test_the_sheet_of_a_workbook_of_forecasts_is_obeyed(study, panel, tmp_path):
    rounds = pd.DataFrame(
        {"country": ["ESP", "ITA"], "round": "2008Q2", "YER t": 1.0, "YER t+1": 1.0}
    )
    with pd.ExcelWriter(tmp_path / "survey.xlsx") as book:
        rounds.to_excel(book, sheet_name="draft", index=False)
        rounds.assign(**{"YER t": 2.0}).to_excel(book, sheet_name="final", index=False)
    outside = {"forecasts": tmp_path / "survey.xlsx", "forecasts_measure": "growth"}
    result = study(panel, models="ar,survey", sheet="final", **outside)
    assert result.races["ITA"].forecasts.query("model == 'survey'")["forecast"].tolist() == [2.0]

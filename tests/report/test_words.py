"""Series, models and units in words, and the user's own title and labels."""

import json
import shutil
from pathlib import Path

import pytest

import macrorace
from macrorace import InputError, RaceResult
from macrorace.backtest.manifest import ModelRecord
from macrorace.report.names import data_name, model_names

RACE = {"models": "ar,ar4=ar", "targets": "YER,STN", "origins": "2015Q1:2015Q4", "horizons": 1}
RACE |= {"draws": 0, "in_process": True, "progress": False}
SAMPLES = Path(__file__).parents[1] / "compatibility"


def test_shipped_models_have_words_and_a_name_that_the_user_chose_stays():
    models = {
        "ar": ModelRecord(model="ar"),
        "ar4": ModelRecord(model="ar"),
        "var": ModelRecord(kind="outside"),
        "awm": ModelRecord(model="awm"),
        "awm_unjudged": ModelRecord(model="awm"),
        "mine": ModelRecord(model="mine"),
    }
    assert model_names(models, {"awm": "Staff", "mine": "Autoregression"}) == {
        "ar": "Autoregression (ar)",
        "ar4": "ar4",
        "var": "var",
        "awm": "Staff",
        "awm_unjudged": "Staff without judgement",
        "mine": "Autoregression (mine)",
    }


def test_data_and_units_in_words(make_run):
    assert data_name("euro_area + mine.csv") == "the euro area and mine.csv"
    assert data_name("countries: Germany") == "Germany"
    race = RaceResult(make_run())._race
    assert race.measure_words() == (
        "Measure: per cent since the origin, in logs. For Short-term interest rate: per cent."
    )


def test_words_are_stored_and_outlast_a_new_report_and_a_repeated_race(tmp_path):
    file = tmp_path / "race.toml"
    file.write_text('title = "Spring"\n[labels]\nyer = "Output"\n')
    macrorace.race(file=file, labels={"ar4": "Staff"}, out=tmp_path / "run", **RACE)
    macrorace.report(tmp_path / "run", labels={"STN": "Policy rate"})
    assert macrorace.report(tmp_path / "run", title="Draft", write=False).meta["title"] == "Draft"
    meta = macrorace.race(out=tmp_path / "run", **RACE).meta
    assert meta["title"] == "Spring"
    assert meta["labels"] == {"YER": "Output", "ar4": "Staff", "STN": "Policy rate"}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ({"labels": {"YERR": "Output"}}, "YERR"),
        ({"labels": {"YER": " "}}, "empty"),
        ({"labels": "YER"}, "table"),
        ({"title": 3}, "text"),
    ],
)
def test_bad_words_are_refused_before_any_fit(tmp_path, words, message):
    with pytest.raises(InputError, match=message):
        macrorace.race(out=tmp_path / "run", **words, **RACE)
    assert not (tmp_path / "run").exists()


def test_a_title_changes_nothing_else_in_a_released_folder(tmp_path):
    sample = sorted(SAMPLES.glob("format_1/**/race.json"))[0].parent
    folder = shutil.copytree(sample, tmp_path / "run")
    before = json.loads((folder / "race.json").read_text("utf-8"))
    macrorace.report(folder, title="Old")
    after = json.loads((folder / "race.json").read_text("utf-8"))
    assert after == before | {"title": "Old", "labels": {}}
    assert macrorace.report(folder, write=False).meta["title"] == "Old"

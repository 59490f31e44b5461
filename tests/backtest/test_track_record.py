"""Stored rounds, and the table of `forecast`, as competitors."""

import numpy as np
import pandas as pd
import pytest

import macrorace
from macrorace.backtest.manifest import TargetRecord
from macrorace.backtest.rounds.folder import RoundModel, RoundRecord, StoredRound, write_round
from macrorace.spec import InputError

QUARTERS = pd.period_range("2005Q1", periods=44, freq="Q")
DATA = pd.DataFrame(
    {"YER": 100 * np.exp(0.01 * np.arange(44)), "URX": 0.09 - 0.001 * np.arange(44)}, QUARTERS
)


def store(folder, origin, errors, *, day=15, base=1.0, edge=0, data=""):
    """A round whose models miss each outcome by `errors`: per cent of YER, and points of URX."""
    origin = pd.Period(origin)
    rows = []
    for model, error in errors.items():
        for step in (1, 2):
            outcome = DATA.loc[origin + step]
            for name, measure, value in (
                ("YER", "level", base * outcome["YER"] * np.exp(error / 100)),
                ("YER", "growth", step + error),
                ("URX", "level", 100 * outcome["URX"] + error),
                ("URX", "qoq", -0.1 + error * (step == 1)),
            ):
                key = model, name, measure, str(origin), step, str(origin + step)
                rows.append((*key, value, *(value + gap for gap in (-0.3, -0.1, 0, 0.1, 0.3))))
    columns = [
        "model",
        "variable",
        "measure",
        "origin",
        "horizon",
        "period",
        "forecast",
        "q05",
        "q25",
        "q50",
        "q75",
        "q95",
    ]
    outlook = pd.DataFrame(rows, columns=columns)
    history = DATA.loc[: origin + edge] * [base, 1]
    history.loc[origin + 1 :, "YER"] = np.nan
    record = RoundRecord(
        origin=str(origin),
        date=f"{(origin + 1).start_time:%Y-%m}-{day}T09:00:00+00:00",
        data=data,
        series={"YER": TargetRecord(), "URX": TargetRecord(transform="fraction", measure="level")},
        models={"staff": RoundModel(origin=str(origin), judged="staff_unjudged" in errors)},
    )
    forecast = outlook[["variable", "period", "forecast", "model"]]
    history = history.rename(index=str).rename_axis("period").reset_index()
    write_round(StoredRound(record, forecast, outlook, history), folder)


def race(source, **settings):
    return macrorace.race(**{"data": DATA, "forecasts": source, "models": "none"} | settings)


def rmse(result):
    return result.scores.groupby("model")["rmse"].agg(["min", "max"]).round(9).T.to_dict("list")


JUDGED = {"staff": 0.2, "staff_unjudged": 0.4}


@pytest.fixture
def rounds(tmp_path):
    store(tmp_path / "rounds/2010/spring", "2009Q4", JUDGED)
    store(tmp_path / "rounds/2010/late/summer", "2010Q1", JUDGED)
    return tmp_path / "rounds"


def test_rounds_at_any_depth_enter_with_and_without_judgement(rounds, tmp_path):
    result = race(rounds, out=tmp_path / "run")
    assert rmse(result) == {"staff": [0.2, 0.2], "staff_unjudged": [0.4, 0.4]}
    assert result.scores["coverage_90"].tolist() == [1] * 4 + [0] * 4
    table = pd.read_csv(tmp_path / "run/judgement.csv")
    assert table[["n", "moved", "closer"]].to_numpy().tolist() == [[2, 2, 2]] * 4
    np.testing.assert_allclose(table["rmse_ratio"], 0.5)
    verdict = "Judgement helped staff: its errors were 50% smaller"
    assert verdict in " ".join(result.render().split())
    assert verdict in (tmp_path / "run/report.html").read_text("utf-8")
    assert "too few rounds" in result.summary


def test_a_round_without_judgement_counts_for_both(rounds):
    store(rounds / "autumn", "2010Q2", {"staff": 0.4})
    row = race(rounds).judgement.iloc[0]
    assert (row["n"], row["moved"]) == (3, 2)
    assert row["rmse_ratio"] == pytest.approx(np.sqrt((2 * 0.04 + 0.16) / (3 * 0.16)))


def test_judgement_that_steadily_hurts_is_more_than_chance():
    errors = np.random.default_rng(1).normal(size=36)
    rows = pd.DataFrame({"variable": "YER", "origin": QUARTERS[4:40].astype(str), "horizon": 1})
    plain = rows.assign(model="m_unjudged", forecast=1 + errors / 5)
    result = race(pd.concat([rows.assign(model="m", forecast=2 + errors / 5), plain]))
    assert "Judgement hurt m" in result.summary
    assert "to the outcome. That is unlikely to be chance" in result.summary
    assert result.judgement["p_value"][0] < 0.01


def test_judgement_is_not_set_against_a_fitted_model_of_the_same_name(rounds):
    result = race(rounds, models="staff=random_walk", targets="YER", horizons=1, in_process=True)
    assert result.meta["settings"]["origins"] == ["2009Q4", "2010Q1"]
    assert result.judgement[["model", "moved"]].to_numpy().tolist() == [["staff_outside", 2]]


def test_growth_counts_from_the_level_of_the_day(tmp_path):
    store(tmp_path, "2009Q4", {"staff": 0.2}, base=0.8)
    result = race(tmp_path, targets="YER", horizons=1, measure="qoq")
    assert result.forecasts["forecast"][0] == pytest.approx(100 * np.expm1(0.012))
    assert any("stood at 0.8 times" in note for note in result.meta["notes"])


def test_what_was_already_published_is_no_forecast(tmp_path):
    store(tmp_path, "2009Q4", {"staff": 0.2}, edge=1)
    cells = race(tmp_path).forecasts[["variable", "horizon"]]
    assert cells.to_numpy().tolist() == [["YER", 1], ["YER", 2], ["URX", 2]]


def test_a_folder_that_gains_rounds_extends_its_race(rounds, tmp_path):
    out = tmp_path / "run"
    race(rounds, out=out, targets="YER", horizons=1)
    store(rounds / "autumn", "2010Q2", JUDGED)
    store(rounds / "a_second_thought", "2010Q1", {"staff": 0.1}, day=20)
    result = race(rounds, out=out, targets="YER", horizons=1)
    np.testing.assert_allclose(result.forecasts["forecast"], [1.2, 1.1, 1.2, 1.4, 1.1, 1.4])
    store(rounds / "autumn", "2010Q2", {"staff": 0.0})
    with pytest.raises(InputError, match="by staff: that of YER from 2010Q2 has changed"):
        race(rounds, out=out, targets="YER", horizons=1)


def test_a_round_made_in_hindsight_is_pointed_out(rounds):
    record = rounds / "2010/spring/round.json"
    record.write_text(record.read_text().replace("2010-01-15", "2012-01-15"))
    result = race(rounds, targets="YER", horizons=1)
    assert any("1 of the 2 stored rounds are dated" in note for note in result.meta["notes"])
    assert "Some rounds were stored after their outcomes were known." in result.summary


def test_a_folder_of_something_else_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no stored round"):
        race(tmp_path)
    store(tmp_path, "2009Q4", JUDGED, data="us")
    with pytest.raises(InputError, match=r"was made on us\. Give the outcomes"):
        race(tmp_path, data=None)
    with pytest.raises(InputError, match="is quarterly, and the race annual"):
        race(tmp_path, frequency="annual")


def test_a_race_file_finds_the_rounds_beside_it(rounds, tmp_path):
    (tmp_path / "race.toml").write_text('forecasts = "rounds"\nmodels = "staff"\n')
    assert list(rmse(macrorace.race(DATA, file=tmp_path / "race.toml"))) == list(JUDGED)


def test_the_table_of_forecast_scores_as_the_model_does(tmp_path):
    for origin, written in (("2005Q1", None), ("2005Q2", "qoq")):
        table = macrorace.forecast("ar", targets="YER,URX", origin=origin, measure=written)
        table.to_csv(tmp_path / f"{origin}.csv", index=False)
    settings = {"targets": "YER,URX", "origins": "2005Q1:2005Q2", "measure": "yoy"}
    rows = macrorace.race(models="ar", forecasts=tmp_path, in_process=True, **settings).forecasts
    ours, theirs = (rows[rows["model"] == name] for name in ("ar", "ar_outside"))
    np.testing.assert_allclose(theirs["forecast"], ours["forecast"])
    np.testing.assert_allclose(theirs["q95"], ours["q95"], rtol=1e-3)


def test_a_round_that_forecast_stored_is_scored_without_its_ragged_edge(tmp_path):
    data = macrorace.load_data("euro_area")[["YER", "URX"]]
    seen = data.loc[:"2005Q2"].copy()
    seen.loc["2005Q2", "YER"] = np.nan
    table = macrorace.forecast("ar", data=seen, horizon=2, draws=0, out=tmp_path)
    scored = race(tmp_path, data=data).forecasts
    assert scored["horizon"].tolist() == [1, 2, 2]
    np.testing.assert_allclose(scored["forecast"], table["scored"].iloc[[0, 1, 3]])


def test_scenarios_in_the_table_are_no_forecasts_and_rebasing_does_no_harm():
    table = pd.DataFrame(
        {"variable": "YER", "period": "2010Q1", "horizon": 1, "forecast": [51.0, 40.0]}
    ).assign(scored=100 * np.log([1.02, 0.8]), model="m", scenario=["", "slump"])
    assert race(table, measure="qoq").forecasts["forecast"].tolist() == pytest.approx([2])
    in_yoy = table.assign(scored=3.0, measure="yoy")
    assert race(in_yoy, measure="yoy").forecasts["forecast"].tolist() == [3]


def test_a_first_forecast_that_is_the_outcome_is_pointed_out():
    cells = {"variable": "YER", "period": "2010Q1", "horizon": 1, "scored": 1.0}
    table = pd.DataFrame([cells | {"forecast": DATA.loc["2010Q1", "YER"]}])
    assert any("is its outcome exactly" in note for note in race(table).meta["notes"])

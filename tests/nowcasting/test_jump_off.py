"""Starting models from a nowcast."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import macrorace
from macrorace.spec import InputError

QUIET = {"in_process": True, "progress": False}
NEXT = pd.PeriodIndex(["2010Q1"], freq="Q", name="period")
ACCOUNTS = """
name accounts
dlog(C) = a0 + a1*dlog(C(-1))
    coefficients a0, a1
dlog(I) = b0 + b1*dlog(I(-1))
    coefficients b0, b1
identity Y = C + I
"""


def levels(table):
    return table.pivot(index="period", columns="variable", values="forecast")


def test_a_model_with_no_conditions_forecasts_as_if_the_nowcast_were_data(economy):
    history = economy[0][:"2009Q4"]
    figure = (1.02 * history.tail(1)).set_axis(NEXT)
    started = macrorace.forecast("ar", data=history, nowcast=figure, horizon=3)
    appended = macrorace.forecast("ar", data=pd.concat([history, figure]), horizon=2)
    assert started["horizon"].tolist() == [1, 2, 3] * 2
    np.testing.assert_array_equal(levels(started).iloc[0], figure.iloc[0])
    np.testing.assert_allclose(levels(started).iloc[1:], levels(appended), rtol=1e-12)


def test_a_model_with_conditions_holds_it_and_moves_its_other_series(economy):
    history = economy[0][:"2009Q4"]
    figure = (1.02 * history[["output"]].tail(1)).set_axis(NEXT)
    given = {"data": history, "horizon": 3}
    started = macrorace.forecast("bvar", nowcast=figure, **given)
    held = macrorace.forecast("bvar", conditions=figure, **given)
    assert_frame_equal(levels(started), levels(held), rtol=1e-10)
    assert held.loc[0, "q05"] == pytest.approx(held.loc[0, "q95"])
    assert started.loc[0, "q05"] < 0.998 * started.loc[0, "q95"]


def test_the_users_condition_comes_before_the_nowcast(economy):
    quarters, months = economy
    figure = pd.DataFrame({"output": [640.0]}, NEXT)
    given = {"data": quarters, "monthly": months, "origin": "2009Q4", "horizon": 1}
    table = macrorace.forecast("var", nowcast="bridge", conditions=figure, **given)
    output = table.set_index("variable").loc["output", ["forecast", "q05", "q95"]]
    np.testing.assert_allclose(output.to_numpy(float), 640)


def test_a_random_walks_variance_adds_to_that_of_the_files_past_errors():
    generator = np.random.default_rng(1)
    index = pd.period_range("1900Q1", "2010Q1", freq="Q", name="period")
    walk = pd.DataFrame({"gap": generator.normal(0, 1, len(index)).cumsum()}, index)
    figures = walk + 2.0 * (-1) ** np.arange(len(index))[:, None]
    given = {"data": walk[:"2009Q4"], "horizon": 3, "draws": 20000, "screen": "off"}
    plain = macrorace.forecast("random_walk", **given)
    started = macrorace.forecast("random_walk", nowcast=figures, **given)
    step = ((plain["q95"] - plain["q05"]) / 3.2897).iloc[0] ** 2
    spread = (started["q95"] - started["q05"]) / 3.2897
    np.testing.assert_allclose(spread, np.sqrt(4 + step * np.arange(3)), rtol=0.04)


def test_an_identity_holds_against_a_nowcast_that_breaks_it(tmp_path, economy):
    data = economy[0][:"2009Q4"].set_axis(["C", "I"], axis="columns")
    data["Y"] = data["C"] + data["I"]
    model = tmp_path / "accounts.model"
    model.write_text(ACCOUNTS)
    figure = (data.tail(1) * [1.01, 1.02, 1.05]).set_axis(NEXT)
    for names in (["Y"], ["C", "I", "Y"]):
        table = macrorace.forecast(model, data=data, nowcast=figure[names], horizon=2)
        paths = levels(table)
        np.testing.assert_allclose(paths["Y"], paths["C"] + paths["I"], rtol=1e-9)
        assert paths[names[0]].iloc[0] == pytest.approx(figure[names[0]].item())
    assert any("gives way" in note for note in table.attrs["notes"])


def test_an_extreme_nowcast_stands_but_is_screened_like_its_outcome(economy):
    history = economy[0][:"2009Q4"]
    figure = (0.8 * history.tail(1)).set_axis(NEXT)
    started = macrorace.forecast("var", data=history, nowcast=figure, horizon=2, draws=0)
    later = macrorace.forecast("var", data=pd.concat([history, figure]), horizon=1, draws=0)
    np.testing.assert_allclose(levels(started), pd.concat([figure, levels(later)]), rtol=1e-12)


def test_a_table_of_rounds_gives_the_last_that_was_out(economy):
    quarters, _ = economy
    rounds = pd.DataFrame({"round": ["2010-01-20", "2010-03-20"], "forecast": [2.0, 4.0]})
    rounds = rounds.assign(variable="output", period="2010Q1", measure="annualised")
    given = {"data": quarters, "origin": "2009Q4", "horizon": 1, "measure": "annualised"}
    for month, expected in ((2, 2.0), (3, 4.0)):
        table = macrorace.forecast("ar", nowcast=rounds, month=month, targets="output", **given)
        assert table["scored"].item() == pytest.approx(expected)


def test_a_file_in_the_wrong_unit_or_for_another_quarter_is_refused(economy):
    given = {"data": economy[0], "origin": "2009Q4"}
    with pytest.raises(InputError, match="units of the data"):
        macrorace.forecast("ar", nowcast=pd.DataFrame({"output": [0.5]}, NEXT), **given)
    with pytest.raises(InputError, match="no nowcast for 2010Q1"):
        macrorace.forecast("ar", nowcast=pd.DataFrame({"output": [640.0]}, NEXT + 1), **given)


def test_a_combination_is_the_mean_of_its_members(economy):
    quarters, months = economy
    given = {"data": quarters, "monthly": months, "origin": "2009Q4", "month": 2, "horizon": 1}
    members = [macrorace.forecast(name, **given)["scored"] for name in ("bridge", "umidas")]
    pooled = macrorace.forecast("random_walk", nowcast="combo_mean", **given)["scored"]
    np.testing.assert_allclose(pooled, np.mean(members, axis=0), rtol=1e-9)


def test_weights_favour_the_member_with_the_better_record(economy):
    quarters, months = economy
    given = {"data": quarters, "monthly": months, "origin": "2009Q4", "month": 3, "horizon": 1}
    good, poor = (macrorace.forecast(name, **given)["scored"][0] for name in ("bridge", "ar"))
    pooled = macrorace.forecast("ar", nowcast="bridge,ar,combo_weighted", **given)["scored"][0]
    assert 0.8 < (pooled - poor) / (good - poor) < 1


@pytest.mark.slow
def test_it_is_made_once_for_each_origin_and_stored(economy, plugin_file, tmp_path):
    nowcaster = plugin_file("steady")
    given = {"models": "ar,var,random_walk", "origins": "2009Q3:2009Q4", "horizons": 1, **QUIET}
    for _ in range(2):
        result = macrorace.race(economy[0], nowcast=nowcaster.path, out=tmp_path / "run", **given)
        assert [fit[0] for fit in nowcaster.fits()] == ["2009Q3", "2009Q4", "2014Q4"]
    np.testing.assert_allclose(result.forecasts["forecast"], 0.5)
    with pytest.raises(InputError, match="'nowcast' is steady"):
        macrorace.race(economy[0], out=tmp_path / "run", **given)


def test_a_failed_nowcast_is_a_failure_of_every_model(economy, plugin_file):
    broken = plugin_file("broken", estimate="assert origin != '2009Q4'")
    given = {"models": "ar,var", "origins": "2009Q3:2009Q4", "horizons": 1, **QUIET}
    result = macrorace.race(economy[0], nowcast=broken.path, **given)
    assert result.failures[["model", "origin"]].to_numpy().tolist() == [
        ["ar", "2009Q4"],
        ["var", "2009Q4"],
    ]
    assert set(result.forecasts["origin"]) == {"2009Q3"}


@pytest.mark.slow
def test_a_study_by_month_compares_each_model_with_its_plain_self(economy, tmp_path):
    quarters, months = economy
    given = {"models": "ar,random_walk", "origins": "2009Q1:2009Q4", "horizons": 1, **QUIET}
    given |= {"targets": "output", "draws": 0}
    study = macrorace.race(
        quarters, monthly=months, month="1,3", nowcast="bridge", out=tmp_path, **given
    )
    assert (tmp_path / "month_3" / "forecasts.csv").is_file()
    plain = macrorace.race(quarters, **given).forecasts.query("model == 'ar'")
    late = study.races["3"].forecasts.query("model == 'ar'")
    squares = [((rows["forecast"] - rows["actual"]) ** 2).sum() for rows in (late, plain)]
    ratios = study.months.query("model == 'ar'").set_index("month")["own_ratio"]
    assert ratios["3"] == pytest.approx(np.sqrt(squares[0] / squares[1]))
    assert ratios["3"] < ratios["1"] < ratios["none"] == 1
    assert "What the nowcast added" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert_frame_equal(macrorace.report(tmp_path, write=False).months, study.months)

import numpy as np
import pandas as pd
import pytest

import macrorace
from macrorace.data import builtin
from macrorace_plugins.euromodel import data, plugin, table5

pytestmark = pytest.mark.slow

STRUCTURAL = ["euromodel", "euromodel_realised"]
CLOSE_FITS = ("IL", "EEN", "PY", "COMPR", "PPC", "PX", "PM", "M", "I")


@pytest.fixture(scope="module")
def result():
    return macrorace.race(preset="dreger-marcellino", draws=0, in_process=True, progress=False)


@pytest.fixture(scope="module")
def scores(result):
    return result.scores.set_index(["model", "variable", "horizon"]).sort_index()


@pytest.fixture(scope="module")
def replication(result):
    """With the scores of the race above, which would otherwise be run again."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(table5, "race_scores", lambda: result.scores)
        return macrorace.replicate("euromodel").set_index(["table", "item"])


def test_the_preset_runs_the_papers_field_on_the_papers_origins(result, scores):
    benchmarks = ["arima", "threshold", "var", "factor", "leading_indicator", "ar"]
    assert set(result.scores["model"]) == {*STRUCTURAL, *benchmarks}
    assert result.scores["variable"].nunique() == 18
    assert result.failures.empty
    counts = scores["n"].unstack("horizon")
    assert (counts.drop("M3R", level="variable") == [19, 17]).all(axis=None)
    assert (counts.xs("M3R", level="variable") == [6, 4]).all(axis=None)


def test_table_5_stands_beside_our_scores_in_our_units(scores):
    published = scores[["published_rmse", "published_mae"]]
    for model in STRUCTURAL:
        assert published.loc[model, "YER", 2].tolist() == [0.34, 0.29]
    assert published.loc["arima", "URX", 4].tolist() == [0.468, 0.427]
    assert published.loc["threshold", "ITR", 4].tolist() == [2.43, 1.84]
    assert published.loc["var", "INV", 2].isna().all()
    assert published.loc["ar"].isna().all(axis=None)


def test_only_realised_exchange_rates_come_near_the_published_errors(scores):
    for horizon in (2, 4):
        true, told = (scores.loc[model, "EEN", horizon] for model in STRUCTURAL)
        assert told["rmse"] < told["published_rmse"] < true["rmse"] / 2


def test_no_published_slope_enters_the_presets_forecasts():
    settings = plugin.presets()["dreger-marcellino"].settings
    options = settings["options"]["euromodel"]
    table = macrorace.estimate("euromodel", data=settings["data"], options=options)
    assert not table["status"].isin(["shrunk", "published", "fixed"]).any()
    assert settings["options"]["euromodel_realised"] == {**options, "exogenous": "realised"}


def test_the_data_cover_the_papers_sample_with_the_narrow_exchange_rate():
    frame = macrorace.load_data("dreger_marcellino")
    assert [str(frame.index[0]), str(frame.index[-1])] == ["1991Q1", "2002Q4"]
    narrow, broad = (builtin(name).frame["EEN"] for name in ("awm2001", "euro_area"))
    np.testing.assert_allclose(frame["EEN"][:"1998Q4"], narrow["1991Q1":])
    later = slice("1999Q1", "2002Q4")
    np.testing.assert_allclose(frame["EEN"].pct_change()[later], broad.pct_change()[later])


@pytest.mark.parametrize("origin", ["1997Q4", "1998Q4", "2000Q1"])
def test_nothing_in_the_data_is_derived_from_later_quarters(monkeypatch, origin):
    def with_another_future(name):
        dataset = builtin(name)
        dataset.frame.loc[dataset.frame.index > origin] *= 1.3
        return dataset

    true = data.race_data().frame
    monkeypatch.setattr(data, "builtin", with_another_future)
    changed = data.race_data().frame
    pd.testing.assert_frame_equal(changed[:origin], true[:origin])
    assert not changed.equals(true)


def test_replication_is_within_tolerance_for_equations_and_table_5(replication):
    fits = replication.loc["Appendix B"].loc[[f"{name} adjusted R2" for name in CLOSE_FITS]]
    assert ((fits["reproduced"] - fits["published"]).abs() <= 0.1).all()
    checked = replication[replication["source"] == "own"]
    assert checked.groupby("table").size().to_dict() == {
        "Appendix B": 1,
        "Table 5 target": 34,
        "reference AR": 32,
        "reference slopes": 91,
    }
    assert checked["ok"].all()


def test_the_simulations_have_the_sign_and_order_of_magnitude_of_section_6(replication):
    rows = replication.loc["Section 6"]
    assert (rows["reproduced"] / rows["published"]).between(0.1, 10).all()
    growth = rows.loc["us_slowdown: GDP growth, points", "reproduced"]
    assert growth == pytest.approx(-0.2, abs=0.1)
    assert set(rows["source"]) == {"paper"}


def test_every_readable_cell_of_table_5_and_the_forecast_are_counted(replication, scores):
    cells = replication.loc["Table 5"]
    assert len(cells) == 206 + 164 and set(cells["source"]) == {"paper"}
    gdp = cells.loc["euromodel_realised RMSE, h=2, YER"]
    assert gdp["published"] == 0.34
    assert gdp["reproduced"] == scores.loc["euromodel_realised", "YER", 2]["rmse"]
    assert replication.loc["Forecast", "published"].tolist() == [0.7, 1.7]
    verdict = replication.attrs["notes"][-1]
    assert "90 of 104 estimates have the published sign, and 62 of the 104" in verdict

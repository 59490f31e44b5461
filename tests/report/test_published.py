"""The evaluation of published forecasts, held to the Bank of England's own package."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import macrorace
from macrorace import RaceResult

REFERENCE = Path(__file__).parent / "reference"
KEY = ["variable", "horizon"]


@pytest.fixture(scope="module")
def bank():
    """A race of outside forecasts only."""
    settings = {"models": "none", "horizons": [1, 3, 5, 9], "yardstick": "mpr", "release": "12"}
    return macrorace.race(preset="bank-of-england", progress=False, in_process=True, **settings)


def test_bias_matches_the_banks(bank):
    tests = bank.tests.query("model == 'mpr' and test == 'bias_newey_west'")
    both = pd.read_csv(REFERENCE / "boe_bias.csv").merge(tests, on=KEY)
    assert len(both) == 12
    assert both["n_x"].tolist() == both["n_y"].tolist()
    # The Bank's error is outturn less forecast.
    ours = both[["intercept", "statistic", "p_value_y"]].to_numpy() * [-1, -1, 1]
    theirs = both[["mean_outturn_minus_forecast", "t_statistic", "p_value_x"]].to_numpy()
    assert ours == pytest.approx(theirs, abs=1e-6)


def test_diebold_mariano_matches_the_banks_unless_its_variance_vanishes(bank):
    models = ["mpr", "bvar_conditional", "baseline_ar"]
    tests = bank.rescore(compare="common").tests
    tests = tests[tests["model"].isin(models)].query(
        "test == 'diebold_mariano' and loss == 'squared'"
    )
    both = pd.read_csv(REFERENCE / "boe_diebold_mariano.csv").merge(tests, on=["model", *KEY])
    wild = both["dm_statistic"] > 20
    # At nine quarters too the variance is 0.18 of Bartlett's.
    ordinary = both.query("not (model == 'bvar_conditional' and variable == 'YER' and horizon > 4)")
    assert len(ordinary) == 16
    assert ordinary["statistic"].tolist() == pytest.approx(ordinary["dm_statistic"].tolist())
    # Bartlett weights give 1.76, before the small-sample correction at n = 39 and h = 5.
    corrected = 1.76 * np.sqrt((39 + 1 - 10 + 20 / 39) / 39)
    assert both["statistic"][wild].item() == pytest.approx(corrected, abs=0.005)


def test_revisions_are_the_latest_outcome_less_the_first(bank, tmp_path):
    first, latest = (
        bank.rescore(release=release).forecasts.query("model == 'mpr'").set_index([*KEY, "origin"])
        for release in ("first", "latest")
    )
    change = (latest["actual"] - first["actual"]).dropna()
    expected = np.sqrt((change**2).groupby(KEY).mean())
    bank.write(tmp_path)
    table = pd.read_csv(tmp_path / "revisions.csv").set_index(KEY)
    assert table["rms_revision"].to_dict() == pytest.approx(expected.to_dict())
    html = (tmp_path / "report.html").read_text("utf-8")
    assert "Could Monetary Policy Report have done better?" in html
    assert "Revisions to the data" in html


def test_a_calendar_year_is_drawn_at_its_own_tick(bank):
    outcome = bank.rescore(measure="year_average").plot_paths("YER").axes[0].lines[-1]
    years, growth = outcome.get_data()
    assert years[np.nanargmin(growth)] == 2020


def test_the_findings_name_a_bias_and_a_rival_that_adds(make_run):
    run = make_run({"ar": 1.0, "staff": 1.0}, origins=120, about={"staff": {"kind": "outside"}})
    assert "no clear evidence of bias" in RaceResult(run).summary
    run.forecasts.loc[run.forecasts.eval("model == 'staff' and variable == 'STN'"), "forecast"] += 1
    summary = RaceResult(run).summary
    assert "staff was biased: its forecasts of Short-term interest rate" in summary
    assert "For Real GDP, any bias could be chance" in summary
    assert "Real GDP (ar)" in summary.partition("A rival would have improved staff for ")[2]


def test_revisions_stand_beside_the_published_forecast_whatever_the_yardstick():
    race = {"preset": "bank-of-england", "targets": "URX", "origins": "2017:2018", "horizons": 1}
    result = macrorace.race(models="ar,mpr", draws=50, in_process=True, **race)
    errors = result.forecasts.query("model == 'mpr'").eval("forecast - actual")
    assert result.revisions["model"].tolist() == ["mpr"]
    assert result.revisions["rmse"].item() == pytest.approx(np.sqrt((errors**2).mean()))


def test_the_banks_forecasters_are_described_in_any_measure(bank):
    for result in (bank, bank.rescore(measure="qoq")):
        assert "Monetary Policy Report" in result.meta["models"]["mpr"]["summary"]

"""The Irish model in a race, and the plugin contract."""

import numpy as np
import pytest

import macrorace

pytestmark = pytest.mark.slow

QUICK = {"jobs": 1, "in_process": True, "progress": False}
MODELLED = ["YER", "PCR", "ITR", "XTR", "MTR", "YED", "WRN", "LNN", "URX"]


def ratio_to_ar(scores):
    rmse = scores.pivot(index=["variable", "horizon"], columns="model", values="rmse")
    return np.exp(np.log(rmse["ireland"] / rmse["ar"]).mean(skipna=False))


@pytest.fixture(scope="module")
def irish_race(shared):
    file = shared("data/ireland/core.csv")
    return macrorace.race(file, models="ireland,ar", origins="2007Q4:2018Q4", **QUICK)


def test_no_origin_fails_on_the_irish_accounts(irish_race):
    assert irish_race.failures.empty
    ours = irish_race.forecasts.query("model == 'ireland'")
    assert len(ours) == 45 * 12 * 2
    assert np.isfinite(ours["forecast"]).all()


def test_no_forecast_explodes_on_the_irish_accounts(irish_race):
    ours = irish_race.forecasts.query("model == 'ireland'").set_index("variable")["forecast"]
    assert ours.abs().max() < 50
    assert ours[["YER", "PCR", "YED", "WRN", "LNN"]].abs().max() < 20
    assert ours["URX"].between(2, 25).all()


def test_rmse_on_the_irish_accounts_is_within_half_again_of_ar(irish_race):
    scores = irish_race.scores
    assert ratio_to_ar(scores) < 1.5
    assert ratio_to_ar(scores[scores["variable"].isin(MODELLED)]) < 1.5


def test_a_declared_break_is_not_taken_for_a_boom():
    data = macrorace.load_data("ireland_simulated").loc[:"2015Q1"]
    broken = data.copy()
    broken.loc["2015Q1", "XTR"] *= 1.3
    broken.loc["2015Q1", "YER"] *= 1.15

    def employment(frame, **declared):
        table = macrorace.forecast(
            "ireland", data=frame, targets="LNN", horizon=4, draws=0, screen="off", **declared
        )
        return table["scored"].iloc[-1]

    declared = employment(broken, breaks={"XTR": ["2015Q1"], "YER": ["2015Q1"]})
    assert abs(declared - employment(data)) < abs(employment(broken) - employment(data)) / 3

import numpy as np

from macrorace import RaceResult
from macrorace.report.densities import density_test_table
from macrorace.report.documents.page import page


def bands_of(run, model, **values):
    for table in (run.forecasts, run.paths):
        for name, value in values.items():
            table.loc[table["model"] == model, name] = value


def test_the_crps_and_the_bands_are_tested_and_shown(make_run):
    run = make_run({"ar": 1.0, "good": 0.3, "narrow": 1.0, "point": 1.0})
    bands_of(run, "narrow", pit=0.995)
    bands_of(run, "point", pit=np.nan, crps=np.nan)
    result = RaceResult(run)
    crps = result.tests.query("loss == 'crps' and model == 'good'")
    assert len(crps) == 4
    assert (crps["statistic"] < -2).all()
    assert set(crps["against"]) == {"ar"}
    calibration = result.tests.query("test == 'calibration'").set_index("model")
    assert "point" not in calibration.index
    assert (calibration["p_value"]["narrow"] < 0.001).all()
    assert (calibration["p_value"]["ar"] > 0.05).all()
    table = density_test_table(result._race, ["ar", "good", "narrow", "point"]).set_index("model")
    assert table["CRPS better"]["good"] == "4 of 4"
    assert table["not calibrated"].tolist() == ["0 of 4", "0 of 4", "4 of 4"]
    assert "Tests of the predictive distributions" in page(result._race)


def test_a_missing_distribution_leaves_no_test_on_the_rest(make_run):
    run = make_run()
    lacking = (run.forecasts["model"] == "good") & (run.forecasts["origin"] == "2003Q1")
    run.forecasts.loc[lacking, ["crps", "pit"]] = np.nan
    tests = RaceResult(run).tests.query("model == 'good'")
    tests = tests.query("loss == 'crps' or test == 'calibration'")
    assert len(tests) == 8
    assert tests["note"].str.contains("no distribution").all()

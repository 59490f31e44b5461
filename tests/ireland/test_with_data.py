"""Estimation, forecasts and shocks on data, here the simulated set."""

import numpy as np
import pandas as pd
import pytest

import macrorace
from macrorace.spec import InputError
from macrorace_plugins.ireland import plugin
from macrorace_plugins.ireland.data import complete

CORE_COLUMNS = (
    "YER,YED,PCR,PCD,GCR,GCD,ITR,ITD,IHR,IHD,XTR,XTD,MTR,MTD,WIN,TIN,LNN,URX,LFN,WRN,STN,LTN,YWR,"
    "EXR,POILU,HPI,CXD,INDSH,RMT,RCC"
)


@pytest.fixture(scope="module")
def data():
    return macrorace.load_data("ireland_simulated")


@pytest.fixture(scope="module")
def fit(data):
    return plugin.fit(data)


def ahead(data, **paths):
    return pd.DataFrame(paths, index=pd.period_range(data.index[-1] + 1, periods=4))


def test_the_simulated_set_is_the_same_each_time_and_labelled(data):
    again = plugin.datasets()["ireland_simulated"]()
    assert again.simulated
    assert ",".join(again.frame) == CORE_COLUMNS
    np.testing.assert_array_equal(again.frame, data[again.frame.columns])
    assert (again.frame > 0).all().all()


def test_it_is_the_default_and_outputs_say_that_it_is_simulated():
    caveats = macrorace.forecast("ireland", horizon=1, draws=0).attrs["caveats"]
    assert "simulated" in " ".join(caveats).lower()


@pytest.mark.parametrize(
    "name",
    [
        *("YED.c1", "YED.c2", "PCD.c1", "PCD.c3", "MTD.c2", "MTD.c3", "XTD.c1"),
        *("XTD.c3", "LNN.c3", "ITRNH.c1", "PCR.c3", "HCOMP.c1", "MTR.c1"),
    ],
)
def test_estimation_recovers_the_coefficients_that_generated_the_data(fit, name):
    row = fit.parameters().set_index(["equation", "parameter"]).loc[tuple(name.split("."))]
    assert abs(row["estimate"] - row["published"]) < 3 * row["std_error"]


def test_calibrated_equations_keep_their_slopes_and_get_new_intercepts(fit):
    table = fit.parameters()
    calibrated = table[table["equation"].isin(["XTR", "WUN"])]
    slopes = calibrated[calibrated["parameter"] != "c0"]
    assert (slopes["estimate"] == slopes["published"]).all()
    assert calibrated.loc[calibrated["parameter"] == "c0", "status"].tolist() == ["estimated"] * 2


def test_forecasts_do_not_depend_on_the_units_of_the_data(data, fit):
    money = ["YER", "PCR", "GCR", "ITR", "IHR", "XTR", "MTR", "WIN", "TIN", "WRN"]
    other = data.copy()
    other[money] /= 1000
    other[["HPI", "CXD", "YWR"]] *= 100
    names = ["YER", "PCR", "IHR", "YED", "LNN"]
    first, second = (each.forecast(4, variables=names).paths for each in (fit, plugin.fit(other)))
    np.testing.assert_allclose(
        second / other[names].iloc[-1], first / data[names].iloc[-1], rtol=1e-6
    )


def test_the_needed_series_alone_are_enough_and_the_notes_name_the_rest(data):
    table = macrorace.forecast("ireland", data=data[list(plugin.describe().needs)], horizon=4)
    assert np.isfinite(table[["forecast", "q05", "q95"]]).all().all()
    assert (table["q05"] < table["q95"]).all()
    notes = " ".join(table.attrs["notes"])
    assert all(name in notes for name in ("HPI", "RMT", "TIN", "TRN", "INDSH"))


def test_fiscal_household_and_completions_series_are_used_when_given(data):
    noise = np.exp(np.random.default_rng(0).normal(0, 0.01, (8, len(data))))
    gdp = data["YER"] * data["YED"]
    given = {
        "TRN": 0.15 * gdp * noise[0],
        "TDN": 0.2 * gdp * noise[1],
        "PYN": 0.7 * gdp * noise[2],
        "GLN": -0.02 * gdp * noise[3],
        "GDN": 2 * gdp * noise[4],
        "NFN": -0.1 * gdp * noise[5],
        "HCOMP": 20 * data["IHR"] * noise[6],
        "HCOMT": 23 * data["IHR"] * noise[7],
    }
    fit = plugin.fit(data.assign(**given))
    np.testing.assert_allclose(fit.history[list(given)], pd.DataFrame(given))
    assert fit.add_factors()[["PYN", "TDN", "GLN", "GDN"]].abs().max().max() < 1e-6
    estimated = fit.parameters().query("status == 'estimated'")["equation"]
    assert {"TRN", "NFN", "HCOMT"} <= set(estimated)
    growth = fit.forecast(1, variables=["IHR"]).paths["IHR"].iloc[0] / data["IHR"].iloc[-1]
    assert 0.8 < growth < 1.2


def test_a_series_that_starts_late_or_ends_early_follows_its_guide(data):
    partial = data.assign(TRN=0.3 * data["WRN"] * data["LNN"], RMT=data["STN"] + 1.25)
    whole = partial.copy()
    partial.loc[:"1999Q4", ["TRN", "RMT"]] = partial.loc["2017Q1":, ["TRN", "RMT"]] = np.nan
    filled, notes = complete(partial, plugin.describe().needs)
    np.testing.assert_allclose(filled[["TRN", "RMT"]], whole[["TRN", "RMT"]])
    assert "Missing quarters of RMT, TRN" in notes[-1]
    assert partial["TRN"].isna().any()


def test_a_jump_in_exports_is_not_extrapolated(data):
    jumped = data.copy()
    jumped.iloc[-1, jumped.columns.get_indexer(["XTR", "YER"])] += 0.4 * data["XTR"].iloc[-1]
    exports = plugin.fit(jumped).forecast(4, variables=["XTR"]).paths["XTR"]
    assert exports.iloc[-1] / jumped["XTR"].iloc[-1] < 1.15


def test_a_leap_in_the_price_of_capital_goods_does_not_stop_the_model(data):
    leapt = data.copy()
    leapt.iloc[-2:, leapt.columns.get_loc("ITD")] *= 1.3
    fit = plugin.fit(leapt)
    assert fit.history["CC0"].iloc[-1] < 0
    assert np.isfinite(fit.forecast(8).paths).all().all()


def test_conditions_in_data_names_are_met(data, fit):
    last = data.iloc[-1]
    paths = ahead(data, YER=last["YER"], WRN=last["WRN"], CXD=last["CXD"], STN=3.0)
    result = fit.forecast(4, conditions=paths, variables=list(paths))
    np.testing.assert_allclose(result.paths, paths, rtol=1e-6)


def test_dearer_competitors_raise_the_export_forecast(data, fit):
    def exports(factor):
        paths = ahead(data, CXD=factor * data["CXD"].iloc[-1])
        return fit.forecast(4, conditions=paths, variables=["XTR"]).paths["XTR"].iloc[-1]

    assert exports(1.1) > exports(1.0)


def test_realised_exogenous_variables_get_their_outcomes(data):
    names = ["GCR", "STN", "YWR", "EXR", "POILU", "CXD", "LFN", "RMT", "INDSH"]
    assert set(names) <= set(plugin.describe().exogenous)
    table = macrorace.forecast("ireland", origin="2010Q4", horizon=4, exogenous="realised", draws=0)
    paths = table.pivot(index="period", columns="variable", values="forecast")
    outcome = data.loc["2011Q1":"2011Q4"]
    np.testing.assert_allclose(paths["GCR"], outcome["GCR"])
    np.testing.assert_allclose(paths["LNN"] / (1 - paths["URX"]), outcome["LFN"], rtol=1e-4)


@pytest.mark.parametrize("paper", [False, True])
def test_the_common_scenarios_have_the_expected_signs(paper):
    names = "monetary,fiscal,foreign_demand,exchange_rate,oil"
    table = macrorace.shock("ireland", scenario=names, paper=paper).query("quarter <= 4")
    year = table.groupby(["scenario", "variable"])["response"].mean()
    assert year["monetary", "STN"] == pytest.approx(1)
    assert year["monetary", "YER"] < 0 < year["fiscal", "YER"]
    assert year["exchange_rate", "XTR"] < 0 < year["foreign_demand", "XTR"]
    assert year["exchange_rate", "MTD"] < 0 < year["oil", "MTD"]


def test_on_euro_area_data_it_is_refused_with_the_command_that_runs_it():
    with pytest.raises(InputError, match=r"lack IHR, IHD.*macrorace race --data ireland_simulated"):
        macrorace.estimate("ireland", data="euro_area")


def test_published_slopes_on_data_in_other_units_get_their_own_intercepts(data):
    def growth(frame):
        return macrorace.forecast("ireland", data=frame, paper=True, horizon=4, draws=0)

    rebased = growth(data.assign(YWR=data["YWR"] / 100, CXD=data["CXD"] * 100))
    np.testing.assert_allclose(rebased["scored"], growth(data)["scored"], atol=1e-6)
    assert any("Slopes are the published ones" in note for note in rebased.attrs["notes"])


def test_housing_investment_above_the_total_is_refused_with_the_quarter(data):
    with pytest.raises(InputError, match=r"IHR.*ITR.*1990Q1.*same units"):
        macrorace.estimate("ireland", data=data.assign(IHR=1000 * data["IHR"]))


def test_a_needed_series_that_starts_after_the_sample_is_named(data):
    with pytest.raises(InputError, match="no values of IHD"):
        plugin.fit(data.assign(IHD=np.nan))


def test_deflators_may_be_100_in_their_base_year(data, fit):
    prices = ["YED", "PCD", "GCD", "ITD", "IHD", "XTD", "MTD"]
    rebased = plugin.fit(data.assign(**data[prices] * 100)).forecast(2, variables=["YER", "YED"])
    expected = fit.forecast(2, variables=["YER", "YED"]).paths * [1, 100]
    np.testing.assert_allclose(rebased.paths, expected, rtol=1e-6)


def test_a_wage_index_is_rescaled_with_a_note(data):
    filled, notes = complete(data.assign(WRN=data["WRN"] * 20), ())
    assert filled.eval("WRN * LNN / (YED * YER)").mean() == pytest.approx(0.5)
    assert "wage share" in notes[0]

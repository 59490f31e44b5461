"""The model in races, conditional forecasts and the common scenarios."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import macrorace
from macrorace_plugins.awm import plugin


def race(data=None, **settings):
    result = macrorace.race(data, models="awm,ar", in_process=True, **settings)
    assert result.failures.empty
    return result.forecasts.query("model == 'awm'"), result.scores


def ratio_to_ar(scores):
    rmse = scores.pivot(index=["variable", "horizon"], columns="model", values="rmse")
    return np.exp(np.log(rmse["awm"] / rmse["ar"]).mean())


@pytest.mark.slow
def test_it_forecasts_every_default_target_at_every_default_origin():
    forecasts, scores = race()
    assert len(forecasts) == 73 * 14 * 2
    assert (forecasts["q05"] < forecasts["q95"]).all()
    assert ratio_to_ar(scores) < 1.25


@pytest.mark.parametrize(
    "settings",
    [
        {"window": 40, "origins": "2000Q3:2000Q4"},
        {"window": 40, "origins": "2009Q1:2009Q2"},
        {"data": "awm2001", "origins": "1996Q3:1996Q4"},
    ],
)
def test_it_runs_on_short_windows_and_without_hindsight(settings):
    forecasts, _ = race(**settings)
    assert len(forecasts) == 2 * 14 * 2
    assert forecasts["forecast"].abs().max() < 30


def test_it_runs_on_irish_data_without_euro_area_ratios(shared):
    file = shared("data/ireland/core.csv")
    forecasts, _ = race(file, origins="2014Q3:2015Q4")
    assert forecasts["variable"].nunique() == 12
    table = macrorace.shock("awm", data=file, scenario="fiscal")
    assert not any("paper's database" in note for note in table.attrs["notes"])


@pytest.mark.parametrize(("name", "value"), [("STN", 2.0), ("URX", 0.085), ("HICP", 145.0)])
def test_a_condition_is_met_and_the_accounts_still_add_up(euro_area, name, value):
    conditions = pd.DataFrame({name: value}, pd.period_range("2018Q1", periods=4, freq="Q"))
    paths = (
        plugin.fit(euro_area)
        .forecast(
            4,
            conditions=conditions,
            variables=[*{name, "YER", "PCR", "GCR", "ITR", "SCR", "XTR", "MTR"}],
        )
        .paths
    )
    assert_allclose(paths[name], value, rtol=1e-7)
    assert_allclose(paths["YER"], paths.eval("PCR + GCR + ITR + SCR + XTR - MTR"), rtol=1e-7)


def test_realised_exogenous_series_take_their_outcomes(euro_area):
    table = macrorace.forecast("awm", origin="2007Q4", exogenous="realised", draws=0)
    paths = table.pivot(index="period", columns="variable", values="forecast")
    given = ["GCR", "STN", "LFN"]
    assert_allclose(paths[given], euro_area.loc["2008Q1":"2009Q4", given])


@pytest.mark.parametrize(
    "options",
    [
        {"long_rate": "forward"},
        {"short_rate": "taylor", "exchange_rate": "parity", "direct_taxes": "rule"},
    ],
)
def test_it_forecasts_with_model_consistent_expectations(options):
    solved = macrorace.solve("awm", options=options).set_index("property")["value"]
    assert (solved["stable"], solved["method"]) == ("yes", "stacked-time Newton")
    table = macrorace.forecast("awm", options=options, horizon=4, draws=50).query(
        "variable == 'YER'"
    )
    assert ((table["q05"] < table["forecast"]) & (table["forecast"] < table["q95"])).all()


def test_the_common_scenarios_move_output_and_prices_the_textbook_way():
    signs = {
        "monetary": (-1, -1),
        "fiscal": (1, 1),
        "foreign_demand": (1, 1),
        "exchange_rate": (-1, -1),
        "oil": (-1, 1),
    }
    table = macrorace.shock("awm", scenario=list(signs)).query("quarter == 4")
    moved = table.pivot(index="scenario", columns="variable", values="response")
    assert {name: tuple(np.sign(moved.loc[name, ["YER", "HICP"]])) for name in signs} == signs


def test_the_explosive_root_at_low_unemployment_is_explained_and_the_rule_removes_it():
    given = macrorace.solve("awm", data="us", origin="2019Q4")
    assert given.iloc[0].tolist() == ["stable", "no"]
    assert ("unstable", "WRN") in [(note.kind, note.subject) for note in given.attrs["notes"]]
    ruled = macrorace.solve("awm", data="us", origin="2019Q4", options={"short_rate": "taylor"})
    assert ruled.iloc[0].tolist() == ["stable", "yes"]

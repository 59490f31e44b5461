from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import macrorace
from macrorace.data import builtin, scale_of
from macrorace.spec import InputError, ModelError, UnsupportedError
from macrorace_plugins.dsge_sw import plugin, replication

SCENARIOS = {
    "productivity": "eta_a",
    "inflation_objective": "eta_pibar",
    "preference": "eta_b",
    "government_spending": "eta_g",
    "labour_supply": "eta_l",
    "investment": "eta_i",
    "interest_rate": "eta_r",
    "equity_premium": "eta_q",
    "price_markup": "eta_p",
    "wage_markup": "eta_w",
}

# Dynare was run on revised data, with inflation's trend for the interest rate.
AS_FOR_DYNARE = {
    "paper": True,
    "data": "euro_area",
    "sample": "1970Q1:1999Q4",
    "options": {"presample": 40, "shared_trend": "leader"},
}


def reference(name, index):
    return pd.read_csv(Path(__file__).with_name("reference") / f"{name}.csv", index_col=index)


def analysis(name, index, columns, values):
    table = macrorace.analyse("dsge_sw", name, **AS_FOR_DYNARE)
    return table.pivot(index=index, columns=columns, values=values)


def assert_close(found, expected, tolerance=1e-8):
    assert found.loc[expected.index, expected.columns].to_numpy() == pytest.approx(
        expected.to_numpy(), abs=tolerance
    )


def test_observables_are_rebuilt_from_the_database():
    found = analysis("observables", "period", "variable", "cycle")
    assert len(found) == 119
    assert_close(found, reference("observables", "date"))


def test_responses_to_all_ten_shocks_match_dynare():
    table = macrorace.shock("dsge_sw", paper=True)
    table = table.assign(shock=table["scenario"].map(SCENARIOS), quarter=table["quarter"] - 1)
    found = table.pivot(index=["shock", "quarter"], columns="variable", values="response")
    assert_close(found, reference("impulse_responses", ["shock", "quarter"]))
    assert any("quarterly rates" in note for note in table.attrs["notes"])


def test_the_variance_decomposition_matches_dynare():
    found = macrorace.analyse("dsge_sw", "variance_decomposition", paper=True)
    expected = reference("variance_decomposition", ["steps", "variable"]).drop(columns="paper_t")
    assert_close(found.set_index(["steps", "variable"]), expected)


def test_forecasts_are_dynares_with_the_trends_added_back():
    paths = macrorace.forecast("dsge_sw", horizon=8, **AS_FOR_DYNARE)
    paths = paths.pivot(index="period", columns="variable", values="forecast")
    logs = 100 * np.log(paths)
    price = 100 * np.log(builtin("euro_area").frame.loc["1999Q4", "YED"])
    names = {"YER": "output", "PCR": "consumption", "ITR": "investment", "LNN": "employment"}
    observed = logs.rename(columns=names).assign(
        inflation=np.diff(logs["YED"], prepend=price),
        wage=logs["WRN"] - logs["YED"],
        interest=paths["STN"] / 4,
    )
    trend = analysis("observables", "period", "variable", "trend")
    line = trend.iloc[-1].to_numpy() + np.outer(range(1, 9), trend.diff().iloc[-1])
    assert_close(observed[trend.columns] - line, reference("forecasts", "date"))


def test_the_mode_and_its_errors_are_found_from_the_prior():
    found = macrorace.estimate("dsge_sw", **AS_FOR_DYNARE).set_index("parameter")
    expected, paper = reference("estimated_mode", "name"), reference("parameters", "name")
    assert list(found.index) == list(expected.index)
    assert (abs(found["estimate"] - expected["mode"]) < 0.05 * expected["se"]).all()
    assert found["std_error"].to_numpy() == pytest.approx(expected["se"].to_numpy(), rel=0.05)
    assert found["estimate"].between(paper["paper_p05"], paper["paper_p95"]).sum() == 28


def test_the_historical_decomposition_adds_up_to_the_data():
    table = macrorace.analyse("dsge_sw", "historical_decomposition", **AS_FOR_DYNARE)
    table["sum"] = table[[*SCENARIOS.values(), "initial"]].sum(axis=1)
    found = table.pivot(index="period", columns="variable", values="sum")
    assert_close(found, reference("observables", "date"))


def test_the_output_gap_is_the_distance_from_flexible_output():
    gaps = macrorace.analyse("dsge_sw", "gaps", **AS_FOR_DYNARE)
    output = reference("observables", "date")["output"].to_numpy()
    assert (gaps["output_gap"] + gaps["potential_output"]).to_numpy() == pytest.approx(output)
    # Output is observed, so the gap is exactly as uncertain as potential output.
    assert (gaps["output_gap_p95"] + gaps["potential_output_p05"]).to_numpy() == pytest.approx(
        output
    )
    assert gaps["real_rate_gap"].between(gaps["real_rate_gap_p05"], gaps["real_rate_gap_p95"]).all()


def test_the_papers_nominal_series_lose_the_mean_of_their_two_slopes():
    table = macrorace.analyse("dsge_sw", "observables", paper=True)
    cycle = table.pivot(index="period", columns="variable", values="cycle")
    assert (len(cycle), cycle.index[0], cycle.index[39]) == (118, "1970Q3", "1980Q2")
    assert cycle.mean().to_numpy() == pytest.approx(np.zeros(7), abs=1e-9)
    # These are what is left in the authors' own series.
    slopes = np.polyfit(np.arange(118), cycle[["inflation", "interest"]], 1)[0]
    assert slopes == pytest.approx([-0.0071, 0.0071], abs=2e-4)
    assert slopes.sum() == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    ("parameters", "words"),
    [({"r_pi": 0.5}, "many stable solutions"), ({"rho_a": 1.05}, "no stable solution")],
)
@pytest.mark.parametrize("paper", [True, False])
def test_parameters_without_a_unique_solution_say_which(parameters, words, paper):
    with pytest.raises(ModelError, match=words):
        macrorace.solve("dsge_sw", paper=paper, parameters=parameters)


def common(scenario, **choices):
    table = macrorace.shock("dsge_sw", paper=True, scenario=scenario, **choices)
    return table.pivot(index="quarter", columns="variable", values="response"), table.attrs["notes"]


def test_the_monetary_scenario_holds_the_rate_for_a_year_and_lowers_output():
    found, _ = common("monetary")
    assert list(found["STN"].loc[:4]) == pytest.approx([1, 1, 1, 1])
    assert (found[["YER", "YED"]] < 0).all(axis=None)
    impulse = reference("impulse_responses", ["shock", "quarter"]).loc["eta_r", 0]
    assert found["YER"][1] == pytest.approx(impulse["output"] / (4 * impulse["interest"]))


def test_an_announced_peg_that_reverses_the_response_is_reported():
    found, notes = common("monetary", options={"holds": "announced"})
    assert found["YER"][1] > 0
    assert any("reverses" in note for note in notes)


def test_the_fiscal_scenario_adds_one_per_cent_of_gdp_for_a_year():
    found, _ = common("fiscal")
    spending = found["YER"] - 0.6 * found["PCR"] - 0.22 * found["ITR"]
    assert list(spending) == pytest.approx([1] * 4 + [0] * 16, abs=1e-10)
    assert list(found["GCR"]) == pytest.approx(list(spending / 0.18), abs=1e-9)


@pytest.mark.parametrize("scenario", ["foreign_demand", "exchange_rate", "oil"])
def test_a_closed_economy_has_no_foreign_channel(scenario):
    with pytest.raises(UnsupportedError, match="no channel"):
        common(scenario)


def test_origins_give_the_same_forecasts_in_any_order():
    data = builtin("euro_area").frame

    def forecast(origin):
        window = data.loc[:origin]
        estimate = plugin.estimate(window, (), scale_of(window), {}, {}, False, 0)
        return plugin.forecast(plugin.solve(estimate), 4, None, 10, 0).draws

    origins = ["1998Q4", "2009Q1", "2016Q4"]
    forwards, backwards = map(list, (map(forecast, origins), map(forecast, origins[::-1])))
    assert np.isfinite(forwards).all()
    assert np.array_equal(forwards, backwards[::-1])


@pytest.mark.slow
def test_the_replication_meets_dynare_and_shows_what_misses(monkeypatch, tmp_path):
    monkeypatch.setitem(replication._SAMPLING, "iterations", 6_000)
    table = macrorace.replicate("dsge_sw", out=tmp_path)
    assert set(table["table"]) == {"Table 1", "Table 2", "Table 3", "Table 3, overall", "Dynare"}
    assert table.loc[table["source"] == "peer", "ok"].tolist() == [True] * 4
    assert table.loc[table["source"] == "own", "ok"].tolist() == [True]
    assert table["tolerance"].notna().all()
    missed = set(table.loc[~table["ok"], "item"])
    assert {"util_cost", "BVAR(3) log_marginal_likelihood less the model's"} <= missed
    assert not any("rmse" in item for item in missed)
    assert any(note.startswith("32 of the 32 modes") for note in table.attrs["notes"])
    assert "32 of the 32 with a published standard error" in table.attrs["notes"][-1]
    # The posterior is nearly normal, so the two marginal likelihoods agree, as in the paper.
    rows = table.set_index("item")
    assert abs(rows["reproduced"]["dsge_sw laplace less harmonic_mean"]) < 1.5
    page = table.attrs["page"].read_text(encoding="utf-8")
    assert all(f"Graph {number}: " in page for number in range(1, 22))


def test_the_mode_is_found_on_irish_data_far_from_the_prior(shared):
    data = macrorace.load_data(shared("data/ireland/core.csv"))
    for origin in ("2008Q2", "2008Q4", "2009Q1"):
        window = data.loc[:origin]
        estimate = plugin.estimate(window, (), scale_of(window), {}, {}, False, 0)
        assert (estimate.parameters()["std_error"] > 0).all()


def test_holding_every_parameter_gives_the_posterior_kernel_at_that_point():
    held = reference("parameters", "name")["value"].to_dict()
    table = macrorace.estimate("dsge_sw", parameters=held, diagnostics=True, **AS_FOR_DYNARE)
    values = table.set_index("statistic")["value"]
    assert values["log_prior"] == pytest.approx(16.756480187, abs=1e-8)
    assert values["log_posterior_kernel"] == pytest.approx(-194.33112705, abs=1e-6)


def test_a_negative_standard_deviation_is_refused():
    with pytest.raises(InputError, match="standard deviation of eta_a is negative"):
        macrorace.shock("dsge_sw", paper=True, parameters={"sigma_a": -1})

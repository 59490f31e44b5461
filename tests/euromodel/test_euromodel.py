from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

import macrorace
from macrorace.data import builtin
from macrorace.spec import Solution
from macrorace_plugins.euromodel import plugin

PAPER = {"setting": "paper"}


@pytest.fixture(scope="module")
def euro_area():
    return builtin("euro_area").frame


@pytest.fixture(scope="module")
def paper_data():
    return plugin.datasets()["dreger_marcellino_long"]().frame


@pytest.fixture(scope="module")
def latest(euro_area):
    return plugin.fit(euro_area)


def ahead(origin, **paths):
    return pd.DataFrame(paths, index=pd.period_range(origin + 1, periods=4))


def test_the_model_file_holds_the_published_slopes(paper_data):

    printed = pd.read_csv(files("macrorace_plugins.euromodel") / "reestimation.csv")
    own = plugin.fit(paper_data, options=PAPER).parameters()
    both = printed.merge(own, on=["equation", "parameter"], suffixes=("", "_own"))
    assert len(both) == 91
    assert both["published_own"].tolist() == both["published"].tolist()
    t_ratios = both["published"].abs() / both["published_std_error"]
    np.testing.assert_allclose(t_ratios, both["published_abs_t"])


@pytest.mark.parametrize("method", ["ols", "iv"])
def test_wrong_signed_error_correction_is_restricted_and_reported(paper_data, method):
    free = plugin.fit(paper_data, options={**PAPER, "method": "ols", "signs": "free"})
    bounded = plugin.fit(paper_data, options={**PAPER, "method": method})
    status = bounded.parameters().set_index(["equation", "parameter"])["status"]
    for name in ("W", "HICP", "PGC"):
        assert free.coefficients[f"{name}.ec"] > 0
        assert bounded.coefficients[f"{name}.ec"] == 0
        assert status[name, "ec"] == "at bound"
        assert any(note.startswith(f"Equation {name}: ec is restricted") for note in bounded.notes)


def test_the_second_pass_is_iv_with_static_forecasts_as_instruments(paper_data):
    options = {**PAPER, "signs": "free"}
    # It starts in 1995, too late for a simulation from 1991.
    paper_data = paper_data.drop(columns="jp_consumption_deflator")
    first = plugin.fit(paper_data, options={**options, "method": "ols"})
    # The Taylor rule alone carries its last residual.
    add_factors = first.add_factors()[["IS"]].shift()
    static = first.simulate("1991Q1", "2002Q4", mode="static", add_factors=add_factors)
    logs = np.log(first.history[["EMP", "Y", "W", "PY", "NET_OF_TAX"]])
    gap = logs["EMP"] - logs["Y"] + logs["W"] - logs["PY"] - logs["NET_OF_TAX"]

    def regressors(output):
        terms = [1 + 0 * gap, output - logs["Y"].shift(), logs["Y"].diff().diff().shift(4)]
        return pd.concat([*terms, gap.shift()], axis=1).loc["1991Q1":].to_numpy()

    x, z = regressors(logs["Y"]), regressors(np.log(static["Y"]))
    expected = np.linalg.solve(z.T @ x, z.T @ logs["EMP"].diff().loc["1991Q1":].to_numpy())
    second = plugin.fit(paper_data, options=options).coefficients
    found = [second[f"EMP.{name}"] for name in ("c0", "c1", "c2", "ec")]
    np.testing.assert_allclose(found, expected, rtol=1e-5)
    assert abs(second["EMP.c1"] - first.coefficients["EMP.c1"]) > 0.01


def test_the_money_term_drops_out_with_a_note_and_returns_with_m3(euro_area, latest):
    assert latest.coefficients["PFDD.ec2"] == 0
    assert any("lack M3" in note for note in latest.notes)
    money = euro_area["YIN"] * np.linspace(1, 1.5, len(euro_area))
    fit = plugin.fit(euro_area.assign(M3=money), options={"signs": "free", "method": "ols"})
    assert fit.coefficients["PFDD.ec2"] != 0
    assert not any("M3" in note for note in fit.notes)


def test_the_fiscal_block_drops_out_with_a_note_and_returns_with_its_series(latest):
    assert "SP" not in latest.endogenous
    assert any("fiscal block" in note for note in latest.notes)
    table = macrorace.forecast("euromodel", data="awm2001", origin="1996Q4", horizon=4, draws=0)
    assert table.query("variable == 'TRN'")["scored"].between(0, 10).sum() == 4
    assert not any("fiscal block" in note for note in table.attrs["notes"])


def test_a_forecast_obeys_the_identities(latest):
    names = ["YER", "PCR", "GCR", "ITR", "XTR", "MTR", "INV", "ULC", "WRN", "LNN", "URX", "LFN"]
    paths = latest.forecast(8, variables=names).paths
    demand = paths.eval("PCR + GCR + ITR + 1000*INV + XTR - MTR")
    np.testing.assert_allclose(paths["YER"], demand, rtol=1e-8)
    np.testing.assert_allclose(paths["ULC"], paths.eval("WRN*LNN/YER"), rtol=1e-6)
    np.testing.assert_allclose(paths["URX"], paths.eval("1 - LNN/LFN"), atol=1e-6)


def test_on_impact_the_short_rate_moves_by_the_weights_of_the_taylor_rule():
    table = macrorace.shock("euromodel", scenario="fiscal", size=0.1, quarters=1)
    moved = table.set_index("variable")["response"]
    gap = moved["YER"] - 0.4 * moved["CS"]
    assert moved["STN"] == pytest.approx(1.5 * moved["HICP"] + 0.5 * gap, rel=1e-3)


@pytest.mark.parametrize("name", ["STN", "HICP", "YER", "URX", "EXR", "GCR"])
def test_a_forecast_meets_a_condition_in_data_units(euro_area, latest, name):
    wanted = 1.02 * euro_area[name].iloc[-1]
    result = plugin.forecast(Solution(latest), 4, ahead(latest.origin, **{name: wanted}), 50)
    np.testing.assert_allclose(result.paths[name], wanted, rtol=1e-7)
    assert np.isfinite(result.draws).all()


def test_a_path_for_the_nominal_effective_rate_alone_is_said_to_move_nothing(latest):
    result = plugin.forecast(Solution(latest), 4, ahead(latest.origin, EEN=1.0))
    assert any("No equation uses EEN" in note for note in result.notes)


def test_the_us_slowdown_takes_a_point_a_year_off_us_growth_for_two_years():
    table = macrorace.shock("euromodel", paper=True, scenario="us_slowdown")
    moved = table.pivot(index="quarter", columns="variable", values="response")
    np.testing.assert_allclose(moved.loc[[4, 8, 32], "us_gdp"], [-1, -2, -2])
    assert (moved["YER"] < 0).all()


def test_the_common_scenarios_move_the_economy_the_usual_way():
    signs = {
        "monetary": {"YER": -1, "LTN": 1},
        "fiscal": {"YER": 1, "MTR": 1},
        "foreign_demand": {"YER": 1, "XTR": 1},
        "exchange_rate": {"XTR": -1, "HICP": -1, "EEN": -1},
        "oil": {"MTD": 1, "HICP": 1},
    }
    table = macrorace.shock("euromodel", scenario=list(signs), quarters=4)
    moved = table.query("quarter == 4").set_index(["scenario", "variable"])["response"]
    found = {s: {name: np.sign(moved[s, name]) for name in own} for s, own in signs.items()}
    assert found == signs


@pytest.mark.parametrize(
    "extra", [(), ("POILU", "YWR"), ("COMPR", "EEN"), ("EXR", "us_cpi", "us_imports_real")]
)
def test_it_runs_on_the_series_that_it_needs_and_any_others(euro_area, extra):
    data = euro_area[[*plugin.describe().needs, *extra]]
    table = macrorace.forecast("euromodel", data=data, horizon=4, draws=0)
    assert table.query("variable == 'YER'")["scored"].between(-2, 5).sum() == 4


def test_it_is_skipped_with_the_name_of_a_series_that_it_needs(euro_area):
    with pytest.raises(macrorace.InputError, match="lack MTD"):
        macrorace.estimate("euromodel", data=euro_area.drop(columns="MTD"))


@pytest.mark.parametrize("origin", ["2009Q1", "2015Q3"])
def test_it_solves_on_a_short_window_that_holds_the_crisis(euro_area, origin):
    fit = plugin.fit(euro_area.loc[:origin].iloc[-32:])
    assert np.isfinite(fit.forecast(4).paths.to_numpy()).all()


def test_it_races_and_takes_shocks_on_irish_data(shared):
    data = shared("data/ireland/core.csv")
    result = macrorace.race(
        data, models=["euromodel"], origins="2014Q4:2015Q3", in_process=True, progress=False
    )
    assert result.failures.empty
    # From the last quarter, forecast employment outruns the labour force.
    table = macrorace.shock("euromodel", data=data, scenario="foreign_demand")
    assert (table.query("variable == 'XTR'")["response"] > 0).sum() == 20


@pytest.mark.slow
def test_it_solves_at_every_default_origin_within_a_quarter_of_the_yardstick():
    result = macrorace.race(models=["euromodel", "ar"], draws=0, in_process=True, progress=False)
    scores = result.scores.query("model == 'euromodel'")
    assert result.failures.empty
    assert scores["n"].tolist() == [73] * 28
    assert np.exp(np.log(scores["rmse_ratio"]).mean()) < 1.25

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import macrorace
from macrorace.data import builtin
from macrorace.spec import Estimate
from macrorace_plugins import seam
from macrorace_plugins.seam import plugin
from macrorace_plugins.seam.replication import _ROWS

PAPER = {"setting": "paper"}


@pytest.fixture(scope="module")
def data():
    return builtin("euro_area").frame


@pytest.fixture(scope="module")
def whole():
    return plugin.replicate(charts=True)


@pytest.fixture(scope="module")
def replication(whole):
    return whole.table[whole.table["table"].isin(["Table 3", "Table 4", "Tables 3 and 4"])]


@pytest.fixture(scope="module")
def independent():
    return pd.read_csv(Path(__file__).parent / "reference" / "independent_responses.csv")


def test_all_336_cells_of_tables_3_and_4_are_reproduced(replication, independent):
    errors = (replication.reproduced - replication.published).abs()[:-1]
    assert len(errors) == 336 and errors.max() <= 0.15 and errors.mean() <= 0.02
    by_shock = errors.groupby([independent.shock, independent.kind]).mean()
    assert by_shock.pop(("euro_appreciation", "permanent")) <= 0.05 and by_shock.max() <= 0.025


def test_a_response_of_zero_would_match_only_the_cells_that_are_zero(replication):
    cells = replication[replication.source == "paper"]
    assert len(cells) == 336
    assert ((cells.published.abs() <= cells.tolerance) == (cells.published == 0)).all()


def test_responses_match_an_independent_solution_to_its_three_decimals(tmp_path, independent):
    # That solution takes the real rate as a variable, and so as given before the shock.
    text = (Path(seam.__file__).parent / "seam.model").read_text(encoding="utf-8")
    frozen = tmp_path / "frozen.model"
    frozen.write_text(text.replace("d(real_long_rate(-7))", "d(R10Y(-7))"), encoding="utf-8")
    responses = macrorace.shock(type(plugin)(frozen), paper=True)
    responses["year"] = (responses["quarter"] + 3) // 4
    means = responses.groupby(["scenario", "variable", "year"])["response"].mean()
    for cell in independent.itertuples():
        scenario = cell.shock if cell.kind == "permanent" else f"{cell.shock}_temporary"
        found = means[scenario, _ROWS[cell.variable], cell.year]
        assert found == pytest.approx(cell.reproduced, abs=6e-4)


def test_the_real_rate_of_the_year_before_a_shock_moves_with_it(replication):
    row = replication.set_index("item").loc["oil_price: real_gdp, year 3"]
    assert row.published == -0.06 and row.reproduced == pytest.approx(-0.06, abs=0.015)


def test_on_the_2001_release_the_long_runs_and_okuns_law_are_the_papers(whole):
    rows = whole.table[whole.table["table"] == "coefficients"].set_index("item")
    assert len(rows) == 54
    assert rows["ok"][rows.index.str.contains("EN_long_run")].tolist() == [True] * 5
    okun = rows[rows.index.str.startswith("U.")]
    assert ((okun.reproduced - okun.published).abs() < okun.published_std_error).all()
    assert [chart.title.split(":")[0] for chart in whole.charts] == [
        f"Figure {number}" for number in range(1, 10)
    ]


def test_the_homogeneity_test_is_the_wald_test_of_the_free_long_run():
    from arch.unitroot.cointegration import FullyModifiedOLS

    logs = np.log(macrorace.load_data("brito_duarte")[["HEG", "YWD", "EEN", "POILU", "EXR", "ULC"]])
    costs = [logs.YWD + logs.EEN, logs.POILU + logs.EXR, logs.ULC.shift(4)]
    costs = pd.concat(costs, axis=1, keys=list("abc"))["1991Q2":"2002Q3"]
    peer = FullyModifiedOLS(logs.HEG[costs.index], costs).fit()
    found = macrorace.analyse("seam", "homogeneity", paper=True).set_index("equation").loc["PEN"]
    # The two arrangements choose their bandwidths from different residuals.
    assert found.sum_of_weights == pytest.approx(peer.params[:3].sum(), abs=0.01)
    assert found.std_error == pytest.approx(np.sqrt(peer.cov.iloc[:3, :3].sum().sum()), rel=0.1)


def test_the_papers_scenario_gives_table_3_through_the_public_interface():
    table = macrorace.shock("seam", paper=True, scenario="government_spending")
    first_year = table.query("variable == 'YER' and quarter <= 4")
    assert first_year.response.mean() == pytest.approx(0.49, abs=0.05)


def test_okuns_law_on_the_papers_sample_matches_statsmodels(data):
    window = data[:"2002Q4"]
    u = sm.tsa.filters.hpfilter(window.URX)[0]
    y = np.expm1(sm.tsa.filters.hpfilter(np.log(window.YER))[0])
    terms = [u.diff().shift(1), u.diff().shift(4), y.diff().shift(3), y.diff().shift(4)]
    terms = pd.concat([*terms, u.shift(), y.shift()], axis=1)["1978Q2":"2000Q4"]
    peer = sm.OLS(u.diff()[terms.index], terms.to_numpy()).fit()
    table = plugin.fit(window, options=PAPER).parameters().query("equation == 'U'")
    assert np.allclose(table.estimate, peer.params, atol=1e-7)


def test_gmm_finds_the_papers_forward_looking_wage_equation(data):
    fit = plugin.fit(data[:"2002Q4"], options=PAPER)
    wages = fit.parameters().query("equation == 'W'").dropna(subset="published_std_error")
    assert (np.sign(wages.estimate) == np.sign(wages.published)).all()
    assert (abs(wages.estimate - wages.published) < 2 * wages.std_error).all()
    assert set(fit.diagnostics().query("statistic == 'hansen_j'").equation) == {"Y", "W"}


@pytest.mark.parametrize(
    ("food", "dropped", "components"),
    [
        (True, [], {"PSUNEN", "PEN", "PUN"}),
        (False, [], {"PSUNEN", "PEN"}),
        (False, ["HEX", "LFN", "GCD", "ULC"], {"PSUNEN", "PEN"}),
        (False, ["HEX", "HEG"], {"PSUNEN"}),
    ],
)
def test_prices_have_the_components_that_the_data_hold(data, food, dropped, components):
    window = data[:"2006Q4"].drop(columns=dropped)
    if food:
        noise = np.random.default_rng(0).normal(0, 0.005, len(window))
        window = window.assign(HUF=window.HEX * np.exp(noise))
    fit = plugin.fit(window)
    assert {"PSUNEN", "PEN", "PUN"} & set(fit.endogenous) == components
    inflation = fit.forecast(4).paths.HICP.iloc[-1] / window.HICP.iloc[-1] - 1
    assert 0 < inflation < 0.04


@pytest.mark.parametrize("window", ["1970Q1:1992Q3", "1970Q1:2009Q1", "2009Q1:2016Q4"])
def test_it_solves_on_awkward_windows(data, window):
    window = data[slice(*window.split(":"))].dropna(axis="columns", how="all")
    solution = plugin.solve(Estimate(plugin.fit(window)))
    forecast = plugin.forecast(solution, 4, draws=50)
    assert solution.stable and np.isfinite(forecast.draws).all()
    assert abs(np.log(forecast.paths.YER.iloc[-1] / window.YER.iloc[-1])) < 0.08


def test_given_parameters_reach_the_papers_responses_or_are_called_idle():
    def impact(**given):
        table = macrorace.shock("seam", paper=True, scenario="government_spending", **given)
        return table.query("variable == 'YER'").response.iloc[0], " ".join(table.attrs["notes"])

    # One per cent of GDP is twice as large a share of half the spending.
    response, notes = impact(parameters={"spending_share": 0.25, "Taylor.output_gap": 1})
    assert response == pytest.approx(2 * impact()[0], rel=0.02)
    assert "No simulated equation holds Taylor.output_gap" in notes


def test_the_smoothed_variant_is_labelled_and_leaves_the_papers_shocks_alone():
    smoothed = {"options": {"variant": "smoothed"}, "origin": "2007Q4"}
    table = macrorace.forecast("seam", targets="STN,LTN", draws=0, **smoothed)
    assert any("macrorace's own" in note for note in table.attrs["notes"])
    rates = table.pivot(index="period", columns="variable", values="forecast").diff().dropna()
    np.testing.assert_allclose(rates["LTN"], 0.3 * rates["STN"], atol=1e-9)
    published = macrorace.shock("seam", scenario="oil_price", origin="2007Q4")
    ours = macrorace.shock("seam", scenario="oil_price", **smoothed)
    np.testing.assert_allclose(ours["response"], published["response"])

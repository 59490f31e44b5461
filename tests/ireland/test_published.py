"""The published coefficients on the stylised baseline."""

import re
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

import macrorace
from macrorace_plugins.ireland import baseline, plugin

BETA = 0.33476938


@pytest.fixture(scope="module")
def fit():
    return plugin.fit(pd.DataFrame(), options=baseline.PAPER_OPTIONS, published=True)


@pytest.fixture(scope="module")
def responses():
    table = macrorace.shock("ireland", paper=True)
    return table.pivot(index="quarter", columns=["scenario", "variable"], values="response")


def test_the_file_numbers_each_of_the_89_equations_once_and_marks_six_repairs():
    text = files("macrorace_plugins.ireland").joinpath("ireland.model").read_text()
    assert [int(n) for n in re.findall(r"\S  # (\d+)\b", text)] == list(range(1, 90))
    assert re.findall(r"# (\d+), repaired", text) == ["24", "55", "63", "66", "71", "73"]


def test_paper_offers_its_six_scenarios_and_oil_without_judgement(responses):
    assert set(responses.columns.get_level_values("scenario")) == {
        *("government_spending", "world_demand", "foreign_prices"),
        *("euro_appreciation", "interest_rate", "oil_price", "energy_prices"),
    }


def test_government_spending_has_a_multiplier_just_over_one_and_peaks_in_year_three(responses):
    gdp, spending = (responses["government_spending", name] for name in ("YER", "GCR"))
    assert 0.9 <= gdp[1] <= 1.2
    assert 9 <= gdp.idxmax() <= 12
    assert 4.5 < spending.loc[:12].mean() < 5
    assert (spending.loc[13:] == 0).all()


def test_government_spending_adds_one_per_cent_of_first_year_gdp_in_every_quarter(responses):
    paths = baseline.stylised(baseline.ORIGIN + 12).iloc[-12:]
    added = paths["GCR"].to_numpy() * responses["government_spending", "GCR"].loc[:12] / 100
    np.testing.assert_allclose(added, 0.01 * paths["YER"].iloc[:4].mean())


def test_world_demand_peaks_after_three_years(responses):
    gdp = responses["world_demand", "YER"]
    assert gdp.idxmax() == 12
    assert 0.25 <= gdp.max() <= 0.5


def test_foreign_prices_raise_exports_and_gdp_as_published(responses):
    year3 = responses["foreign_prices"].loc[9:12].max()
    assert 0.65 <= year3["XTR"] <= 0.75
    assert 0.22 <= year3["YER"] <= 0.47


def test_an_appreciation_lowers_gdp_trade_and_trade_prices(responses):
    last = responses["euro_appreciation"].loc[12]
    assert last["YER"] == pytest.approx(-0.23, abs=0.03)
    assert (last[["XTR", "MTR", "ITR", "XTD", "MTD"]] < 0).all()


def test_higher_interest_rates_lower_both_kinds_of_investment(responses):
    year3 = responses["interest_rate"].loc[9:12].mean()
    assert (year3[["YER", "ITRNH", "IHR"]] < 0).all()
    assert year3["STN"] == pytest.approx(0.5)


def test_oil_reaches_import_prices_at_once_by_the_coefficient_of_equation_74(responses):
    assert responses["energy_prices", "MTD"][1] == pytest.approx(100 * (1.2**0.058227 - 1))


def test_the_papers_oil_shock_lowers_demand_and_gdp(responses):
    assert (responses["oil_price"].loc[8:12, ["YER", "PCR", "ITR", "MTR"]] < 0).all(axis=None)


def test_desired_capital_minimises_cost(fit):
    last = fit.history.iloc[-1]
    labour = (last["YER"] / np.exp(last["SOLOW"]) / last["KSTARNH"] ** BETA) ** (1 / (1 - BETA))
    assert last["CC0"] * last["KSTARNH"] / (last["WUN"] * labour) == pytest.approx(
        BETA / (1 - BETA)
    )


def test_marginal_cost_is_the_slope_of_the_wage_bill_in_output(fit):
    last = fit.history.iloc[-1]
    labour = (last["YER"] / np.exp(last["SOLOW"]) / last["KRWNH"] ** BETA) ** (1 / (1 - BETA))
    assert last["SMC"] == pytest.approx(last["WUN"] * labour / ((1 - BETA) * last["YER"]))


def test_the_baseline_satisfies_every_accounting_identity(fit):
    gaps = fit.add_factors()[["YER", "ITD", "URX", "IHR", "PYN", "GLN", "GDN", "CAN", "SCD"]]
    assert gaps.abs().max().max() < 1e-8


def test_inventories_are_the_only_gap_in_nominal_demand_and_unemployment_is_at_its_trend(fit):
    last = fit.history.iloc[-1]
    assert last["SCN"] == pytest.approx(last["YED"] * last["SCR"])
    assert last["DOMURD"] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    ("only", "polynomial"),
    [
        ("OID", [1, -0.9, -0.9976, 0.9976]),
        ("GID", [1, -1.3788, 0.4788, -0.4545, 0.4545]),
    ],
)
def test_investment_deflators_have_the_roots_of_their_printed_equations(fit, only, polynomial):
    assert fit.roots([only])[0] == pytest.approx(np.abs(np.roots(polynomial)).max())


def test_solve_reports_the_explosive_root_and_names_its_cause():
    table = macrorace.solve("ireland", paper=True)
    facts = dict(zip(table["property"], table["value"], strict=True))
    assert facts["stable"] == "no"
    assert facts["largest_root"] == pytest.approx(1.024, abs=0.001)
    assert any("equation 76" in note for note in table.attrs["notes"])


def test_estimate_without_data_gives_the_published_values():
    table = macrorace.estimate("ireland", paper=True).set_index(["equation", "parameter"])
    assert table.loc[("ITRNH", "c3"), "estimate"] == 1.0894
    assert (table["estimate"] == table["published"]).all()


def test_replicate_meets_every_target_and_marks_what_is_imposed():
    table = macrorace.replicate("ireland")
    rows = table.set_index(["table", "item"])
    ranges = {
        ("government_spending", "YER quarter 1"): (0.9, 1.2),
        ("government_spending", "YER year of highest mean"): (3, 3),
        ("world_demand", "YER peak"): (0.25, 0.5),
        ("world_demand", "YER quarter of peak"): (12, 12),
        ("foreign_prices", "XTR peak in year 3"): (0.65, 0.75),
        ("foreign_prices", "YER peak in year 3"): (0.22, 0.47),
        ("foreign_prices", "YER year of highest mean"): (3, 3),
        ("euro_appreciation", "YER quarter 12"): (-0.33, -0.15),
    }
    for key, (low, high) in ranges.items():
        assert low <= rows["reproduced"][key] <= high, key
    assert rows.loc["oil_price", ["ok", "source"]].to_numpy().tolist() == [[True, "calibrated"]] * 2
    assert rows.loc["euro_appreciation", "source"].tolist() == ["calibrated"]
    assert table.attrs["notes"][-1].startswith("4 of 4 published figures")

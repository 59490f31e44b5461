"""Against the paper, its database, and the independent re-estimates in `reference/`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import macrorace
from macrorace.spec import Change, Scenario
from macrorace_plugins.awm import plugin

REFERENCE = Path(__file__).with_name("reference")


@pytest.fixture(scope="module")
def coefficients():
    theirs = pd.read_csv(REFERENCE / "coefficients.csv")
    theirs = theirs[theirs["equation"] != "LSR_annex_not_reproduced"]
    theirs = theirs.replace({"M3_not_reproduced": "M3"}).set_index(["equation", "coefficient"])
    theirs.index.names = ["equation", "parameter"]
    ours = macrorace.estimate("awm", paper=True).set_index(["equation", "parameter"])
    return theirs.join(ours.rename(columns={"published": "in_file", "sample": "used"})).sort_index()


@pytest.fixture(scope="module")
def replication():
    return macrorace.replicate("awm")


def responses(scenario, **choices):
    table = macrorace.shock("awm", paper=True, scenario=scenario, **choices)
    return table.pivot(index="quarter", columns="variable", values="response")


def test_the_model_file_states_the_published_values_and_samples(coefficients):
    # The intercept of money demand belongs to other units, so the file leaves it free.
    coefficients = coefficients.drop(("M3", "CST"))
    assert_allclose(coefficients["in_file"], coefficients["published"], rtol=1e-12)
    assert list(coefficients["used"].str.replace(":", "-")) == list(coefficients["sample"])


def test_estimates_are_within_015_standard_errors_of_the_published(coefficients):
    checked = coefficients.drop(["M3", "LSR"])
    assert len(checked) == 88
    assert (
        (checked["estimate"] - checked["published"]).abs() < 0.15 * checked["published_se"]
    ).all()
    assert_allclose(checked["std_error"], checked["published_se"], rtol=0.01)


def test_three_equations_match_to_the_last_printed_digit(coefficients):
    exact = coefficients.loc[["WRN", "YFD", "PCD_long_run"]]
    assert_allclose(exact["estimate"], exact["published"], atol=2e-6, rtol=0)


def test_inventories_round_to_the_main_text(coefficients):
    assert list(coefficients.loc["LSR", "estimate"].round(4)) == [0.0025, -0.0016]


def test_money_demand_matches_the_independent_estimate(coefficients):
    money = coefficients.loc["M3"].dropna(subset="reestimated")
    assert ((money["estimate"] - money["reestimated"]).abs() < 0.15 * money["published_se"]).all()


def test_the_identities_rebuild_the_papers_database(original):
    history = plugin.fit(original, options={"setting": "paper"}).history["1980Q1":"1997Q4"]
    stored = original["1980Q1":"1997Q4"]
    # INFT is stored as the outcome of inflation, which no forecast may use.
    names = [name for name in history if name in stored and name != "INFT"]
    assert len(names) > 95
    for name in names:
        # Fiscal and external items are built from shares of GDP, stored to four decimals.
        from_shares = f"{name}_YEN" in stored or name in ("GCN_DIS", "CAN", "SCN")
        scale = stored["YEN"] if from_shares else stored[name].abs().clip(lower=1)
        scale = 100 if name == "GIX" else scale
        assert ((history[name] - stored[name]).abs() <= 5e-4 * scale).all(), name


def test_the_known_failures_are_counted_as_misses(replication):
    paper = replication[replication["source"] == "paper"].set_index("item")
    assert paper["tolerance"].notna().all()
    known = ["M3.DSTN", "LSR.SGA as in Annex 1 std_error", "last year of a higher debt ratio"]
    assert not paper.loc[known, "ok"].any()
    assert replication.attrs["notes"][-1].startswith(f"{paper['ok'].sum()} of {len(paper)} ")


def test_annex_1s_errors_fit_and_borrowed_equations_come_out(replication):
    rows = replication.set_index("item")
    own = replication[~replication["item"].str.startswith(("M3", "LSR"))]
    errors = own[own["item"].str.endswith("std_error")]
    assert len(errors) == 88 and errors["ok"].all()
    fit = own[own["table"] == "fit"]
    assert (len(fit), fit["ok"].sum()) == (65, 60)
    # An independent regression on the same series gives these.
    found = rows["reproduced"][["LSR.CST as in Annex 1", "LSR.SGA as in Annex 1", "M3.ECM"]]
    assert_allclose(found, [0.0228, -0.0463, -0.127], rtol=3e-3)
    assert rows["reproduced"]["LSR as in Annex 1 Durbin-Watson"] == pytest.approx(0.465, abs=1e-3)


def test_the_steady_state_has_annex_3s_growth():
    options = {"analysis_periods": 400}
    table = macrorace.analyse("awm", "steady_state", paper=True, options=options)
    growth = table.set_index("variable")["growth"]
    assert_allclose(growth[["YER", "PCR", "LNN"]], [2.25, 2.25, 0.3], atol=0.01)


def test_the_papers_simulations_come_out(replication):
    gaps = (replication["reproduced"] - replication["published"]).abs()
    gaps.index = pd.MultiIndex.from_frame(replication[["table", "item"]])
    cells = gaps["Table I"].drop("MTR after FDD, year 5")
    loose = cells.index.str.startswith(("ITR after STRQ", "MTD after YWD"))
    assert len(cells) == 67 and (cells <= np.where(loose, 0.25, 0.1)).all()
    assert gaps["government_spending", "GDP, year 1"] <= 0.05
    assert gaps["government_spending", "appreciation on impact"] <= 0.4
    assert gaps["government_spending", "first year with GDP below baseline"] == 0
    assert gaps["interest_rate", "GDP, quarter 12"] <= 0.3
    assert gaps["interest_rate", "appreciation on impact"] <= 0.25
    assert (gaps["Annex 3, steady state"].iloc[:8] <= 0.05).all()
    assert replication.loc[replication["source"] == "own", "ok"].tolist() == [True] * 6


def test_table_1_matches_the_independent_computation(replication):
    theirs = pd.read_csv(REFERENCE / "table1.csv")
    ours = replication[replication["table"] == "Table I"]
    assert list(ours["published"]) == list(theirs["published"])
    assert_allclose(ours["reproduced"], theirs["reproduced"], atol=0.05)


def test_government_spending_is_crowded_out_under_the_three_rules():
    moved = responses("government_spending")
    years = moved["YER"].groupby((moved.index - 1) // 4 + 1).mean()
    assert 0.85 < years[1] < 1.0
    assert 3.0 < -moved["EEN"][1] < 3.8
    assert 5 <= (years < 0).idxmax() <= 8
    logs = 100 * np.log1p(moved[["PCD", "YGA", "EEN"]] / 100)
    inflation = 4 * logs["PCD"].diff().fillna(logs["PCD"])
    assert_allclose(moved["STN"], 1.5 * inflation + 0.5 * logs["YGA"], atol=1e-6)
    assert_allclose(logs["EEN"].diff()[1:], moved["STN"][:-1] / 4 / 1.044167, atol=1e-3)
    assert_allclose(moved["TDN_YEN"].diff()[4:], -0.1 * moved["GLN_YEN"][:-4], atol=1e-6)


@pytest.mark.parametrize(("speed", "low", "high"), [(2, -1.05, -0.7), (1, -0.55, -0.35)])
def test_two_years_of_higher_rates_lower_output(speed, low, high):
    moved = responses("interest_rate", parameters={"investment_speed": speed})
    assert low < moved["YER"][12] < high
    assert 1.75 < -moved["EEN"][1] < 2.0


def test_the_forward_long_rate_is_the_discounted_mean_of_short_rates():
    scenario = Scenario("hike", (Change("STN", 1, "points", length=8),), quarters=10)
    moved = responses(scenario, options={"long_rate": "forward"})
    left = np.maximum(9 - moved.index, 0)
    assert_allclose(moved["LTN"], 1 - (32 / 33) ** left, atol=1e-6)


def test_naming_the_papers_data_keeps_its_sample_and_money_stays_in_bounds():
    table = macrorace.forecast("awm", paper=True, data="awm2001", horizon=4, draws=0)
    assert table["period"].iloc[0] == "1999Q1"
    assert 0 < table.query("variable == 'M3'")["scored"].iloc[-1] < 15

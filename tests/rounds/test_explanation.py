"""Contributions and revisions, against the closed forms of a linear model."""

import numpy as np
import pandas as pd
import pytest

import macrorace

SPENDING = {"earlier": [21.0, 22.0, 22.5, 23.0], "later": [20.0, 19.5, 19.0, 18.0]}
ADD_FACTORS = {"earlier": [0.5, 0.4, 0.0, 0.2], "later": [-0.3, 0.0, 0.6, 0.0]}


def wide(folder, table, part, variable="Y"):
    rows = pd.read_csv(folder / f"{table}.csv").query("variable == @variable")
    return rows.pivot_table("value", "period", part, sort=False, aggfunc="sum")


@pytest.fixture(scope="module")
def rounds(shared_economy, paths):
    """Two rounds, between which a quarter came out and the last two values of C were revised."""
    economy = shared_economy
    economy.first = economy.data.iloc[:-1].copy()
    economy.first.loc[economy.first.index[-2:], ["C", "Y"]] -= 0.9
    for name, data, start in (
        ("earlier", economy.first, "2019Q4"),
        ("later", economy.data, "2020Q1"),
    ):
        economy.forecast(
            data=data,
            conditions=paths(start, G=SPENDING[name]),
            judgement=paths(start, C=ADD_FACTORS[name]),
            out=economy.folder / name,
            since=economy.folder / "earlier" if name == "later" else None,
        )
    return economy


def test_contributions_equal_the_closed_form(rounds):
    a, b, c = rounds.estimates(rounds.data)
    last = rounds.data.iloc[-1]
    decay = np.tril(b ** np.subtract.outer(range(4), range(4)).astype(float))
    news = np.array(SPENDING["later"]) - last["G"]
    parts = wide(rounds.folder / "later", "contributions", "source")
    assert list(parts) == ["model", "condition", "judgement", "interaction"]
    own = rounds.output((a, b, c), last["C"], np.full(4, last["G"]))
    assert parts["model"].to_numpy() == pytest.approx(own, abs=1e-9)
    assert parts["condition"].to_numpy() == pytest.approx(news + c * decay @ news, abs=1e-9)
    assert parts["judgement"].to_numpy() == pytest.approx(decay @ ADD_FACTORS["later"], abs=1e-9)
    assert parts["interaction"].abs().max() < 1e-9


def test_revisions_equal_the_closed_form(rounds):
    old = rounds.estimates(rounds.first)
    new = rounds.estimates(rounds.data)
    consumption = rounds.data["C"].to_numpy()
    spending = SPENDING["earlier"]
    add_factors = ADD_FACTORS["earlier"]
    steps = [
        rounds.output(old, rounds.first["C"].iloc[-1], spending, add_factors)[1:],
        rounds.output(old, consumption[-2], spending, add_factors)[1:],
        rounds.output(old, consumption[-1], spending[1:], add_factors[1:]),
        rounds.output(new, consumption[-1], spending[1:], add_factors[1:]),
        rounds.output(new, consumption[-1], SPENDING["later"][:3], add_factors[1:]),
        rounds.output(new, consumption[-1], SPENDING["later"][:3], ADD_FACTORS["later"][:3]),
    ]
    causes = wide(rounds.folder / "later", "revision", "cause")
    assert list(causes) == ["data revisions", "new data", "estimates", "conditions", "judgement"]
    assert list(causes.index) == ["2020Q1", "2020Q2", "2020Q3"]
    assert pytest.approx(np.diff(steps, axis=0), abs=1e-9) == causes.to_numpy().T


def test_the_forecast_without_judgement_is_kept_for_scoring(rounds):
    outlook = pd.read_csv(rounds.folder / "later" / "outlook.csv")
    rows = outlook.query("model == 'linear_unjudged' and variable == 'Y' and measure == 'level'")
    last = rounds.data["C"].iloc[-1]
    expected = rounds.output(rounds.estimates(rounds.data), last, SPENDING["later"])
    assert rows["forecast"].to_numpy() == pytest.approx(expected)


def test_the_residuals_are_those_of_the_regression(rounds):
    a, b, c = rounds.estimates(rounds.data)
    data = rounds.data
    expected = (data["C"] - a - b * data["C"].shift() - c * data["G"]).tail(8)
    table = pd.read_csv(rounds.folder / "later" / "residuals.csv")
    assert table["residual"].to_numpy() == pytest.approx(expected, abs=1e-9)


def test_a_held_variable_blocks_a_channel_and_that_is_the_interaction(economy, paths, tmp_path):
    c = economy.estimates(economy.data)[2]
    conditions = paths("2020Q1", C=[58.0], G=[economy.data["G"].iloc[-1] + 1])
    economy.forecast(conditions=conditions, horizon=1, out=tmp_path / "round")
    parts = wide(tmp_path / "round", "contributions", "source", "C").iloc[0]
    assert parts["interaction"] == pytest.approx(-c)
    assert parts.sum() == pytest.approx(58)


@pytest.mark.parametrize("measure", ["yoy", "year_average"])
def test_demand_components_are_shares_in_the_change_of_gdp(economy, paths, tmp_path, measure):
    spending = [21.0, 22.0, 23.0, 24.0]
    table = economy.forecast(
        conditions=paths("2020Q1", G=spending),
        transforms={"Y": "log"},
        measure=measure,
        out=tmp_path / "round",
    )
    before = economy.data.tail(4)
    expected = 100 * (spending - before["G"].to_numpy()) / before["Y"].to_numpy()
    if measure == "year_average":
        expected = [100 * (sum(spending) - before["G"].sum()) / before["Y"].sum()]
    parts = wide(tmp_path / "round", "demand", "component")
    assert list(parts) == ["C", "G"]
    assert parts["G"].to_numpy() == pytest.approx(expected)
    growth = table.query("variable == 'Y'")["scored"].dropna()
    assert parts.sum(axis=1).to_numpy() == pytest.approx(growth)


def test_the_parts_add_up_for_benchmarks_and_their_combination(stated, tmp_path):
    data = macrorace.load_data("us").loc["1990Q1":, ["YER", "HICP", "STN"]]
    keywords = {"data": data, "targets": "YER,STN", "draws": 0, "measure": "yoy", "horizon": 4}
    keywords |= {"conditions": stated(("STN", "2019", "year_average", 2.0)), "in_process": True}
    tables = []
    for origin, since in (("2018Q3", None), ("2018Q4", tmp_path / "2018Q3")):
        table = macrorace.forecast(
            "var,bvar,combo_mean", origin=origin, out=tmp_path / origin, since=since, **keywords
        )
        tables.append(table.set_index(["model", "variable", "period"])["scored"])

    def total(name):
        rows = pd.read_csv(tmp_path / "2018Q4" / f"{name}.csv")
        return rows.groupby(["model", "variable", "period"])["value"].sum()

    change = (tables[1] - tables[0]).dropna().sort_index()
    pd.testing.assert_series_equal(total("revision"), change, check_names=False, atol=1e-10)
    forecast = tables[1].sort_index()
    pd.testing.assert_series_equal(total("contributions"), forecast, check_names=False, atol=1e-10)
    causes = wide(tmp_path / "2018Q4", "revision", "cause", "YER").abs().max()
    assert causes[["data revisions", "conditions", "judgement"]].max() < 1e-9
    assert 0 < causes["estimates"] < causes["new data"]

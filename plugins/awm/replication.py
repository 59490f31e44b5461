"""The paper's coefficients, Table I, simulations of section 4 and Annex 3, beside ours."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from macrorace.data import builtin
from macrorace.equations import EquationModel, Fit
from macrorace.spec import Change, Paper, Replication, Scenario, Solution
from macrorace.toolkit import Array, replication_table
from macrorace.toolkit import ReplicationRow as Row
from macrorace_plugins.awm import annex1, annex3
from macrorace_plugins.awm.baseline import balanced_growth
from macrorace_plugins.awm.figures import figures

_Responses = dict[tuple[str, str], "pd.Series[float]"]

_NOTES = (
    "Money demand is estimated on the series of Brand and Cassola (2004), and the inventory "
    "equation of Annex 1 on stockbuilding cumulated from zero. Both are near the authors' series, "
    "and not the same. The intercept of money demand, in unknown units, is not compared.",
    "R2 misses for LNN, WRN and PCR, which have no intercept, although their residuals match.",
    "Simulations halve the Phillips coefficient, as the paper's footnote 16 says.",
    "Table I and the simulations use the published coefficients, with ITR.ECM doubled to suit "
    "Table I, whose investment rows are therefore 'calibrated'. The published year 5 of MTR after "
    "FDD equals the reproduced year 6.",
    "The paper gives most results of section 4 and Annex 3 in words, which are read here as the "
    "nearest round number. The debt ratio, the exchange rate's share and Table 2 do not reproduce.",
    "Annex 3 converges as described only with the intercept of the price equation set to suit 2% "
    "inflation, so the three rows that depend on it are 'calibrated'.",
    "Annex 3 gives no figures for its stochastic simulation, so those criteria are our 'own'. The "
    "200 draws add up each equation's response; symmetry is checked on the nonlinear model.",
)

# Identities that move with a behavioural equation in Table I.
_COMPANIONS = {"LNN": ["LSL"], "ITR": ["KSR"], "MTD": ["YWDX"]}
# Responses that Annex 1 draws, and Table I leaves out.
_ONLY_DRAWN = [("LNN", "TFT"), ("LNN", "KSR"), ("YFD", "MTD")]
_STEADY_STATE = {
    "GDP growth": 2.25,
    "output gap": 0.0,
    "unemployment less its trend": 0.0,
    "inflation": 2.0,
    "depreciation": 0.0,
    "growth of real wages less productivity": 0.0,
    "real rate less its postulated value": 0.0,
    "capital-output ratio against theory": 0.0,
}
_TABLE_2 = {
    "consumption to GDP": 64.4,
    "import penetration": 33.5,
    "trade balance to GDP": 0.0,
    "foreign assets to GDP": -1.6,
    "wealth to GDP": 15.5,
    "mark-up on unit labour cost": 1.7,
}


def replicate(model: EquationModel, paper: Paper, charts: bool) -> Replication:
    assert paper.data
    data = builtin(paper.data).frame
    scenarios = {scenario.name: scenario for scenario in model.describe().scenarios}
    published = model.fit(data, options=paper.options, published=True)
    closed = model.with_options(published, {**annex3.RULES, "span": annex3.SPAN})

    def respond(name: str, quarters: int, **settings: Any) -> pd.DataFrame:
        own = scenarios[name]
        scenario = replace(own, quarters=quarters, settings={**own.settings, **settings})
        return model.shock(Solution(published), scenario).deviations

    fiscal = respond("government_spending", 240)
    monetary = respond("interest_rate", 20)
    pegged = respond("interest_rate", 12, exchange_rate="exogenous")
    table1 = pd.read_csv(Path(__file__).with_name("table1.csv"))
    pairs = list(zip(table1["equation"], table1["shock"], strict=True))
    single = _single_equations(published, pairs + _ONLY_DRAWN * charts)
    shocks = annex3.random_shocks(200, seed=0)
    percentiles = annex3.percentiles(closed, shocks, annex3.QUARTERS)
    rows = [
        *annex1.rows(model.fit(data, options=paper.options), data),
        *_table1(table1, single),
        *_fiscal(fiscal),
        *_monetary(monetary.iloc[:12], pegged),
        *_convergence(closed),
        *_stochastic(closed, shocks, percentiles),
    ]
    drawn = tuple(figures(fiscal, monetary, single, percentiles)) if charts else ()
    return Replication(replication_table(rows), notes=_NOTES, charts=drawn)


def _annual(quarterly: "pd.Series[float]") -> "pd.Series[float]":
    return quarterly.groupby((quarterly.index - 1) // 4 + 1).mean()


def _single_equations(fit: Fit, pairs: list[tuple[str, str]]) -> _Responses:
    """The response of each equation alone to one of its drivers."""
    baseline = balanced_growth(fit, 40)
    responses = {}
    for equation, driver in dict.fromkeys(pairs):
        change = Change(driver, 0.25, "points") if driver == "STRQ" else Change(driver, 10)
        response = fit.shock(
            Scenario(driver, (change,), quarters=40),
            baseline=baseline,
            only=[equation, *_COMPANIONS.get(equation, [])],
        )
        responses[equation, driver] = response.deviations[equation]
    return responses


def _table1(table: pd.DataFrame, responses: _Responses) -> Iterator[Row]:
    for equation, driver, year, published in table.itertuples(index=False):
        name, found = f"{equation} after {driver}", _annual(responses[equation, driver])[year]
        row = Row("Table I", f"{name}, year {year}", published, found, cell=(name, f"year {year}"))
        yield row._replace(source="calibrated") if equation == "ITR" else row


def _change(levels: "pd.Series[float]") -> "pd.Series[float]":
    return levels.diff().fillna(levels)


def _last_year_above(annual: "pd.Series[float]") -> int:
    """The end of the first run of years above baseline."""
    return int(((annual > 0).cummax() & (annual <= 0)).argmax())


def _fiscal(response: pd.DataFrame) -> Iterator[Row]:
    output, prices, debt = (_annual(response[name]) for name in ("YER", "PCD", "GDN_YEN"))
    for item, published, reproduced in (
        ("GDP, year 1", 0.9, output[1]),
        ("appreciation on impact", 3.4, -response["EEN"][1]),
        ("first year with GDP below baseline", 6, _last_year_above(output) + 1),
        ("GDP, year 3 over year 1", 0.5, output[3] / output[1]),
        ("last year of higher inflation", 9, _last_year_above(_change(prices))),
        ("consumer prices, year 20", 0.0, prices[20]),
        ("real appreciation, year 20", 2.5, _annual(response["EER"])[20]),
        ("real appreciation, year 50", 2.5, _annual(response["EER"])[50]),
        ("last year of a higher debt ratio", 12, _last_year_above(debt)),
    ):
        yield Row("government_spending", item, published, float(reproduced))


def _monetary(response: pd.DataFrame, pegged: pd.DataFrame) -> Iterator[Row]:
    def share(name: str, year: int) -> float:
        return 1 - _annual(pegged[name])[year] / _annual(response[name])[year]

    for item, published, reproduced in (
        ("GDP, quarter 12", -1.0, response["YER"][12]),
        ("appreciation on impact", 2.0, -response["EEN"][1]),
        ("largest fall in quarterly growth", 0.15, -_change(response["YER"]).min()),
        ("annualised inflation on impact", -0.2, 4 * response["PCD"][1]),
        ("exchange rate's share of prices, year 1", 2 / 3, share("PCD", 1)),
        *((f"exchange rate's share of GDP, year {y}", 1 / 3, share("YER", y)) for y in (1, 3)),
    ):
        yield Row("interest_rate", item, published, reproduced)


def _convergence(fit: Fit) -> Iterator[Row]:
    steady = annex3.long_run(annex3.with_neutral_markup(fit))
    # Here the euro falls for ever, which the terminal condition does not allow. So keep off it.
    printed = annex3.long_run(fit, pd.Period("2100Q1"))
    table = "Annex 3, steady state"
    set_by_intercept = ("output gap", "unemployment less its trend", "inflation")
    for item, value in _STEADY_STATE.items():
        row = Row(table, item, value, steady[item])
        yield row._replace(source="calibrated") if item in set_by_intercept else row
    for item in set_by_intercept:
        yield Row(table, f"{item}, with YFD.CST as printed", _STEADY_STATE[item], printed[item])
    for item, value in _TABLE_2.items():
        yield Row("Annex 3, Table 2", item, value, steady[item])


def _stochastic(fit: Fit, shocks: Array, percentiles: pd.DataFrame) -> Iterator[Row]:
    quarters, table = annex3.QUARTERS, "Annex 3, stochastic"
    up, down = (annex3.responses(fit, sign * shocks[:3], quarters) for sign in (1, -1))
    asymmetry = np.abs(up + down).max(axis=(0, 1)) / np.abs(up - down).max(axis=(0, 1))
    for column, (name, year) in enumerate((("output gap", 20), ("inflation", 15))):
        own = percentiles[percentiles["variable"] == name]
        width, median = (own["q90"] - own["q10"]).to_numpy(), own["median"].to_numpy()
        for item, value, tolerance in (
            (f"largest median after year {year}", np.abs(median[4 * year :]).max(), 0.01),
            ("10-90% band after year 25, over its widest", width[100:].max() / width.max(), 0.2),
            ("asymmetry of opposite shocks, over their size", asymmetry[column], 0.05),
        ):
            yield Row(table, f"{name}: {item}", 0.0, value, source="own", tolerance=tolerance)

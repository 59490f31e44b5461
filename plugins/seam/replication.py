"""The paper's estimates, its forecast and its responses, beside ours."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from macrorace.equations import EquationModel, Fit
from macrorace.spec import Chart, Paper, Replication, Scenario
from macrorace.toolkit import ReplicationRow as Row
from macrorace.toolkit import replication_table
from macrorace_plugins.seam.data import paper_data
from macrorace_plugins.seam.homogeneity import homogeneity

_HERE = Path(__file__).parent
_ROWS = {
    "hicp": "HICP",
    "hicp_core": "PSUNEN",
    "hicp_energy": "HEG",
    "compensation_per_employee": "WRN",
    "unit_labour_costs": "ULC",
    "real_gdp": "YER",
    "unemployment_rate": "URX",
}
_MEAN_TOLERANCE = 0.02
# The other equations are printed with two.
_THREE_DECIMALS = ("PSUNEN", "U")
_REALISED = ("GCR", "LFN", "YWR", "YWD")
_MARKET_PRICES = ("EEN", "EXR", "POILU")

_NOTES = (
    "Tables 3 and 4 use the published coefficients and no data. Rounding those coefficients alone "
    "costs about 28 of the 336 cells.",
    "The estimates are on the database of 2001, carried on by later data. Import prices and "
    "foreign demand are stand-ins for the paper's own series.",
    "Not attempted: equation (27), for lack of unprocessed food prices, and the intercepts of the "
    "long runs, which depend on index bases.",
    "Table 2 rests on the Eurosystem's assumptions of spring 2004, which it does not print. Ours "
    "runs the published coefficients from 2002Q4 on realised exogenous series, with oil and the "
    "exchange rates held from 2004Q2.",
)


def replicate(
    model: EquationModel, paper: Paper, responses: Mapping[str, pd.DataFrame], charts: bool
) -> Replication:
    assert paper.sample
    data = paper_data().frame
    window = data.loc[: paper.sample[1]]
    estimated = model.fit(window, options={**paper.options, "homogeneity": "tested"})
    baseline = _baseline(model.fit(window, options=paper.options, published=True), data)
    cells = pd.read_csv(_HERE / "responses.csv")
    cells["scenario"] = cells["shock"] + np.where(cells["kind"] == "permanent", "", "_temporary")
    rows = [
        *_responses(cells, responses),
        *_coefficients(estimated),
        *_homogeneity(estimated),
        *_table2(baseline),
    ]
    drawn = []
    if charts:
        drawn.append(_figure1(baseline))
        for number, scenario in enumerate(model.describe().scenarios, start=2):
            drawn.append(_shock_figure(number, scenario, responses[scenario.name], cells))
    return Replication(replication_table(rows), notes=_NOTES, charts=tuple(drawn))


def _responses(cells: pd.DataFrame, responses: Mapping[str, pd.DataFrame]) -> list[Row]:
    """Tables 3 and 4: yearly means of the responses to permanent and temporary shocks."""
    rows = []
    for cell in cells.to_dict("records"):
        year, name = cell["year"], _ROWS[cell["variable"]]
        found = responses[cell["scenario"]][name].iloc[4 * year - 4 : 4 * year].mean()
        table = "Table 3" if cell["kind"] == "permanent" else "Table 4"
        item = f"{cell['scenario']}: {cell['variable']}, year {year}"
        place = (f"{cell['shock']}: {cell['variable']}".replace("_", " "), f"year {year}")
        rows.append(Row(table, item, cell["published"], found, decimals=2, cell=place))
    error = sum(abs(row.reproduced - row.published) for row in rows) / len(rows)
    mean = Row("Tables 3 and 4", "mean absolute error", 0.0, error, source="own")
    return [*rows, mean._replace(tolerance=_MEAN_TOLERANCE)]


def _coefficients(fit: Fit) -> Iterator[Row]:
    for row in fit.parameters().dropna(subset="published").to_dict("records"):
        free = row["equation"].endswith("_free")
        shown = len(f"{abs(row['published']):g}".partition(".")[2])
        yield Row(
            "Homogeneity" if free else "coefficients",
            f"{row['equation']}.{row['parameter']}",
            row["published"],
            row["estimate"],
            decimals=max(shown, 3 if row["equation"] in _THREE_DECIMALS else 2),
            is_estimate=True,
            std_error=row["published_std_error"],
        )


def _homogeneity(fit: Fit) -> Iterator[Row]:
    for row in homogeneity(fit).to_dict("records"):
        item = f"{row['equation']}: homogeneity is not rejected at 5% (1 is yes)"
        yield Row("Homogeneity", item, 1, float(row["p_value"] >= 0.05))


def _baseline(fit: Fit, data: pd.DataFrame) -> pd.DataFrame:
    """The history of the series of Table 2, and then their forecast to 2005."""
    names = list(pd.read_csv(_HERE / "table2.csv")["variable"])
    given = data.loc["2003Q1":"2005Q4", [*_REALISED, *_MARKET_PRICES]].copy()
    given.loc["2004Q3":, list(_MARKET_PRICES)] = np.nan
    paths = fit.forecast(12, conditions=given.ffill(), variables=names).paths
    return pd.concat([data.loc[:"2002Q4", names], paths])


def _table2(baseline: pd.DataFrame) -> Iterator[Row]:
    means = baseline.groupby(pd.PeriodIndex(baseline.index).year).mean()
    ours = 100 * (means / means.shift() - 1)
    ours["URX"] = 100 * means["URX"]
    paper = pd.read_csv(_HERE / "table2.csv", index_col="variable")
    for name in paper.index:
        for year in paper.columns:
            found = ours[name][int(year)]
            yield Row("Table 2", f"{name} {year}", paper[year][name], found, cell=(name, year))


def _figure1(baseline: pd.DataFrame) -> Chart:
    growth = 100 * (baseline / baseline.shift(4) - 1)
    growth["URX"] = 100 * baseline["URX"]
    ours = growth.loc["2000Q1":].rename_axis("period").reset_index().astype({"period": str})
    table = ours.melt("period", value_name="ours")
    paper = pd.read_csv(_HERE / "table2.csv").melt("variable", var_name="year", value_name="paper")
    table = table.assign(year=table["period"].str[:4]).merge(paper, how="left")
    return Chart(
        "period",
        lines=["ours", "the paper's yearly mean"],
        panels="variable",
        title="Figure 1: Baseline",
        unit="Per cent on a year earlier; URX in per cent",
        note="The data run to 2002Q4.",
        data=table.rename(columns={"paper": "the paper's yearly mean"}),
    )


def _shock_figure(
    number: int, scenario: Scenario, response: pd.DataFrame, cells: pd.DataFrame
) -> Chart:
    names = [*_ROWS.values(), "STN"]
    table = response[names].reset_index().melt("quarter", value_name="ours")
    paper = cells[cells["scenario"] == scenario.name]
    paper = paper.assign(variable=paper["variable"].map(_ROWS))[["variable", "year", "published"]]
    table = table.assign(year=(table["quarter"] + 3) // 4).merge(paper, how="left")
    return Chart(
        "quarter",
        lines=["ours", "the paper's yearly mean"],
        panels="variable",
        reference=0,
        title=f"Figure {number}: {scenario.summary}",
        unit="Per cent from baseline, by quarter; URX and STN in points",
        data=table.rename(columns={"published": "the paper's yearly mean"}),
    )

"""The paper's results beside ours."""

from pathlib import Path

import numpy as np
import pandas as pd

from macrorace.data import builtin, scale_of
from macrorace.equations import EquationModel, Fit
from macrorace.spec import Replication, Solution
from macrorace.toolkit import ReplicationRow as Row
from macrorace.toolkit import replication_table
from macrorace_plugins.euromodel import figures, table5
from macrorace_plugins.euromodel.data import paper_data, race_data
from macrorace_plugins.euromodel.preset import FIRST_ORIGIN, VARIABLES

_FREE_OLS = {"setting": "paper", "method": "ols", "signs": "free"}
# Equations that lean on a trend of our choosing.
_WITH_TRENDS = ("GC", "M", "W", "PFDD", "I")
# Adjusted R² of the three equations that the reference estimates leave out.
_OTHER_FITS = {"WT": 0.71, "EER": 0.89, "SP": 0.69}

_NOTES = (
    "Appendix B is refitted by unrestricted least squares on revised data, 1991Q1 to 2002Q4. "
    "PFDD ends with M3 in 1999Q3; SP uses the original Area-Wide Model database, to 1997Q4.",
    "COMPR is the paper's RAW equation. In W, HICP, PGC and PFDD (ec2) error correction is "
    "wrong-signed.",
    "In the 'reference' tables, 'published' is a second calculation of ours on the same data.",
    "Table 5 is the race of `macrorace race --preset dreger-marcellino`, with realised exogenous "
    "variables for the structural model. The paper does not specify its benchmarks, so ours are "
    "only of the same kinds. Its 45 unreadable cells are not counted.",
    "The rows of 'Table 5 target' set an AR(2) beside the paper's ARIMA, to show that the same "
    "quantity is scored. They are 'own' rows too.",
    "Section 6 gives only orders of magnitude. The loss of jobs and both effects of the rate cut "
    "are under half of them with our closures; the paper does not print its own.",
    "The forecast for 2003 and 2004 has the published slopes and our projections of the exogenous "
    "variables; the paper states only that of US growth.",
)


def replicate(model: EquationModel, charts: bool) -> Replication:
    data = paper_data().frame
    published = model.fit(data, options={"setting": "paper"}, published=True)
    slowdown, cut = (
        model.shock(Solution(published), scenario).deviations
        for scenario in model.describe().scenarios
    )
    growth = _forecast_growth(published, data)
    rows = [
        *_equations(model),
        Row("Forecast", "GDP growth in 2003", 0.7, growth["YER"][2003]),
        Row("Forecast", "GDP growth in 2004", 1.7, growth["YER"][2004]),
        *table5.rows(table5.race_scores()),
        *_simulations(published, slowdown, cut),
        *_autoregressions(),
    ]
    # The checks of our own come after all that the paper prints.
    rows.sort(key=lambda row: row.source != "paper")
    drawn = tuple(figures.figures(growth, slowdown, cut)) if charts else ()
    return Replication(replication_table(rows), notes=_NOTES, charts=drawn)


def _forecast_growth(fit: Fit, data: pd.DataFrame) -> pd.DataFrame:
    """The growth of yearly means, in the data and then for eight years from 2003."""
    names = ["YER", "PCR", "GCR", "ITR", "XTR", "MTR"]
    paths = pd.concat([data[names], fit.forecast(32, variables=names).paths])
    means = paths.groupby(pd.PeriodIndex(paths.index).year).mean()
    return 100 * (means / means.shift() - 1)


def _own(table: str, item: str, expected: float, found: float, tolerance: float) -> Row:
    return Row(table, item, expected, found, source="own", tolerance=tolerance)


def _read(name: str) -> pd.DataFrame:
    return pd.read_csv(Path(__file__).with_name(name))


def _slopes(fit: Fit) -> pd.DataFrame:
    """The coefficients that have a published value, each with its equation's adjusted R²."""
    tests = fit.diagnostics()
    fits = tests[tests["statistic"] == "adjusted_r2"].set_index("equation")["value"]
    return fit.parameters().dropna(subset="published").join(fits.rename("r2"), on="equation")


def _equations(model: EquationModel) -> list[Row]:
    data, fiscal = paper_data().frame, builtin("awm2001").frame
    whole = _slopes(model.fit(data, options=_FREE_OLS))
    money = _slopes(model.fit(data[data.index <= "1999Q3"], options=_FREE_OLS))
    social = _slopes(model.fit(fiscal[fiscal.index <= "1997Q4"], options=_FREE_OLS))
    slopes = pd.concat(
        [
            whole[whole["equation"] != "PFDD"],
            money[money["equation"] == "PFDD"],
            social[social["equation"] == "SP"],
        ]
    )
    reference = _read("reestimation.csv")
    slopes = slopes.merge(reference.drop(columns="published"), how="left")
    signs = (np.sign(slopes["estimate"]) == np.sign(slopes["published"])).mean()
    rows = [_own("Appendix B", "share of slopes with the published sign", 1, signs, 0.2)]
    for name, own in slopes.groupby("equation", sort=False):
        published = _OTHER_FITS.get(str(name), own["published_adj_r2"].iloc[0])
        rows.append(
            Row("Appendix B", f"{name} adjusted R2", published, own["r2"].iloc[0], decimals=2)
        )
    for row in slopes.to_dict("records"):
        item = f"{row['equation']}.{row['parameter']}"
        slope = Row("Appendix B", item, row["published"], row["estimate"], decimals=3)
        rows.append(slope._replace(is_estimate=True, std_error=row["published_std_error"]))
    for row in slopes.dropna(subset="reestimated").to_dict("records"):
        item = f"{row['equation']}.{row['parameter']}"
        tolerance = 0.1 if row["equation"] in _WITH_TRENDS else 0.01
        rows.append(_own("reference slopes", item, row["reestimated"], row["estimate"], tolerance))
    return rows


def _ar2_rmse(levels: "pd.Series[float]", horizon: int) -> float:
    """The error in the level from an AR(2) in changes, refitted at each of the paper's origins."""
    from statsmodels.tsa.ar_model import AutoReg

    values, errors = levels.to_numpy(), []
    for known in range(int((levels.index <= FIRST_ORIGIN).sum()), len(values) - horizon + 1):
        changes = AutoReg(np.diff(values[:known]), lags=2).fit().forecast(horizon)
        errors.append(values[known - 1] + changes.sum() - values[known - 1 + horizon])
    return float(np.sqrt(np.mean(np.square(errors))))


def _autoregressions() -> list[Row]:
    """Shows that we score what Table 5 scores: a plain AR comes close to its ARIMA row."""
    dataset = race_data()
    scored = scale_of(dataset.frame, dataset.transforms).encode(dataset.frame)
    scored["URX"] = dataset.frame["URX"]
    cells = _read("ar_benchmark.csv")
    cells["rmse"] = [
        _ar2_rmse(scored[VARIABLES[name]], horizon)
        for name, horizon in zip(cells["variable"], cells["horizon"], strict=True)
    ]
    cells["ratio"] = cells["rmse"] / cells["published_arima_rmse"]
    medians = cells[cells["target"] == "growth"].groupby("horizon")["ratio"].median()
    rows = [
        _own("Table 5 target", f"AR(2) over ARIMA RMSE, median, h={horizon}", 1, median, 0.2)
        for horizon, median in medians.items()
    ]
    own = []
    for cell in cells.to_dict("records"):
        item = f"AR(2) RMSE, {cell['variable']}, h={cell['horizon']}"
        published = cell["published_arima_rmse"]
        # From half to twice the published figure.
        tolerance = published if cell["ratio"] > 1 else published / 2
        rows.append(_own("Table 5 target", item, published, cell["rmse"], tolerance))
        own.append(
            _own("reference AR", item, cell["ar_rmse"], cell["rmse"], 0.02 * cell["ar_rmse"])
        )
    return rows + own


def _simulations(fit: Fit, slowdown: pd.DataFrame, cut: pd.DataFrame) -> list[Row]:
    """Section 6, with the published slopes. Growth and inflation are over four quarters."""
    growth = figures.four_quarter_change
    last = fit.history.iloc[-1]
    peaks = {
        "us_slowdown: GDP growth, points": (-0.2, growth(slowdown["YER"]).min()),
        "us_slowdown: GDP, billions": (-5, slowdown["YER"].min() / 100 * last["Y"]),
        "us_slowdown: jobs, millions": (-0.7, slowdown["LNN"].min() / 100 * last["EMP"] / 1000),
        "interest_rate: GDP growth, points": (0.2, growth(cut["YER"]).max()),
        "interest_rate: GDP inflation, points": (0.2, growth(cut["YED"]).max()),
    }
    return [
        Row("Section 6", item, published, reproduced)
        for item, (published, reproduced) in peaks.items()
    ]

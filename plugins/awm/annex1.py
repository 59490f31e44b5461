"""The regressions of the paper's Annex 1 beside ours: coefficients, standard errors and fit."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from macrorace.equations import EquationModel, Fit
from macrorace.toolkit import ReplicationRow as Row

_HERE = Path(__file__).parent
# Sample means, which the main text rounds. The model file has the values behind the estimates.
_CALIBRATED = {"wage_share.BETA": 0.41, "excess_return.ADJ": 0.01, "excess_stocks.MEAN_LSX": 0.71}
# The equations of other_data.model, and what the paper calls them.
_OTHER_DATA = {"stocks": "LSR as in Annex 1", "money": "M3"}
_STATISTICS = {
    "observations": "observations",
    "adjusted_r2": "adjusted R2",
    "r2": "R2",
    "standard_error": "standard error",
    "durbin_watson": "Durbin-Watson",
}


def rows(fit: Fit, data: pd.DataFrame) -> Iterator[Row]:
    """`fit` is the model as estimated on `data`, the paper's database."""
    other = _fit_to_other_data(data)
    own = fit.parameters().query("status == 'estimated' and equation != 'M3'")
    table = pd.concat([own, other.parameters()])
    tests = pd.concat([fit.diagnostics(), other.diagnostics().query("equation in @_OTHER_DATA")])
    for name, printed in _CALIBRATED.items():
        yield Row("coefficients", name, printed, fit.coefficients[name], cell=(name, "estimate"))
    yield from _coefficients(table.dropna(subset="published"))
    yield from _fit(table, tests.pivot(index="equation", columns="statistic", values="value"))


def _fit_to_other_data(data: pd.DataFrame) -> Fit:
    theirs = pd.read_csv(_HERE / "brand_cassola.csv", index_col="period")
    theirs.index = pd.PeriodIndex(theirs.index, freq="Q")
    frame = theirs.reindex(data.index)
    frame["money"] = frame["m"] - frame["p"]
    frame["YER"] = data["YER"]
    frame["stocks"] = data["SCR"].fillna(0).cumsum()
    return EquationModel(_HERE / "other_data.model").fit(frame.loc[:"1997Q4"])


def _coefficients(table: pd.DataFrame) -> Iterator[Row]:
    for row in table.to_dict("records"):
        name = f"{row['equation']}.{row['parameter']}"
        if name in _CALIBRATED:
            continue
        if row["equation"] == "stocks":
            name = f"LSR.{row['parameter']} as in Annex 1"
        if row["equation"] == "money":
            name = f"M3.{row['parameter']}"
        error = row["published_std_error"]
        estimate = Row("coefficients", name, row["published"], row["estimate"], is_estimate=True)
        yield estimate._replace(std_error=error, cell=(name, "estimate"))
        if pd.notna(error):
            cell = (name, "standard error")
            yield Row("coefficients", f"{name} std_error", error, row["std_error"], 6, cell=cell)


def _fit(coefficients: pd.DataFrame, ours: pd.DataFrame) -> Iterator[Row]:
    paper = pd.read_csv(_HERE / "fit.csv", index_col="equation")
    count = coefficients.groupby("equation").size()
    periods = ours["observations"]
    ours["r2"] = 1 - (1 - ours["adjusted_r2"]) * (periods - count) / (periods - 1)
    for equation in paper.index:
        name = _OTHER_DATA.get(equation, equation)
        for statistic, label in _STATISTICS.items():
            published, found = paper[statistic][equation], ours[statistic][equation]
            if pd.notna(published):
                decimals = 2 if statistic == "r2" else None
                yield Row("fit", f"{name} {label}", published, found, decimals, cell=(name, label))
    corrections = coefficients[coefficients["parameter"] == "ECM"].set_index("equation")
    # Table I prints each as negative. Investment's rises with the return on capital.
    t_ratios = -(corrections["estimate"] / corrections["std_error"]).abs()
    for equation in map(str, paper["t_ecm"].dropna().index):
        published = paper["t_ecm"][equation]
        item = f"{equation} t-ratio of error correction"
        yield Row("fit", item, published, t_ratios[equation], cell=(equation, "Table I t-ECM"))

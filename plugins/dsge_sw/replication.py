"""Tables 1 to 3 of the paper, and Dynare's figures for the same system and data."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from macrorace.data import builtin, scale_of
from macrorace.spec import Estimate, Paper, Replication
from macrorace.statespace import LinearModel
from macrorace.toolkit import ReplicationRow as Row
from macrorace.toolkit import replication_table
from macrorace_plugins.dsge_sw import table2
from macrorace_plugins.dsge_sw.data import paper_data
from macrorace_plugins.dsge_sw.figures import figures

# 30,000 draws after the warm-up; the paper has 100,000.
_SAMPLING = {"method": "mcmc", "chains": 4, "iterations": 10_000}
_LAPLACE = "laplace_log_marginal_likelihood"
# Dynare was run on update 18 from 1970Q1, with inflation's trend for the interest rate.
_AS_FOR_DYNARE = {"presample": 40, "shared_trend": "leader"}

_NOTES = (
    "The data are the database of 2001, whose last quarters are carried on by a later release.",
    "Table 3 is at the published mode, and uses no data. Many cells, and the variance of "
    "investment, differ by more than rounding can explain. The cause is not known.",
    "In the 'peer' rows, the figure under 'published' is from Dynare 5.3, on revised data.",
)


def replicate(model: LinearModel, paper: Paper, charts: bool) -> Replication:
    data = paper_data().frame
    stated = _estimate(model, data, paper.options, published=True)
    fitted = _estimate(model, data, {**paper.options, **_SAMPLING}, published=False)
    solution = model.solve(fitted)
    ours = _made(fitted.parameters).set_index("parameter")
    comparison = model.analyse(solution, "comparison", 0)
    rows = [
        *_table1(ours),
        *table2.rows(comparison),
        *_table3(model.analyse(model.solve(stated), "variance_decomposition", 0)),
        *_dynare(model, {**paper.options, **_AS_FOR_DYNARE}),
    ]
    intervals = _published("table1.csv").set_index("parameter").reindex(ours.index)
    inside = ours["estimate"].between(intervals["p05"], intervals["p95"]).sum()
    sampling = (
        f"{inside} of the 32 modes lie inside the paper's 5-95% intervals. "
        f"Means, percentiles and the harmonic mean are from {_SAMPLING['chains']} chains of "
        f"{_SAMPLING['iterations']:,} draws; the largest R-hat is "
        f"{_statistics(fitted)['largest_r_hat']:.2f}."
    )
    notes = (*_NOTES, table2.levels_note(comparison), sampling)
    drawn = tuple(figures(model, solution, dict(ours["estimate"]), 0)) if charts else ()
    return Replication(replication_table(rows), notes=notes, charts=drawn)


def _estimate(
    model: LinearModel, data: pd.DataFrame, options: Mapping[str, Any], *, published: bool
) -> Estimate:
    return model.estimate(data, (), scale_of(data), options, {}, published, 0)


def _published(name: str) -> pd.DataFrame:
    return pd.read_csv(Path(__file__).with_name(name))


def _made(table: object) -> pd.DataFrame:
    made = table() if callable(table) else table
    assert isinstance(made, pd.DataFrame)
    return made


def _statistics(estimate: Estimate) -> dict[str, float]:
    table = _made(estimate.diagnostics)
    return dict(zip(table["statistic"], table["value"], strict=True))


def _table1(ours: pd.DataFrame) -> Iterator[Row]:
    paper = _published("table1.csv").set_index("parameter")
    for column in paper.columns:
        for name in paper.index:
            item = name if column == "estimate" else f"{name} {column}"
            cell = (name, "mode" if column == "estimate" else column.replace("_", " "))
            row = Row("Table 1", item, paper[column][name], ours[column][name], 3, cell=cell)
            if column == "estimate":
                row = row._replace(is_estimate=True, std_error=paper["std_error"][name])
            yield row


def _table3(decomposition: pd.DataFrame) -> Iterator[Row]:
    keys = ["steps", "variable"]
    paper = _published("table3.csv").melt(["steps", "source"], value_name="published")
    ours = decomposition.melt(keys, var_name="source", value_name="reproduced")
    cells = paper.merge(ours, on=[*keys, "source"])
    error = (cells["reproduced"] - cells["published"])[cells["source"] != "variance"].abs()
    item = f"mean absolute error of {len(error)} shares"
    yield Row("Table 3, overall", item, 0.0, error.mean(), source="own", tolerance=0.02)
    for steps, source, variable, published, reproduced in cells.itertuples(index=False):
        item, cell = f"{variable} t={steps - 1} {source}", (f"t={steps - 1} {source}", variable)
        yield Row("Table 3", item, published, reproduced, decimals=2, cell=cell)


def _dynare(model: LinearModel, options: Mapping[str, Any]) -> Iterator[Row]:
    data = builtin("euro_area").frame.loc[:"1999Q4"]
    stated = _statistics(_estimate(model, data, options, published=True))
    fitted = _statistics(_estimate(model, data, options, published=False))
    for item, theirs, ours, tolerance in (
        ("log-likelihood at the published mode", -211.087607238, stated["log_likelihood"], 1e-6),
        ("log prior at the published mode", 16.756480187, stated["log_prior"], 1e-8),
        ("log posterior kernel at the mode", -158.350044, fitted["log_posterior_kernel"], 0.01),
        ("Laplace log marginal likelihood", -227.758544, fitted[_LAPLACE], 0.1),
    ):
        yield Row("Dynare", item, theirs, ours, source="peer", tolerance=tolerance)

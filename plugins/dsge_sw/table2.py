"""Table 2: the model's fit and marginal likelihood against those of VARs.

A tenth of a log marginal likelihood is 27 log points, which any rival would pass. What the table
is about is their differences, so each is judged as a distance from the model's own.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import softmax

from macrorace.toolkit import ReplicationRow as Row

_MODEL = "dsge_sw"
# Each estimate of a rival, and the model's from which its distance is taken.
_AGAINST = {
    "log_marginal_likelihood": "harmonic_mean",
    "laplace": "laplace",
    "harmonic_mean": "harmonic_mean",
}
_GROUPS = {"odds_among_vars": "VAR", "odds_among_bvars": "BVAR"}


def published() -> pd.DataFrame:
    return pd.read_csv(Path(__file__).with_name("table2.csv"), index_col="model")


def rows(comparison: pd.DataFrame) -> Iterator[Row]:
    """`comparison` is the analysis of that name, after sampling."""
    paper = _as_differences(published())
    ours = _as_differences(_with_odds(comparison.set_index("model")))
    for column in paper.columns:
        label = column
        if column in _AGAINST:
            label = f"{column} less the model's"
        for name, value in paper[column].dropna().items():
            cell = (label.replace("_", " "), str(name))
            yield Row("Table 2", f"{name} {label}", value, ours[column][str(name)], 2, cell=cell)


def levels_note(comparison: pd.DataFrame) -> str:
    paper, ours = published(), comparison.set_index("model")
    return (
        "Table 2's log marginal likelihoods are judged on their differences. The model's own is "
        f"{ours['laplace'][_MODEL]:.2f} by Laplace's method and "
        f"{ours['harmonic_mean'][_MODEL]:.2f} by the harmonic mean, against the paper's "
        f"{paper['laplace'][_MODEL]:.2f} and {paper['harmonic_mean'][_MODEL]:.2f}. The paper does "
        "not state its Minnesota prior."
    )


def _with_odds(ours: pd.DataFrame) -> pd.DataFrame:
    """The paper's odds rest on the harmonic means, and are among the model and three rivals."""
    evidence = ours["harmonic_mean"].fillna(ours["log_marginal_likelihood"])
    table = ours.assign(bayes_factor=np.exp(evidence - evidence[_MODEL]))
    for column, kind in _GROUPS.items():
        group = [_MODEL, *(f"{kind}({lags})" for lags in (1, 2, 3))]
        table[column] = pd.Series(softmax(evidence[group].to_numpy()), group)
    return table


def _as_differences(table: pd.DataFrame) -> pd.DataFrame:
    changed = table.copy()
    for column, own in _AGAINST.items():
        changed[column] = (table[column] - table[own][_MODEL]).round(10)
        changed.loc[_MODEL, column] = np.nan
    gap = table["laplace"][_MODEL] - table["harmonic_mean"][_MODEL]
    changed["laplace less harmonic_mean"] = pd.Series({_MODEL: round(gap, 10)})
    return changed

"""Rounds that share an origin, such as April's and October's on annual data."""

import re
from dataclasses import replace

import pandas as pd

from macrorace.backtest.inputs.stated import KEY, Stated
from macrorace.backtest.rounds.folder import UNJUDGED
from macrorace.spec import InputError, Note

_PATH = ["model", "variable", "origin"]
_CELL = [*KEY, "yearly"]


def date_order(text: str) -> str:
    """A round's date in a form that sorts by time: 2010Q2 as 2010-04."""
    return re.sub(r"^(\d{4})Q(\d)$", lambda m: f"{m[1]}-{3 * int(m[2]) - 2:02}", text)


def one_round_each(source: Stated, rule: str) -> Stated:
    """The source with one round for each forecaster and origin: the `first`, `last` or `each`."""
    rows = source.rows
    _refuse_duplicates(rows)
    clashes = rows[rows.duplicated(_CELL, keep=False)]
    if clashes.empty:
        return source
    dates = rows["round"].map({text: date_order(text) for text in rows["round"].unique()})
    order = pd.Series(pd.factorize(dates, sort=True)[0], rows.index)
    origins = clashes["origin"].unique()
    example = " and ".join(clashes.loc[clashes["origin"] == origins[0], "round"].unique()[:2])
    text = (
        f"{source.label}: rounds such as {example} share an origin, at {len(origins)} of "
        f"{rows['origin'].nunique()} origins. "
    )
    if rule == "each":
        rows = _kept_apart(rows, order, set(clashes["model"]))
        text += "They enter apart, numbered by their dates within each origin."
    else:
        rows = _chosen(rows, order, clashes, rule)
        text += f"The {rule} of each is scored. --forecasts-round may be first, last or each."
    return replace(source, rows=rows, notes=(*source.notes, Note("shared_origin", "", text)))


def _refuse_duplicates(rows: pd.DataFrame) -> None:
    repeats = rows[rows.duplicated([*_CELL, "round"])]
    if len(repeats):
        first = repeats.iloc[0]
        raise InputError(
            f"{first['where']}: a duplicate forecast of {first['variable']} by {first['model']} "
            f"from {first['origin']} at horizon {first['horizon']}. If these are two rounds, give "
            "each its own date in the column round."
        )


def _chosen(
    rows: pd.DataFrame, order: "pd.Series[int]", clashes: pd.DataFrame, rule: str
) -> pd.DataFrame:
    """A round is taken whole, so that no path mixes two. One with no forecast does not count."""
    ahead = order.where(rows["horizon"] > 0)
    by_path = ahead.groupby([rows[column] for column in _PATH])
    wanted = by_path.transform("min" if rule == "first" else "max")
    paths = pd.MultiIndex.from_frame(rows[_PATH])
    is_shared = paths.isin(pd.MultiIndex.from_frame(clashes[_PATH]))
    return rows[~is_shared | (order == wanted)]


def _kept_apart(rows: pd.DataFrame, order: "pd.Series[int]", models: set[str]) -> pd.DataFrame:
    """`fund` enters as `fund_1` and `fund_2`."""
    number = order.groupby([rows["model"], rows["origin"]]).rank(method="dense").astype(int)
    base = rows["model"].str.removesuffix(UNJUDGED)
    ending = rows["model"].str.endswith(UNJUDGED).map({True: UNJUDGED, False: ""})
    numbered = base + "_" + number.astype(str) + ending
    return rows.assign(model=numbered.where(rows["model"].isin(models), rows["model"]))

"""How well a paper replicates, in sentences; and its tables laid out with ours beside them."""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

# The columns that only place a figure on the page.
LAYOUT = ("page_row", "page_column")

_MOST_DECIMALS = 6
_LONG = 40


def matches(table: pd.DataFrame) -> "pd.Series[bool]":
    """A row that nobody judged is no match."""
    return table["ok"].eq(True).fillna(False).astype(bool)


def verdict(table: pd.DataFrame) -> str:
    return " ".join(findings(table))


def findings(table: pd.DataFrame) -> list[str]:
    """Only the paper's own figures say how well it replicates, so they alone make the headline."""
    counts = {}
    for source, met in matches(table).groupby(table["source"], sort=False):
        counts[str(source)] = f"{met.sum()} of {len(met)}"
    published = table[table["source"] == "paper"]
    sentences = [f"{counts.pop('paper', '0 of 0')} published figures are within tolerance."]
    unjudged = published["ok"].isna().sum()
    if unjudged:
        sentences.append(f"The {unjudged} without a tolerance count as misses.")
    sentences.append(_estimates(published))
    if counts:
        others = ", ".join(f"{count} {source}" for source, count in counts.items())
        sentences.append(f"Not counted there: {others} rows.")
    return sentences


def _estimates(published: pd.DataFrame) -> str:
    """On revised data a tenth is a harsh rule, often a fraction of one standard error."""
    if "is_estimate" not in published or not published["is_estimate"].eq(True).any():
        return "No estimated coefficient is among them."
    rows = published[published["is_estimate"].eq(True)]
    signs = (np.sign(rows["reproduced"]) == np.sign(rows["published"])).sum()
    sentence = f"{signs} of {len(rows)} estimates have the published sign"
    errors = rows.reindex(columns=["published_std_error"])["published_std_error"].astype(float)
    if errors.isna().all():
        return f"{sentence}; the paper gives no standard errors."
    near = ((rows["reproduced"] - rows["published"]).abs() <= 2 * errors).sum()
    return (
        f"{sentence}, and {near} of the {errors.count()} with a published standard error lie "
        "within two of them."
    )


@dataclass(frozen=True)
class PairedFigure:
    """A published figure and ours, as text. `ok` is None where nothing is judged."""

    published: str
    reproduced: str
    ok: bool | None
    source: str


@dataclass(frozen=True)
class PairedTable:
    """One of the paper's tables. `rows` has each row's label, and its figures by column.

    `theirs` heads the figures on the left, which in a table of our own checks are no paper's.
    """

    title: str
    count: str
    theirs: str
    columns: list[str]
    rows: list[tuple[str, dict[str, PairedFigure]]]


def paired_tables(table: pd.DataFrame) -> list[PairedTable]:
    """A table for each value of the column `table`, in the order of their first rows."""
    placed = table.reindex(columns=[*dict.fromkeys([*table.columns, *LAYOUT])])
    placed["page_row"] = placed["page_row"].astype(object).fillna(placed["item"]).astype(str)
    placed["page_column"] = placed["page_column"].astype(object).fillna("").astype(str)
    # Two figures in one place would hide one of them.
    placed["repeat"] = placed.groupby(["table", *LAYOUT], dropna=False).cumcount()
    tables = []
    for title, own in placed.groupby("table", sort=False, dropna=False):
        rows: dict[tuple[str, int], dict[str, PairedFigure]] = {}
        printed = own["published"].map(_printed_decimals).groupby(own["page_column"]).max()
        for row in own.to_dict("records"):
            ok = None if pd.isna(row["ok"]) else bool(row["ok"])
            texts = _texts(row, printed[row["page_column"]])
            cells = rows.setdefault((row["page_row"], row["repeat"]), {})
            cells[row["page_column"]] = PairedFigure(*texts, ok, str(row["source"]))
        counts = []
        for source, met in matches(own).groupby(own["source"], sort=False):
            kind = "published figures" if source == "paper" else f"{source} rows"
            counts.append(f"{met.sum()} of {len(met)} {kind} match")
        labelled = [(label, cells) for (label, _), cells in rows.items()]
        columns = list(own["page_column"].unique())
        theirs = "paper" if own["source"].isin(["paper", "calibrated"]).any() else "expected"
        # A long and narrow table is cut into parts, which stand side by side.
        parts = 1
        if len(labelled) > _LONG and len(columns) <= 2:
            parts = 4 - len(columns)
        length = math.ceil(len(labelled) / parts)
        for start in range(0, len(labelled), length):
            heading = f"{title}, continued" if start else str(title)
            tables.append(
                PairedTable(
                    heading, "; ".join(counts), theirs, columns, labelled[start : start + length]
                )
            )
    return tables


def _printed_decimals(published: object) -> int:
    """A figure with very many was not printed, but is the result of a calculation."""
    if not isinstance(published, int | float) or not math.isfinite(published):
        return 0
    decimals = max(-int(Decimal(f"{published:.12g}").as_tuple().exponent), 0)
    return decimals if decimals <= _MOST_DECIMALS else 2


def _texts(row: dict[Any, Any], decimals: int) -> tuple[str, str]:
    """The paper's figure with the `decimals` of its column, and ours with enough to see a miss."""
    finer = decimals
    if isinstance(row["tolerance"], int | float) and 0 < row["tolerance"] < math.inf:
        needed = math.ceil(-math.log10(row["tolerance"]))
        finer = min(max(needed, decimals), _MOST_DECIMALS)
    return _text(row["published"], decimals), _text(row["reproduced"], finer)


def _text(value: object, decimals: int) -> str:
    if not isinstance(value, int | float):
        return "" if value is None else str(value)
    if math.isnan(value):
        return "none"
    if abs(value) >= 1e6:
        return f"{value:.2g}".replace("-", "−")
    return f"{round(value, decimals) + 0.0:.{decimals}f}".replace("-", "−")

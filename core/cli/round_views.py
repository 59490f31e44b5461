"""What `forecast` prints of a round, after the baseline: the scenarios and the revision."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from macrorace.cli.output import Output, say
from macrorace.report.formats import render
from macrorace.scoring.measure import ANNUAL

_FOR_PROGRAMS = ("csv", "json")
_MOST_PERIODS = 8


def baseline_of(table: pd.DataFrame) -> pd.DataFrame:
    if "scenario" not in table:
        return table
    return table[table["scenario"] == ""].drop(columns=["difference", "scenario"])


def show_round(output: Output, table: pd.DataFrame, given: Mapping[str, Any]) -> None:
    """A program gets one table, which holds the scenarios. Anything else goes with the notes."""
    for_people = output.format not in _FOR_PROGRAMS
    by_year = "measure" in table and bool(table["measure"].isin(ANNUAL).all())
    if "scenario" in table and for_people:
        rows = table[table["scenario"] != ""]
        for title, column in (
            ("Scenarios", "scored"),
            ("Differences from the baseline", "difference"),
        ):
            view = _across(rows, ["scenario", "variable"], column, by_year)
            _print(output, title, render(view, output.format))
    revision = pd.DataFrame(table.attrs.get("revision", {}))
    if len(revision):
        title = f"The change since {given.get('since', 'the earlier round')}, by cause"
        view = _across(revision, ["variable", "cause"], "value", by_year)
        if for_people:
            _print(output, title, render(view, output.format))
        elif "out" not in given:
            say(f"{title}\n{render(view, 'table')}")
    if "out" in given:
        say(f"Round: {Path(given['out'], 'round.html')}")


def _print(output: Output, title: str, text: str) -> None:
    # A title is a comment in LaTeX, where a folder's name could be read as a command.
    mark = "% " if output.format == "latex" else ""
    output.text(f"\n{mark}{' '.join(title.split())}\n\n{text}")


def _across(rows: pd.DataFrame, keys: list[str], column: str, by_year: bool) -> pd.DataFrame:
    """Periods across. A long horizon is thinned, counting from its end."""
    if rows["model"].nunique() > 1:
        keys = ["model", *keys]
    rows = rows.dropna(subset=column)
    if by_year:
        rows = rows.assign(period=rows["period"].str[:4])
    wide = rows.set_index([*keys, "period"])[column].unstack("period")
    step = max(-(-wide.shape[1] // _MOST_PERIODS), 1)
    wide = wide.iloc[:, (wide.shape[1] - 1) % step :: step].round(2) + 0.0
    return rows[keys].drop_duplicates().join(wide, on=keys).reset_index(drop=True)

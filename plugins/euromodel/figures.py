"""Our version of the paper's three figures."""

from collections.abc import Iterator

import pandas as pd

from macrorace.spec import Chart


def four_quarter_change(response: "pd.Series[float]") -> "pd.Series[float]":
    return response - response.shift(4, fill_value=0)


def figures(growth: pd.DataFrame, slowdown: pd.DataFrame, cut: pd.DataFrame) -> Iterator[Chart]:
    """From the forecast's yearly `growth`, and the responses of section 6."""
    yield Chart(
        "year",
        lines=list(growth.columns),
        apart=True,
        reference=0,
        title="Figure 1: Growth of GDP and its components",
        unit="Per cent a year",
        note="The data run to 2002, and the forecast from 2003.",
        data=growth.loc[1992:].rename_axis("year").reset_index(),
    )
    for title, response, names in (
        ("Figure 2: Slower growth in the United States", slowdown, {"YER": "GDP growth"}),
        ("Figure 3: A lower short rate", cut, {"YER": "GDP growth", "YED": "GDP inflation"}),
    ):
        changes = {label: four_quarter_change(response[name]) for name, label in names.items()}
        yield Chart(
            "quarter",
            lines=list(changes),
            apart=True,
            reference=0,
            title=title,
            unit="Points from baseline, on a year earlier, by quarter",
            data=pd.DataFrame(changes).reset_index(),
        )

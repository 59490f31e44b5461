"""Our version of the paper's charts."""

from collections.abc import Iterator, Mapping

import pandas as pd

from macrorace.spec import Chart


def figures(
    fiscal: pd.DataFrame,
    monetary: pd.DataFrame,
    single: Mapping[tuple[str, str], "pd.Series[float]"],
    percentiles: pd.DataFrame,
) -> Iterator[Chart]:
    """From the responses of section 4, those of `single` equations, and Annex 3's percentiles."""
    years = fiscal.groupby((fiscal.index - 1) // 4 + 1).mean().rename_axis("year").reset_index()
    level = "Per cent from baseline, by year"
    yield _lines("Chart 1: Fiscal shock, price levels", level, years, ["PCD", "YED"])
    yield _lines("Chart 2: Fiscal shock, GDP", level, years, ["YER"])

    growth = monetary.diff().fillna(monetary)
    yield _lines(
        "Chart 3: Interest rate shock, inflation",
        "Points at an annual rate, by quarter",
        (4 * growth).reset_index(),
        ["PCD", "YED"],
    )
    yield _lines(
        "Chart 4: Interest rate shock, GDP growth",
        "Points on the quarter before, by quarter",
        growth.reset_index(),
        ["YER"],
    )

    effects = {f"{driver} on {equation}": path for (equation, driver), path in single.items()}
    yield Chart(
        "quarter",
        lines=list(effects),
        apart=True,
        reference=0,
        title="Annex 1: Each equation's response to its drivers",
        unit="Per cent from baseline, by quarter",
        note="A driver is 10% higher for good; STRQ is one point a year higher.",
        data=pd.DataFrame(effects).reset_index(),
    )
    for number, (name, rows) in enumerate(percentiles.groupby("variable", sort=False), start=1):
        yield Chart(
            "quarter",
            lines=["median"],
            bands=[("q10", "q90"), ("q25", "q75")],
            reference=0,
            title=f"Chart A3.{number}: Shocks around the steady state, {name}",
            unit="Points from baseline, by quarter",
            note="The bands hold 50% and 80% of 200 draws.",
            data=rows,
        )


def _lines(title: str, unit: str, table: pd.DataFrame, names: list[str]) -> Chart:
    return Chart(table.columns[0], lines=names, reference=0, title=title, unit=unit, data=table)

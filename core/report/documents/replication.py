"""`replication.html`: a paper's tables beside ours, and our version of its figures."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd
from markupsafe import Markup

from macrorace.report import replication
from macrorace.report.charts import svg
from macrorace.report.charts.analysis import analysis_panels
from macrorace.report.documents import markup
from macrorace.report.names import shipped_name
from macrorace.report.outlook import variable_title
from macrorace.spec import Chart, Description, ModelError

# By the most panels that each suits: the page's class, and a panel's height.
_SIZES = (
    (1, "single", 230),
    (2, "", 230),
    (8, "fourths", 170),
    (9, "thirds", 170),
)
_SMALLEST = ("small", 125)


@dataclass(frozen=True)
class _PaperFigure:
    chart: Chart
    size: str
    key: dict[str, Markup]
    panels: list[tuple[str, Markup]]


def replication_page(
    about: Description, table: pd.DataFrame, notes: Sequence[str], charts: Sequence[Chart]
) -> str:
    """One file with no script, which asks the network for nothing."""
    figures = []
    for chart in charts:
        if not isinstance(chart, Chart) or chart.data is None:
            raise ModelError("Each of a replication's charts must be a Chart with its `data`.")
        panels, styles = analysis_panels(chart.data, chart)
        size, height = _size(len(panels))
        drawn = []
        for panel in panels:
            drawn.append((variable_title(panel.title), svg.draw(panel, styles, height)))
        key = {label: svg.swatch(style) for label, style in styles.items() if label}
        figures.append(_PaperFigure(chart, size, key if len(key) > 1 else {}, drawn))
    return markup.render(
        "replication.html",
        name=shipped_name(about.name),
        about=about,
        findings=replication.findings(table),
        remarks=notes,
        paired=replication.paired_tables(table),
        figures=figures,
    )


def _size(panels: int) -> tuple[str, int]:
    for most, name, height in _SIZES:
        if panels <= most:
            return name, height
    return _SMALLEST

"""`replication.html`: a paper's tables beside ours, and our version of its figures."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd
from markupsafe import Markup

from macrorace.report import replication
from macrorace.report.charts import svg
from macrorace.report.charts.analysis import analysis_panels
from macrorace.report.charts.palette import Style
from macrorace.report.documents.page import _environment
from macrorace.spec import Chart, Description, ModelError

# By the most panels that each suits: the page's class, and a panel's width and height.
_SIZES = (
    (1, "single", 520, 230),
    (2, "", 520, 230),
    (8, "quarters", 260, 170),
    (9, "thirds", 330, 170),
)
_SMALLEST = ("small", 200, 125)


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
    used: dict[int, Style] = {}
    for chart in charts:
        if not isinstance(chart, Chart) or chart.data is None:
            raise ModelError("Each of a replication's charts must be a Chart with its `data`.")
        panels, styles = analysis_panels(chart.data, chart)
        used |= {style.slot: style for style in styles.values() if style.slot >= 0}
        size, width, height = _size(len(panels))
        drawn = [(panel.title, svg.draw(panel, styles, width, height)) for panel in panels]
        key = {label: svg.swatch(style) for label, style in styles.items() if label}
        figures.append(_PaperFigure(chart, size, key if len(key) > 1 else {}, drawn))
    template = _environment().get_template("replication.html")
    return template.render(
        about=about,
        findings=replication.findings(table),
        remarks=notes,
        paired=replication.paired_tables(table),
        figures=figures,
        styles=used.values(),
    )


def _size(panels: int) -> tuple[str, int, int]:
    for most, name, width, height in _SIZES:
        if panels <= most:
            return name, width, height
    return _SMALLEST

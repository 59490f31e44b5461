"""How an analysis says that its table is drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import pandas as pd


@dataclass(frozen=True, eq=False)
class Chart:
    """The picture of a table. The `analyse` hook puts it in `table.attrs["chart"]`.

    All names are those of the table's columns.

    Attributes:
        x: What runs along the horizontal axis: numbers, periods such as `2001Q3`, or names.
        lines: Columns to draw as lines. One named `data` is black, as is the first over bars.
        bands: Pairs of columns, the lower edge and the upper, to shade between.
        bars: Columns to stack, those above zero upwards and those below it downwards. A mapping
            from a label to several columns draws their sum as one.
        panels: A column with a panel for each of its values.
        apart: Give each of `lines` a panel of its own.
        by: A column with a line, and a band, for each of its values.
        marks: Columns whose first value in a panel is the place of a vertical line.
        reference: The height of a horizontal rule, such as 0.
        title, unit: The heading, and the label of the vertical axes.
        note: A sentence below the chart.
        data: The table to draw, where that is not the one that is printed.

    Examples:
        >>> table = pd.DataFrame({"period": ["2020Q1", "2020Q2"], "gap": [-0.4, -2.1]})
        >>> table.attrs["chart"] = Chart("period", lines=["gap"], reference=0, unit="Per cent")
    """

    x: str
    _: KW_ONLY
    lines: Sequence[str] = ()
    bands: Sequence[tuple[str, str]] = ()
    bars: Sequence[str] | Mapping[str, Sequence[str]] = ()
    panels: str | None = None
    apart: bool = False
    by: str | None = None
    marks: Sequence[str] = ()
    reference: float | None = None
    title: str = ""
    unit: str = ""
    note: str = ""
    data: pd.DataFrame | None = None

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        # pandas copies `attrs` at every operation on the table.
        return self

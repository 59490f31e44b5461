"""The rows of a replication, and the one rule that judges them."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Literal, NamedTuple

import pandas as pd

_SHARE = 0.1


class ReplicationRow(NamedTuple):
    """A published number beside ours. They match within a tenth of it, or within its rounding.

    Attributes:
        table: Where the paper gives it.
        item: What it is.
        published, reproduced: The paper's value, and ours.
        decimals: The decimals printed, if `published` has lost trailing zeros.
        source: `paper`; `calibrated` if the model was fitted to it; `peer` if it comes from another
            program; or `own` if from a second calculation, or a criterion, of the plugin's authors.
        tolerance: For `peer` and `own` rows only: the largest gap that matches, if not by the rule.
        is_estimate: Whether it is an estimated coefficient. `replicate` counts how many of these
            have the published sign.
        std_error: The published standard error of such a coefficient, if there is one.
        cell: Its row and column on the page of `replicate --out`. By default `item` is its row.

    Examples:
        >>> row = ReplicationRow("Table 1", "multiplier", 0.90, 0.93, decimals=2)
    """

    table: str
    item: str
    published: float
    reproduced: float
    decimals: int | None = None
    source: Literal["paper", "calibrated", "peer", "own"] = "paper"
    tolerance: float | None = None
    is_estimate: bool = False
    std_error: float | None = None
    cell: tuple[str, str] | None = None


def _tolerance(row: ReplicationRow) -> float:
    if row.tolerance is not None:
        if row.source in ("paper", "calibrated"):
            raise ValueError(f"{row.item}: a published figure takes its tolerance from the rule.")
        return row.tolerance
    shown = -int(Decimal(str(row.published)).as_tuple().exponent)
    rounding = 0.5 * 10.0 ** -(shown if row.decimals is None else row.decimals)
    return float(f"{max(_SHARE * abs(row.published), rounding):.12g}")


def replication_table(rows: Iterable[ReplicationRow]) -> pd.DataFrame:
    """Judge each row. A value that could not be reproduced at all is a miss.

    Args:
        rows: In the order in which to show them.

    Returns:
        The table of a `macrorace.spec.Replication`.

    Examples:
        >>> replication_table([ReplicationRow("Table 1", "multiplier", 0.9, 0.93)])
             table        item  published  reproduced  tolerance    ok source
        0  Table 1  multiplier        0.9        0.93       0.09  True  paper
    """
    judged = [row._replace(tolerance=_tolerance(row)) for row in rows]
    table = pd.DataFrame(judged, columns=list(ReplicationRow._fields))
    table["ok"] = (table["reproduced"] - table["published"]).abs() <= table["tolerance"]
    columns = ["table", "item", "published", "reproduced", "tolerance", "ok", "source"]
    if table["is_estimate"].any():
        table["published_std_error"] = table["std_error"].astype(float)
        columns += ["is_estimate", "published_std_error"]
    if table["cell"].notna().any():
        cells = [row.cell or (row.item, "") for row in judged]
        table[["page_row", "page_column"]] = cells
        columns += ["page_row", "page_column"]
    return table[columns]

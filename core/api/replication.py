"""A paper's numbers beside ours."""

from pathlib import Path
from typing import Any

import pandas as pd

from macrorace.api.tables import annotated, leading
from macrorace.backtest.settings import items
from macrorace.files import as_path, to_csv, write_atomically
from macrorace.registry.discovery import Registry
from macrorace.report.replication import LAYOUT, verdict
from macrorace.spec import InputError, Replication


def replicate(model: Any, *, plugins: Any = None, out: str | Path | None = None) -> pd.DataFrame:
    """Recompute a paper's numbers, including those that do not come out.

    Args:
        model, plugins: As in `estimate`.
        out: A folder for `replication.csv` and `replication.html`, a page with the paper's tables
            beside ours and our version of its figures. `attrs["page"]` is then the page's path.

    Returns:
        `table,item,published,reproduced,tolerance,ok`, any others, and `source`. The last note
        counts the matches.

    Examples:
        >>> macrorace.replicate("ireland").attrs["notes"][-1]
        '4 of 4 published figures are within tolerance. ...'
    """
    found = Registry(items(plugins)).get(model)
    if not found.has("replicate"):
        raise InputError(f"{found.name} has no published results to replicate.")
    folder = None
    if out is not None:
        # Before the work, which may take minutes.
        folder = as_path("out", out)
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file. Name a folder for the page.")
        folder.mkdir(parents=True, exist_ok=True)

    result = found.call("replicate", Replication, charts=folder is not None)
    whole = leading(result.table, "table", "item", "published", "reproduced", "tolerance", "ok")
    # Last, whatever other columns the plugin adds.
    whole["source"] = whole.pop("source").fillna("paper") if "source" in whole else "paper"
    table = whole.drop(columns=list(LAYOUT), errors="ignore")
    table = annotated(table, (*result.notes, verdict(whole)))
    if folder is not None:
        from macrorace.report.documents.replication import replication_page

        page = replication_page(found.description, whole, result.notes, result.charts)
        write_atomically(folder / "replication.csv", to_csv(table))
        write_atomically(folder / "replication.html", page)
        table.attrs["page"] = folder / "replication.html"
    return table

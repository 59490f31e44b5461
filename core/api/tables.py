"""The tables that calls return: `attrs` hold `notes`, and `caveats` for anything made from them."""

from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from macrorace.registry.plugin import explain
from macrorace.spec import MacroraceError, ModelError
from macrorace.spec.notes import typed

OTHER_VARIABLES = "Other variables are left out. --targets chooses them; --format csv gives all."


def annotated(
    table: pd.DataFrame, notes: Iterable[str] = (), caveats: Iterable[str] = (), **more: Any
) -> pd.DataFrame:
    table = table.reset_index(drop=True)
    once = [typed(note) for note in dict.fromkeys(notes)]
    table.attrs = {"notes": once, "caveats": [*dict.fromkeys(caveats)]}
    table.attrs.update(more.items())
    return table


def leading(table: pd.DataFrame | Callable[[], pd.DataFrame] | None, *first: str) -> pd.DataFrame:
    try:
        frame = table() if callable(table) else pd.DataFrame(table)
    except MacroraceError:
        raise
    except Exception as error:
        raise ModelError(f"Making the table raised {explain(error)}") from error
    if len(frame) and not set(first) & set(frame):
        raise ModelError(f"The model's table must have the columns {', '.join(first)}.")
    return frame.reindex(columns=[*first, *(name for name in frame if name not in first)])

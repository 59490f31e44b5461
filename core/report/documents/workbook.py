"""The tables as an Excel workbook: numbers at full precision, and text that is never a formula."""

import io
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from macrorace.report import bands, judgement, notes
from macrorace.report.escape import plain
from macrorace.report.evaluation import Evaluation
from macrorace.report.summary import findings

# Excel's limit.
_LONGEST_TEXT = 32_767
# A longer sheet would take more time to write than the rest of the report.
_MOST_ROWS = 6000


def workbook(race: Evaluation) -> bytes:
    from xlsxwriter import Workbook

    stream = io.BytesIO()
    with Workbook(stream, {"in_memory": True}) as book:
        for title, frame in _sheets(race):
            if len(frame) > _MOST_ROWS:
                frame = pd.DataFrame(
                    {"note": [f"These {len(frame)} rows are in the CSV file of this name."]}
                )
            measure = race.measure_line() if title in ("RMSE", "MAE") else ""
            TableSheet(book, title).fill(frame, race.caveat, measure)
    return stream.getvalue()


def _sheets(race: Evaluation) -> Iterator[tuple[str, pd.DataFrame]]:
    about = [
        ("Title", race.title),
        ("Race", notes.scope(race)),
        *(("Result", text) for text in findings(race)),
        *(("Note", text) for text in notes.sample_notes(race)),
        *(("Skipped", text) for text in notes.skipped(race)),
        *notes.method(race).items(),
        ("Command", race.manifest.command),
        *race.glossary,
    ]
    yield "About", pd.DataFrame(about, columns=["item", "text"])
    yield "Leaderboard", race.leaderboard
    for measure in ("rmse", "mae"):
        wide = race.scores.pivot(index=["horizon", "model"], columns="variable", values=measure)
        rows = pd.MultiIndex.from_product([race.horizons, race.models], names=wide.index.names)
        wide = wide.reindex(index=rows, columns=race.variables)
        yield measure.upper(), wide.reset_index(allow_duplicates=True)
    yield "Scores", race.scores
    yield "Sub-periods", race.subperiods
    if race.tests[["statistic", "p_value"]].notna().to_numpy().any():
        yield "Tests", race.tests
    else:
        yield (
            "Tests",
            pd.DataFrame({"note": ["No test has a result. tests.csv gives the reasons."]}),
        )
    if len(race.revisions):
        yield "Revisions", race.revisions
    if len(judgement.judgement_table(race)):
        yield "Judgement", judgement.judgement_table(race)
    if len(bands.band_table(race)):
        yield "Bands", bands.band_table(race)
    yield "Failures", race.failures


class TableSheet:
    """A new sheet of a workbook."""

    def __init__(self, book: Any, title: str) -> None:
        self._sheet = book.add_worksheet(title)
        # With the prefix, "=..." stays text even after a user edits its cell.
        self._quoted = book.add_format({"quote_prefix": True})
        self._bold = book.add_format({"quote_prefix": True, "bold": True})

    def fill(self, frame: pd.DataFrame, caveat: str, measure: str) -> None:
        """Write a table, with the caveat above its headings and the measure beside them."""
        header = 0
        if caveat:
            self._text(0, 0, caveat, bold=True)
            header = 1
        self._sheet.freeze_panes(header + 1, 0)
        for column, name in enumerate(frame.columns):
            values = frame.iloc[:, column].tolist()
            longest = max(len(value) for value in {name, *values} if isinstance(value, str))
            self._sheet.set_column(column, column, min(max(longest + 2, 9), 120))
            self._text(header, column, name, bold=True)
            for row in np.flatnonzero(frame.iloc[:, column].notna()).tolist():
                self._value(header + 1 + row, column, values[row])
        self._text(header, frame.shape[1], measure)

    def _value(self, row: int, column: int, value: Any) -> None:
        if isinstance(value, str):
            self._text(row, column, value)
        elif isinstance(value, bool):
            self._sheet.write_boolean(row, column, value)
        elif math.isfinite(value):
            self._sheet.write_number(row, column, value)

    def _text(self, row: int, column: int, value: str, bold: bool = False) -> None:
        text = plain(value)[:_LONGEST_TEXT]
        if not text:
            return
        style = None
        if bold:
            style = self._bold
        elif not text[0].isalnum():
            style = self._quoted
        self._sheet.write_string(row, column, text, style)

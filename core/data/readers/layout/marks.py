"""How a table marks the values that are its publisher's projections, and not yet history.

Provisional and estimated values are published ones, so their marks do not count.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from macrorace.data.readers.dates import Stamps, is_date
from macrorace.data.readers.table import Cell, Table, fold, text_of
from macrorace.data.readers.words import YEAR
from macrorace.toolkit.arrays import Mask

_WORD = r"(forecast(ed)?|projection|projected)s?"
_IN_WORDS = re.compile(rf"(f\W+)?{_WORD}( values?)?", re.IGNORECASE)
# Eurostat joins the letters of several flags: `bf` is a forecast after a break.
_LETTERS = re.compile(r"[bdeinpsu]{0,2}f[bdeinpsu]{0,2}")
_AFTER_A_NUMBER = re.compile(rf"(\s{_LETTERS.pattern}|\s[Ff]|[(\[][Ff][)\]])$")
_AFTER_A_DATE = re.compile(rf"\d\s*(f/?|/f\d?|[(\[](f|{_WORD})[)\]])$", re.IGNORECASE)
_STATUS = re.compile(r"(.*_)?(status|flags?|type|kind)(_.*)?|notes?|remarks?|comments?")
# Under other headings F may mean final, or free to publish.
_CODED_STATUS = re.compile(r"obs(ervation)?_(status|flag)|flag_codes")
_LAST_ACTUAL = re.compile(r"estimates_start_after|(last|latest)_?actual(_annual)?(_?dat[ae])?")
_YEAR = re.compile(r"(?:FY\s*)?(\d{4})(?:[/-]\d{2,4})?")


@dataclass(frozen=True, eq=False)
class ProjectionMarks:
    """The marks in one table.

    Attributes:
        names: The heading of each column.
        times: The columns of dates; none if the dates run along the top.
    """

    table: Table
    names: Sequence[str]
    times: Sequence[int]

    def find(self, dates: Stamps, column: int | None) -> dict[str, Mask]:
        """For each kind of mark, in words, the dates of one series that bear it.

        `column` is where the series stands, if the table has a column for each.
        """
        rows = dates.rows.tolist()
        found = {}
        for place in self._last_actual_columns:
            years = [self._last_year(row, place) for row in rows]
            found[f"the column {self.names[place]}"] = dates.months // YEAR > np.array(years)
        if not self.times:
            return found | self._across(rows)
        time = max(
            place for place in self.times if place <= (column or 0) or place == self.times[0]
        )
        if self._marked_dates[time]:
            found["the dates"] = np.isin(rows, self._marked_dates[time])
        for place in self._status_columns_of(column):
            if self._marked_rows[place]:
                found[f"the column {self.names[place]}"] = np.isin(rows, self._marked_rows[place])
        return found

    def _across(self, rows: list[int]) -> dict[str, Mask]:
        if len(rows) != len(self._dated) or not rows:
            return {}
        cells = self.table.rows[rows[0]]
        flagged = np.zeros(len(rows), dtype=bool)
        for place, column in enumerate(self._dated):
            if column < len(cells) and is_flagged(cells[column]):
                flagged[place] = True
            elif column + 1 in self._unnamed and column + 1 < len(cells):
                flagged[place] = _says_forecast(cells[column + 1], coded=False)
        return {"the dates": self._marked_headings, "the flag f": flagged}

    def _last_year(self, row: int, column: int) -> float:
        found = _YEAR.fullmatch(text_of(self.table.cell(row, column)))
        return float(found[1]) if found else np.inf

    def _status_columns_of(self, column: int | None) -> list[int]:
        """Where several series have a status each, it stands on the series' right."""
        places = list(self._marked_rows)
        if column is None or not places or places == list(range(places[0], places[-1] + 1)):
            return places
        own: list[int] = []
        while column + len(own) + 1 in places:
            own.append(column + len(own) + 1)
        return own

    @cached_property
    def _last_actual_columns(self) -> list[int]:
        return [c for c, name in enumerate(self.names) if _LAST_ACTUAL.fullmatch(fold(name))]

    @cached_property
    def _marked_rows(self) -> dict[int, list[int]]:
        """For each column of statuses, the rows in which it says forecast."""
        marked = {}
        for column, name in enumerate(map(fold, self.names)):
            if _STATUS.fullmatch(name) and "conf" not in name:
                coded = bool(_CODED_STATUS.fullmatch(name))
                cells = self.table.column(column, range(len(self.table.rows)))
                marks = {cell for cell in set(cells) if _says_forecast(cell, coded)}
                marked[column] = [row for row, cell in enumerate(cells) if cell in marks]
        return marked

    @cached_property
    def _marked_dates(self) -> dict[int, list[int]]:
        marked = {}
        for column in self.times:
            cells = self.table.column(column, range(len(self.table.rows)))
            marks = {cell for cell in set(cells) if _AFTER_A_DATE.search(text_of(cell))}
            marked[column] = [row for row, cell in enumerate(cells) if cell in marks]
        return marked

    @cached_property
    def _dated(self) -> list[int]:
        return [column for column, name in enumerate(self.names) if is_date(name)]

    @cached_property
    def _unnamed(self) -> set[int]:
        """The columns after a date that have no heading, and so may hold its flags."""
        named = {column for column, name in enumerate(self.names) if name}
        return {column + 1 for column in self._dated} - named

    @cached_property
    def _marked_headings(self) -> Mask:
        return np.array([bool(_AFTER_A_DATE.search(self.names[column])) for column in self._dated])


def is_flagged(cell: Cell) -> bool:
    """Whether a number has the flag of a forecast after it, as in `101.3 f`."""
    if not isinstance(cell, str) or not cell or cell[-1].isdigit():
        return False
    return bool(_AFTER_A_NUMBER.search(cell))


def _says_forecast(cell: Cell, coded: bool) -> bool:
    text = text_of(cell)
    return bool(_IN_WORDS.fullmatch(text) or _LETTERS.fullmatch(text.lower() if coded else text))

"""From one raw series to dated numbers, or to the reason why it cannot be used."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from macrorace.data.readers.dates import FREQUENCIES, Integers, Stamp, Stamps, step_of
from macrorace.data.readers.layout.sheet import Raw, Sheet
from macrorace.data.readers.numerals import is_number, is_text
from macrorace.data.readers.table import Cell, shown
from macrorace.data.readers.words import MONTH, YEAR
from macrorace.spec import Frequency, InputError
from macrorace.toolkit.arrays import Array

_MISSING_CODES = (-99.99, -999, -999.9, -999.99, -9999, -99999, -999999, 99999, 999999, 123456789)


class UnusableError(InputError):
    """One series cannot be used, though the others in its file may be.

    `cause` groups such series in a note, and `harmless` marks a column that is no series at all.
    `series` is its name, once the reader knows that.
    """

    series = ""

    def __init__(self, message: str, cause: str = "", harmless: bool = False) -> None:
        super().__init__(message)
        self.cause, self.harmless = cause, harmless


@dataclass(frozen=True, eq=False)
class Observed:
    """A series' dated rows, oldest first, with NaN where the value is missing."""

    sheet: Sheet
    name: str
    dates: Stamps
    values: Array
    percent: bool = False

    def at(self, place: int) -> str:
        return self.sheet.table.at(self.dates.rows[place])

    def line(self, place: int) -> int:
        return self.sheet.table.lines[int(self.dates.rows[place])]

    def fault(self, place: int, what: str, cause: str, harmless: bool = False) -> UnusableError:
        return UnusableError(f"{self.at(place)}: {self.name} {what}", cause, harmless)

    def require(
        self, good: NDArray[np.bool_], otherwise: str, cause: str = "impossible values"
    ) -> None:
        if not good.all():
            place = int(good.argmin())
            what = f"is {self.values[place]:g} in {self.dates[place]}, {otherwise}"
            raise self.fault(place, what, cause)

    @cached_property
    def known(self) -> Integers:
        return np.flatnonzero(~np.isnan(self.values))


def observe(
    sheet: Sheet,
    raw: Raw,
    name: str,
    span: range | None = None,
    frequency: Frequency = Frequency.QUARTERLY,
) -> Observed:
    """Read the numbers of a series in the months of `span`, under the name that it will have."""
    dates, values = raw.dates, sheet.numbers(raw)
    places = dates.order
    if span:
        months = dates.months[places]
        places = places[(span.start <= months) & (months < span.stop)]
    if np.isnan(values[places]).all():
        within = f" from {Stamp(MONTH, span[0])} to {Stamp(MONTH, span[-1])}" if span else ""
        message = f"{sheet.table.source}: {name} has no values{within}."
        raise UnusableError(message, "no values", harmless=True)
    if dates.steps.min() < dates.steps.max():
        everything = Observed(sheet, name, dates.take(places), values[places])
        places = places[everything.dates.steps == _step_to_read(everything, step_of(frequency))]
    in_order = np.array_equal(places, np.arange(len(values)))
    cells = raw.cells if in_order else [raw.cells[place] for place in places.tolist()]
    dates, values = (dates, values) if in_order else (dates.take(places), values[places])
    present = (cells[int(place)] for place in np.flatnonzero(~np.isnan(values)))
    observed = Observed(sheet, name, dates, values, all(str(cell)[-1] == "%" for cell in present))
    _check_numbers(observed, cells)
    _check_missing_codes(observed)
    _check_stray_marks(observed, cells)
    return observed


def _step_to_read(observed: Observed, wanted: int) -> int:
    """Which to read of a series' years, quarters and months: those published at `wanted`."""
    dates = observed.dates.take(observed.known)
    spans = {step: dates.months[dates.steps == step] for step in np.unique(dates.steps).tolist()}
    fine = [step for step in spans if step <= wanted] or [min(spans)]
    # A few subtotals are no substitute for the finer values around them.
    longest = max(step * len(spans[step]) for step in fine)
    chosen = max(step for step in fine if 2 * step * len(spans[step]) >= longest)
    for step in (step for step in spans if step != chosen):
        place = int(observed.known[dates.steps == step][0])
        coarser = max(step, chosen)
        if coarser < YEAR and not np.isin(spans[step] // coarser, spans[chosen] // coarser).any():
            other = int(observed.known[dates.steps == chosen][0])
            what = f"is dated {observed.dates[place]} here and {observed.dates[other]} in row "
            what += f"{observed.line(other)}. Write all its dates as quarters or all as months."
            raise observed.fault(place, what, "mixed dates")
        observed.sheet.table.note(
            f"values for {FREQUENCIES[step].unit}s are passed over where a series also has "
            f"{FREQUENCIES[chosen].unit}s (--frequency).",
            kind="other_frequency",
            subject=FREQUENCIES[step].unit,
        )
    return int(chosen)


def _check_numbers(observed: Observed, cells: Sequence[Cell]) -> None:
    if (bad := np.isinf(observed.values)).any():
        place = int(bad.argmax())
        cell, mark = cells[place], observed.sheet.mark
        hint = f" with {mark!r} as the decimal mark" if is_number(cell) else ""
        number = f"a number{hint}" if isinstance(cell, str) else "a finite number"
        what = f"is {shown(cell)} in {observed.dates[place]}, which is not {number}."
        raise observed.fault(place, what, "text", harmless=is_text(cells))


def _check_missing_codes(observed: Observed) -> None:
    if np.abs(observed.values[observed.known]).max() < 99:
        return
    coded = np.isin(observed.values, _MISSING_CODES)
    others = np.abs(observed.values[~coded & ~np.isnan(observed.values)])
    # A series that is 99999 throughout may be a bound that never binds.
    doubtful = coded.any() and (len(others) or observed.values[coded].min() < 0)
    if doubtful and others.max(initial=0) < 0.2 * np.abs(observed.values[coded]).min():
        advice = "which looks like a code for missing. Empty the cell."
        observed.require(~coded, advice, "a code for missing")


def _check_stray_marks(observed: Observed, cells: Sequence[Cell]) -> None:
    """2.125 among 1,5 and 3,5 is a number with the other decimal mark, and not two thousand."""
    mark = observed.sheet.mark
    other = "," if mark == "." else "."
    ranked = np.sort(np.abs(observed.values[observed.known]))
    if not ((ranked[1:] >= 1000) & (ranked[1:] / 30 > ranked[:-1])).any():
        return
    texts = [cell if isinstance(cell, str) else "" for cell in cells]
    sizes = np.nan_to_num(np.abs(observed.values))
    grouped = np.array([other in text and mark not in text for text in texts]) & (sizes > 0)
    decimals = np.array([mark in text for text in texts]) & (sizes > 0)
    if grouped.any() and decimals.any() and sizes[grouped].min() > 30 * sizes[~grouped].max():
        place = int(grouped.argmax())
        what = f"is {shown(cells[place])} in {observed.dates[place]}, but its other values have "
        what += f"{mark!r} as the decimal mark. Use one mark throughout."
        raise observed.fault(place, what, "mixed decimal marks")

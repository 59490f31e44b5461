"""From dated numbers to one value for each year, quarter or month."""

import math
from functools import lru_cache

import numpy as np
import pandas as pd

from macrorace.data.readers.dates import FREQUENCIES, Integers, Stamp, off_calendar, step_of
from macrorace.data.readers.series import Observed, UnusableError
from macrorace.data.readers.words import MONTH, QUARTER, YEAR
from macrorace.spec import Frequency, InputError
from macrorace.toolkit.arrays import Array

HOLE = "a hole"


def to_periods(
    observed: Observed,
    frequency: Frequency = Frequency.QUARTERLY,
    *,
    holes: bool = False,
    broken: bool = False,
) -> "pd.Series[float]":
    """The series from its first period to its last.

    Args:
        holes: Leave every gap as it is, as a table of conditions needs.
        broken: Fill the odd month, but leave any other gap and do not refuse it.
    """
    dates, known, wanted = observed.dates, observed.known, step_of(frequency)
    step = spacing(observed, frequency, holes=holes)
    _check_frequency(observed, step, frequency)
    _check_duplicates(observed, np.arange(len(dates.months)), int(dates.steps[0]))
    if step > dates.steps[0]:
        _check_duplicates(observed, known, step)
        _check_calendar(observed, step)
    slots = dates.months[known] // step
    first = int(slots[0])
    values = np.full(slots[-1] - first + 1, np.nan)
    values[slots - first] = observed.values[known]
    if not holes and len(values) > len(known):
        _fill_or_refuse(observed, values, step, wanted, broken)
    if step < wanted:
        last = first + len(values) - 1
        first, values = _average(observed, values, first, step, wanted)
        if step == MONTH and wanted == QUARTER and not holes:
            _note_unused_months(observed, (first + len(values)) * QUARTER, last)
    return pd.Series(values, _index(Stamp(wanted, first * wanted), len(values)), name=observed.name)


@lru_cache(maxsize=256)
def _index(first: Stamp, length: int) -> pd.PeriodIndex:
    return pd.period_range(first.period(), periods=length, name="period")


def spacing(observed: Observed, frequency: Frequency, *, holes: bool = False) -> int:
    """The months from one value to the next. A day or a month may label a quarter or a year."""
    dates, wanted = observed.dates, step_of(frequency)
    labelled = int(dates.steps[0])
    if labelled == YEAR or (holes and labelled == wanted):
        return labelled
    filled = dates.months[observed.known]
    if len(filled) > 1 and filled[-1] - filled[0] == labelled * (len(filled) - 1):
        return labelled
    gaps, known = (steps[steps > 0] for steps in (np.diff(dates.months), np.diff(filled)))
    if wanted == YEAR and not (gaps % YEAR).any() and (len(gaps) or labelled == MONTH):
        return YEAR
    yearly = (len(s) > 1 and s.min() == YEAR and not (s % YEAR).any() for s in (gaps, known))
    if (wanted == YEAR or not holes) and any(yearly):
        return YEAR
    if labelled == QUARTER or not len(gaps):
        return max(labelled, min(wanted, QUARTER))
    every_third = len(known) and not (known % QUARTER).any()
    return QUARTER if every_third or _median(gaps) >= QUARTER else MONTH


def is_plainly_annual(observed: Observed) -> bool:
    """Whether a series is dated by calendar years, or by their first or last months."""
    first = observed.dates[observed.known[0]]
    calendar = first.step != QUARTER and first.month % YEAR in (0, YEAR - 1)
    return calendar and spacing(observed, Frequency.QUARTERLY) == YEAR


def _median(gaps: Integers) -> int:
    return int(np.sort(gaps)[(len(gaps) - 1) // 2])


def _check_frequency(observed: Observed, step: int, frequency: Frequency) -> None:
    months = np.diff(observed.dates.months)
    if not months.all():
        distinct = (months != 0) | (np.diff(observed.dates.days) != 0)
        if distinct.any() and _median(months[distinct]) == 0:
            what = "is daily or weekly, with several dates in a month. Average it to months or "
            what += "quarters, or check the order of day and month."
            raise observed.fault(int((distinct & (months == 0)).argmax()) + 1, what, "daily data")
    if step > step_of(frequency):
        own = FREQUENCIES[step]
        what = f"is {own}, with one value a {own.unit}, and {frequency} data are needed. "
        what += f"--frequency {own} reads all data so, and `macrorace data interpolate` splits it."
        # Between its values stand the empty rows of finer series: these are its holes.
        sparse = observed.sheet.wide and (np.diff(observed.known) > 1).any()
        raise observed.fault(observed.known[0], what, HOLE if sparse else f"{own} data")


def _check_duplicates(observed: Observed, places: Integers, step: int) -> None:
    slots = observed.dates.months[places] // step
    if (repeats := slots[1:] == slots[:-1]).any():
        at, wide = int(repeats.argmax()), observed.sheet.wide
        one, other = sorted(places[at : at + 2], key=observed.line)
        message = (
            f"{observed.at(other)}: {Stamp(step, int(slots[at]) * step)} is a duplicate"
            f"{'' if wide else f' for {observed.name}'}: it is also in row {observed.line(one)}."
        )
        raise InputError(message) if wide else UnusableError(message, "duplicate dates")


def _check_calendar(observed: Observed, step: int) -> None:
    """Days or months that stand for longer periods must mark each of them alike."""
    known, dates = observed.known, observed.dates
    marks = dates.months[known] % step
    _, distinct = np.unique(100 * marks + dates.days[known], return_index=True)
    for place in known[np.sort(distinct)]:
        if fault := off_calendar(dates[place], FREQUENCIES[step]):
            cause = "dates off the calendar quarters"
            raise UnusableError(f"{observed.at(place)}: in {observed.name}, {fault}", cause)
    if (moved := marks != marks[0]).any():
        one, other = known[moved.argmax() - 1], known[moved.argmax()]
        what = f"is dated {dates[other]} after {dates[one]}, so it is neither monthly nor "
        raise observed.fault(other, f"{what}quarterly.", "irregular dates")
    if step == YEAR and marks[0] and marks[0] + dates.steps[0] < YEAR:
        observed.sheet.table.note(
            "a yearly value dated in mid-year, as a fiscal year's is, counts for the calendar "
            "year of its date.",
            kind="mid_year",
        )


def _fill_or_refuse(
    observed: Observed, values: Array, step: int, wanted: int, broken: bool
) -> None:
    """Fill in `values` the odd month that was never published. Any other hole is a fault."""
    known, slots = observed.known, observed.dates.months // step
    breaks = np.flatnonzero(np.diff(slots[known]) > 1)
    gaps = [(int(known[at]), int(known[at + 1])) for at in breaks]
    lone: list[int] = []
    for before, after in gaps:
        # In a short series, an absent row is more likely lost than never published.
        allowed = max(len(known) // YEAR, after - before > 1)
        # The early gaps of a broken series are filled, however many come later.
        count = len(lone) + 1 if broken else len(gaps)
        if step == MONTH and slots[after] - slots[before] == 2 and count <= allowed:
            lone.append(before)
        elif not broken:
            raise _hole(observed, before, after, step)
    for before in lone:
        month = int(slots[before]) + 1
        at = month - slots[known[0]]
        if (month + 1) % wanted:
            values[at] = values[at - 1] / 2 + values[at + 1] / 2
            how = "the mean of the months on either side"
        else:
            # The next month lies in a later period, which a forecast from this one must not see.
            values[at] = carried_on(values[:at])
            how = "the month before, carried on at the past year's trend"
        use = "That month is never scored."
        if wanted != MONTH:
            use = f"The mean of that {FREQUENCIES[wanted].unit} is scored with the filled value."
        observed.sheet.table.note(
            f"{observed.name} is missing in {Stamp(MONTH, month)}, which is filled with {how}. "
            f"{use}",
            kind="filled",
            subject=observed.name,
        )


def carried_on(past: Array, per_year: int = YEAR) -> float:
    """The next value at the past year's trend, or the last one if that would change its sign."""
    past = past[-per_year - 1 :]
    past = past[np.flatnonzero(np.isnan(past)).max(initial=-1) + 1 :]
    if not len(past):
        return math.nan
    carried = past[-1] + (past[-1] - past[0]) / max(len(past) - 1, 1)
    return float(carried if carried * past[-1] > 0 else past[-1])


def filled_months(observed: Observed, values: "pd.Series[float]") -> tuple[pd.Period, ...]:
    """The months that `to_periods` filled in making monthly `values` of `observed`."""
    if values.count() <= len(observed.known) or Frequency.of(values.index) != Frequency.MONTHLY:
        return ()
    months = observed.dates.months[observed.known]
    filled = values.notna().to_numpy(copy=True)
    filled[months - months[0]] = False
    return tuple(values.index[filled])


def _hole(observed: Observed, before: int, after: int, step: int) -> InputError:
    slots = observed.dates.months // step

    def label(place: int, later: int = 0) -> Stamp:
        return Stamp(step, step * (int(slots[place]) + later))

    first, last = label(before, 1), label(after, -1)
    missing = str(first) if first == last else f"{first} to {last}"
    if len(empty := np.flatnonzero(slots == slots[before] + 1)):
        what = f"is missing in {missing}, a hole inside the series. Fill it, or read one side "
        return observed.fault(empty[-1], f"{what}of it with --span.", HOLE)
    skipped = f"{missing} is skipped: {label(after)} follows {label(before)}."
    if observed.sheet.wide:
        return InputError(f"{observed.at(after)}: {skipped}")
    return UnusableError(f"{observed.at(after)}: in {observed.name}, {skipped}", HOLE)


def _note_unused_months(observed: Observed, first: int, last: int) -> None:
    if first > last:
        return
    months = str(Stamp(MONTH, first))
    if last > first:
        months += f" and {Stamp(MONTH, last)}"
    observed.sheet.table.note(
        f"the values for {months} are not used, since their quarter is not complete. To use them, "
        "give the monthly series with --monthly, and add --nowcast bridge.",
        kind="unused_months",
    )


def _average(
    observed: Observed, values: Array, first: int, step: int, wanted: int
) -> tuple[int, Array]:
    """The first complete period of `wanted` months, and the means from there to the last."""
    count, own, unit = wanted // step, FREQUENCIES[step], FREQUENCIES[wanted].unit
    inner = values[-first % count :]
    groups = inner[: len(inner) // count * count].reshape(-1, count)
    rough = (groups / count).sum(axis=1)
    complete = np.flatnonzero(~np.isnan(rough))
    if not len(complete):
        cause = f"no complete {unit}"
        what = f"is {own}, and has {cause}. --frequency {own} reads it as it is."
        raise observed.fault(observed.known[0], what, cause)
    # The exact remainder rounds each mean correctly: that of three equal values is that value.
    terms = np.stack(np.broadcast_arrays(groups, -rough[:, None]), axis=2).reshape(len(groups), -1)
    means = rough + np.array(list(map(math.fsum, terms.tolist()))) / count
    observed.sheet.table.note(
        f"{own} series are averaged over complete {unit}s.", kind="averaged", subject=str(own)
    )
    return -(-first // count) + int(complete[0]), means[complete[0] : complete[-1] + 1]

"""The data of one forecast as they stood on an earlier date, for an analysis of the news."""

from typing import Any

import pandas as pd

from macrorace.backtest.pipeline.archive import Archive
from macrorace.backtest.pipeline.information import Information
from macrorace.backtest.pipeline.origin import Origin
from macrorace.data.monthly import MonthlyData
from macrorace.data.periods import parse_period
from macrorace.spec import Frequency, InputError, Note


def earlier_data(
    archive: Archive, origin: Origin, information: Information, since: Any
) -> tuple[tuple[pd.DataFrame, pd.DataFrame], Note]:
    """The window and the months on the date `since`, with a note that names both dates."""
    calendar = archive.calendar
    if calendar is None or calendar.monthly is None or information.monthly is None:
        raise InputError("This analysis compares two dates of monthly data. Give --monthly.")
    today = _later_day(calendar.monthly, origin, information.monthly)
    day = _usual_day(calendar.monthly, today) if since is None else _day(since)
    if day >= today:
        raise InputError(f"--since {since} must come before {today}, the date of this nowcast.")
    months = calendar.months_on(day, origin, archive.windows)
    if months.empty:
        raise InputError(f"{calendar.monthly.name} holds nothing that was published by {day}.")
    window = information.window
    then = calendar.quarters_on(information.published, day, archive.windows.vintages)
    # The screen's adjustments are today's, so that they do not pass for revisions.
    revisions = window.scale.encode(then) - window.scale.encode(information.published)
    data = window.scale.decode(window.scale.encode(window.data) + revisions)
    return (data, months), Note("news", "", f"The news is that between {day} and {today}.")


def _later_day(monthly: MonthlyData, origin: Origin, months: pd.DataFrame) -> pd.Period:
    if origin.day is not None:
        return origin.day
    if not monthly.dates:
        last: pd.Period = months.index[-1] + 1
        return last.asfreq("D", "end")
    if origin.today:
        return monthly.dates[-1]
    return (origin.period + 1).asfreq("D", "end")


def _usual_day(monthly: MonthlyData, today: pd.Period) -> pd.Period:
    """That of the vintage before the last, or else the end of the month before."""
    vintages = [date for date in monthly.dates if date <= today]
    if len(vintages) > 1:
        return vintages[-2]
    return (today.asfreq("M") - 1).asfreq("D", "end")


def _day(since: Any) -> pd.Period:
    """A month stands for its last day."""
    text = str(since).strip()[:10]
    try:
        if text.count("-") == 2:
            return pd.Period(text, "D")
        return parse_period(text, Frequency.MONTHLY).asfreq("D", "end")
    except ValueError:
        raise InputError(
            f"--since must be a month or a day, such as 2008-09 or 2016-12-16, not {since!r}."
        ) from None

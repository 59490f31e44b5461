"""EViews' dates. Each is a span of days, which may be longer or shorter than a model's period."""

import re

import pandas as pd

from macrorace.language.expression import Call, Dates, Expression, Number
from macrorace.language.source import Position
from macrorace.spec import Frequency

_PERIOD = re.compile(r"([12]\d{3})(?:([sqm:.-])(\d\d?))?", re.IGNORECASE)
_ISO_DAY = re.compile(r"([12]\d{3})-(\d\d?)-(\d\d?)")
_AMERICAN_DAY = re.compile(r"(\d\d?)[/:](\d\d?)[/:]([12]\d{3})")
_PER_YEAR = {"": 1, "s": 2, "q": 4, "m": 12, "-": 12}


def days_of(text: str, frequency: Frequency, position: Position) -> Dates:
    """The first and the last day of a date such as 2009, 2009Q1, 2009:1 or 4/1/2009."""
    if found := _ISO_DAY.fullmatch(text):
        return _day(text, *map(int, found.groups()), position=position)
    if found := _AMERICAN_DAY.fullmatch(text):
        month, day, year = map(int, found.groups())
        return _day(text, year, month, day, position=position)
    found = _PERIOD.fullmatch(text)
    if found is None:
        raise position.error(
            f"'{text}' is not a date such as 2009, 2009Q1, 2009M01, 2009:1 or 2009-04-01."
        )
    per_year = _PER_YEAR.get((found[2] or "").lower(), frequency.per_year)
    part = int(found[3] or 1)
    if not 1 <= part <= per_year:
        raise position.error(f"{text} is no date of a {frequency} model. Give --frequency.")
    months = 12 // per_year
    first = pd.Period(f"{found[1]}-01", "M") + (part - 1) * months
    return Dates(first.asfreq("D", "start"), (first + (months - 1)).asfreq("D", "end"))


def _day(text: str, year: int, month: int, day: int, *, position: Position) -> Dates:
    try:
        period = pd.Period(pd.Timestamp(year, month, day), "D")
    except ValueError:
        raise position.error(f"{text} is no day. With slashes, the month comes first.") from None
    return Dates(period, period)


def could_be_day_first(text: str) -> bool:
    """Whether 4/1/2009 would be another day where the day is written first."""
    found = _AMERICAN_DAY.fullmatch(text)
    return found is not None and int(found[1]) != int(found[2]) and int(found[2]) <= 12


class DateTerms:
    """Dummies and steps in days, written in the periods of a model."""

    def __init__(self, frequency: Frequency, position: Position) -> None:
        self._code, self._position = frequency.code, position

    def holding(self, day: pd.Period) -> Dates:
        period = day.asfreq(self._code)
        return Dates(period, period)

    def starting_from(self, day: pd.Period) -> Expression:
        """1 in each period that starts on this day or later."""
        return self._call("step", self.holding((day - 1).asfreq(self._code) + 1))

    def starting_within(self, days: Dates) -> Expression:
        """1 in each period that starts on one of these days."""
        first = (days.first - 1).asfreq(self._code) + 1
        last = days.last.asfreq(self._code)
        return self._call("dummy", Dates(first, last)) if first <= last else Number(0)

    def share_from(self, day: pd.Period) -> Expression:
        """The share of each period's days that are this day or later."""
        period = day.asfreq(self._code)
        return self._sum([self._part(period, day, None), self.starting_from(day)])

    def share_within(self, days: Dates) -> Expression:
        """The share of each period's days that lie in a span."""
        first, last = days.first.asfreq(self._code), days.last.asfreq(self._code)
        terms: list[Expression | None] = []
        for period in sorted({first, last}):
            terms.append(self._part(period, days.first, days.last))
        first_whole = (days.first - 1).asfreq(self._code) + 1
        last_whole = (days.last + 1).asfreq(self._code) - 1
        if first_whole <= last_whole:
            terms.append(self._call("dummy", Dates(first_whole, last_whole)))
        return self._sum(terms)

    def _part(self, period: pd.Period, first: pd.Period, last: pd.Period | None) -> Call | None:
        """The term for a period that a span covers only in part."""
        start, end = period.asfreq("D", "start").ordinal, period.asfreq("D", "end").ordinal
        until = end if last is None else min(end, last.ordinal)
        covered, length = until - max(start, first.ordinal) + 1, end - start + 1
        if covered == length:
            return None
        dummy = self._call("dummy", Dates(period, period))
        return self._call("*", Number(covered), self._call("inv", Number(length)), dummy)

    def _sum(self, terms: list[Expression | None]) -> Expression:
        kept = [term for term in terms if term is not None]
        return kept[0] if len(kept) == 1 else self._call("+", *kept)

    def _call(self, function: str, *arguments: Expression) -> Call:
        return Call(function, arguments, self._position)

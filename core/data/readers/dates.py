"""Dates as people write them, a column at a time: one cell alone is often ambiguous."""

import datetime as dt
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from macrorace.data.readers.table import Cell, Table, shown, text_of
from macrorace.data.readers.words import MONTH, QUARTER, YEAR, month_named, part_of_year, plain
from macrorace.spec import Frequency, InputError

FIRST_YEAR, LAST_YEAR = 1600, 2399
_EXCEL_1970 = 25569
_QUARTER_ENDS = {0.03, 0.06, 0.09, 0.12}

Integers = NDArray[np.int64]


def step_of(frequency: Frequency) -> int:
    """The number of months in a period."""
    return YEAR // frequency.per_year


FREQUENCIES = {step_of(frequency): frequency for frequency in Frequency}


class Stamp(NamedTuple):
    """A year, quarter or month: `step` months from `month`, counted from January of year 0."""

    step: int
    month: int
    day: int = 0

    @classmethod
    def of(cls, period: pd.Period) -> "Stamp":
        step = step_of(Frequency.of(period))
        return cls(step, YEAR * 1970 + step * period.ordinal)

    @property
    def frequency(self) -> Frequency:
        return FREQUENCIES[self.step]

    def period(self, frequency: Frequency | None = None) -> pd.Period:
        """The period in which it starts, by default at its own frequency."""
        frequency = frequency or self.frequency
        ordinal = (self.month - YEAR * 1970) // step_of(frequency)
        return pd.Period(ordinal=ordinal, freq=frequency.code)

    def __str__(self) -> str:
        year, month = divmod(self.month, YEAR)
        if self.step == MONTH:
            return f"{year}-{month + 1:02}" + (f"-{self.day:02}" if self.day else "")
        return f"{year}Q{month // QUARTER + 1}" if self.step == QUARTER else str(year)


@dataclass(frozen=True, eq=False)
class Stamps:
    """The stamps of a series' observations, field by field, and the row in which each stands."""

    steps: Integers
    months: Integers
    days: Integers
    rows: Integers

    @classmethod
    def of(cls, stamps: Sequence[Stamp], rows: Sequence[int]) -> "Stamps":
        fields = np.fromiter(chain.from_iterable(stamps), np.int64).reshape(-1, 3).T
        return cls(fields[0], fields[1], fields[2], np.array(rows, np.int64))

    @cached_property
    def order(self) -> Integers:
        """The places from the oldest to the newest."""
        return np.lexsort((self.days, self.months))

    def take(self, places: Integers | NDArray[np.bool_]) -> "Stamps":
        return Stamps(self.steps[places], self.months[places], self.days[places], self.rows[places])

    def __getitem__(self, place: int) -> Stamp:
        return Stamp(int(self.steps[place]), int(self.months[place]), int(self.days[place]))


_Y, _YY, _GAP = r"(?P<year>\d{4})", r"(?P<year>\d{4}|\d\d)", r"[\s\-_/.:,']*"
_NAME, _DAY = r"(?P<name>[^\W\d_]{3,11})", r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
# Trimestre and kwartaal too. Turkish writes 2019-1Ç, and Korean 2019.1/4.
_Q = r"(?:q|qtr|quarter|t|k)"
_TIME = r"(?:[t\s]+(?P<time>\d\d?:\d\d)(?::[\d.]+)?\s*(?:[ap]m)?\s*(?P<zone>z|utc|[-+][\d:]+)?)?"
_FORMS = [
    re.compile(form)
    for form in (
        rf"{_YY}{_GAP}{_Q}\s*0?(?P<quarter>[1-4])",
        rf"{_Q}\s*(?P<quarter>[1-4]){_GAP}{_YY}",
        rf"(?P<quarter>[1-4])(?:st|nd|rd|th|\.)?\s*(?:{_Q}|quartal){_GAP}{_YY}",
        rf"{_Y}\.\s?(?P<quarter>[1-4])/4",
        rf"{_Y}-(?P<quarter>[1-4])c",
        rf"{_Y}\s*[-/.]\s*(?P<month>\d\d?)[-/.](?P<day>\d\d?){_TIME}",
        rf"(?P<first>\d\d?)[-/.]\s?(?P<second>\d\d?)[-/.]\s?{_YY}{_TIME}",
        rf"{_YY}{_GAP}m(?P<month>\d\d?)",
        rf"{_Y}(?P<dash>[-/])(?P<month>\d\d)",
        rf"(?P<month>\d\d)[-/]{_Y}",
        rf"{_Y}(?P<joint>[-/: ])(?P<part>\d\d?)",
        rf"{_Y}{_GAP}{_NAME}(?:{_GAP}{_DAY})?",
        rf"{_NAME}{_GAP}{_YY}",
        # Excel takes Jan-19 for a day of this year, and saves it as 19-Jan.
        rf"(?P<year>\d\d?)-{_NAME}",
        rf"{_DAY}{_GAP}{_NAME}{_GAP}{_YY}{_TIME}",
        rf"{_NAME}{_GAP}{_DAY}[\s,]+{_Y}",
        rf"{_Y}[-/:. ](?P<roman>i{{1,3}}|iv)",
        rf"(?P<roman>i{{1,3}}|iv)[-/:. ]\s?{_Y}",
    )
]
# A year and, in words, a part of it.
_WORDED = (
    re.compile(rf"{_Y}(?:年|{plain('년')})?{_GAP}(?P<words>.+)"),
    re.compile(rf"(?P<words>.+?)(?: de| del| of)?{_GAP}{_Y}"),
)
_FLAG = re.compile(r"(?<=\d)\s*(?:\*+|\([a-z]\)|\[\w+\]|[pefr]/?|/[pefr]\d?)$")
_FISCAL = re.compile(r"(?:^|[^a-z])(?:fy|fq|fiscal)|\d{4}[-/]\d{2,4}\W*q\d|q\d\W*\d{4}[-/]\d\d")
_DIGITS = re.compile(r"-?\d*[.,]?\d*(?:[eE][-+]\d+)?")
_NUMBER = re.compile(r"\d{4,8}(?:[.,]\d+)?")


@lru_cache(maxsize=1 << 14)
def _fields(text: str) -> dict[str, str] | None:
    if len(text) > 40 or _DIGITS.fullmatch(text):
        return None
    text = _FLAG.sub("", plain(text))
    if re.fullmatch(r"(19|20)\d\d年?", text):
        return {"year": text[:4]}
    for found in filter(None, (form.fullmatch(text) for form in (*_FORMS, *_WORDED))):
        fields = {key: value for key, value in found.groupdict().items() if value}
        words = fields.get("words")
        if name := fields.get("name"):
            part = (MONTH, month) if (month := month_named(name)) else None
        elif words:
            part = part_of_year(words)
        elif roman := fields.get("roman"):
            part = part_of_year(f"q {roman}")
        else:
            return fields
        # `Total 2019` is more often a heading or a sum than the year's own value.
        if part and (part[0] != YEAR or re.search(r"^jj00$|\w(-| to )\s*\w", words or "")):
            return fields | {FREQUENCIES[part[0]].unit: str(part[1])} | {"year": fields["year"]}
    return None


def is_fiscal(cell: Cell) -> bool:
    text = text_of(cell).lower()
    return len(text) < 25 and bool(_FISCAL.search(text)) and bool(re.search(r"\d", text))


def is_written_date(cell: Cell) -> bool:
    """Whether the cell is a date that cannot be taken for a number."""
    if not isinstance(cell, str) or _DIGITS.fullmatch(cell):
        return False
    return _fields(cell) is not None or is_fiscal(cell)


def is_numeric_date(cell: Cell) -> bool:
    """Whether the cell is a number that may be a date: 1999, 1999.25, 19991, 36161."""
    return bool(_NUMBER.fullmatch(text_of(cell)))


def is_date(cell: Cell) -> bool:
    return is_written_date(cell) or is_numeric_date(cell)


def _month(year: int, month: int, day: int | None = None) -> Stamp:
    dt.date(year, month, 1 if day is None else day)  # Raises ValueError if there is no such day.
    return Stamp(MONTH, 12 * year + month - 1, day or 0)


def _quarter(year: int, quarter: int) -> Stamp:
    if not 1 <= quarter <= 4:
        raise ValueError(quarter)
    return Stamp(QUARTER, 12 * year + 3 * (quarter - 1))


def _written(fields: dict[str, str], order: str, parts_are_months: bool) -> Stamp:
    year = int(fields["year"])
    if len(fields["year"]) <= 2:
        year += 1900 if year >= 50 else 2000
    if "quarter" in fields:
        return _quarter(year, int(fields["quarter"]))
    if "part" in fields:
        return (_month if parts_are_months else _quarter)(year, int(fields["part"]))
    if "first" in fields:
        first, second = int(fields["first"]), int(fields["second"])
        return _month(year, second, first) if order == "dmy" else _month(year, first, second)
    if "month" not in fields:
        return Stamp(YEAR, 12 * year)
    return _month(year, int(fields["month"]), int(fields["day"]) if "day" in fields else None)


def _decimal_year(number: float) -> Stamp:
    months = 12 * number
    if abs(months - round(months)) > 0.07:
        raise ValueError(number)
    return Stamp(MONTH, round(months))


def _serial(number: float) -> Stamp:
    day = dt.date(1899, 12, 30) + dt.timedelta(days=int(number))
    # Other days suggest a column that holds something else.
    if not (day.day <= 4 or day.day == 15 or day.day >= 26):
        raise ValueError(number)
    return _month(day.year, day.month, day.day)


def _year_and_part(number: float, months: bool) -> Stamp:
    """199903. Among such dates, 1999 and a thirteenth month are the year."""
    year, part = divmod(int(number), 100) if number >= LAST_YEAR else (int(number), 13)
    return Stamp(YEAR, 12 * year) if part == 13 else (_month if months else _quarter)(year, part)


def _numeric_form(numbers: set[float]) -> tuple[str, Callable[[float], Stamp] | None]:
    """How a column of numbers encodes dates, and a description for the notes."""
    if all(FIRST_YEAR <= number < LAST_YEAR for number in numbers):
        parts = {round(number % 1, 6) for number in numbers}
        if parts == {0}:
            return "", lambda x: Stamp(YEAR, 12 * int(x))
        if parts <= {0.1, 0.2, 0.3, 0.4}:
            return "year.quarter", lambda x: _quarter(int(x), round(10 * (x % 1)))
        if min(parts) > 0 and max(parts) <= 0.12 and (len(parts) > 4 or parts <= _QUARTER_ENDS):
            return "year.month", lambda x: _month(int(x), round(100 * (x % 1)))
        return "years with fractions, .0 for the first quarter", _decimal_year
    if all(number > 10**7 for number in numbers):
        return "", lambda x: _month(int(x) // 10000, int(x) // 100 % 100, int(x) % 100)
    longer = {number for number in numbers if number >= LAST_YEAR or number % 1}
    if longer and all(number > 10**5 for number in longer):
        return "", partial(_year_and_part, months=any(4 < number % 100 < 13 for number in longer))
    if all(number % 10 in (1, 2, 3, 4) and 18000 < number < 22000 for number in numbers):
        return "year and quarter", lambda x: _quarter(int(x) // 10, int(x) % 10)
    if max(numbers) < _EXCEL_1970:
        # More likely Stata's or SAS's days since 1960, which Excel's count puts 60 years early.
        return "", None
    return "Excel day numbers, in the 1900 date system", _serial


def _date_order(table: Table, found: dict[str, dict[str, str]], rows: dict[str, int]) -> str:
    """The order of day and month that gives real dates, one to a month."""
    pairs = {text: fields for text, fields in found.items() if "first" in fields}
    day_first = [text for text, fields in pairs.items() if int(fields["first"]) > 12]
    month_first = [text for text, fields in pairs.items() if int(fields["second"]) > 12]
    differing = [text for text, f in pairs.items() if int(f["first"]) != int(f["second"])]
    if day_first or month_first or not differing:
        return "mdy" if len(month_first) > len(day_first) else "dmy"
    regular = [
        order
        for order, month in (("dmy", "second"), ("mdy", "first"))
        if len({(fields["year"], int(fields[month])) for fields in pairs.values()}) == len(pairs)
    ]
    example = differing[0]
    if len(regular) != 1:
        raise InputError(
            f"{table.at(rows[example])}: the order of day and month in {shown(example)} is "
            "ambiguous. Give --dates dmy or --dates mdy."
        )
    words = "day, month, year" if regular == ["dmy"] else "month, day, year"
    table.note(
        f"dates such as {shown(example)} (row {table.lines[rows[example]]}) are read as {words}, "
        "because the other order puts several in one month (--dates).",
        kind="date_order",
    )
    return regular[0]


def _count_quarters(found: Collection[dict[str, str]]) -> bool:
    """Whether dates like 1999-02 run from 01 to 04, year after year."""
    if not all("dash" in fields for fields in found):
        return False
    counts, years = ({fields[key] for fields in found} for key in ("month", "year"))
    return counts == {"01", "02", "03", "04"} and len(years) > 1


def _objection(text: str, fields: dict[str, str]) -> str | None:
    if is_fiscal(text):
        return "is a fiscal quarter or year. Relabel the rows, as 1999Q1 or 1999."
    in_utc = fields.get("zone") in ("z", "utc", "+00:00", "+0000")
    # With no zone, an afternoon may be a market's close, but a late evening is not.
    earliest = "10:00" if in_utc else "21:00"
    if earliest <= fields.get("time", "").zfill(5) < "23:59" and int(fields.get("day", 0)) >= 28:
        return "may be midnight of the next month in another time zone. Write dates without times."
    return None


def read_stamps(
    table: Table, cells: Sequence[Cell], rows: Sequence[int], order: str | None
) -> list[Stamp]:
    """The date in each cell. `rows` places the cells, and `order` is `dmy`, `mdy` or unknown."""
    texts = [text_of(cell) for cell in cells]
    first_row = dict(zip(reversed(texts), reversed(rows), strict=True))
    distinct = list(dict.fromkeys(texts))
    found = {text: fields for text in distinct if (fields := _fields(text))}
    numbers = {t: float(t.replace(",", ".")) for t in distinct if _NUMBER.fullmatch(t)}
    form, from_number = _numeric_form(set(numbers.values()))
    if form and numbers:
        table.note(f"dates such as {next(iter(numbers))} are read as {form}.", kind="date_form")
    if any(len(fields["year"]) <= 2 for fields in found.values()):
        table.note("two-digit years are read as 1950 to 2049.", kind="short_years")
    if _count_quarters(found.values()):
        table.note(
            f"dates such as {shown(next(iter(found)))} go no higher than 4, and are quarters.",
            kind="quarter_numbers",
        )
        found = {text: fields | {"quarter": fields["month"]} for text, fields in found.items()}
    order = order or _date_order(table, found, first_row)
    # 1999:5 alone is a slip among quarters; months go on to 12.
    parts_are_months = sum(int(fields.get("part", 0)) > 4 for fields in found.values()) > 1

    stamps = {}
    for text in distinct:
        problem = _objection(text, found.get(text, {}))
        try:
            if text in numbers and from_number:
                stamps[text] = from_number(numbers[text])
            else:
                stamps[text] = _written(found[text], order, parts_are_months)
            if not FIRST_YEAR <= stamps[text].month // 12 <= LAST_YEAR:
                problem = f"is outside the years {FIRST_YEAR} to {LAST_YEAR}."
        except (KeyError, ValueError, OverflowError):
            in_order = f" in the order {order}" if "first" in found.get(text, {}) else ""
            problem = problem or f"is not a date{in_order}. Write 1999, 1999Q1 or 1999-01."
        if not text:
            raise InputError(f"{table.at(first_row[text])}: the date is missing.")
        if problem:
            raise InputError(f"{table.at(first_row[text])}: {shown(text)} {problem}")
    return [stamps[text] for text in texts]


def try_stamps(cells: Sequence[Cell]) -> list[Stamp]:
    """The dates in the cells, or none if any is no date. Nothing is noted."""
    try:
        return read_stamps(Table("", [], [0]), cells, [0] * len(cells), None)
    except InputError:
        return []


def off_calendar(stamp: Stamp, frequency: Frequency = Frequency.QUARTERLY) -> str | None:
    """Why a date cannot stand for a period. A quarter's is its start, middle or last month."""
    if stamp.step > step_of(frequency):
        return f"{stamp} is a {stamp.frequency.unit}, and a {frequency.unit} is needed."
    marks = (stamp.day <= 4, 14 <= stamp.day <= 16, True)[stamp.month % QUARTER]
    if marks or frequency != Frequency.QUARTERLY:
        return None
    return (
        f"{stamp} is not the start or end of a calendar quarter, so these may be fiscal quarters. "
        "Relabel the rows with calendar quarters, such as 1999Q1."
    )


def written_period(text: str, monthly: bool) -> Stamp | None:
    """The year, quarter or month in a text. 1999:2 is a quarter unless `monthly`."""
    text = text.strip()
    fields = {"year": text} if text.isascii() and text.isdigit() else _fields(text)
    if not fields or not FIRST_YEAR <= int(fields["year"]) <= LAST_YEAR:
        return None
    if "day" in fields or "first" in fields:
        return None
    try:
        return _written(fields, "", monthly or fields.get("joint") != ":")
    except ValueError:
        return None

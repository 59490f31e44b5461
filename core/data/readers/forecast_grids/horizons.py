"""Rounds down the side and horizons across, as the US survey and the Greenbook are published.

For a round in the period T:

    UNEMP1 ... UNEMP6     T - 1 ... T + 4     the Survey of Professional Forecasters
    UNEMPA ... UNEMPD     this year and the next three
    UNEMPB4 ... UNEMPF9   T - 4 ... T + 9     the Greenbook
    t, t+1; Q+1; Y+1      T, T + 1; the next quarter; the next year
    h0, h1 or 0, 1        T, T + 1. With no 0, h1 is T: one period after the origin
"""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

from macrorace.data.readers.dates import Stamp, is_date, read_stamps
from macrorace.data.readers.forecast_grids.grid import (
    HEADER_ROWS,
    ROUND_NAMES,
    TARGET_NAMES,
    ForecastGrid,
    GridCell,
    column_named,
    dated_rows,
    label_columns,
    labels_in,
    note_unread,
    titles_above,
)
from macrorace.data.readers.layout.block import check_widths
from macrorace.data.readers.numerals import is_missing
from macrorace.data.readers.table import Table, shown, text_of
from macrorace.data.readers.words import MONTH, QUARTER, YEAR
from macrorace.spec import InputError

_STEM = r"(?:(?P<stem>.+?)[\s_.]+)?"
_RELATIVE = re.compile(rf"{_STEM}(?P<unit>[tqym])\s*(?P<count>[-+]\s*\d\d?|0)?", re.I)
_COUNTED = re.compile(rf"{_STEM}(?:h|horizon|step)[\s_=]*(?P<count>-?\d\d?)", re.I)
_BARE = re.compile(r"[-+]?\d\d?")
_GREENBOOK = re.compile(r"(?P<stem>.*?)_?(?P<side>[BF])(?P<count>\d)", re.I)
_SURVEY = re.compile(r"(?P<stem>[^\W\d].*)(?P<suffix>[1-6A-D])", re.I)
_WORDS = {"nowcast": (0, 0), "current year": (YEAR, 0), "next year": (YEAR, 1)}
_UNITS = {"t": 0, "q": QUARTER, "y": YEAR, "m": MONTH}
_ORIGIN_NAMES = ("origin", "cutoff")
_DAY_NAMES = ("gbdate", "tbdate", "publication_date", "published")
# The survey gives these as annualised rates and, for years, as Q4/Q4. The rest are levels.
_SURVEY_INFLATION = ("CPI", "CORECPI", "PCE", "COREPCE")


@dataclass(frozen=True)
class _Horizon:
    """A column of forecasts, `count` periods of `step` months after the round's.

    A step of 0 is the race's own period.
    """

    series: str
    step: int
    count: int
    custom: str = ""


def horizons_across(table: Table, order: str | None) -> ForecastGrid | None:
    """The grid, or None if the table is not laid out like this."""
    for header in range(min(HEADER_ROWS, len(table.rows) - 1)):
        side = _side(table, header)
        if side is None:
            continue
        headings = {}
        for column, cell in enumerate(table.rows[header]):
            # 2012 to 2016 are not the survey's columns 2 to 6.
            if column != side and cell != "" and not is_date(cell):
                headings[column] = text_of(cell)
        is_origin = side == column_named(table, header, _ORIGIN_NAMES)
        columns = _horizons(table, headings, is_origin)
        if columns:
            return _grid(table, header, side, columns, order)
        _refuse_other_numbering(table, header, headings)
    return None


def _refuse_other_numbering(table: Table, header: int, headings: dict[int, str]) -> None:
    """GDP1 may be the period before the round, as in the survey, or its own, or the next."""
    for text in headings.values():
        stem = text[:-1]
        if (
            text.endswith("2")
            and len(stem) > 1
            and {f"{stem}1", f"{stem}3"} <= {*headings.values()}
        ):
            raise InputError(
                f"{table.at(header)}: {stem}1 may be the round's own period, the one before or the "
                f"one after. Head the round's own '{stem} t' and the next '{stem} t+1', or keep "
                "all of the US survey's columns, to 6."
            )


def _side(table: Table, header: int) -> int | None:
    """The column that dates the rounds, if this row can be their header."""
    below = range(header + 1, min(header + 4, len(table.rows)))
    for names in (ROUND_NAMES[:1], _ORIGIN_NAMES, ("year",), ("date",), ROUND_NAMES):
        side = column_named(table, header, names)
        if side is not None and any(map(is_date, table.column(side, below))):
            return side
    if not is_date(table.cell(header, 0)) and any(map(is_date, table.column(0, below))):
        return 0
    return None


def _horizons(table: Table, headings: dict[int, str], is_origin: bool) -> dict[int, _Horizon]:
    if is_origin:
        return _counted(table, headings, is_origin) or _relative(headings)
    return (
        _greenbook(table, headings)
        or _counted(table, headings, is_origin)
        or _survey(table, headings)
        or _relative(headings)
    )


def _greenbook(table: Table, headings: dict[int, str]) -> dict[int, _Horizon]:
    found = {column: _GREENBOOK.fullmatch(text) for column, text in headings.items()}
    stems = set()
    for match in found.values():
        if match and (match["side"].upper(), match["count"]) == ("F", "0"):
            stems.add(match["stem"])
    columns = {}
    for column, match in found.items():
        if match and match["stem"] in stems:
            count = int(match["count"])
            if match["side"].upper() == "B":
                count = -count
            is_growth = re.match(r"g[A-Z]", match["stem"])
            columns[column] = _Horizon(match["stem"], 0, count, "annualised" if is_growth else "")
    if columns:
        table.note(
            "it is read as the Greenbook is: F0 is the round's own period, and B1 the one before.",
            kind="grid",
        )
    return columns


def _survey(table: Table, headings: dict[int, str]) -> dict[int, _Horizon]:
    suffixes: dict[str, dict[str, int]] = defaultdict(dict)
    for column, text in headings.items():
        match = _SURVEY.fullmatch(text)
        if match:
            suffixes[match["stem"]][match["suffix"].upper()] = column
    columns = {}
    for stem, own in suffixes.items():
        if not own.keys() >= set("23456"):
            continue
        series, by_quarter, by_year = _survey_custom(stem, has_history="1" in own)
        for suffix, column in own.items():
            if suffix.isdigit():
                columns[column] = _Horizon(series, QUARTER, int(suffix) - 2, by_quarter)
            else:
                columns[column] = _Horizon(series, YEAR, "ABCD".index(suffix), by_year)
    if columns:
        table.note(
            "it is read as the US survey is: column 2 is the round's own quarter, column 1 the "
            "one before, and A the round's year.",
            kind="grid",
        )
    return columns


def _survey_custom(stem: str, *, has_history: bool) -> tuple[str, str, str]:
    """The series in the survey's columns, and the measure of its quarters and of its years."""
    if stem.upper() in _SURVEY_INFLATION:
        return stem, "annualised", "q4_q4"
    if stem.lower().startswith("d") and not has_history:
        return stem, "annualised", "year_average"
    return stem, "level", "level"


def _counted(table: Table, headings: dict[int, str], is_origin: bool) -> dict[int, _Horizon]:
    columns = {}
    for column, text in headings.items():
        match = _COUNTED.fullmatch(text)
        if match:
            columns[column] = _Horizon(match["stem"] or "", 0, int(match["count"]))
    bare = {column: int(text) for column, text in headings.items() if _BARE.fullmatch(text)}
    if not columns and len(bare) > 1 and list(bare.values()) == sorted(set(bare.values())):
        columns = {column: _Horizon("", 0, count) for column, count in bare.items()}
    if not columns or is_origin:
        return columns
    first = min(columns, key=lambda column: abs(columns[column].count))
    is_signed = headings[first].startswith("+")
    if columns[first].count == 0 or is_signed:
        table.note("horizon 0 is taken as the round's own period.", kind="grid")
        return columns
    table.note(
        "horizon 1 is taken as the round's own period, the first after its data. If it is the "
        "next one, head the columns t+1, t+2 and so on.",
        kind="grid",
    )
    return {column: replace(each, count=each.count - 1) for column, each in columns.items()}


def _relative(headings: dict[int, str]) -> dict[int, _Horizon]:
    columns = {}
    is_plain = False
    for column, text in headings.items():
        words = text.lower().replace("_", " ")
        match = _RELATIVE.fullmatch(text)
        if words in _WORDS:
            columns[column] = _Horizon("", *_WORDS[words])
            is_plain = True
        elif match:
            count = int((match["count"] or "0").replace(" ", ""))
            columns[column] = _Horizon(match["stem"] or "", _UNITS[match["unit"].lower()], count)
            is_plain = is_plain or count != 0
    # A lone y or t is more likely a series.
    return columns if is_plain else {}


def _grid(
    table: Table, header: int, side: int, columns: dict[int, _Horizon], order: str | None
) -> ForecastGrid:
    corner = table.cell(header, side)
    if side == column_named(table, header, TARGET_NAMES):
        raise InputError(
            f"{table.at(header)}: under {shown(corner)} the dates may be the rounds or the periods "
            "forecast. If they are rounds, head them 'round', or 'origin' for the last period seen."
        )
    rows = dated_rows(table, header, side, list(columns))
    check_widths(table, header, rows)
    part = column_named(table, header, ("quarter", "qtr", "month"))
    if part == side or side != column_named(table, header, ("year",)):
        part = None
    rounds = _rounds(table, header, rows, side, part, order)
    day = column_named(table, header, _DAY_NAMES)
    days: dict[int, Stamp] = {}
    if day is not None and day != side:
        dated = [row for row in rows if not is_missing(table.cell(row, day))]
        stamps = read_stamps(table, table.column(day, dated), dated, order)
        days = dict(zip(dated, stamps, strict=True))
    labelled = label_columns(table, header)
    is_origin = side == column_named(table, header, _ORIGIN_NAMES)
    cells = []
    for row, when in zip(rows, rounds, strict=True):
        labels = labels_in(table, row, labelled)
        for column, horizon in columns.items():
            value = table.cell(row, column)
            if is_missing(value):
                continue
            own = labels._replace(variable=labels.variable or horizon.series)
            target = _target(when, horizon)
            cells.append(
                GridCell(row, value, own, when, target, is_origin, days.get(row), horizon.custom)
            )
    read = {side, part, day, *labelled.values(), *columns}
    note_unread(table, header, rows, read)
    return ForecastGrid(table, cells, [*titles_above(table, header), text_of(corner)])


def _rounds(
    table: Table, header: int, rows: list[int], side: int, part: int | None, order: str | None
) -> list[Stamp]:
    if part is None:
        return read_stamps(table, table.column(side, rows), rows, order)
    letter = text_of(table.cell(header, part))[0].upper()
    texts = []
    for row in rows:
        year, count = (text_of(table.cell(row, c)).removesuffix(".0") for c in (side, part))
        joint = letter if count.isdigit() else " "
        texts.append(f"{year}{joint}{count}")
    return read_stamps(table, texts, rows, order)


def _target(when: Stamp, horizon: _Horizon) -> Stamp | int:
    """A round that is written as a quarter counts its horizons in quarters."""
    step = horizon.step
    if step == 0 and when.step == QUARTER:
        step = QUARTER
    if step == 0:
        return horizon.count
    return Stamp(step, (when.month // step + horizon.count) * step)

"""Files of conditions and of judgement, read into one statement for each value.

laid out like data    period,STN,POILU                  perhaps with round, measure and reason
long                  variable,period,measure,value     perhaps with round and reason
periods across        variable,measure,2026,2027        likewise
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from macrorace.data.load import read_paths
from macrorace.data.readers.dates import Stamp, off_calendar, written_period
from macrorace.data.readers.layout import read_side_sheet
from macrorace.data.readers.numerals import is_text
from macrorace.data.readers.options import ReadOptions
from macrorace.data.readers.records import Records, header_of, records_under
from macrorace.data.readers.series import UnusableError, observe
from macrorace.data.readers.sheets import side_tables
from macrorace.data.readers.spacing import to_periods
from macrorace.data.readers.table import Table, fold, text_of
from macrorace.data.readers.units import in_units, stated
from macrorace.data.vocabulary import VOCABULARY, standard_name
from macrorace.files import undefused
from macrorace.scoring.measure import ANNUAL, measure_name
from macrorace.spec import Frequency, InputError
from macrorace.spec.wording import listing

Kind = Literal["conditions", "judgement"]
KINDS: tuple[Kind, ...] = ("conditions", "judgement")

_VARIABLE = ("variable", "series", "name", "equation", "shock")
_PERIOD = ("period", "date", "quarter", "year", "month", "time")
_REASON = ("reason", "comment", "note")
_ROUND = ("round", "origin")
# A table with none of these is read as data are, in any of their layouts.
_MARKS = ("measure", *_REASON, *_ROUND)
_LAYOUTS = [{first, mark} for first in (*_VARIABLE, *_PERIOD) for mark in _MARKS]
_SHEETS = {"conditions": ("conditions", "assumptions"), "judgement": ("judgement", "judgment")}


@dataclass(frozen=True, kw_only=True)
class StatedValue:
    """One value of a file.

    Attributes:
        period: The period, or the last of the year if it is `yearly`.
        measure: One of the measures; or "" for a level in the data's units, or for judgement.
        origin: That of its round, if the file has several.
        round: The round as it is dated.
        where: Its file and row.
    """

    variable: str
    period: pd.Period
    yearly: bool = False
    measure: str = ""
    value: float
    reason: str = ""
    origin: pd.Period | None = None
    round: Stamp | None = None
    where: str = ""

    @property
    def label(self) -> str:
        """The period as it was written."""
        return str(self.period.year if self.yearly else self.period)


def read_statements(
    source: Any, kind: Kind, options: ReadOptions, frequency: Frequency
) -> list[StatedValue]:
    """Every value, from each sheet that has any. What was assumed is logged as a warning."""
    tables = side_tables(source, options, lambda table: header_of(table, _LAYOUTS) is not None)
    named = [table for table in tables if fold(table.part) in _SHEETS[kind]]
    if named and len(tables) > 1:
        tables = named
        source = f"{tables[0].book}, sheet {tables[0].part}"
    headers = {table: header_of(table, _LAYOUTS) for table in tables}
    for table, header in headers.items():
        if header is not None and kind == "conditions" and _is_data(table, header):
            headers[table] = None
    if all(header is None for header in headers.values()):
        return _laid_out_like_data(source, kind, options, frequency, tables[0].source)
    statements = []
    for table, header in headers.items():
        if header is None:
            table.note("it has no column measure, reason or round, and is passed over.")
        else:
            statements += _from_records(records_under(table, header, options), kind, frequency)
        table.log_notes()
    if not statements:
        raise InputError(f"{tables[0].source} holds no values.")
    _refuse_repeats(statements)
    return statements


def _is_data(table: Table, header: int) -> bool:
    """Whether it is a publisher's table, whose columns of words merely include one of ours."""
    names = [fold(cell) for cell in table.rows[header]]
    if set(names) & {*_ROUND, "variable"}:
        return False
    rows = range(header + 1, len(table.rows))
    for column, name in enumerate(names):
        is_ours = name in (*_VARIABLE, *_PERIOD, *_MARKS)
        if not is_ours and is_text(table.column(column, rows)):
            return True
    return False


def _laid_out_like_data(
    source: Any, kind: Kind, options: ReadOptions, frequency: Frequency, where: str
) -> list[StatedValue]:
    if kind == "conditions":
        frame = read_paths(source, options, frequency)
        series = {str(name): values for name, values in frame.items()}
    else:
        series = _add_factors(source, options, frequency)
    statements = []
    for name, values in series.items():
        for period, value in zip(values.dropna().index, values.dropna(), strict=True):
            statements.append(StatedValue(variable=name, period=period, value=value, where=where))
    return statements


def _add_factors(
    source: Any, options: ReadOptions, frequency: Frequency
) -> dict[str, "pd.Series[float]"]:
    """As `read_paths`, but with no units: an add-factor is not a value of its series."""
    sheet = read_side_sheet(source, options)
    series = {}
    for raw in sheet.series:
        name = _our_name(raw.name, "judgement", options)
        if name in series:
            raise InputError(f"{sheet.table.source}: the name {name} is a duplicate.")
        try:
            observed = observe(sheet, raw, name, frequency=frequency)
        except UnusableError as error:
            if error.cause == "no values":
                continue
            if error.harmless:
                raise InputError(f"{error} A column of words must be called reason.") from None
            raise
        if observed.percent:
            raise InputError(f"{sheet.table.source}: {_no_per_cent(name)}")
        series[name] = to_periods(observed, frequency, holes=True)
    if not series:
        raise InputError(f"{sheet.table.source} holds no values.")
    sheet.table.log_notes()
    return series


def _no_per_cent(name: str) -> str:
    return (
        f"the judgement on {name} is in per cent. Give it in the units of its equation, "
        "such as 0.002 for 0.2% in an equation for dlog."
    )


def _our_name(written: str, kind: Kind, options: ReadOptions) -> str:
    ours = {fold(theirs): name for name, theirs in options.columns.items()}
    name = ours.get(fold(written), written)
    if kind == "judgement":
        return name
    return standard_name(name) or name


def _from_records(records: Records, kind: Kind, frequency: Frequency) -> list[StatedValue]:
    if kind == "judgement" and "measure" in records.columns:
        raise InputError(
            f"{records.table.at(records.header)}: judgement has no measure. It is in the units "
            "of its equation or shock. A level or a growth rate belongs in --conditions."
        )
    reason = _first(records, _REASON)
    reasons = [undefused(text_of(cell)) for cell in records.cells(reason or "\n")]
    measures = records.cells("measure")
    rounds = _rounds(records, frequency)
    statements = []
    for place, written, stamp, column, value in _cells(records, frequency):
        where = records.at(place)
        name = _our_name(written, kind, records.options)
        if kind == "judgement" and text_of(records.cells(column)[place]).endswith("%"):
            raise InputError(f"{where}: {_no_per_cent(name)}")
        period, yearly = _period(stamp, frequency, where)
        statement = StatedValue(
            variable=name,
            period=period,
            yearly=yearly,
            value=value,
            reason=reasons[place],
            origin=rounds[place][0],
            round=rounds[place][1],
            where=where,
        )
        if kind == "conditions":
            statement = _with_measure(statement, text_of(measures[place]), records)
        elif yearly:
            raise InputError(f"{where}: give judgement for each {frequency.unit}, not for a year.")
        statements.append(statement)
    return statements


def _first(records: Records, names: Sequence[str]) -> str | None:
    return next((name for name in names if name in records.columns), None)


def _cells(records: Records, frequency: Frequency) -> Iterator[tuple[int, str, Stamp, str, float]]:
    """Each value with its place, its variable, its period and its column."""
    variable = _first(records, _VARIABLE)
    period = _first(records, _PERIOD)
    keys = (variable, period, "measure", _first(records, _REASON), *_ROUND)
    others = [name for name in records.columns if name and name not in keys]
    names = records.texts(variable) if variable else []
    stamps = records.stamps(period) if period else []
    dates = {name: written_period(name.replace("_", " "), True) for name in others}
    if variable and period:
        columns = ["value"] if "value" in others else []
    elif variable:
        columns = [name for name in others if dates[name]]
    else:
        columns = others
    if not columns:
        wanted = "a column value" if period else "a column period and one value, or one per period"
        raise InputError(f"{records.table.at(records.header)}: {wanted} is needed.")
    unused = [name for name in others if name not in columns]
    if unused:
        records.table.note(f"the column {listing(unused)} is passed over.")
    for column in columns:
        title = undefused(text_of(records.table.cell(records.header, records.columns[column])))
        values = records.numbers(column)
        for place in np.flatnonzero(~np.isnan(values)).tolist():
            stamp = stamps[place] if period else dates[column]
            assert stamp is not None
            yield place, names[place] if variable else title, stamp, column, float(values[place])


def _period(stamp: Stamp, frequency: Frequency, where: str) -> tuple[pd.Period, bool]:
    """The period, and whether it stands for the year that it ends."""
    if stamp.frequency == Frequency.ANNUAL != frequency:
        return stamp.period().asfreq(frequency.code, "end"), True
    fault = off_calendar(stamp, frequency)
    if stamp.frequency != frequency and not stamp.day:
        fault = f"{stamp} is a {stamp.frequency.unit}, and the forecast is by {frequency.unit}."
    if fault:
        raise InputError(f"{where}: {fault}")
    return stamp.period(frequency), False


def _rounds(records: Records, frequency: Frequency) -> list[tuple[pd.Period | None, Stamp | None]]:
    """Each row's origin and round. As for outside forecasts, the origin is the period before."""
    count = len(records.rows)
    dated: Sequence[Stamp | None] = [None] * count
    origins: Sequence[pd.Period | None] = [None] * count
    if "round" in records.columns:
        dated = stamps = records.stamps("round")
        origins = [stamp.period(frequency) - 1 for stamp in stamps]
        vague = np.array([stamp.frequency.per_year < frequency.per_year for stamp in stamps])
        if "origin" not in records.columns:
            records.refuse(vague, f"give the round as a {frequency.unit}, or give the origin.")
    if "origin" in records.columns:
        origins = list(records.periods("origin", frequency))
    return list(zip(origins, dated, strict=True))


def _with_measure(statement: StatedValue, word: str, records: Records) -> StatedValue:
    try:
        measure = measure_name(word or "level")
    except InputError as error:
        raise InputError(f"{statement.where}: {error}") from None
    frequency = Frequency.of(statement.period)
    ends_year = (statement.period + 1).year > statement.period.year
    if measure in ANNUAL and not ends_year:
        raise InputError(
            f"{statement.where}: {measure} needs a year as its period, "
            f"or its last {frequency.unit}."
        )
    if statement.yearly and measure in ("qoq", "annualised"):
        raise InputError(
            f"{statement.where}: the period is a year, so the measure must be level, "
            "year_average or q4_q4."
        )
    yearly = statement.yearly or (measure in ANNUAL and frequency != Frequency.ANNUAL)
    statement = replace(statement, measure=measure, yearly=yearly)
    if measure == "level":
        return _in_stated_unit(statement, records.table, records.options)
    return statement


def _in_stated_unit(statement: StatedValue, table: Table, options: ReadOptions) -> StatedValue:
    """A level is written as the data are, so `--unit` applies to it."""
    name = statement.variable
    unit, transform = stated(name, options)
    if unit is None:
        return statement
    if name in VOCABULARY and (transform is None or VOCABULARY[name].transform == "fraction"):
        transform = VOCABULARY[name].transform
    table.note(f"{name} is converted from the unit '{unit}'.", kind="converted", subject=name)
    value = float(in_units(np.array([statement.value]), unit, transform)[0])
    return replace(statement, measure="", value=value)


def _refuse_repeats(statements: Sequence[StatedValue]) -> None:
    seen = set()
    for each in statements:
        key = (each.variable, each.period, each.yearly, each.measure, each.origin, each.round)
        if key in seen:
            raise InputError(f"{each.where}: {each.variable} in {each.label} is given twice.")
        seen.add(key)

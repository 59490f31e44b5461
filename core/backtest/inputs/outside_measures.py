"""The measure of each outside forecast: from its table, from the user, or by custom."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from macrorace.backtest.inputs.stated import Basis
from macrorace.backtest.settings import ARE_CHANGES
from macrorace.data.readers.outside import in_data_units
from macrorace.data.readers.records import Records
from macrorace.data.readers.table import Table, text_of
from macrorace.scoring.measure import ANNUAL, MEASURES, measure_name
from macrorace.spec import Frequency, InputError

_HINT = re.compile(
    r"(?<![a-z])(([yqm])(o|/|-o-)\2|(year|quarter|month)\W(on|over)\W\4|annuali[sz]ed|saar"
    r"|q4\W?q4|(year|annual)\W(average|rate|growth|change))(?![a-z])"
)


def measure_column(records: Records) -> str | None:
    """The column `measure`, or else one under any name that holds nothing but measures."""
    if "measure" in records.columns:
        return "measure"
    for name in records.columns:
        if name in ("model", "variable"):
            continue
        try:
            words = {measure_name(cell) for cell in set(records.cells(name))}
        except InputError:
            continue
        if not (in_data_units(records) and words == {"level"}):
            records.table.note(f"the column {name} is taken as the measure.")
            return name
    return None


def long_measures(
    rows: pd.DataFrame, records: Records, column: str | None, given: Mapping[str, str]
) -> pd.DataFrame:
    """The rows of a long table, with `measure` and `basis`."""
    if column:
        words = pd.Series(records.cells(column), dtype=object).iloc[rows.index % len(records.rows)]
        rows = _as_stated(rows.assign(measure=words.to_numpy()))
    elif in_data_units(records):
        rows = rows.assign(measure="level", basis=Basis.ASSUMED)
    else:
        rows = _as_given(rows.assign(measure="growth", basis=Basis.ASSUMED), given)
        if (rows["basis"] == Basis.ASSUMED).any():
            _assume_growth(records)
    if in_data_units(records):
        cause = "Nixtla's table holds levels. For others, use our columns."
        _refuse(rows, rows["measure"] != "level", cause)
    return rows


def grid_measures(rows: pd.DataFrame, table: Table, given: Mapping[str, str]) -> pd.DataFrame:
    """The rows of a publisher's table, with `measure` and `basis`."""
    if (rows["measure"] != "").any():
        return _as_stated(rows)
    by_custom = rows["custom"] != ""
    rows = rows.assign(
        measure=rows["custom"].where(by_custom, "level"),
        basis=by_custom.map({True: Basis.GENERAL, False: Basis.UNKNOWN}),
        by_custom=by_custom,
    )
    parts = []
    for name, own in rows.groupby("variable", sort=False):
        parts.append(_beside_years(own, _as_given(own, given), str(name), table))
    return pd.concat(parts).drop(columns="by_custom")


def _beside_years(
    custom: pd.DataFrame, rows: pd.DataFrame, name: str, table: Table
) -> pd.DataFrame:
    """One series. A measure given for its quarters says nothing of the years beside them."""
    years = rows["yearly"]
    main = rows if years.all() else rows[~years]
    measure = main["measure"].iloc[0]
    as_usual = custom.loc[main.index[0], "measure"] == measure
    if as_usual and main["by_custom"].all():
        unless = "" if measure in ("level", "year_average") else ", or as levels if it is a rate"
        table.note(
            f"it states no measure, so the forecasts of {name} are taken as {measure}{unless} "
            "(--forecasts-measure).",
            kind="assumed_measure",
            subject=name,
        )
    if years.all() or not years.any():
        return rows
    if as_usual or measure == "level":
        kept = custom[years] if as_usual else rows[years]
        return pd.concat([main, kept]).sort_index()
    table.note(
        f"its forecasts of {name} for whole years cannot be {measure}, and are left out.",
        kind="years_left_out",
        subject=name,
    )
    return main


def _as_stated(rows: pd.DataFrame) -> pd.DataFrame:
    measures = {}
    firsts = rows.drop_duplicates("measure")
    for word, where in zip(firsts["measure"], firsts["where"], strict=True):
        try:
            measures[word] = measure_name(word)
        except InputError as error:
            cause = error if word != "" else "the measure is empty."
            raise InputError(f"{where}: {cause}") from None
    return rows.assign(measure=rows["measure"].map(measures), basis=Basis.STATED)


def _as_given(rows: pd.DataFrame, given: Mapping[str, str]) -> pd.DataFrame:
    """With `--forecasts-measure`: first the measure for all, then those for one series."""
    rows = rows.assign(by_flag=False)
    for name, measure in sorted(given.items()):
        if measure == ARE_CHANGES:
            continue
        own = (rows["variable"] == name) | (name == "")
        rows.loc[own, "measure"] = measure
        rows.loc[own, "basis"] = Basis.STATED if name else Basis.GENERAL
        rows.loc[own, "by_flag"] = True
    if "by_custom" in rows:
        rows["by_custom"] &= ~rows["by_flag"]
    return rows


def _assume_growth(records: Records) -> None:
    """Say that a table without measures is taken as growth, unless it speaks of another."""
    for name in records.columns:
        if name in ("model", "caveat"):
            continue
        for text in dict.fromkeys([name, *map(text_of, records.cells(name))]):
            if _HINT.search(text.lower().replace("_", " ")):
                raise InputError(
                    f"{records.table.source}: the column {name} says '{text}', but forecasts "
                    "without a measure would be scored as growth since the origin. Add a column "
                    f"measure, or give --forecasts-measure, with one of {', '.join(MEASURES)}."
                )
    records.table.note(
        "there is no column measure, so forecasts are taken as growth since the origin, in "
        "100 times logs, and those of rates as levels (--forecasts-measure)."
    )


def with_years_checked(rows: pd.DataFrame, table: Table, frequency: Frequency) -> pd.DataFrame:
    """A calendar year needs an annual measure, and an annual measure the end of a year."""
    averaged = rows["yearly"] & (rows["measure"] == "yoy")
    if averaged.any():
        table.note("yoy for a calendar year is taken as year_average, and not as q4_q4.")
        rows = rows.assign(measure=rows["measure"].mask(averaged, "year_average"))
    _refuse(
        rows,
        rows["yearly"] & ~rows["measure"].isin([*ANNUAL, "level"]),
        "the period is a year, so the column measure, or --forecasts-measure, must say "
        "year_average or q4_q4.",
    )
    following = pd.PeriodIndex(rows["origin"], freq=frequency.code).asi8 + rows["horizon"] + 1
    _refuse(
        rows,
        rows["measure"].isin(ANNUAL) & (following % frequency.per_year > 0),
        f"year_average and q4_q4 need a year as their period, or its last {frequency.unit}.",
    )
    return rows


def _refuse(rows: pd.DataFrame, bad: Any, cause: str) -> None:
    if bad.any():
        raise InputError(f"{rows.loc[bad, 'where'].iloc[0]}: {cause}")

"""Forecasts made elsewhere: read with their measures, and entered in a race."""

import logging
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import pandas as pd

from macrorace.backtest.inputs.origins import spans
from macrorace.backtest.inputs.outside_units import in_measure_units
from macrorace.backtest.manifest import ModelRecord
from macrorace.backtest.record import table
from macrorace.backtest.results.outcomes import Outcomes
from macrorace.backtest.results.paths import (
    OUTSIDE,
    left_out,
    left_out_notes,
    outside_records,
    outside_rows,
)
from macrorace.backtest.settings import RaceSettings
from macrorace.data.readers.options import DEFAULTS
from macrorace.data.readers.outside import in_data_units, open_forecasts, read_forecasts
from macrorace.data.readers.records import Records
from macrorace.data.readers.table import text_of
from macrorace.data.sources import uk
from macrorace.registry.loading.digests import digest
from macrorace.scoring.measure import ANNUAL, MEASURES, Measure, measure_name
from macrorace.spec import Frequency, InputError
from macrorace.spec.errors import unknown
from macrorace.spec.wording import listing

log = logging.getLogger("macrorace")

_KEY = ["model", "variable", "origin", "horizon", "measure"]
_HINT = re.compile(
    r"(?<![a-z])(([yqm])(o|/|-o-)\2|(year|quarter|month)\W(on|over)\W\4|annuali[sz]ed|saar"
    r"|q4\W?q4|(year|annual)\W(average|rate|growth|change))(?![a-z])"
)


@dataclass(frozen=True, eq=False)
class Stated:
    """One source's forecasts as it gives them. `rows` are indexed by their place in `records`."""

    records: Records
    rows: pd.DataFrame
    summaries: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Outside:
    """The forecasts that bear on a race. `rows` keeps those of the `skipped` too, for rescoring."""

    rows: pd.DataFrame = field(default_factory=lambda: table("outside_forecasts"))
    records: Mapping[str, ModelRecord] = field(default_factory=dict)
    skipped: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()


def read_outside(
    settings: RaceSettings,
    frame: pd.DataFrame,
    targets: Sequence[str],
    named: Sequence[str],
    models: Collection[str],
) -> list[Stated]:
    """Every source's forecasts, or only those of the forecasters that are `named` as models."""
    sources = [_read(source, settings, frame, targets) for source in settings.forecasts]
    if not named:
        return sources
    names = list(dict.fromkeys(name for source in sources for name in source.rows["model"]))
    found = {word: [n for n in names if n == word or fnmatchcase(n, word)] for word in named}
    for word in (word for word in named if not found[word]):
        raise unknown("model", word, [*names, *models])
    wanted = [name for each in found.values() for name in each]
    chosen = (replace(each, rows=each.rows[each.rows["model"].isin(wanted)]) for each in sources)
    return [source for source in chosen if len(source.rows)]


def _read(
    source: Any, settings: RaceSettings, frame: pd.DataFrame, targets: Sequence[str]
) -> Stated:
    frequency, options = Frequency.of(frame.index), settings.read
    if bank := uk.is_named(source):
        if frequency != Frequency.QUARTERLY:
            raise InputError(
                f"The forecasts of {source} are quarterly, and this race is {frequency}."
            )
        source, options = uk.forecasts(), DEFAULTS
    records = open_forecasts(source, options)
    rows = read_forecasts(records, source, list(frame.columns), targets, frequency)
    rows = _with_measures(rows, records, frequency)
    # A forecaster's own level at the origin is the base of its later ones.
    past = (rows["horizon"] < 0) | ((rows["horizon"] == 0) & (rows["measure"] != "level"))
    if past.any():
        records.table.note(
            f"{past.sum()} rows are history, not after their origin, and are left out."
        )
    rows = rows[~past]
    records.log_notes()
    if not (rows["horizon"] > 0).any():
        raise InputError(
            f"{records.table.source} holds no forecasts for a race by {frequency.unit}."
        )
    if len(repeats := rows[rows.duplicated([*_KEY, "yearly"])]):
        model, variable, origin, horizon, _ = repeats[_KEY].iloc[0]
        raise InputError(
            f"{records.at(repeats.index[0])}: a duplicate forecast of {variable} by {model} "
            f"from {origin} at horizon {horizon}."
        )
    return Stated(records, rows, uk.FORECASTERS if bank else {})


def _measure_column(records: Records) -> str | None:
    """The column `measure`, or else one under any name that holds nothing but measures."""
    if "measure" in records.columns:
        return "measure"
    for name in (name for name in records.columns if name not in ("model", "variable")):
        try:
            words = {measure_name(cell) for cell in set(records.cells(name))}
        except InputError:
            continue
        if not (in_data_units(records) and words == {"level"}):
            records.table.note(f"the column {name} is taken as the measure.")
            return name
    if not in_data_units(records):
        _assume_growth(records)
    return None


def _assume_growth(records: Records) -> None:
    """Say that a table without measures is taken as growth, unless it speaks of another."""
    for name in (name for name in records.columns if name not in ("model", "caveat")):
        for text in dict.fromkeys([name, *map(text_of, records.cells(name))]):
            if _HINT.search(text.lower().replace("_", " ")):
                raise InputError(
                    f"{records.table.source}: the column {name} says '{text}', but forecasts "
                    "without a measure would be scored as growth since the origin. Add a column "
                    f"measure, with one of {', '.join(MEASURES)}."
                )
    records.table.note(
        "there is no column measure, so forecasts are taken as growth since the origin, in "
        "100 times logs, and those of rates as levels."
    )


def _with_measures(rows: pd.DataFrame, records: Records, frequency: Frequency) -> pd.DataFrame:
    column, places = _measure_column(records), rows.index % len(records.rows)
    words = pd.Series(records.cells(column or ""), dtype=object).iloc[places].set_axis(rows.index)
    hows: dict[Any, str] = {"": "level" if in_data_units(records) else "growth"}
    for place, word in words.drop_duplicates().items() if column else ():
        try:
            hows[word] = measure_name(word)
        except InputError as error:
            cause = error if word != "" else "the measure is empty."
            raise InputError(f"{records.at(int(str(place)))}: {cause}") from None
    measures = words.map(hows)

    def refuse(bad: Any, cause: str) -> None:
        if bad.any():
            raise InputError(f"{records.at(rows.index[bad][0])}: {cause}")

    if in_data_units(records):
        refuse(measures != "level", "Nixtla's table holds levels. For others, use our columns.")
    if (averaged := rows["yearly"] & (measures == "yoy")).any():
        records.table.note("yoy for a calendar year is taken as year_average, and not as q4_q4.")
        measures = measures.mask(averaged, "year_average")
    refuse(
        rows["yearly"] & ~measures.isin([*ANNUAL, "level"]),
        "the period is a year, so the column measure must say year_average or q4_q4.",
    )
    following = pd.PeriodIndex(rows["origin"], freq=frequency.code).asi8 + rows["horizon"] + 1
    refuse(
        measures.isin(ANNUAL) & (following % frequency.per_year > 0),
        f"year_average and q4_q4 need a year as their period, or its last {frequency.unit}.",
    )
    return rows.assign(measure=measures)


def enter_outside(
    sources: Sequence[Stated],
    outcomes: Outcomes,
    measure: Measure,
    origins: Sequence[pd.Period],
    horizons: Sequence[int],
    names_in_use: Collection[str],
) -> Outside:
    """The forecasts that bear on this race, each forecaster under a free name."""
    if not sources:
        return Outside()
    taken, tables, about = set(names_in_use), [], {}
    notes: list[str] = []
    for source in sources:
        rows = _within(source, list(outcomes.latest.columns), origins, horizons, notes)
        rows = in_measure_units(rows, source.records, outcomes, measure, notes)
        names = {name: name for name in source.rows["model"].unique()}
        for name, whole in source.rows.groupby("model", sort=False):
            while names[name] in taken or (names[name] != name and names[name] in names):
                names[name] += "_outside"
            if names[name] != name:
                log.warning("The outside forecasts '%s' enter as '%s'.", name, names[name])
            taken.add(names[name])
            # Of all its forecasts, so that a race with more origins still counts as the same one.
            about[names[name]] = replace(
                OUTSIDE,
                summary=source.summaries.get(str(name), OUTSIDE.summary),
                fingerprint=digest([whole[[*_KEY, "forecast"]].to_csv(index=False).encode()]),
            )
        tables.append(rows.assign(model=rows["model"].map(names)))
    stated = table("outside_forecasts", pd.concat(tables, ignore_index=True))
    converted = outside_rows(stated, outcomes, measure, max(horizons))
    records = outside_records(converted[converted["horizon"].isin(horizons)], stated, about)
    reasons = left_out(stated, converted, measure, horizons)
    notes += left_out_notes(records, reasons)
    cells = (cell for source in sources for cell in source.records.cells("caveat") if cell != "")
    return Outside(
        stated,
        records,
        {name: " ".join(texts) for name, texts in reasons.items() if name not in records},
        tuple(notes),
        tuple(f"outside forecasts made with {text_of(cell)}" for cell in dict.fromkeys(cells)),
    )


def _within(
    source: Stated,
    targets: Sequence[str],
    origins: Sequence[pd.Period],
    horizons: Sequence[int],
    notes: list[str],
) -> pd.DataFrame:
    """A source's rows for these targets and origins, with the steps that lead to the horizons."""
    rows, label = source.rows, source.records.table.source
    mine = rows["variable"].isin(targets) & (rows["horizon"] <= max(horizons))
    inside = rows["origin"].isin([*map(str, origins)])
    scored = mine & rows["horizon"].isin(horizons)
    if not (scored & inside).any():
        steps = np.unique(rows.loc[rows["horizon"] > 0, "horizon"])
        raise InputError(
            f"{label} has no forecast for this race. It covers "
            f"{', '.join(rows['variable'].unique())} from origins "
            f"{rows['origin'].min()}:{rows['origin'].max()} at horizons "
            f"{','.join(map(str, steps))}; the race has {', '.join(targets)} from "
            f"{origins[0]}:{origins[-1]} at {','.join(map(str, horizons))}."
        )
    if len(beyond := np.unique(rows.loc[scored & ~inside, "origin"])):
        periods = spans([pd.Period(str(text)) for text in beyond])
        notes.append(f"{label} also has forecasts from {periods}, outside this race's --origins.")
    idle = set(rows["model"]) - set(rows.loc[scored & inside, "model"])
    if idle:
        notes.append(f"{label} has no forecast for this race by {listing(sorted(idle))}.")
    return rows[mine & inside & ~rows["model"].isin(idle)]

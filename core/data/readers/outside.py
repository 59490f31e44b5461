"""Forecasts made elsewhere, a row for each: in our columns, or Nixtla's, or those of `forecast`."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from difflib import get_close_matches

import numpy as np
import pandas as pd

from macrorace.data.readers.dates import Stamp, off_calendar
from macrorace.data.readers.forecast_bands import probability_of, read_bands
from macrorace.data.readers.layout.headings import is_attribute
from macrorace.data.readers.options import ReadOptions
from macrorace.data.readers.records import Records
from macrorace.data.readers.table import fold, text_of
from macrorace.data.vocabulary import standard_name
from macrorace.files import undefused
from macrorace.spec import Frequency, InputError
from macrorace.spec.errors import unknown
from macrorace.spec.wording import listing
from macrorace.toolkit.arrays import Array, Mask

_NIXTLA = {"unique_id", "ds", "cutoff"}
_OURS = ({"variable", "origin", "forecast"}, {"variable", "round", "forecast"})
# What `macrorace forecast` writes.
_OWN = {"variable", "period", "horizon", "forecast", "scored"}
LAYOUTS = (*_OURS, _OWN, _NIXTLA)
WANTED = (
    "the columns variable, round (or origin), period (or horizon) and forecast, with model and "
    "measure if need be; or a row for each round, with horizons or target periods across; or "
    "Nixtla's unique_id, ds, cutoff, y and a column for each model"
)
_READ = (
    *("model", "variable", "round", "origin", "period", "horizon", "forecast", "actual", "caveat"),
    # A race's own tables have these too.
    *("crps", "pit", "level"),
)
_NOT_A_MODEL = re.compile(r"|index|unnamed:.*|y|h|horizon|.*-(lo|hi)-[\d.]+|.*-ql?-?[\d.]+")
_FURTHEST = 1000


def is_own_table(records: Records) -> bool:
    return records.columns.keys() >= _OWN


def in_data_units(records: Records) -> bool:
    """Nixtla's table holds levels as the data do, and ours the values of a measure."""
    return not any(records.columns.keys() >= layout for layout in (*_OURS, _OWN))


def read_forecasts(
    records: Records,
    stem: str,
    series: Sequence[str],
    targets: Collection[str],
    frequency: Frequency,
) -> pd.DataFrame:
    """`model,variable,origin,horizon,yearly,round,where,forecast,actual` and any quantiles.

    `yearly` marks a forecast for a calendar year, whose horizon counts to that year's end. A row
    that is empty, or is for another series or length of period, is left out with a note. The
    forecaster is `stem` where the table names none.
    """
    if in_data_units(records):
        frame = _nixtla(records, series, targets, frequency)
    else:
        frame = _dates(records, frequency, "origin", "period").assign(
            model=_models(records) if "model" in records.columns else stem,
            variable=_variables(records, "variable", series, targets),
            forecast=records.numbers("forecast"),
            actual=records.numbers("actual"),
        )
        frame = frame.join(read_bands(records, "forecast"))
    frame = frame.dropna(subset=["variable", "horizon", "forecast"])
    return frame.astype({"horizon": int})


def own_table_keys(
    records: Records, stem: str, series: Sequence[str], frequency: Frequency
) -> pd.DataFrame:
    """The same without values, for the table of `forecast`. Its origin is period less horizon."""
    written = records.stamps("period")[0]
    if not written.day and written.frequency != frequency:
        source = records.table.source
        raise InputError(f"{source} is {written.frequency}, and the race {frequency}.")
    steps = records.numbers("horizon")
    records.refuse(~(steps >= 1) | (steps % 1 > 0), "the horizon must be a whole number from 1.")
    ordinals = records.periods("period", frequency).asi8 - steps.astype(np.int64)
    origins = pd.PeriodIndex.from_ordinals(ordinals, freq=frequency.code)
    if "origin" in records.columns:
        differs = records.periods("origin", frequency) != origins
        records.refuse(differs, "the period is not the origin plus the horizon.")
    return pd.DataFrame({"origin": origins.astype(str), "horizon": steps}).assign(
        model=_models(records) if "model" in records.columns else stem,
        variable=_variables(records, "variable", series, None),
        where=_places(records),
        yearly=False,
        actual=np.nan,
    )


def note_unread(records: Records, measure_column: str | None) -> None:
    """Name the columns of one of our tables that nothing reads."""
    if in_data_units(records):
        return
    unread = []
    for name in records.columns:
        is_read = name in (*_READ, measure_column) or probability_of(name) is not None
        if name and not is_read:
            unread.append(name)
    if unread:
        text = f"passed over: the column {listing(unread)}."
        if any(name.startswith(("lo", "upper", "hi")) for name in unread):
            text += " Head the ends of a band with its width, as in lower_90 and upper_90."
        records.table.note(text, kind="unread_columns")


def known_names(series: Sequence[str], options: ReadOptions) -> dict[str, str]:
    """The data's name for each folded name that a table may use."""
    known = {fold(name): name for name in series}
    for ours, theirs in options.columns.items():
        if fold(ours) in known:
            known.setdefault(fold(theirs), known[fold(ours)])
    return known


def _places(records: Records) -> list[str]:
    return [records.table.at(row) for row in records.rows]


def _models(records: Records) -> list[str]:
    """Each row's forecaster. Names that differ by a capital or a stop are more likely one."""
    texts, first = records.texts("model"), dict[str, str]()
    for text in dict.fromkeys(texts):
        if (other := first.setdefault(fold(text).strip("_."), text)) != text:
            records.table.note(
                f"{other!r} and {text!r} are entered as two models. Is one misspelt?",
                kind="similar_models",
                subject=text,
            )
    return texts


def _variables(
    records: Records, column: str, series: Sequence[str], targets: Collection[str] | None
) -> "pd.Series[str]":
    """The data's name for each row's series, if they hold it.

    A name that is near a target's is refused as a slip, unless `targets` is None.
    """
    known = known_names(series, records.options)
    texts = records.texts(column)
    spelt = {t: t if t in series else known.get(fold(t)) for t in dict.fromkeys(texts)}
    strangers = [text for text, ours in spelt.items() if ours is None]
    for text in strangers:
        near = get_close_matches(fold(text), [*map(fold, targets or series)], cutoff=0.66)
        slip = any(len(name) == len(text) for name in near) and not standard_name(text)
        if (slip and targets is not None) or len(strangers) == len(spelt):
            raise InputError(
                f"{records.at(texts.index(text))}: {unknown('series', text, series)} "
                f"To rename it, give --column NAME={text}."
            )
    if strangers:
        records.table.note(
            f"the data lack {listing(strangers)}, so those forecasts are left out. "
            f"To rename one, give --column NAME={strangers[0]}.",
            kind="unknown_series",
        )
    return pd.Series(texts).map(spelt)


def _dates(records: Records, frequency: Frequency, origin: str, period: str) -> pd.DataFrame:
    """Origins and horizons, from whichever columns the table has."""
    origins = _origins(records, frequency, origin)
    by_horizon = "horizon" in records.columns and not in_data_units(records)
    steps = records.numbers("horizon") if by_horizon else None
    yearly = np.zeros(len(origins), dtype=bool)
    if period in records.columns:
        ends, yearly = _targets(records, frequency, period)
        if steps is not None:
            differs = (steps != ends - origins) & ~np.isnan(ends)
            records.refuse(differs, "the period is not the origin plus the horizon.")
        steps = ends - origins
    elif steps is None:
        at = records.table.at(records.header)
        raise InputError(f"{at}: a column horizon or period is needed.")
    else:
        records.refuse(np.isnan(steps), "the horizon is empty.")
    # Tables by round often start with what was already known.
    least = -_FURTHEST if "round" in records.columns else 1
    records.refuse(
        (steps < least) | (steps > _FURTHEST) | (steps > np.floor(steps)),
        f"the horizon must be a whole number of {frequency.unit}s after the origin, from 1 to "
        f"{_FURTHEST}. The origin is the last {frequency.unit} of data that the forecaster saw.",
    )
    labels = pd.PeriodIndex.from_ordinals(origins.astype(np.int64), freq=frequency.code)
    dates = pd.DataFrame({"origin": labels.astype(str), "horizon": steps, "yearly": yearly})
    return dates.assign(round=_rounds(records), where=_places(records))


def _rounds(records: Records) -> list[str]:
    """Each row's round, as finely as it is dated. Empty if the table gives only origins."""
    if "round" not in records.columns or in_data_units(records):
        return [""] * len(records.rows)
    stamps = records.stamps("round")
    texts = {stamp: str(stamp) for stamp in set(stamps)}
    return [texts[stamp] for stamp in stamps]


def _origins(records: Records, frequency: Frequency, column: str) -> Array:
    """Ordinals: as given, or else of the period before the round."""
    if "round" not in records.columns or in_data_units(records):
        return records.periods(column, frequency).asi8.astype(float)
    stamps = records.stamps("round")
    stated = np.array([cell != "" for cell in records.cells(column)])
    vague = np.array([stamp.frequency.per_year < frequency.per_year for stamp in stamps])
    records.refuse(vague & ~stated, f"give the round as a {frequency.unit}, or give the origin.")
    ordinals = {stamp: stamp.period(frequency).ordinal for stamp in set(stamps)}
    rounds = np.array([ordinals[stamp] for stamp in stamps], dtype=float)
    origins: Array = rounds - 1
    if stated.any():
        rows = [row for row, given in zip(records.rows, stated, strict=True) if given]
        origins[stated] = replace(records, rows=rows).periods(column, frequency).asi8
    records.refuse((origins > rounds) & ~vague, "the origin comes after the round.")
    return origins


def _targets(records: Records, frequency: Frequency, column: str) -> tuple[Array, Mask]:
    """The ordinal of each period forecast, or of a year's last, and which are such years."""
    stamps, unit = records.stamps(column), frequency.unit
    kinds = {stamp.frequency for stamp in stamps}
    finer = [s for s in set(stamps) if s.frequency.per_year > frequency.per_year]
    # Dates often stand for the period that holds them, but not beside periods written as such.
    are_labels = len(kinds) == 1 and not any(
        off_calendar(s, frequency) and not s.day for s in finer
    )

    def end(stamp: Stamp) -> float:
        if stamp.frequency == Frequency.ANNUAL:
            return stamp.period().asfreq(frequency.code, "end").ordinal
        if stamp.frequency != frequency and not (stamp.day or (stamp in finer and are_labels)):
            return np.nan
        if fault := off_calendar(stamp, frequency):
            raise InputError(f"{records.at(stamps.index(stamp))}: {fault}")
        return stamp.period(frequency).ordinal

    ordinals = {stamp: end(stamp) for stamp in dict.fromkeys(stamps)}
    ends = np.array([ordinals[stamp] for stamp in stamps], dtype=float)
    if len(lost := np.flatnonzero(np.isnan(ends))):
        example = stamps[lost[0]]
        records.table.note(
            f"{len(lost)} forecasts for a {example.frequency.unit}, such as {example}, are left "
            f"out of a race by {unit}. They need --frequency {example.frequency}.",
            kind="other_frequency",
        )
    elif finer and not any(stamp.day for stamp in finer):
        records.table.note(
            f"a period such as {min(finer)} is taken as the {unit} that holds it.",
            kind="finer_periods",
        )
    years = [stamp.frequency == Frequency.ANNUAL != frequency for stamp in stamps]
    return ends, np.array(years)


def _nixtla(
    records: Records, series: Sequence[str], targets: Collection[str], frequency: Frequency
) -> pd.DataFrame:
    models = [n for n in records.columns if n not in _NIXTLA and not _NOT_A_MODEL.fullmatch(n)]
    models = [name for name in models if not is_attribute(name) and name != "measure"]
    if not models:
        raise InputError(f"{records.table.at(records.header)}: there is no column of forecasts.")
    keys = _dates(records, frequency, "cutoff", "ds").assign(
        variable=_variables(records, "unique_id", series, targets), actual=records.numbers("y")
    )
    tables = []
    for name in models:
        title = undefused(text_of(records.table.cell(records.header, records.columns[name])))
        points = keys.assign(model=title, forecast=records.numbers(name))
        tables.append(points.join(read_bands(records, name, f"{name}-")))
    return pd.concat(tables, ignore_index=True)

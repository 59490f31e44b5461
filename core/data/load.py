"""From names, files and DataFrames to one data set."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple, cast

import pandas as pd

from macrorace.data.joining import disagreement, to_frame
from macrorace.data.periods import months_to_read
from macrorace.data.readers.dates import FREQUENCIES, Stamp, Stamps
from macrorace.data.readers.excerpt import Excerpt
from macrorace.data.readers.formats import Source
from macrorace.data.readers.layout import read_sheet, read_side_sheet
from macrorace.data.readers.layout.sheet import Raw, Sheet
from macrorace.data.readers.naming import Choice, by_series, choose
from macrorace.data.readers.options import DEFAULTS, ReadOptions
from macrorace.data.readers.projections import Projected, note_projections, without_projections
from macrorace.data.readers.series import Observed, UnusableError, observe
from macrorace.data.readers.spacing import (
    HOLE,
    filled_months,
    is_plainly_annual,
    spacing,
    to_periods,
)
from macrorace.data.readers.table import Table, fold, to_cells
from macrorace.data.readers.units import convert, stated
from macrorace.data.sources import cache, countries
from macrorace.data.sources.shipped import BUILTIN
from macrorace.data.vocabulary import DEFAULT_TARGETS, VOCABULARY, standard_name
from macrorace.spec import Dataset, Frequency, InputError, Note
from macrorace.spec.errors import unknown
from macrorace.spec.notes import typed
from macrorace.spec.scale import Transform
from macrorace.spec.wording import listing

__all__ = ["ReadOptions", "catalogue", "load", "read_paths", "without_hindsight"]

Offered = Mapping[str, Callable[[], Dataset]]
_NONE: Offered = MappingProxyType({})
_CALENDARS = [pd.PeriodDtype(frequency.code) for frequency in Frequency]

# In a file with more series than this, one that nobody asked for does not stop the rest.
_FEW_SERIES = 20


class _ReadSeries(NamedTuple):
    """The usable series, the periods that are filled in each, and those that have holes."""

    series: dict[Choice, "pd.Series[float]"]
    filled: dict[Choice, tuple[pd.Period, ...]]
    holed: set[Choice]


def load(
    sources: Sequence[Source | Dataset],
    options: ReadOptions = DEFAULTS,
    offered: Offered = _NONE,
    *,
    needed: Collection[str] = (),
) -> Dataset:
    """Read and join data sets, files and DataFrames.

    Args:
        offered: The data sets of plugins, by name.
        needed: Series, such as a race's targets, whose faults are errors even in a large file.
    """
    if not sources:
        raise InputError("No data were given.")
    resolved = [_resolve(source, offered) for source in sources]
    changes = (options.columns, options.transforms, options.units, options.select, options.span)
    only = resolved[0] if len(resolved) == 1 and not any(changes) else None
    if isinstance(only, Dataset) and options.frequency in (None, Frequency.of(only.frame.index)):
        return only
    sheets = [_as_sheet(s) if isinstance(s, Dataset) else read_sheet(s, options) for s in resolved]
    sets = {sheet: s for sheet, s in zip(sheets, resolved, strict=True) if isinstance(s, Dataset)}
    choices = choose(sheets, options)
    transforms = {c.name: c.raw.transform for c in choices if c.raw.transform}
    transforms |= cast("dict[str, Transform]", by_series(options.transforms, choices, "transform"))
    read = _read(choices, options, transforms, needed)
    series = _join(read.series, sets)
    frame = to_frame({choice.name: values for choice, values in series.items()})
    names = [sets[s].name if s in sets else Path(s.table.source).name for s in sheets]
    credits = [s.credit for s in resolved if isinstance(s, Dataset | Excerpt) and s.credit]
    summary = f"{frame.shape[1]} series, {frame.index[0]} to {frame.index[-1]}"
    if isinstance(only, Excerpt) and only.summary:
        summary = only.summary
        sheets[0].table.note(
            "its economies are read side by side. For a study, add --by country to a race; for "
            "one of them, add --select DEU.",
            kind="panel",
        )
    return Dataset(
        " + ".join(names),
        frame,
        summary=summary,
        credit=" ".join(dict.fromkeys(credits)),
        transforms={name: kind for name, kind in transforms.items() if name in frame},
        hindsight=tuple(c.name for c in series if c.raw.name in c.sheet.hindsight),
        simulated=any(sheet.simulated for sheet in sheets),
        notes=tuple(note for sheet in sheets for note in sheet.table.notes),
        filled=_still_filled(read, frame),
        holed=tuple(choice.name for choice in series if choice in read.holed),
    )


def without_hindsight(dataset: Dataset) -> Dataset:
    """The data set as a model may see it."""
    return replace(dataset, frame=dataset.frame.drop(columns=[*dataset.hindsight], errors="ignore"))


def _resolve(source: Source | Dataset, offered: Offered) -> Source | Dataset:
    """The data set that a name stands for. Names come before files; `./name` is a file."""
    if isinstance(source, str):
        named = {**offered, **cache.CACHED, **BUILTIN}
        if source in named:
            source = named[source]()
        elif countries.is_named(source):
            source = countries.panel()
        elif not (Path(source).suffix or "/" in source or Path(source).exists()):
            raise unknown("data set or file", source, sorted([*named, countries.NAME]))
    if isinstance(source, Dataset):
        index = source.frame.index
        dated = isinstance(index, pd.PeriodIndex) and index.dtype in _CALENDARS and len(index)
        if not (dated and index.equals(pd.period_range(index[0], periods=len(index)))):
            raise InputError(
                f"The data set {source.name} needs a gapless PeriodIndex of calendar years, "
                "quarters or months."
            )
    return source


def _as_sheet(dataset: Dataset) -> Sheet:
    """A data set in the form of a file's series, so that the same options apply to it."""
    frame, rows = dataset.frame, range(len(dataset.frame))
    dates = Stamps.of([Stamp.of(period) for period in frame.index], rows)
    notes = [typed(note) for note in dataset.notes]
    table = Table(dataset.name, [], [row + 1 for row in rows], notes=notes)
    series = [
        Raw(str(name), dates, to_cells(values), transform=dataset.transforms.get(str(name)))
        for name, values in frame.items()
    ]
    for raw in series:
        raw.filled = dataset.filled.get(raw.name, ())
    sheet = Sheet(table, series, wide=True, frequency=Frequency.of(frame.index))
    return replace(sheet, simulated=dataset.simulated, hindsight=dataset.hindsight)


def _read(
    choices: Sequence[Choice],
    options: ReadOptions,
    transforms: Mapping[str, Transform],
    needed: Collection[str],
) -> _ReadSeries:
    """The usable series. Any other is an error if it matters, and a note if not."""
    units, span = by_series(options.units, choices, "unit"), months_to_read(options)
    asked = {fold(name) for name in (*options.columns, *options.transforms, *units, *needed)}
    faults: dict[Sheet, dict[str, UnusableError]] = defaultdict(dict)

    def leave_out(choice: Choice, error: UnusableError) -> None:
        error.series = choice.name
        if fold(choice.name) in asked or _matters(choice, error, has_targets=bool(needed)):
            raise error
        faults[choice.sheet][choice.name] = error

    own = [choice.sheet.frequency for choice in choices if choice.sheet.frequency]
    coarsest = min(own, key=lambda frequency: frequency.per_year, default=Frequency.QUARTERLY)
    frequency = Frequency(options.frequency or coarsest)
    observed, series = {}, {}
    projected: dict[Sheet, dict[str, Projected]] = defaultdict(dict)
    for choice in choices:
        raw, projections = without_projections(choice.sheet, choice.raw)
        if projections:
            projected[choice.sheet][choice.name] = projections
        try:
            found = observe(choice.sheet, raw, choice.name, span, frequency)
            observed[choice] = convert(found, units.get(choice.name), transforms.get(choice.name))
        except UnusableError as error:
            leave_out(choice, error)
    for sheet, marked in projected.items():
        note_projections(sheet.table, marked)
    if options.frequency is None:
        frequency = _fitting_frequency(observed.values(), frequency)
    for choice, found in observed.items():
        try:
            series[choice] = to_periods(found, frequency)
        except UnusableError as error:
            leave_out(choice, error)
    for sheet, errors in faults.items():
        if not any(choice.sheet is sheet for choice in series):
            raise min(errors.values(), key=lambda error: error.harmless)
    holed = _with_holes(observed, faults, {choice.name for choice in series}, frequency)
    series |= holed
    series = {choice: series[choice] for choice in observed if choice in series}
    for sheet, errors in faults.items():
        _note_faults(sheet.table, errors)
    if not series:
        raise InputError("The data hold dates but no series.")
    filled = {}
    for choice, values in series.items():
        filled[choice] = (*choice.raw.filled, *filled_months(observed[choice], values))
    return _ReadSeries(series, filled, set(holed))


def _with_holes(
    observed: Mapping[Choice, Observed],
    faults: Mapping[Sheet, dict[str, UnusableError]],
    whole: Collection[str],
    frequency: Frequency,
) -> dict[Choice, "pd.Series[float]"]:
    """The series whose only fault is a hole, taken out of `faults`. Each window settles their use.

    One of the same name that is `whole` comes first.
    """
    holed = {}
    taken = set(whole)
    reasons: dict[Sheet, dict[str, UnusableError]] = defaultdict(dict)
    for choice, found in observed.items():
        error = faults.get(choice.sheet, {}).get(choice.name)
        if error is None or error.cause != HOLE or choice.name in taken:
            continue
        try:
            holed[choice] = to_periods(found, frequency, broken=True)
        except UnusableError:
            continue
        taken.add(choice.name)
        reasons[choice.sheet][choice.name] = faults[choice.sheet].pop(choice.name)
    for sheet, errors in reasons.items():
        first, *others = errors
        likewise = f" Likewise, for a hole: {listing(others, 20)}." if others else ""
        text = (
            f"{first} is not forecast. As a predictor, each origin sees it from the last hole "
            f"before that origin on. {errors[first]}{likewise}"
        )
        sheet.table.notes.append(Note("holed", first, text))
    return holed


def _still_filled(read: _ReadSeries, frame: pd.DataFrame) -> dict[str, tuple[pd.Period, ...]]:
    """By series, the filled periods that no span, average or other source has done away with."""
    filled: dict[str, tuple[pd.Period, ...]] = {}
    for choice, periods in read.filled.items():
        own = read.series[choice]
        for period in periods:
            at = own.index[own.index == period]
            if len(at) and (own[at] == frame[choice.name][at]).all():
                filled[choice.name] = tuple(sorted({*filled.get(choice.name, ()), period}))
    return filled


def _matters(choice: Choice, error: UnusableError, has_targets: bool) -> bool:
    """Whether the fault of a series that nobody named stops the reading."""
    sheet, name = choice.sheet, choice.name
    if error.cause == HOLE:
        return name in DEFAULT_TARGETS and not has_targets
    own = not sheet.keyed and len(sheet.series) <= _FEW_SERIES
    suspect = name in DEFAULT_TARGETS or (own and (name in VOCABULARY or not error.harmless))
    return suspect and error.cause != "no values"


def _fitting_frequency(series: Collection[Observed], usual: Frequency) -> Frequency:
    """The frequency to read at when none was given: `usual`, unless the series cannot have it."""
    if usual != Frequency.ANNUAL and series and all(map(is_plainly_annual, series)):
        for observed in series:
            observed.sheet.table.note(
                "it has one value a year, and is read as annual data.", kind="annual"
            )
        return Frequency.ANNUAL
    if usual == Frequency.MONTHLY and any(FREQUENCIES[spacing(s, usual)] != usual for s in series):
        return Frequency.QUARTERLY
    return usual


def _note_faults(table: Table, errors: Mapping[str, UnusableError]) -> None:
    causes = defaultdict(list)
    for name, error in errors.items():
        causes[error.cause].append(name)
    for cause, (first, *others) in causes.items():
        likewise = f" Also left out, for {cause}: {listing(others, 20)}." if others else ""
        text = f"{first} is left out. {errors[first]}{likewise}"
        table.notes.append(Note("left_out", first, text))


def _join(
    series: Mapping[Choice, "pd.Series[float]"], sets: Collection[Sheet]
) -> dict[Choice, "pd.Series[float]"]:
    """One series for each name. A file's replaces a data set's; two files must agree.

    Between two data sets, a series that is published by quarter comes before a mean of months.
    """
    kept: dict[str, tuple[Choice, pd.Series[float]]] = {}
    for choice, values in series.items():
        name, table = choice.name, choice.sheet.table
        earlier, old = kept.setdefault(name, (choice, values))
        if earlier is choice:
            continue
        source = earlier.sheet.table.source
        if (reason := disagreement(old, values)) is None:
            kept[name] = earlier, old.combine_first(values).sort_index()
            if len(kept[name][1]) > len(old):
                table.note(
                    f"its {name} extends the one in {source}.", kind="extended", subject=name
                )
        elif _differ_in_frequency(earlier.sheet, choice.sheet, sets):
            own, other = sorted((earlier, choice), key=_periods_a_year)
            kept[name] = own, series[own]
            other.sheet.table.note(
                f"its {name} gives way to the one in {own.sheet.table.source}.",
                kind="replaced",
                subject=name,
            )
        elif (earlier.sheet in sets) == (choice.sheet in sets):
            raise InputError(
                f"{name} is in both {source} and {table.source}, and {reason}. Remove one, "
                f"or choose with --column {name}={Path(table.source).stem}.{choice.raw.name}."
            )
        else:
            own, other = (choice, earlier) if earlier.sheet in sets else (earlier, choice)
            kept[name] = own, series[own]
            own.sheet.table.note(
                f"its {name} replaces the one in {other.sheet.table.source}.",
                kind="replaced",
                subject=name,
            )
    return dict(kept.values())


def _differ_in_frequency(one: Sheet, other: Sheet, sets: Collection[Sheet]) -> bool:
    return one in sets and other in sets and one.frequency != other.frequency


def _periods_a_year(choice: Choice) -> int:
    return choice.sheet.frequency.per_year if choice.sheet.frequency else 0


def read_paths(
    source: Source, options: ReadOptions = DEFAULTS, frequency: Frequency = Frequency.QUARTERLY
) -> pd.DataFrame:
    """A short table of conditions in data units, with NaN where a value is left free.

    It may share its options with the data, so those for series that it lacks are ignored.
    What was converted is logged as a warning.
    """
    sheet = read_side_sheet(source, options)
    ours = {fold(theirs): name for name, theirs in options.columns.items()}
    series = {}
    for raw in sheet.series:
        name = ours.get(fold(raw.name), raw.name)
        name = standard_name(name) or name
        if name in series:
            raise InputError(f"{sheet.table.source}: the name {name} is a duplicate.")
        try:
            observed = observe(sheet, raw, name, frequency=frequency)
        except UnusableError as error:
            if error.cause == "no values" or (error.harmless and standard_name(name) is None):
                continue
            raise
        series[name] = to_periods(convert(observed, *stated(name, options)), frequency, holes=True)
    if not series:
        raise InputError(f"{sheet.table.source} holds no values.")
    sheet.table.log_notes()
    return to_frame(series)


def catalogue(offered: Offered = _NONE) -> pd.DataFrame:
    """The data sets that have a name. Those of plugins are built, to see what they hold."""
    rows: list[tuple[str, str, str, str, int | None, str]] = []
    kinds = dict.fromkeys([*BUILTIN, countries.NAME], "built in")
    kinds |= dict.fromkeys(cache.CACHED, "fetched")
    for name in offered:
        kinds.setdefault(name, "plugin")
    for name, kind in kinds.items():
        try:
            dataset = load([name], offered=offered)
        except Exception as error:  # A plugin's broken data set must not hide the others.
            rows.append((name, kind, "", "", None, str(error)))
            continue
        first, last = map(str, dataset.frame.index[[0, -1]])
        label = " (simulated)" * (dataset.simulated and "simulated" not in dataset.summary.lower())
        rows.append((name, kind, first, last, dataset.frame.shape[1], dataset.summary + label))
    table = pd.DataFrame(rows, columns=["name", "kind", "first", "last", "series", "summary"])
    return table.astype({"series": "Int64"})

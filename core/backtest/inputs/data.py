"""A race's data: data sets and files, vintages, and what the models declare or derive."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from macrorace.backtest.settings import RaceSettings
from macrorace.data.load import load, without_hindsight
from macrorace.data.readers.vintages import read_vintage_tables
from macrorace.data.sources import uk
from macrorace.data.vintages import Vintages
from macrorace.data.vocabulary import VOCABULARY, default_targets, standard_name
from macrorace.registry.discovery import Registry
from macrorace.registry.plugin import Plugin
from macrorace.spec import Dataset, Frequency, InputError, Note
from macrorace.spec.errors import UnknownNameError
from macrorace.spec.scale import Transform
from macrorace.spec.wording import listing, spelling

if TYPE_CHECKING:
    from macrorace.backtest.nowcasting.releases import ReleaseCalendar

DEFAULT_DATA = "euro_area"


@dataclass(frozen=True, eq=False)
class RaceData:
    """`dataset` holds the latest vintages, `revised` the series of --data that they replace."""

    dataset: Dataset
    vintages: Vintages | None = None
    revised: pd.DataFrame = field(default_factory=pd.DataFrame)
    calendar: "ReleaseCalendar | None" = None

    @property
    def default_targets(self) -> tuple[str, ...]:
        """Where some series come in vintages, those are what the user is asking about."""
        if self.vintages:
            return default_targets(self.vintages.series)
        return default_targets(
            self.dataset.frame.columns.drop(list(self.dataset.holed), errors="ignore")
        )


def read_data(settings: RaceSettings, registry: Registry, *, hindsight: bool = False) -> Dataset:
    sources = settings.data or (DEFAULT_DATA,)
    dataset = load(sources, settings.read, registry.datasets(), needed=settings.targets)
    return dataset if hindsight else without_hindsight(dataset)


def read_race_data(
    settings: RaceSettings, registry: Registry, models: Sequence[Plugin], *, hindsight: bool = False
) -> RaceData:
    """Data are read at the one frequency that the models named have in common, if there is one."""
    shared = [each for each in Frequency if all(each in m.description.frequencies for m in models)]
    named = bool(settings.models) and not settings.read.frequency
    if named and len(shared) == 1 and shared != [Frequency.QUARTERLY]:
        settings = replace(settings, read=replace(settings.read, frequency=shared[0]))
    if settings.vintages:
        return _respelt(_real_time(settings, registry, hindsight), models)
    for key in ("release", "vintage_series"):
        if getattr(settings, key) != getattr(RaceSettings, key):
            source = uk.NAME if any(map(uk.is_named, settings.data)) else "FILE"
            raise InputError(f"{key} applies only to a race on vintages: add --vintages {source}.")
    return RaceData(with_spelling(_read_beside(settings, registry, hindsight), models))


def _read_beside(settings: RaceSettings, registry: Registry, hindsight: bool) -> Dataset:
    """`read_data`, where a reading option may be meant for the forecasts or the vintages alone."""
    try:
        return read_data(settings, registry, hindsight=hindsight)
    except UnknownNameError as error:
        if not (settings.forecasts or settings.vintages or settings.monthly or settings.nowcast):
            raise
        read = settings.read
        name = error.name
        rest = replace(
            read,
            columns={ours: theirs for ours, theirs in read.columns.items() if theirs != name},
            units={key: unit for key, unit in read.units.items() if key != name},
            transforms={key: how for key, how in read.transforms.items() if key != name},
            sheet=None if error.what == "sheet" else read.sheet,
        )
        if rest == read:
            raise
    dataset = _read_beside(replace(settings, read=rest), registry, hindsight)
    note = f"The data have no '{name}', so what was given for it applies to the other files alone."
    return replace(dataset, notes=(*dataset.notes, Note("elsewhere", name, note)))


def _real_time(settings: RaceSettings, registry: Registry, hindsight: bool) -> RaceData:
    dataset = _read_beside(settings, registry, hindsight) if settings.data else None
    frequency = Frequency(settings.read.frequency or Frequency.QUARTERLY)
    frequency = Frequency.of(dataset.frame.index) if dataset else frequency
    tables, notes = _vintage_tables(settings, frequency)
    if dataset is None:
        credit = uk.CREDIT * any(uk.is_named(source) for _, source in settings.vintages)
        name = f"{next(iter(tables)) if len(tables) == 1 else 'real_time'}_vintages"
        dataset = Dataset(name, pd.DataFrame(), credit=credit)
    tables = {spelling(name, dataset.frame.columns): table for name, table in tables.items()}
    given: Any = {spelling(name, tables): how for name, how in settings.read.transforms.items()}
    transforms = {**dataset.transforms, **{name: given[name] for name in tables if name in given}}
    vintages = Vintages(tables)
    replaced = dataset.frame.columns.intersection(vintages.series)
    frame, others = vintages.latest, dataset.frame.drop(columns=replaced)
    frame = frame.join(others, how="outer") if len(others.columns) else frame
    frame = frame.reindex(pd.period_range(frame.index.min(), frame.index.max(), name="period"))
    filled = dict(dataset.filled)
    for name, table in tables.items():
        filled[name] = table.attrs.get("filled", ())
    joined = replace(
        dataset,
        frame=frame,
        transforms=transforms,
        notes=(*dataset.notes, *notes),
        filled={name: periods for name, periods in filled.items() if periods},
        holed=tuple(name for name in dataset.holed if name not in tables),
    )
    return RaceData(joined, vintages, dataset.frame[replaced])


def _vintage_tables(
    settings: RaceSettings, frequency: Frequency
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    tables: dict[str, pd.DataFrame] = {}
    origin: dict[str, str] = {}
    notes: list[str] = []
    for name, source in settings.vintages:
        label = str(source) if isinstance(source, str | Path) else "the table"
        said: tuple[str, ...] = ()
        if uk.is_named(source):
            found = uk.vintages(name or None, frequency)
        elif name:
            found, said = read_vintage_tables(source, name, settings.read, frequency)
        else:
            found, said = _unnamed(source, label, settings, frequency)
        for series in (series for series in found if series in tables):
            raise InputError(
                f"The vintages of {series} are given twice: by {origin[series]} and by {label}. "
                "Name each file's series, as in --vintages YER=gdp.csv --vintages HICP=cpi.csv."
            )
        tables, origin = tables | found, origin | dict.fromkeys(found, label)
        notes += said
    return tables, notes


def _unnamed(
    source: Any, label: str, settings: RaceSettings, frequency: Frequency
) -> tuple[dict[str, pd.DataFrame], tuple[str, ...]]:
    """Every series of a table that names them. One that does not holds `vintage_series`."""
    series = settings.vintage_series
    if series == RaceSettings.vintage_series:
        found, notes = read_vintage_tables(source, None, settings.read, frequency)
        known = {name.lower() for name in (*settings.targets, *settings.read.columns)}
        if len(found) > 1 or any(standard_name(name) or name.lower() in known for name in found):
            return found, notes
    found, notes = read_vintage_tables(source, series, settings.read, frequency)
    if series == RaceSettings.vintage_series:
        notes += (
            f"{label} is taken as vintages of {series}. For another series, write NAME={label}.",
        )
    return found, notes


def real_time_notes(data: RaceData) -> list[str]:
    series = data.vintages.series if data.vintages else []
    if not series or len(series) == len(data.dataset.frame.columns):
        return []
    verb = "is" if len(series) == 1 else "are"
    return [f"Only {listing(series)} {verb} real-time data; the other series are as revised."]


def _respellings(names: Collection[str], models: Sequence[Plugin]) -> dict[str, str]:
    abouts = [model.description for model in models]
    used = {n for each in abouts for n in (*each.needs, *each.exogenous, *(each.forecasts or ()))}
    free = defaultdict(list)
    for name in (name for name in names if name not in used and name not in VOCABULARY):
        free[name.lower()].append(name)
    lacking = (name for name in sorted(used) if name not in names)
    return {free[name.lower()][0]: name for name in lacking if len(free[name.lower()]) == 1}


def with_spelling(dataset: Dataset, models: Sequence[Plugin]) -> Dataset:
    """The data set with `GDP` renamed where a model needs `gdp`, and none needs it as it is."""
    if not (names := _respellings(list(dataset.frame.columns), models)):
        return dataset
    transforms = {names.get(name, name): how for name, how in dataset.transforms.items()}
    return replace(
        dataset,
        frame=dataset.frame.rename(columns=names),
        transforms=transforms,
        filled={names.get(name, name): periods for name, periods in dataset.filled.items()},
        holed=tuple(names.get(name, name) for name in dataset.holed),
    )


def _respelt(data: RaceData, models: Sequence[Plugin]) -> RaceData:
    names = _respellings(list(data.dataset.frame.columns), models)
    tables = data.vintages.tables.items() if data.vintages else ()
    vintages = data.vintages and Vintages({names.get(name, name): table for name, table in tables})
    return RaceData(
        with_spelling(data.dataset, models), vintages, data.revised.rename(columns=names)
    )


def with_declared(dataset: Dataset, models: Sequence[Plugin]) -> Dataset:
    """The data set with the scales that the models declare, under its own and the user's.

    Between models, the vocabulary's series keep their scale, so that none sets another's scores.
    """
    declared: dict[str, tuple[Transform, str]] = {}
    for model in models:
        for name, how in model.description.transforms.items():
            settled = name in dataset.transforms or (name in VOCABULARY and len(models) > 1)
            if name not in dataset.frame or settled:
                continue
            earlier, by = declared.setdefault(name, (how, model.name))
            if earlier != how:
                raise InputError(
                    f"{by} takes {name} as {earlier}, and {model.name} as {how}. "
                    f"Settle it with --transform {name}={how}."
                )
    transforms = {name: how for name, (how, _) in declared.items()}
    return replace(dataset, transforms={**transforms, **dataset.transforms})


def with_derived(
    dataset: Dataset, models: Sequence[tuple[Plugin, Mapping[str, Any]]], targets: Collection[str]
) -> Dataset:
    """The data set with any target that it lacks and that a model, with its options, builds."""
    for model, options in models:
        absent = {name.lower() for name in targets} - {str(name).lower() for name in dataset.frame}
        if not absent or not model.has("derive") or model.lacks(dataset.frame):
            continue
        derived = model.derive(dataset.frame.copy(), options=options).dropna(axis=1, how="all")
        if names := [str(name) for name in derived if str(name).lower() in absent]:
            note = f"{model.name} derives {listing(names)} from the data."
            frame = dataset.frame.join(derived[names])
            dataset = replace(dataset, frame=frame, notes=(*dataset.notes, note))
    return dataset


def with_derived_vintages(
    data: RaceData, models: Sequence[tuple[Plugin, Mapping[str, Any]]], targets: Collection[str]
) -> RaceData:
    """`with_derived`, for each date of publication, since later vintages are later knowledge."""
    dataset = with_derived(data.dataset, models, targets)
    names = dataset.frame.columns.difference(data.dataset.frame.columns)
    if data.vintages is None or names.empty:
        return replace(data, dataset=dataset)
    frames = {}
    for date, series in data.vintages.editions():
        frame = data.dataset.frame.assign(**{str(name): series[name] for name in series})
        frame = frame.loc[: series.last_valid_index()].dropna(axis=1, how="all")
        frames[date] = with_derived(replace(data.dataset, frame=frame), models, targets).frame
    tables = dict(data.vintages.tables)
    for name in names:
        columns = {date: frame[name] for date, frame in frames.items() if name in frame}
        tables[str(name)] = pd.DataFrame(columns).reindex(dataset.frame.index)
    return replace(data, dataset=dataset, vintages=Vintages(tables))

"""One model on one sample: what `estimate`, `solve`, `forecast`, `shock` and `analyse` run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from macrorace.api.arguments import ModelArguments
from macrorace.api.parameters import parameter_values
from macrorace.backtest.inputs.data import (
    DEFAULT_DATA,
    RaceData,
    read_race_data,
    real_time_notes,
    with_declared,
    with_derived_vintages,
)
from macrorace.backtest.inputs.entries import Entry, offers, own_variables
from macrorace.backtest.manifest import SIMULATED
from macrorace.backtest.nowcasting.notes import seen_notes, start_notes, unused_months
from macrorace.backtest.nowcasting.reading import refuse_idle_month, with_calendar
from macrorace.backtest.pipeline.archive import Archive
from macrorace.backtest.pipeline.information import Information, no_information
from macrorace.backtest.pipeline.origin import Origin, last_full_period
from macrorace.backtest.pipeline.request import Task
from macrorace.backtest.settings import (
    READ_KEYS,
    items,
    listed,
    merge,
    parse_settings,
    read_options,
    span,
    table_of,
    undated,
    whole,
)
from macrorace.backtest.window import WindowMaker, named_targets, window_maker
from macrorace.data import scale_of
from macrorace.data.periods import parse_period, parse_span
from macrorace.data.vocabulary import VOCABULARY, default_targets
from macrorace.registry.discovery import Registry
from macrorace.registry.plugin import Plugin
from macrorace.spec import Dataset, Frequency, InputError, Note, Paper, Scale
from macrorace.spec.errors import UnknownNameError, unknown

_AS_IN_A_RACE = (
    "breaks",
    "outliers",
    "exclude",
    "screen",
    "vintages",
    "vintage_series",
    "monthly",
    "month",
    "lag",
    "nowcast",
)
# What a model that needs monthly series runs on, if it is given no data.
_US = ("us", "us_monthly")


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelSample:
    """An entry, and what it may know at its one origin.

    Attributes:
        seen_from: Its origin as it was asked for, if it has data.
        notes: On the data, and on what was done to them.
    """

    entry: Entry
    dataset: Dataset
    archive: Archive
    information: Information
    seed: int
    seen_from: Origin | None = None
    notes: tuple[str, ...] = ()

    @property
    def model(self) -> Plugin:
        return self.entry.model

    @property
    def origin(self) -> pd.Period | None:
        """The period from which horizons count."""
        return None if self.seen_from is None else self.seen_from.period

    @property
    def frequency(self) -> Frequency:
        return self.information.frequency

    @property
    def scale(self) -> Scale:
        """Of the data's series, and of the model's own variables, which may be negative."""
        transforms = dict(self.information.rules.transforms)
        declared = self.model.description.transforms
        for name in self.entry.targets:
            usual = VOCABULARY[name].transform if name in VOCABULARY else "level"
            transforms.setdefault(name, declared.get(name, usual))
        return Scale(transforms)

    @property
    def later(self) -> pd.DataFrame:
        """What the data hold after the origin."""
        frame = self.dataset.frame
        return frame[frame.index > self.origin].dropna(how="all", axis=1)

    @property
    def caveats(self) -> tuple[str, ...]:
        return (SIMULATED,) if self.dataset.simulated else ()

    def introduction(self, *, alone: bool = True) -> tuple[str, ...]:
        """The notes, after one that says what the sample is. Among others it names no model."""
        if self.origin is None:
            return self.notes
        periods = f"{self.information.published.index[0]} to {self.information.origin}"
        text = f"The data are {self.dataset.name}, {periods}."
        if alone:
            text = f"{self.entry.name} on {self.dataset.name}, {periods}."
        unused = unused_months(self.archive, [self.entry], named=alone)
        start = start_notes(self.archive, self.information)
        return (Note("sample", "", text), *self.notes, *unused, *start)

    def task(self, horizon: int = 0, conditions: pd.DataFrame | None = None) -> Task:
        """The task that fits the model, and forecasts `horizon` periods."""
        lead_in = self.information.pending if horizon else 0
        horizon += lead_in
        request = self.archive.request(
            self.entry, self.information, horizon=horizon, seed=self.seed, conditions=conditions
        )
        return Task(
            key=self.entry.name,
            source=self.entry.source,
            model=self.model.name,
            information=self.information,
            request=request,
            horizon=horizon,
            lead_in=lead_in,
        )


def model_sample(
    model: Plugin,
    registry: Registry,
    given: ModelArguments,
    *,
    fits: bool = False,
    alone: bool = True,
) -> ModelSample:
    """Read a model's data and options.

    Args:
        fits: The command needs data, even if the model has parameter values of its own.
        alone: Among other models, it passes over those targets that only the others have.
    """
    about = model.description
    under_paper = bool(given.get("paper"))
    if under_paper and about.paper is None and not about.calibrated:
        raise InputError(f"{model.name} has no paper settings: leave out --paper.")
    paper = about.paper if under_paper and about.paper else Paper()
    chosen = {**paper.options, **table_of("options", given.get("options") or {})}
    sources = items(given.get("data"))
    if under_paper and "datafile" in about.options and len(sources) == 1 and _is_file(sources[0]):
        chosen["datafile"] = str(sources[0])
        sources = ()
    own_data = bool(sources or items(given.get("vintages")))
    asks_for_data = (
        fits
        or own_data
        or given.get("monthly") is not None
        or given.get("sample")
        or given.get("origin")
    )
    published = under_paper or bool(about.calibrated and not asks_for_data)
    entry = Entry(
        name=model.name,
        model=model,
        source=registry.sources[model.name],
        options=model.options(chosen),
        targets=(),
        parameters=_parameters(given),
        published=published,
    )
    if not own_data:
        sources = items(paper.data if published else about.default_data or DEFAULT_DATA)
        if not sources:
            return _without_data(entry, given)
    # A paper's own numbers come from its data as they are.
    values = merge({"screen": "off" if under_paper else None, "sample": paper.sample}, given)
    if not own_data and model.lacks_months(False) and about.default_data in (None, _US[0]):
        sources = _US[:1]
        values.setdefault("monthly", _US[1])
    values["data"] = sources
    data = _read(entry, registry, values)
    targets = _targets(model, data, listed(values.get("targets")), alone)
    to_the_end = under_paper and not own_data
    return sample_of(replace(entry, targets=targets), data, values, to_the_end=to_the_end)


def sample_of(
    entry: Entry, data: RaceData, given: Mapping[str, Any], *, to_the_end: bool = False
) -> ModelSample:
    """An entry on data that are read already. Its scales do not depend on any other model.

    Args:
        to_the_end: Without an origin, start from the last period, and not the last full one.
    """
    about = entry.model.description
    dataset = with_declared(data.dataset, [entry.model])
    frame = dataset.frame
    settings, _ = parse_settings(_race_values(given), Frequency.of(frame.index))
    in_data = tuple(name for name in entry.targets if name in frame)
    leading = _leading_targets(in_data, data, named=bool(settings.targets))
    first, origin = _bounds(entry.model, dataset, leading, given, to_the_end)
    if settings.month:
        origin = replace(origin, month=settings.month[0])
    vintages = data.vintages and data.vintages.led_by(leading)
    windows = window_maker(settings, dataset, in_data, vintages, last_scored=origin.period)
    windows = replace(windows, frame=frame[frame.index >= first], first_origin=origin.period)
    calendar = data.calendar
    if calendar is not None and given.get("sample"):
        calendar = replace(calendar, first=first)
    archive = Archive(windows, data.revised, calendar)
    information = archive.information(origin)
    if information.published.empty:
        raise InputError(f"{dataset.name} holds no values from {first} to {origin.period}.")
    used = None if about.forecasts is None else (*about.needs, *about.exogenous)
    notes = (
        *dataset.notes,
        *real_time_notes(data),
        *windows.unit_notes(used),
        *information.window.notes,
        *seen_notes(archive, origin, information),
    )
    return ModelSample(
        entry=entry,
        dataset=dataset,
        archive=archive,
        information=information,
        seed=_seed(given),
        seen_from=origin,
        notes=notes,
    )


def _without_data(entry: Entry, given: ModelArguments) -> ModelSample:
    about = entry.model.description
    frequency = Frequency(about.frequencies[0] if len(about.frequencies) == 1 else "quarterly")
    forecasts = [name for name in about.forecasts or () if name != "*"]
    targets = about.shown.targets or tuple(forecasts)
    named = listed(given.get("targets"))
    if named and own_variables(entry.model):
        targets = named_targets(named, pd.DataFrame(), own_variables(entry.model))
    scale = scale_of(pd.DataFrame(columns=forecasts, dtype=float), about.transforms)
    if "datafile" in about.options:  # It observes its own variables, which may be negative.
        scale = Scale(dict.fromkeys(forecasts, "level"))
    information = no_information(frequency, scale)
    return ModelSample(
        entry=replace(entry, targets=targets),
        dataset=Dataset("no data", information.published),
        archive=Archive(WindowMaker(frame=information.published)),
        information=information,
        seed=_seed(given),
    )


def _seed(given: Mapping[str, Any]) -> int:
    return whole("seed", given.get("seed") or 0, 0)


def _parameters(given: ModelArguments) -> dict[str, float]:
    source = given.get("parameters")
    if source is None:
        return {}
    return parameter_values(source, read_options(given))


def _is_file(source: Any) -> bool:
    return isinstance(source, str | Path) and Path(source).is_file()


def _race_values(given: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments that mean what they do in a race."""
    values = {key: given.get(key) for key in ("data", *_AS_IN_A_RACE, *READ_KEYS)}
    return merge(values, {"targets": listed(given.get("targets")) or None})


def _read(entry: Entry, registry: Registry, given: Mapping[str, Any]) -> RaceData:
    model = entry.model
    frequencies = model.description.frequencies
    own = None if "quarterly" in frequencies else frequencies[0]
    settings, _ = parse_settings(undated(merge({"frequency": own}, _race_values(given))))
    data = read_race_data(settings, registry, [model], hindsight=bool(given.get("paper")))
    reason = model.lacks(data.dataset.frame) or model.lacks_months(bool(settings.monthly))
    if reason:
        raise InputError(f"{model.name} cannot run on {data.dataset.name}. {reason}")
    data = with_derived_vintages(data, [(model, entry.options)], settings.targets)
    refuse_idle_month(settings)
    return with_calendar(data, settings, registry)


def _targets(model: Plugin, data: RaceData, named: Sequence[Any], alone: bool) -> tuple[str, ...]:
    if not named:
        return _usual_targets(model, data)
    targets = []
    refusals = []
    for name in map(str, named):
        try:
            targets.append(_target(model, data.dataset.frame, name))
        except UnknownNameError as error:
            refusals.append(error)
    if refusals and (alone or not targets):
        raise refusals[0]
    return tuple(dict.fromkeys(targets))


def _target(model: Plugin, frame: pd.DataFrame, name: str) -> str:
    (target,) = named_targets([name], frame, own_variables(model))
    if not offers(model, target, frame):
        raise unknown(f"target of {model.name}", target, model.description.forecasts or ())
    return target


def _usual_targets(model: Plugin, data: RaceData) -> tuple[str, ...]:
    frame = data.dataset.frame
    own = model.description.forecasts
    if own is None:
        return data.default_targets
    if "*" in own:
        whole = [name for name in frame.columns if name not in data.dataset.holed]
        return default_targets([name for name in whole if model.can_forecast(name)])
    return tuple(name for name in own if name in frame and name not in data.dataset.holed)


def _leading_targets(targets: Sequence[str], data: RaceData, *, named: bool) -> Sequence[str]:
    """Those that set the origin: the ones that the model would have in a race."""
    if named:
        return targets
    return [name for name in targets if name in data.default_targets] or targets


def _bounds(
    model: Plugin,
    dataset: Dataset,
    targets: Sequence[str],
    given: Mapping[str, Any],
    to_the_end: bool,
) -> tuple[pd.Period, Origin]:
    """The first period of the sample, and its origin."""
    frame = dataset.frame
    frequency = Frequency.of(frame.index)
    start = frame.index[0]
    end = frame.index[-1]
    first = start
    # An origin that the user sets is a wish not to see what came after it.
    origin = Origin(end)
    if given.get("sample"):
        first, last = parse_span(span(given["sample"], frequency), frequency)
        origin = Origin(last)
    if given.get("origin"):
        origin = Origin(parse_period(str(given["origin"]), frequency))
    elif not given.get("sample") and not to_the_end:
        full = last_full_period(frame, targets, model.description.needs)
        if full is None:
            raise InputError(
                f"There is no {frequency.unit} in which all series of {model.name} are observed."
            )
        origin = Origin(full, today=not given.get("paper"))
    if not max(first, start) <= origin.period <= end:
        raise InputError(
            f"The sample {first}:{origin.period} does not lie within {dataset.name}, "
            f"which runs from {start} to {end}."
        )
    return first, origin

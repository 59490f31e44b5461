"""What a model may see at an origin. This is the one place where data are cut."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from macrorace.backtest import bands
from macrorace.backtest.events import without_events
from macrorace.backtest.gaps import Filled, after_the_last_hole, filled_from_the_past
from macrorace.backtest.screen import screen, screen_note
from macrorace.backtest.settings import RaceSettings, periods_in
from macrorace.backtest.unit_notes import unit_notes
from macrorace.data.vintages import Vintages
from macrorace.data.vocabulary import guess_note, transform_of
from macrorace.spec import Dataset, Frequency, InputError, Note, Scale
from macrorace.spec.errors import unknown
from macrorace.spec.notes import typed
from macrorace.spec.scale import Transform
from macrorace.spec.wording import spelling
from macrorace.toolkit.arrays import Array

_FEWEST_FOR_A_GUESS = 12


@dataclass(frozen=True, eq=False)
class Window:
    """`data` is for the model. `published` is the same before adjustment, and is scored from.

    Attributes:
        screened: By series, the periods whose change the screen hid.
        floors: By series, the least standard deviation of a forecast one period ahead, on the
            scored scale. A series has one only while a hidden period is recent.
    """

    data: pd.DataFrame
    scale: Scale
    published: pd.DataFrame
    screened: Mapping[str, tuple[pd.Period, ...]] = field(default_factory=dict)
    floors: Mapping[str, float] = field(default_factory=dict)

    @property
    def notes(self) -> tuple[Note, ...]:
        return (screen_note(self.screened),) if self.screened else ()

    def widening(self, point: ArrayLike, draws: Array, names: Sequence[str]) -> dict[str, float]:
        """By how much the draws (draw, horizon, name) must be spread to meet `floors`."""
        return bands.widening(np.asarray(point, float), draws, names, self.scale, self.floors)

    def widened(
        self, point: ArrayLike, draws: Array, names: Sequence[str], ratios: Mapping[str, float]
    ) -> Array:
        """The draws, spread about their point forecast in the `ratios` of a `widening`."""
        return bands.widen(np.asarray(point, float), draws, names, self.scale, ratios)


@dataclass(frozen=True, eq=False, kw_only=True)
class WindowRules:
    """How published data become a window. The rules hold no data, so they can travel with a task.

    Attributes:
        length: The periods in a rolling window, or None for an expanding one.
        in_per_cent, first_period: As in `Scale`.
    """

    transforms: Mapping[str, Transform]
    length: int | None = None
    breaks: Mapping[str, Sequence[pd.Period]] = field(default_factory=dict)
    outliers: Mapping[str, Sequence[pd.Period]] = field(default_factory=dict)
    excluded: Sequence[pd.Period] = ()
    screens: bool = True
    in_per_cent: tuple[str, ...] = ()
    first_period: pd.Period | None = None

    def trimmed(self, data: pd.DataFrame) -> pd.DataFrame:
        """The window's span of the data, without empty series and leading empty periods."""
        if self.length:
            data = data.iloc[-self.length :]
        rows, columns = np.nonzero(data.notna().to_numpy())
        return data.iloc[rows.min(initial=len(data)) :, np.unique(columns)]

    def window(self, published: pd.DataFrame) -> Window:
        """The window of data that are `trimmed` already."""
        if published.empty:
            return Window(published, Scale(self.transforms), published)
        transforms = {name: self.transforms[name] for name in published.columns}
        scale = Scale(transforms, in_per_cent=self.in_per_cent, first_period=self.first_period)
        data = without_events(published, scale, self.breaks, self.outliers, self.excluded)
        screened: Mapping[str, tuple[pd.Period, ...]] = {}
        if self.screens:
            data, screened = screen(data, scale)
        hidden = {}
        for name in data.columns:
            periods = (*screened.get(name, ()), *self.excluded)
            if periods:
                hidden[name] = periods
        # A declared break or outlier is explained, and says nothing about the risks ahead.
        raw = without_events(published, scale, self.breaks, self.outliers, ())
        return Window(data, scale, published, screened, bands.floors(data, raw, scale, hidden))


@dataclass(frozen=True, eq=False, kw_only=True)
class WindowMaker:
    """All the data, and the rules for making a window of them.

    Attributes:
        declared: The scales that the user, the data set or the model gave.
        first_origin: Other scales are guessed from the data up to here, and hold at every origin.
        last_scored: Nothing after this period is scored, so nothing after it settles a scale.
        filled, holed: As in `Dataset`.
        in_per_cent, first_period: As in `Scale`.
    """

    frame: pd.DataFrame
    declared: Mapping[str, Transform] = field(default_factory=dict)
    targets: Sequence[str] = ()
    first_origin: pd.Period | None = None
    last_scored: pd.Period | None = None
    length: int | None = None
    breaks: Mapping[str, Sequence[pd.Period]] = field(default_factory=dict)
    outliers: Mapping[str, Sequence[pd.Period]] = field(default_factory=dict)
    excluded: Sequence[pd.Period] = ()
    screens: bool = True
    vintages: Vintages | None = None
    filled: Filled = field(default_factory=dict)
    holed: Sequence[str] = ()
    in_per_cent: tuple[str, ...] = ()
    first_period: pd.Period | None = None

    def __post_init__(self) -> None:
        refusals = []
        for name in self.targets:
            values = self._scored[name]
            bad = values[values <= 0]
            if self.transforms[name] == "log" and len(bad):
                refusals.append(
                    f"{name} is scored in logs, but is {bad.iloc[0]:g} in {bad.index[0]}. "
                    f"If it is a rate or a balance, add --transform {name}=level."
                )
        if refusals:
            raise InputError(" ".join(refusals))

    @cached_property
    def transforms(self) -> Mapping[str, Transform]:
        """The scale of every series."""
        transforms = dict(self.declared)
        for name, values in self._evidence.items():
            transforms[name] = transform_of(name, values, self.declared)
        return transforms

    def unit_notes(self, names: Collection[str] | None = None) -> tuple[Note, ...]:
        """What was guessed about the targets and these series, or about all."""
        guesses = {}
        for name, values in self._evidence.items():
            concerned = names is None or name in names or name in self.targets
            guess = guess_note(name, values, self.declared) if concerned else None
            if guess:
                guesses[name] = guess
        return unit_notes(guesses, self.targets, self.transforms, self._scored)

    def rules(self, names: Iterable[str]) -> WindowRules:
        """The rules for a window of these series."""
        return WindowRules(
            transforms={name: self.transforms[name] for name in names},
            length=self.length,
            breaks=self.breaks,
            outliers=self.outliers,
            excluded=self.excluded,
            screens=self.screens,
            in_per_cent=self.in_per_cent,
            first_period=self.first_period,
        )

    def published(self, origin: pd.Period, *, newest: bool = False) -> pd.DataFrame:
        """The data up to the origin: as they then stood, or in their `newest` vintages."""
        data = self.frame.loc[self.frame.index <= origin].copy()
        data = after_the_last_hole(filled_from_the_past(data, self.filled), self.holed)
        if self.vintages is not None and not newest:
            data[self.vintages.series] = self.vintages.as_of(origin)
        return self.rules(()).trimmed(data)

    def at(self, origin: pd.Period) -> Window:
        published = self.published(origin)
        return self.rules(published.columns).window(published)

    @cached_property
    def _scored(self) -> pd.DataFrame:
        return self.frame.loc[: self.last_scored]

    @cached_property
    def _evidence(self) -> dict[str, Array]:
        """The values that a guess may see: those up to the first origin, or else the first few."""
        frame = self._scored
        early = np.full(len(frame), True)
        if self.first_origin is not None:
            early = frame.index <= self.first_origin
        evidence = {}
        for name, column in zip(frame.columns, frame.to_numpy(float).T, strict=True):
            known = np.isfinite(column)
            count = max((known & early).sum(), _FEWEST_FOR_A_GUESS)
            evidence[name] = column[known][:count]
        return evidence


def _column(name: str, frame: pd.DataFrame, what: str) -> str:
    """The data's own spelling of a series name."""
    found = spelling(name, frame.columns)
    if found not in frame.columns:
        raise unknown(what, name, map(str, frame.columns))
    return found


def _events(
    declared: Mapping[str, Sequence[pd.Period]], frame: pd.DataFrame, what: str
) -> dict[str, Sequence[pd.Period]]:
    """Declared breaks or outliers, checked against the data."""
    found = {_column(name, frame, f"series for {what}"): dates for name, dates in declared.items()}
    for name, dates in found.items():
        if outside := [date for date in dates if date not in frame.index]:
            raise InputError(
                f"{what.capitalize()} in {name} is dated {outside[0]}, outside the data "
                f"({frame.index[0]} to {frame.index[-1]})."
            )
    return found


def window_maker(
    settings: RaceSettings,
    dataset: Dataset,
    targets: Sequence[str],
    vintages: Vintages | None = None,
    last_scored: pd.Period | None = None,
) -> WindowMaker:
    """The windows of a race, or of one model's sample."""
    frame = dataset.frame
    in_per_cent = {note.subject for note in map(typed, dataset.notes) if note.kind == "per_cent"}
    return WindowMaker(
        frame=frame,
        declared=dataset.transforms,
        targets=targets,
        last_scored=last_scored,
        length=settings.window if isinstance(settings.window, int) else None,
        breaks=_events(settings.breaks, frame, "a break"),
        outliers=_events(settings.outliers, frame, "an outlier"),
        excluded=periods_in(
            [*settings.exclude, *settings.exclude_estimation], Frequency.of(frame.index)
        ),
        screens=settings.screen == "auto",
        vintages=vintages,
        filled=dataset.filled,
        holed=dataset.holed,
        in_per_cent=tuple(sorted(in_per_cent)),
        first_period=frame.index[0],
    )


def named_targets(
    names: Iterable[str], frame: pd.DataFrame, variables: Collection[str] = ()
) -> tuple[str, ...]:
    """The targets as the data spell them, or else as a model spells its own `variables`."""
    targets = []
    for name in names:
        found = spelling(name, frame.columns)
        if name in variables or found not in frame.columns:
            found = spelling(name, variables)
        if found not in frame.columns and found not in variables:
            raise unknown("target", name, dict.fromkeys([*map(str, frame.columns), *variables]))
        targets.append(found)
    return tuple(dict.fromkeys(targets))


def well_observed(frame: pd.DataFrame, targets: Sequence[str]) -> "pd.Series[bool]":
    """Where at least half of the targets are observed: one long series should not set the dates."""
    share = frame[list(targets)].notna().mean(axis="columns")
    return share >= min(0.5, share.max())

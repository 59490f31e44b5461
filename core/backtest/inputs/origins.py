"""When a race forecasts from and how far ahead, where the user does not say."""

from collections.abc import Collection, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import pandas as pd

from macrorace.backtest.settings import RaceSettings
from macrorace.backtest.window import WindowMaker, well_observed
from macrorace.data.periods import parse_span
from macrorace.spec import Frequency, InputError
from macrorace.spec.wording import listing

_USUAL_START = "1998-12"


class Habits(NamedTuple):
    """Defaults at one frequency, in periods. `record` is the origins that weights learn from."""

    horizons: tuple[int, ...]
    enough_history: int
    least_history: int
    few_origins: int
    record: int


HABITS: Mapping[Frequency, Habits] = {
    Frequency.ANNUAL: Habits((1, 2), 20, 10, 5, 8),
    Frequency.QUARTERLY: Habits((2, 4), 40, 16, 8, 12),
    Frequency.MONTHLY: Habits((3, 12), 120, 48, 24, 24),
}


def default_horizon(origin: pd.Period, annual: bool) -> int:
    """How far an outlook reaches: two years or four periods, and to a year's end if `annual`."""
    year = Frequency.of(origin).per_year
    steps = max(2 * year, 4)
    return steps + (-(origin.ordinal + steps + 1) % year if annual else 0)


def observed_span(frame: pd.DataFrame, targets: Sequence[str]) -> tuple[pd.Period, pd.Period]:
    """The first and last period in which the targets are well observed."""
    first, last = frame.index[well_observed(frame, targets)][[0, -1]]
    return first, last


def origin_span(
    settings: RaceSettings, windows: WindowMaker, targets: Sequence[str]
) -> tuple[pd.Period, pd.Period]:
    frame = windows.frame[list(targets)]
    frequency = Frequency.of(frame.index)
    unit, habits = frequency.unit, HABITS[frequency]
    if settings.origins:
        start, end = frame.index[frame.notna().any(axis="columns")][[0, -1]]
        first, last = parse_span(settings.origins, frequency)
        if first < start or last > end:
            raise InputError(
                f"The origins {settings.origins} reach outside the data, "
                f"which run from {start} to {end}."
            )
        if windows.length and first < start + (windows.length - 1):
            raise InputError(
                f"A window of {windows.length} {unit}s does not fit before the origin {first}: "
                f"the first origin that it fits is {start + (windows.length - 1)}."
            )
        return first, last
    start, end = observed_span(frame, targets)
    last = end - max(settings.horizons)
    spare = last.ordinal - start.ordinal + 1 - habits.few_origins
    needed = windows.length or min(habits.enough_history, max(spare, habits.least_history))
    first, usual = start + (needed - 1), pd.Period(_USUAL_START, frequency.code)
    if first < usual <= last - (habits.few_origins - 1):
        first = usual
    if first > last:
        raise InputError(
            f"The data run from {start} to {end}: too short for {needed} {unit}s of history "
            f"and a horizon of {max(settings.horizons)}."
        )
    return first, last


def with_vintages(origins: Sequence[pd.Period], windows: WindowMaker) -> tuple[pd.Period, ...]:
    """The origins that a model can start from."""
    published = set(windows.vintages.origins if windows.vintages else origins)
    return tuple(origin for origin in origins if origin in published)


def dropped_notes(
    origins: Sequence[pd.Period], windows: WindowMaker, targets: Collection[str]
) -> list[str]:
    """Where real-time data leave the models without an origin, or without a target."""
    if (vintages := windows.vintages) is None:
        return []
    kept, notes = pd.PeriodIndex(with_vintages(origins, windows), freq=origins[0].freq), []
    if dropped := [origin for origin in origins if origin not in kept]:
        notes.append(f"No vintage ends in {spans(dropped)}, so no model has an origin there.")
    for name in (name for name in targets if name in vintages.tables):
        if len(late := kept[~vintages.reaches(name, kept)]):
            notes.append(
                f"{name} is not forecast from {spans(list(late))}: its vintage of that time is "
                "missing or ends earlier than those of the other targets."
            )
    return notes


def spans(periods: Sequence[pd.Period]) -> str:
    """Periods in order, as `1995Q4, 1998Q4:2002Q2`."""
    runs = groupby(enumerate(periods), key=lambda pair: pair[1].ordinal - pair[0])
    texts = ([str(period) for _, period in run] for _, run in runs)
    return listing(":".join(dict.fromkeys([run[0], run[-1]])) for run in texts)

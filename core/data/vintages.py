"""Real-time data: series as they were published on successive dates."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from macrorace.spec import InputError
from macrorace.toolkit.arrays import Indices

_NEVER = np.iinfo(np.int64).max


@dataclass(frozen=True, eq=False)
class Vintages:
    """Which vintage each origin saw, and which one each outcome is taken from.

    Attributes:
        tables: By series, a row for each period and a column for each vintage, oldest first. A
            column's label is its date of publication, as a period of any length.
        leaders: The series whose publication makes an origin; by default, all.
    """

    tables: Mapping[str, pd.DataFrame]
    leaders: tuple[str, ...] = ()

    @property
    def series(self) -> list[str]:
        return list(self.tables)

    @property
    def origins(self) -> tuple[pd.Period, ...]:
        return tuple(self._cutoffs)

    @property
    def latest(self) -> pd.DataFrame:
        columns = {name: table.iloc[:, -1] for name, table in self.tables.items()}
        return pd.DataFrame(columns)

    def led_by(self, targets: Collection[str]) -> "Vintages":
        return Vintages(self.tables, tuple(name for name in self.tables if name in targets))

    def editions(self) -> Iterator[tuple[pd.Period, pd.DataFrame]]:
        """Each day on which a series was published, with every series as it then stood."""
        for day in np.unique(np.concatenate(list(self._days.values()))):
            yield pd.Period(ordinal=int(day), freq="D"), self._on(day)

    def as_of(self, origin: pd.Period) -> pd.DataFrame:
        """Each series as it stood when `origin` was first published. Some may end earlier."""
        if origin not in self._cutoffs:
            raise InputError(f"No vintage of {', '.join(self.series)} ends in {origin}.")
        frame = self._on(self._cutoffs[origin])
        return frame[frame.index <= origin]

    def on(self, day: pd.Period) -> pd.DataFrame:
        """Each series as it stood at the end of a day; empty before its first vintage."""
        return self._on(_day(day))

    def seen(self, name: str, origins: pd.PeriodIndex) -> Indices:
        """The column of a series' table that each origin saw; -1 for none."""
        cutoffs = [self._cutoffs.get(origin, -_NEVER) for origin in origins]
        return np.searchsorted(self._days[name], cutoffs, side="right") - 1

    def reaches(self, name: str, origins: pd.PeriodIndex) -> NDArray[np.bool_]:
        """Whether the vintage of a series that each origin saw holds that origin."""
        table = self.tables[name]
        holds = np.pad(table.notna().to_numpy(), (0, 1))
        return np.asarray(holds[table.index.get_indexer(origins), self.seen(name, origins)])

    def released(self, name: str, release: str) -> Indices:
        """For each row of a series' table, the column that gives its outcome; -1 for none.

        A number K stands for the first vintage dated t + 1 + K that holds t, or else the newest
        earlier one. A period that the oldest vintage holds in revised form has no first release.
        """
        table = self.tables[name]
        holds = table.notna().to_numpy()
        if release == "latest":
            return _last(holds)
        if release == "first":
            oldest_end = _last(holds.T[:1])[0]
            return np.where(np.arange(len(table)) < oldest_end, -1, _first(holds))
        periods = pd.PeriodIndex(table.index)
        dated = _dates(table).asfreq(periods.freqstr).asi8
        late = dated - (periods.asi8[:, None] + 1 + int(release))
        on_time = _first(holds & (late == 0))
        return np.where(on_time >= 0, on_time, _last(holds & (late < 0)))

    def first_known(self, name: str, columns: Indices) -> list[pd.Period | None]:
        """The origin from which on each of these columns had been published, if there is one."""
        # One late vintage must not make an outcome known to the origins that follow it.
        cutoffs = np.minimum.accumulate(list(self._cutoffs.values())[::-1])[::-1]
        days = np.append(self._days[name], _NEVER)[columns]
        origins = [*self._cutoffs, None]
        return [origins[place] for place in np.searchsorted(cutoffs, days)]

    def _on(self, day: int) -> pd.DataFrame:
        columns = {}
        for name, table in self.tables.items():
            published = int(np.searchsorted(self._days[name], day, side="right"))
            columns[name] = table.iloc[:, published - 1] * (1 if published else np.nan)
        return pd.DataFrame(columns)

    @cached_property
    def _days(self) -> dict[str, Indices]:
        return {name: np.array([*map(_day, _dates(table))]) for name, table in self.tables.items()}

    @cached_property
    def _cutoffs(self) -> dict[pd.Period, int]:
        """For each origin, the day by which the leaders that were on time had reached it."""
        arrivals = defaultdict(list)
        for name in self.leaders or self.tables:
            table = self.tables[name]
            ends = _last(table.notna().to_numpy().T)
            # A later vintage that stops short was revised in the light of periods after its end.
            further = np.diff(np.maximum.accumulate(ends), prepend=-1) > 0
            for column in map(int, np.flatnonzero(further)):
                arrivals[table.index[int(ends[column])]].append(_dates(table)[column])
        cutoffs = {}
        for origin in sorted(arrivals):
            rounds = {date: date.asfreq(origin.freq) for date in arrivals[origin]}
            due = max(origin + 1, min(rounds.values()))
            cutoffs[origin] = max(_day(date) for date in rounds if rounds[date] <= due)
        return cutoffs


def _dates(table: pd.DataFrame) -> pd.PeriodIndex:
    return pd.PeriodIndex(table.columns)


def _day(date: pd.Period) -> int:
    """A vintage dated by its month or quarter may have come out on the last day of it."""
    return date.asfreq("D", "end").ordinal


def _first(holds: NDArray[np.bool_]) -> Indices:
    return np.where(holds.any(axis=1), holds.argmax(axis=1), -1)


def _last(holds: NDArray[np.bool_]) -> Indices:
    return np.where(holds.any(axis=1), holds.shape[1] - 1 - holds[:, ::-1].argmax(axis=1), -1)

"""When each value came out, and so what an origin knows at the end of a month.

A series with a lag of K is known through month d − K at the end of month d. A quarter counts as its
last month: with K = 2, 2008Q3 is out at the end of November. Vintages that are dated by month or
by day need no lag.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from macrorace.backtest.events import without_events
from macrorace.backtest.pipeline.information import Information
from macrorace.backtest.pipeline.origin import Origin
from macrorace.backtest.window import WindowMaker
from macrorace.data.monthly import MonthlyData, last_whole_month
from macrorace.data.vintages import Vintages
from macrorace.data.vocabulary import default_targets, guess_note, scale_of
from macrorace.spec import Frequency, InputError, Note, Scale
from macrorace.spec.errors import unknown
from macrorace.spec.wording import listing, spelling

USUAL_MONTH = 2
ACCOUNTS = "accounts"
# Known at the end of their own month: the vocabulary's, and FRED-MD's.
MARKET_PRICES = frozenset(
    {
        *("STN", "LTN", "EEN", "EXR", "POILU", "us_rate_3m", "us_rate_10y"),
        *("jpy_per_usd", "usd_per_gbp", "FEDFUNDS", "TB3MS", "TB6MS", "GS1", "GS5", "GS10"),
        *("AAA", "BAA", "OILPRICEx", "TWEXAFEGSMTHx", "TWEXMMTH", "S&P 500", "VIXCLSx"),
        *("EXSZUSx", "EXJPUSx", "EXUSUKx", "EXCAUSx"),
    }
)
# The quarters that may be open at once.
FURTHEST = 4


@dataclass(frozen=True, eq=False, kw_only=True)
class ReleaseCalendar:
    """The monthly data, if there are any, and the user's lags of these and of the quarterly.

    Attributes:
        first: The quarter before which a model sees no month, as under `--sample`.
    """

    monthly: MonthlyData | None = None
    lags: Mapping[str, int] = field(default_factory=dict)
    first: pd.Period | None = None

    def lag(self, name: str) -> int:
        return self.lags.get(name, 0 if name in MARKET_PRICES else 1)

    def seen_from(
        self, origin: Origin, information: Information, windows: WindowMaker
    ) -> Information:
        """An origin's information with its months, and without the quarters that were not out."""
        day = origin.day
        if day is not None:
            information = replace(information, month=origin.month)
            information = self._without_unpublished(information, day, windows)
        if self.monthly is None:
            return information
        months = self.months_on(origin.day, origin, windows)
        current = origin.period + 1
        if len(months):
            current = max(current, months.index[-1].asfreq("Q"))
        return replace(
            information,
            monthly=months,
            monthly_transforms=self._scale(months, windows).transforms,
            current=current,
        )

    def quarters_on(
        self, frame: pd.DataFrame, day: pd.Period, vintages: Vintages | None
    ) -> pd.DataFrame:
        """The quarterly series as they stood on a day."""
        lags = np.array([self.lag(name) for name in frame.columns])
        ends = pd.PeriodIndex(frame.index).asfreq("M", "E").asi8
        out = last_whole_month(day).ordinal - ends[:, None] >= lags
        values = np.where(out, frame.to_numpy(float), np.nan)
        known = pd.DataFrame(values, frame.index, frame.columns)
        dated = [name for name in dated_series(vintages) if name in frame]
        if vintages is not None and dated:
            known[dated] = vintages.on(day)[dated]
        return known

    def notes(self, origin: Origin, windows: WindowMaker) -> list[Note]:
        """The lags that were assumed, and the units that were guessed."""
        if self.monthly is None:
            return []
        notes = []
        by_lag: dict[int, list[str]] = {}
        for name in self.monthly.revised.columns:
            if name not in self.monthly.real_time:
                by_lag.setdefault(self.lag(name), []).append(name)
        if by_lag and origin.month is not None:
            parts = [f"{lag} for {listing(by_lag[lag], 6)}" for lag in sorted(by_lag)]
            text = (
                "The monthly series are as revised. The months until each is published are "
                f"{'; '.join(parts)}. --lag NAME=K sets another."
            )
            notes.append(Note("lags", "", text))
        months = self.months_on(origin.day, origin, windows)
        declared = {**self.monthly.transforms, **windows.transforms}
        guessed: dict[str, list[str]] = {}
        for name, transform in scale_of(months, declared).transforms.items():
            if guess_note(name, months[name], declared):
                guessed.setdefault("logs" if transform == "log" else "levels", []).append(name)
        if guessed:
            parts = [f"in {how} {listing(names, 12)}" for how, names in guessed.items()]
            text = (
                f"The scales of monthly series are guessed: {'; '.join(parts)}. "
                "--transform NAME=log or NAME=level sets one."
            )
            notes.append(Note("monthly", "", text))
        return notes

    def months_on(
        self, day: pd.Period | None, origin: Origin, windows: WindowMaker
    ) -> pd.DataFrame:
        """The monthly series as they stood on a day, or with no day as far as they go."""
        assert self.monthly is not None
        reach = origin.period + (FURTHEST if origin.today else 1)
        last = reach.asfreq("M", "end")
        if day is None and not origin.today:
            # Every month of that quarter, but no vintage from after it.
            months = self.monthly.as_of(last.asfreq("D", "end"), lambda _: 0)
        else:
            months = self.monthly.as_of(day, self.lag)
        first = self.first
        if windows.length:
            first = origin.period - (windows.length - 1)
        start = None if first is None else first.asfreq("M", "start")
        months = months.loc[start:last].dropna(axis="columns", how="all")
        return _without_excluded(months, self._scale(months, windows), windows, origin.period)

    def _scale(self, months: pd.DataFrame, windows: WindowMaker) -> Scale:
        assert self.monthly is not None
        return scale_of(months, {**self.monthly.transforms, **windows.transforms})

    def _without_unpublished(
        self, information: Information, day: pd.Period, windows: WindowMaker
    ) -> Information:
        """Where a target's last quarters are not yet out, the models start before them."""
        usual = information.published
        if usual.empty or not (
            self.lags or dated_series(windows.vintages) or len(information.edge)
        ):
            return information
        whole = pd.concat([usual, information.edge]) if len(information.edge) else usual
        known = self.quarters_on(whole, day, windows.vintages)
        pending = 0
        for name in {*windows.targets, *default_targets(list(usual.columns))} & set(usual.columns):
            last = known[name].last_valid_index()
            if isinstance(last, pd.Period) and pd.notna(usual[name].iloc[-1]):
                behind = usual.index[-1].ordinal - last.ordinal
                if behind < FURTHEST:
                    pending = max(pending, behind)
        start = usual.index[-1] - pending
        published = information.rules.trimmed(known.loc[:start])
        edge = known.loc[start + 1 :, published.columns]
        edge = edge.loc[: edge.last_valid_index()] if edge.notna().any(axis=None) else edge[:0]
        return replace(
            information,
            origin=start,
            published=published,
            edge=edge,
            pending=pending,
            current=usual.index[-1] + 1,
        )


def dated_series(vintages: Vintages | None) -> list[str]:
    """Those whose vintages say in which month they came out."""
    names = []
    for name, table in vintages.tables.items() if vintages else ():
        if pd.PeriodIndex(table.columns).freqstr in ("M", "D"):
            names.append(name)
    return names


def release_calendar(
    monthly: MonthlyData | None,
    lags: Mapping[str, int],
    frame: pd.DataFrame,
    vintages: Vintages | None,
) -> ReleaseCalendar:
    """The lags take the data's own names. `accounts` stands for every quarterly-only series."""
    frequency = Frequency.of(frame.index)
    if frequency != Frequency.QUARTERLY:
        raise InputError(
            f"--monthly, --month and --lag need quarterly data, and these are {frequency}."
        )
    months: Sequence[str] = monthly.series if monthly else ()
    names = list(dict.fromkeys([*months, *frame.columns]))
    real_time = {*dated_series(vintages), *(monthly.real_time if monthly else ())}
    spelt = {spelling(name, names): lag for name, lag in lags.items()}
    if ACCOUNTS in spelt and ACCOUNTS not in names:
        lag = spelt.pop(ACCOUNTS)
        for name in frame.columns:
            if name not in months and name not in MARKET_PRICES and name not in real_time:
                spelt.setdefault(name, lag)
    for name in spelt:
        if name not in names:
            raise unknown("series for a lag", name, [ACCOUNTS, *names])
        if name in real_time and (name not in frame or name in dated_series(vintages)):
            raise InputError(f"The vintages of {name} say when it came out, so it takes no --lag.")
    return ReleaseCalendar(monthly=monthly, lags=spelt)


def unpublished(information: Information) -> list[str]:
    """The series whose value at the asked origin was not yet out."""
    if not information.pending or information.origin is None:
        return []
    last = information.edge.reindex([information.origin + information.pending]).iloc[0]
    observed = information.published.iloc[-1].notna()
    return list(map(str, last.index[last.isna() & observed]))


def _without_excluded(
    months: pd.DataFrame, scale: Scale, windows: WindowMaker, origin: pd.Period
) -> pd.DataFrame:
    """A quarter that the user hides from the models is hidden in its months too."""
    hidden = []
    for quarter in windows.excluded:
        if quarter <= origin:
            hidden += list(pd.period_range(quarter.asfreq("M", "start"), periods=3))
    if not hidden or months.empty:
        return months
    return without_events(months, scale, {}, {}, hidden)

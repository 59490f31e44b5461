"""A nowcast from a file, such as a survey's or the staff's own figure."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from macrorace.backtest.digests import value_digest
from macrorace.backtest.inputs.outside_rates import with_rates_settled
from macrorace.backtest.inputs.outside_rounds import date_order, one_round_each
from macrorace.backtest.inputs.outside_tables import RaceTerms, read_table
from macrorace.backtest.inputs.outside_units import in_measure_units
from macrorace.backtest.inputs.stated import Stated
from macrorace.backtest.pipeline.distribution import last_levels
from macrorace.backtest.pipeline.information import Information
from macrorace.backtest.pipeline.nowcast import Nowcast
from macrorace.backtest.results.outcomes import Outcomes
from macrorace.backtest.settings import RaceSettings
from macrorace.backtest.window import WindowMaker
from macrorace.data.load import read_paths
from macrorace.data.vintages import Vintages
from macrorace.scoring.density import LEVELS
from macrorace.scoring.measure import Measure
from macrorace.spec import Frequency, InputError, Scale
from macrorace.spec.wording import listing, spelling
from macrorace.toolkit.arrays import Array

# With fewer past errors than this a file has no record, and with more only the latest count.
FEWEST_ERRORS = 8
_MOST_ERRORS = 40
# A level this far from the last one, in per cent, is in another unit or is a growth rate.
_IMPOSSIBLE = 70
_CLIPPED_AT = 5  # times the median error, so that 2020 does not set the bands for ten years
_COLUMNS = ["variable", "origin", "round", "horizon", "measure", "forecast"]


# What one round says of one series: its values by horizon and measure.
_Figures = dict[tuple[int, str], float]


class StatedNowcasts:
    """The first period of each round, from a table of forecasts or one laid out like data.

    Attributes:
        notes: What was assumed in reading it.
    """

    def __init__(self, source: Any, settings: RaceSettings, windows: WindowMaker) -> None:
        frame = windows.frame
        self.name = Path(source).name if isinstance(source, str | Path) else "the nowcast table"
        self.notes: list[str] = []
        self._frequency = Frequency.of(frame.index)
        self._levels = pd.DataFrame()
        self._rounds: dict[tuple[str, str], dict[str, _Figures]] = {}
        if isinstance(source, str | Path) and not Path(source).expanduser().is_file():
            raise InputError(f"--nowcast {source}: there is no such file.")
        terms = RaceTerms(
            series=list(frame.columns),
            targets=(),
            frequency=self._frequency,
            options=settings.read,
            measures={
                spelling(name, frame.columns): how
                for name, how in settings.forecasts_measure.items()
            },
        )
        try:
            stated = replace(read_table(source, terms), chosen=terms.measures)
        except InputError as error:
            self._levels = self._like_data(source, settings, frame, error)
        else:
            self._keep(self._first_periods(stated, windows))
        self.series = list(
            dict.fromkeys([*self._levels.columns, *(key[0] for key in self._rounds)])
        )

    def _first_periods(self, stated: Stated, windows: WindowMaker) -> pd.DataFrame:
        """In the units of their measures."""
        rows = stated.rows[(stated.rows["horizon"] <= 1) & ~stated.rows["yearly"]]
        if not (rows["horizon"] == 1).any():
            unit = self._frequency.unit
            raise InputError(f"{self.name} holds no forecast for the {unit} after an origin.")
        forecasters = rows["model"].unique()
        if len(forecasters) > 1:
            raise InputError(
                f"{self.name} holds nowcasts by {listing(forecasters)}. Keep the rows of one."
            )
        stated = replace(stated, rows=rows)
        one_round_each(stated, "last")  # It refuses duplicates.
        outcomes = Outcomes(windows.frame[rows["variable"].unique()], Vintages({}))
        measure = Measure(Scale(windows.transforms), frequency=self._frequency)
        self.notes += stated.notes
        rows = with_rates_settled(stated, outcomes, measure, self.notes)
        return in_measure_units(rows, stated, outcomes, measure, self.notes)

    def _keep(self, rows: pd.DataFrame) -> None:
        for name, origin, date, horizon, measure, value in rows[_COLUMNS].itertuples(index=False):
            rounds = self._rounds.setdefault((name, origin), {})
            rounds.setdefault(date_order(date), {})[horizon, measure] = value

    def _figures(self, name: str, origin: pd.Period, month: int | None) -> _Figures:
        """Those of the last round from an origin that was out by the end of that month."""
        rounds = self._rounds.get((name, str(origin)), {})
        dates = sorted(rounds)
        if month is not None:
            last = str(origin.asfreq("M", "end") + month)
            dates = [date for date in dates if date[: len(last)] <= last]
        return rounds[dates[-1]] if dates else {}

    def at(self, information: Information) -> Nowcast | None:
        """None where the file has nothing for this origin."""
        assert information.origin is not None
        periods = information.open_periods
        scale = Scale(information.rules.transforms)
        month = information.month
        values = pd.DataFrame(index=periods)
        errors = {}
        for name in self.series:
            if name not in information.published:
                continue
            known = pd.concat([information.published[name], information.edge[name]])
            history = known.reindex(pd.period_range(known.index[0], periods[-1]))
            path = history.to_numpy(float, copy=True)
            for place in range(len(path) - len(periods), len(path)):
                period = history.index[place]
                if np.isnan(path[place]):
                    # An earlier period's round is over, whatever the month.
                    cut = month if period == periods[-1] else None
                    path[place] = self._level(name, period, path[:place], scale, cut)
                    self._check(name, period, path[place - 1 : place + 1], scale)
                if np.isnan(path[place]):
                    path[place:] = np.nan
                    break
            if np.isnan(path[-len(periods)]):
                continue
            values[name] = path[-len(periods) :]
            quantiles = self._quantiles(name, information.published[name], scale, month)
            if quantiles is not None:
                errors[name] = np.tile(quantiles, len(periods))
        if values.columns.empty:
            return None
        return Nowcast(values=values.dropna(how="all"), errors=pd.DataFrame(errors))

    def digest(self, origin: pd.Period, month: int | None) -> str:
        """Of what the file says at one origin."""
        rounds = {}
        for name in self.series:
            rounds[name] = sorted(self._figures(name, origin, month).items())
        return value_digest(rounds, self._levels.reindex([origin + 1]).to_numpy())

    def _like_data(
        self, source: Any, settings: RaceSettings, frame: pd.DataFrame, refusal: InputError
    ) -> pd.DataFrame:
        """Levels by period. A table that holds none of the series was meant as forecasts."""
        try:
            paths = read_paths(source, settings.read, self._frequency)
        except InputError as error:
            raise InputError(
                f"{self.name} is no nowcast. As forecasts: {refusal} As data: {error}"
            ) from None
        paths = paths.rename(columns=lambda name: spelling(name, frame.columns))
        strangers = [name for name in paths.columns if name not in frame]
        if len(strangers) == len(paths.columns):
            raise InputError(
                f"{self.name} is no nowcast. As data it holds {listing(strangers)}, which the "
                f"data lack; --column NAME={strangers[0]} renames one. As forecasts: {refusal}"
            )
        if strangers:
            raise InputError(
                f"{self.name} holds a nowcast of {listing(strangers)}, which the data lack. "
                f"Remove it, or rename it with --column NAME={strangers[0]}."
            )
        return paths

    def _level(
        self, name: str, period: pd.Period, before: Array, scale: Scale, month: int | None
    ) -> float:
        """The level that the file gives for a period, after the levels `before` it."""
        if name in self._levels:
            return float(self._levels[name].get(period, np.nan))
        stated = self._figures(name, period - 1, month)
        if (0, "level") in stated and (1, "level") in stated and scale.is_log(name):
            return float(before[-1] * stated[1, "level"] / stated[0, "level"])
        given = {}
        for (horizon, measure), value in stated.items():
            if horizon == 1:
                given[measure] = np.array([[value]])
        if not given:
            return np.nan
        levels = Measure(scale, frequency=self._frequency, usual="level")
        past = last_levels(pd.DataFrame({name: before[-levels.memory :]}), [name], levels.memory)
        level = levels.restate(name, past, given, [period.ordinal - 1])[0, 0]
        return float(level / levels.factor(name))

    def _check(self, name: str, period: pd.Period, levels: Array, scale: Scale) -> None:
        if np.isnan(levels).any():
            return
        before, after = scale.encode_array(levels[:, None], [name])[:, 0]
        unitless = scale.transforms[name] == "level"
        if not unitless and not abs(after - before) < _IMPOSSIBLE:
            raise InputError(
                f"{self.name} puts {name} at {levels[1]:g} in {period}, after {levels[0]:g}. Give "
                "levels in the units of the data, or a table with the columns variable, round, "
                "period, measure and forecast."
            )

    def _quantiles(
        self, name: str, published: "pd.Series[float]", scale: Scale, month: int | None
    ) -> Array | None:
        """Of a normal error, as large as the file's were in the periods published since."""
        from scipy.special import ndtri

        levels = np.asarray(published, dtype=np.float64)
        errors = []
        for place in range(max(len(levels) - _MOST_ERRORS, 1), len(levels)):
            period = published.index[place]
            if name in self._levels or (name, str(period - 1)) in self._rounds:
                pair = [[levels[place]], [self._level(name, period, levels[:place], scale, month)]]
                outcome, nowcast = scale.encode_array(pair, [name])[:, 0]
                errors.append(abs(outcome - nowcast))
        sizes = np.array(errors)[np.isfinite(errors)] if errors else np.empty(0)
        # A file that repeats the data up to the origin has history in it, and no record.
        sizes = sizes[sizes > 1e-4]
        if len(sizes) < FEWEST_ERRORS:
            return None
        sizes = np.minimum(sizes, _CLIPPED_AT * np.median(sizes))
        return np.asarray(np.sqrt(np.mean(sizes**2)) * ndtri(LEVELS))

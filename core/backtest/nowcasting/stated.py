"""A nowcast from a file, such as a survey's or the staff's own figure."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from macrorace.backtest.digests import value_digest
from macrorace.backtest.inputs.outside import read_outside
from macrorace.backtest.pipeline.distribution import last_levels
from macrorace.backtest.pipeline.information import Information
from macrorace.backtest.pipeline.nowcast import Nowcast
from macrorace.backtest.settings import RaceSettings
from macrorace.data.load import read_paths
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
_COLUMNS = ["variable", "origin", "horizon", "measure", "forecast"]


class StatedNowcasts:
    """The first period of each round, from a table of forecasts or one laid out like data."""

    def __init__(self, source: Any, settings: RaceSettings, frame: pd.DataFrame) -> None:
        self.name = Path(source).name if isinstance(source, str | Path) else "the nowcast table"
        self._frequency = Frequency.of(frame.index)
        self._levels = pd.DataFrame()
        rows = pd.DataFrame(columns=_COLUMNS)
        try:
            (stated,) = read_outside(replace(settings, forecasts=(source,)), frame, (), (), ())
        except InputError as error:
            self._levels = self._like_data(source, settings, frame, error)
        else:
            rows = stated.rows[(stated.rows["horizon"] <= 1) & ~stated.rows["yearly"]]
            forecasters = rows["model"].unique()
            if len(forecasters) > 1:
                raise InputError(
                    f"{self.name} holds nowcasts by {listing(forecasters)}. Keep the rows of one."
                )
        self._rounds: dict[tuple[str, str], dict[tuple[int, str], float]] = {}
        for name, origin, horizon, measure, value in rows[_COLUMNS].itertuples(index=False):
            self._rounds.setdefault((name, origin), {})[horizon, measure] = value
        self.series = list(dict.fromkeys([*self._levels.columns, *rows["variable"]]))

    def at(self, information: Information) -> Nowcast | None:
        """None where the file has nothing for this origin."""
        assert information.origin is not None
        periods = information.open_periods
        scale = Scale(information.rules.transforms)
        values = pd.DataFrame(index=periods)
        errors = {}
        for name in self.series:
            if name not in information.published:
                continue
            known = pd.concat([information.published[name], information.edge[name]])
            history = known.reindex(pd.period_range(known.index[0], periods[-1]))
            path = history.to_numpy(float, copy=True)
            for place in range(len(path) - len(periods), len(path)):
                if np.isnan(path[place]):
                    path[place] = self._level(name, history.index[place], path[:place], scale)
                    self._check(name, history.index[place], path[place - 1 : place + 1], scale)
                if np.isnan(path[place]):
                    path[place:] = np.nan
                    break
            if np.isnan(path[-len(periods)]):
                continue
            values[name] = path[-len(periods) :]
            quantiles = self._quantiles(name, information.published[name], scale)
            if quantiles is not None:
                errors[name] = np.tile(quantiles, len(periods))
        if values.columns.empty:
            return None
        return Nowcast(values=values.dropna(how="all"), errors=pd.DataFrame(errors))

    def digest(self, origin: pd.Period) -> str:
        """Of what the file says at one origin."""
        rounds = {}
        for name in self.series:
            rounds[name] = sorted(self._rounds.get((name, str(origin)), {}).items())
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

    def _level(self, name: str, period: pd.Period, before: Array, scale: Scale) -> float:
        """The level that the file gives for a period, after the levels `before` it."""
        if name in self._levels:
            return float(self._levels[name].get(period, np.nan))
        stated = self._rounds.get((name, str(period - 1)))
        if stated is None:
            # A round also gives the forecaster's own level in the period before it.
            following = self._rounds.get((name, str(period)), {})
            return following.get((0, "level"), np.nan) / Measure(scale).factor(name)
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

    def _quantiles(self, name: str, published: "pd.Series[float]", scale: Scale) -> Array | None:
        """Of a normal error, as large as the file's were in the periods published since."""
        from scipy.special import ndtri

        levels = published.to_numpy(float)
        errors = []
        for place in range(max(len(levels) - _MOST_ERRORS, 1), len(levels)):
            period = published.index[place]
            if name in self._levels or (name, str(period - 1)) in self._rounds:
                pair = [[levels[place]], [self._level(name, period, levels[:place], scale)]]
                outcome, nowcast = scale.encode_array(pair, [name])[:, 0]
                errors.append(abs(outcome - nowcast))
        sizes = np.array(errors)[np.isfinite(errors)] if errors else np.empty(0)
        # A file that repeats the data up to the origin has history in it, and no record.
        sizes = sizes[sizes > 1e-4]
        if len(sizes) < FEWEST_ERRORS:
            return None
        sizes = np.minimum(sizes, _CLIPPED_AT * np.median(sizes))
        return np.asarray(np.sqrt(np.mean(sizes**2)) * ndtri(LEVELS))

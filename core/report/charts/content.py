"""What each chart of a race shows."""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property

import numpy as np

from macrorace.backtest.results.rescore import history
from macrorace.report.charts.panel import Band, Line, Panel, fan_bands, framing, padded
from macrorace.report.evaluation import Evaluation
from macrorace.report.names import capital
from macrorace.report.summary import STRUCTURAL
from macrorace.report.wording import count
from macrorace.scoring import timing
from macrorace.scoring.accuracy import PIT_BINS
from macrorace.scoring.paths import FIELDS
from macrorace.scoring.timeline import Timeline
from macrorace.spec import Frequency
from macrorace.toolkit.arrays import Array, Indices

Names = Collection[str]

_MOST_HAIRS = 24
_MOST_FEATURED = 6
_FAN_YEARS = 3


def featured(race: Evaluation) -> list[str]:
    """The few models to draw at first: the yardstick, the best, and the structural ones."""
    order = [row["model"] for row in race.standings if row["model"] in race.shown]
    if len(order) <= _MOST_FEATURED:
        return order
    rivals = [model for model in order if model != race.yardstick]
    structural = [model for model in order if race.about(model).kind in STRUCTURAL]
    chosen = dict.fromkeys(
        [
            race.yardstick,
            rivals[0],
            *race.own_models[:1],
            *race.published,
            *structural,
            *rivals[: max(3 - len(structural), 0)],
        ]
    )
    return list(chosen)[:_MOST_FEATURED]


def gain_panels(
    race: Evaluation, variable: str | None, models: Names, focus: Names, horizons: Collection[int]
) -> list[Panel]:
    """Cumulative gains, which end at the RMSE ratio: a variable's by horizon, or all in one."""
    own = [s for s in race.ranked if s.variable == variable and s.horizon in horizons]
    parts = {race.ahead(sample.horizon): [sample] for sample in own}
    if variable is None and race.ranked:
        parts = {"all targets and horizons": race.ranked}
    panels = []
    for scope, samples in parts.items():
        gains = timing.gains(samples, race.yardstick)
        periods = gains.index.to_numpy(dtype=float)
        x = np.concatenate([periods[:1] - 1, periods])
        lines = []
        for model, total in zip(gains.columns, gains.cumsum().to_numpy().T, strict=True):
            if model in models and model != race.yardstick:
                lines.append(Line(str(model), x, np.append(0.0, total)))
        if lines:
            low, high = framing(lines, focus)
            # Losses have no bound, but gains do, and the largest is the point of the chart.
            top = max(float(line.y.max()) for line in lines)
            limits = low, max(high, top + (top - low) / 20)
            title = f"Cumulative gain, {scope}"
            unit = f"Per cent of the RMSE of {race.name(race.yardstick)} saved"
            panel = Panel(title, unit, limits, lines, reference=0.0, timeline=race.timeline)
            panels.append(_dated(panel, race, {sample.variable for sample in samples}))
    return panels


def _dated(panel: Panel, race: Evaluation, variables: Names) -> Panel:
    """A calendar year's value, which lies in its last period, is moved to the year's tick."""
    if not all(map(race.measure.is_annual, variables)):
        return panel
    year = race.timeline.year
    lines = [replace(line, x=(line.x + 1) / year - 1) for line in panel.lines]
    bands = [replace(band, x=(band.x + 1) / year - 1) for band in panel.bands]
    return replace(panel, lines=lines, bands=bands, timeline=Timeline(Frequency.ANNUAL))


def pit_panels(race: Evaluation, horizon: int | None = None) -> list[Panel]:
    """A histogram for each model with a distribution, all on one scale."""
    table = race.pit if horizon is None else race.pit[race.pit["horizon"] == horizon]
    table = table[table["model"].isin(race.shown)]
    counts = table.groupby(["model", "lower"], sort=False)["count"].sum()
    models = list(table["model"].unique())
    heights = counts.to_numpy(dtype=float).reshape(-1, PIT_BINS)
    shares = 100 * heights / heights.sum(axis=1, keepdims=True)
    edges = np.repeat(np.linspace(0, 1, PIT_BINS + 1), 2)[1:-1]
    limits = (0.0, max(float(shares.max(initial=0)) * 1.05, 200 / PIT_BINS))
    return [
        Panel(
            race.name(model),
            f"% of {count(int(total), 'outcome')}",
            limits,
            bands=[Band(model, edges, np.zeros(len(edges)), np.repeat(share, 2), 0.75)],
            reference=100 / PIT_BINS,
        )
        for model, share, total in zip(models, shares, heights.sum(axis=1), strict=True)
    ]


class ForecastPaths:
    """One variable's outcomes and forecast paths, in its measure.

    Growth since the origin has no single outcome to be drawn against, so it is shown as growth on
    a year earlier.
    """

    def __init__(self, race: Evaluation, variable: str) -> None:
        cube, self._timeline, self._year = race.cubes[variable], race.timeline, race.timeline.year
        self._race, self._variable, self._cumulative = race, variable, cube.cumulative
        if self._cumulative:
            self._unit = "Per cent on a year earlier, in logs"
            rows = race.run.outcomes[race.run.outcomes["variable"] == variable]
            past = rows.set_index("period")["value"]
        else:
            self._unit = capital(race.unit_of(variable))
            past = history(race.run, variable)
        self._history = past.set_axis(race.timeline.numbers(past.index))
        present = np.isfinite(cube.values[..., 0]).any(axis=2)
        used = present.any(axis=0)
        self._origins, self._present = cube.origins[used], np.asarray(present)[:, used]
        self._cube, self._steps = cube.values[:, used], np.arange(cube.values.shape[2])
        start = np.zeros(len(self._origins)) if self._cumulative else self._at(self._origins)
        self._cube[:, :, 0] = np.where(self._present, start, np.nan)[..., None]

    def __bool__(self) -> bool:
        return bool(self._present.any())

    def _at(self, periods: Array | Indices) -> Array:
        found = self._history.reindex(periods.ravel())
        return np.asarray(found, dtype=np.float64).reshape(periods.shape)

    @cached_property
    def _annual(self) -> Array:
        """The cube as growth on a year earlier. Its bands are exact only within a year."""
        if not self._cumulative:
            return self._cube
        known = self._at(self._origins[:, None] + np.arange(-self._year, 0))
        past = (known - self._at(self._origins)[:, None])[None, :, :, None]
        past = np.broadcast_to(past, (*self._cube.shape[:2], self._year, len(FIELDS)))
        earlier = np.concatenate([past, self._cube], axis=2)[:, :, : len(self._steps)]
        annual: Array = self._cube - earlier
        return annual

    def _outcome(self, first: int, last: int, base: int | None = None) -> Line:
        periods = np.arange(first, last + 1)
        values = self._at(periods)
        if self._cumulative:
            values = values - self._at(periods - self._year if base is None else np.array([base]))
        every = self._year if self._race.measure.is_annual(self._variable) else 1
        kept = (periods + 1) % every == 0
        return Line(None, periods[kept].astype(float), values[kept])

    def hedgehog(self, models: Names, focus: Names) -> Panel:
        """Paths from origins so spaced that they neither crowd nor, given enough, overlap."""
        total = len(self._origins)
        step = max(math.ceil(total / _MOST_HAIRS), min(self._steps[-1], total // 4))
        spaced = (self._origins[-1] - self._origins) % step == 0
        lines = []
        for i, model in enumerate(self._race.models):
            own = np.flatnonzero(self._present[i])
            if model in models and len(own):
                own = own[spaced[own]] if spaced[own].any() else own[-_MOST_HAIRS:]
                lines.append(self._hairs(model, self._origins[own], self._annual[i, own, :, 0]))
        first, last = self._origins[0], self._origins[-1] + self._steps[-1]
        lines.append(self._outcome(first - self._year, last))
        title = "Forecast paths and the outcome"
        panel = Panel(title, self._unit, framing(lines, focus), lines, timeline=self._timeline)
        return _dated(panel, self._race, [self._variable])

    def _hairs(self, model: str, origins: Indices, paths: Array) -> Line:
        """One line that lifts after each path. Outside forecasts may skip horizons."""
        gap = np.full((len(origins), 1), np.nan)
        x, y = np.c_[origins[:, None] + self._steps, gap], np.c_[paths, gap]
        known = np.isfinite(y)
        # The origin alone is no forecast.
        known[:, 0] &= known[:, 1:].any(axis=1)
        known[:, -1] = True
        return Line(model, x[known], y[known], hairs=True)

    def best_model(self) -> str:
        """The most accurate for this variable among those with bands, or else among all."""
        scores = self._race.scores
        own = scores[(scores["variable"] == self._variable) & (scores["n"] > 0)]
        merit = own["rmse_ratio" if self._race.uneven else "rmse"]
        relative = merit / merit.groupby(own["horizon"]).transform("mean")
        rmse = relative.groupby(own["model"]).mean()
        rmse = rmse.reindex(self._race.models).fillna(np.inf)
        no_bands = np.isnan(self._cube[:, :, 1:, 1]).all(axis=(1, 2))
        order = np.lexsort((rmse.to_numpy(), no_bands, ~self._present.any(axis=1)))
        return self._race.models[int(order[0])]

    def fan(self, model: str, others: Names = ()) -> Panel | None:
        """A model's latest forecast with its 50% and 90% bands, and others' from that origin."""
        index = self._race.models.index(model)
        if not self._present[index].any():
            return None
        row = np.flatnonzero(self._present[index])[-1]
        origin = int(self._origins[row])
        annual = not self._cumulative or self._steps[-1] <= self._year
        paths = (self._annual if annual else self._cube)[:, row]
        lines = []
        for i, name in enumerate(self._race.models):
            drawn = np.isfinite(paths[i, :, 0])
            if (name == model or name in others) and drawn.any():
                lines.append(Line(name, origin + 1.0 * self._steps[drawn], paths[i, drawn, 0]))
        bands = fan_bands(model, origin + 1.0 * self._steps, paths[index])
        last = origin + self._steps[-1]
        outcome = self._outcome(origin - _FAN_YEARS * self._year, last, None if annual else origin)
        panel = Panel(
            f"Latest forecast of {self._race.name(model)}, from {self._timeline.label(origin)}",
            self._unit if annual else f"Per cent above {self._timeline.label(origin)}",
            padded(outcome.y, paths[index].ravel()),
            [*lines, outcome],
            bands,
            timeline=self._timeline,
        )
        return _dated(panel, self._race, [self._variable])

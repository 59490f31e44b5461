"""How accuracy changes through the quarter, and what the nowcast added to each model.

    through the quarter = RMSE in a month / the yardstick's RMSE at the first stage
    added               = RMSE in a month / the same model's RMSE at the first stage

The first stage is the race with no nowcast, or else the earliest month. Each ratio is taken on the
origins that all stages share, and its mean over targets is geometric.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from macrorace.backtest.study.months import PLAIN
from macrorace.report.charts.panel import Line, Panel, padded
from macrorace.report.wording import fixed
from macrorace.scoring import chance
from macrorace.scoring.sample import ScoringSample
from macrorace.spec.wording import listing

COLUMNS = [
    *("model", "variable", "horizon", "month", "n"),
    *("rmse", "rmse_ratio", "own_ratio", "coverage_90"),
]
_MOST_DRAWN = 8


@dataclass(frozen=True, eq=False)
class ThroughTheQuarter:
    """`samples` and `labels` are by stage, in order, and `models` has the best first."""

    samples: Mapping[str, Sequence[ScoringSample]]
    labels: Mapping[str, str]
    models: Sequence[str]
    yardstick: str
    name: Callable[[str], str] = str

    @property
    def stages(self) -> list[str]:
        return list(self.samples)

    @property
    def has_plain(self) -> bool:
        return PLAIN in self.samples

    @cached_property
    def table(self) -> pd.DataFrame:
        """The rows of `months.csv`."""
        first = self.stages[0]
        rows = []
        for (model, variable, horizon), sample in self._by_model.items():
            rmse = np.sqrt(sample.means(sample.errors**2))
            held = sample.means(sample.values["held"].astype(float))
            own = sample.ratios(sample.errors**2, first) ** 0.5
            against = self._yardstick_rmse(sample)
            for place, stage in enumerate(sample.models):
                scores = (rmse[place], rmse[place] / against, own[place], held[place])
                rows.append((model, variable, horizon, stage, sample.n, *scores))
        return pd.DataFrame(rows, columns=COLUMNS)

    @property
    def horizons(self) -> list[int]:
        return sorted(self.table["horizon"].unique().tolist())

    def means(self, column: str, by: str = "model") -> pd.DataFrame:
        """A ratio's mean over targets, or over models: a row for each horizon and name."""
        logs = self.table.assign(log=np.log(self.table[column].clip(lower=chance.SMALLEST_RATIO)))
        means = logs.groupby(["horizon", by, "month"], sort=False)["log"].mean().map(np.exp)
        wide = means.unstack("month").reindex(columns=self.stages).dropna(how="all")
        names = list(self.models) if by == "model" else list(self.table[by].unique())
        order = pd.MultiIndex.from_product([self.horizons, names], names=["horizon", by])
        return wide.reindex(order).dropna(how="all")

    def accuracy(self) -> pd.DataFrame:
        """As text: each model against the yardstick at the first stage."""
        return self._as_text(self.means("rmse_ratio").map(fixed))

    def added(self) -> pd.DataFrame:
        """As text: each model against itself at the first stage, with 90% intervals."""
        cells = self.means("own_ratio").map(fixed)
        for horizon, model in cells.index:
            intervals = self._intervals(model, horizon)
            for stage in self.stages[1:]:
                low, high = intervals.loc[stage].to_numpy(float)
                if not math.isnan(low):
                    text = f"{cells[stage][horizon, model]} ({fixed(low)}-{fixed(high)})"
                    cells.loc[(horizon, model), stage] = text
        return self._as_text(cells[self.stages[1:]])

    def added_by_target(self) -> pd.DataFrame:
        cells = self.means("own_ratio", by="variable").map(fixed)
        return self._as_text(cells[self.stages[1:]]).rename(columns={"variable": "target"})

    @property
    def accuracy_legend(self) -> str:
        return (
            f"RMSE relative to that of {self.name(self.yardstick)} {self._at_first}, as a "
            "geometric mean over the targets. Each month's forecasts are made at its end, and "
            "horizons count from the quarter before."
        )

    @property
    def added_heading(self) -> str:
        return "What the nowcast added" if self.has_plain else "What the later months added"

    @property
    def added_legend(self) -> str:
        return (
            f"Each model's RMSE relative to its own {self._at_first}, with a 90% interval. "
            f"Below 1 is a gain. An exact forecast counts as {chance.SMALLEST_RATIO}."
        )

    def findings(self) -> list[str]:
        """A sentence for the yardstick, and one for the best of its rivals."""
        if self.table.empty:
            return []
        means = self.means("own_ratio")
        rivals = [model for model in self.models if model != self.yardstick]
        horizon = min((h for h in self.horizons if h > 1), default=1)
        sentences = []
        for model in (*rivals[:1], self.yardstick):
            if (horizon, model) not in means.index:
                continue
            steps = []
            for stage in self.stages[1:]:
                steps.append(f"{fixed(means[stage][horizon, model])} in month {stage}")
            sentences.append(
                f"At horizon {horizon}, the RMSE of {self.name(model)} relative to its own "
                f"{self._at_first} was {listing(steps)}."
            )
        return sentences

    def panels(self) -> list[Panel]:
        """One for each horizon, with a line for each model."""
        means = self.means("rmse_ratio")
        places = np.arange(len(self.stages), dtype=float)
        ticks = [(float(place), stage) for place, stage in enumerate(self.stages)]
        panels = []
        for horizon in self.horizons:
            lines = []
            for model in self.drawn:
                if (horizon, model) in means.index:
                    lines.append(Line(model, places, means.xs(horizon).loc[model].to_numpy(float)))
            limits = padded(*(line.y for line in lines), np.ones(1))
            title = f"{horizon} {'quarter' if horizon == 1 else 'quarters'} ahead"
            panels.append(
                Panel(title, "RMSE ratio, by month", limits, lines, reference=1, x_ticks=ticks)
            )
        return panels

    @property
    def drawn(self) -> list[str]:
        return list(dict.fromkeys([*self.models[:_MOST_DRAWN], self.yardstick]))

    @property
    def _at_first(self) -> str:
        return "with no nowcast" if self.has_plain else f"in month {self.stages[0]}"

    def _as_text(self, cells: pd.DataFrame) -> pd.DataFrame:
        return cells.rename(columns=dict(self.labels)).rename_axis(columns=None).reset_index()

    @cached_property
    def _by_model(self) -> dict[tuple[str, str, int], ScoringSample]:
        """For each model, target and horizon, a sample whose competitors are the stages."""
        found: dict[tuple[str, str, int], dict[str, ScoringSample]] = {}
        for stage, samples in self.samples.items():
            for sample in samples:
                for model in sample.models:
                    found.setdefault((model, sample.variable, sample.horizon), {})[stage] = sample
        joined = {}
        for key, by_stage in found.items():
            sample = _side_by_side(key[0], by_stage)
            if sample.n:
                joined[key] = sample
        return joined

    def _yardstick_rmse(self, sample: ScoringSample) -> float:
        """At the first stage, on this sample's origins."""
        theirs = self._by_model.get((self.yardstick, sample.variable, sample.horizon))
        if theirs is None or not theirs.is_measured_by(self.stages[0]):
            return math.nan
        if not np.isin(sample.origins, theirs.origins).all():
            return math.nan
        errors = theirs.errors[np.isin(theirs.origins, sample.origins), 0]
        return float(np.sqrt(np.mean(errors**2))) or math.nan

    def _intervals(self, model: str, horizon: int) -> pd.DataFrame:
        samples = []
        for (name, _, steps), sample in self._by_model.items():
            if (name, steps) == (model, horizon):
                samples.append(sample)
        return chance.gaps(samples, self.stages, self.stages[0])[["ratio_low", "ratio_high"]]


def _side_by_side(model: str, by_stage: Mapping[str, ScoringSample]) -> ScoringSample:
    """One model's forecasts at each stage, on the origins where it has them all."""
    first = next(iter(by_stage.values()))
    origins = first.origins
    for sample in by_stage.values():
        present = sample.present[:, sample.models.index(model)]
        origins = np.intersect1d(origins, sample.origins[present])
    values = {}
    for name in ("forecast", "actual", "held"):
        columns = []
        for sample in by_stage.values():
            rows = np.isin(sample.origins, origins)
            columns.append(sample.values[name][rows, sample.models.index(model)])
        values[name] = np.column_stack(columns)
    stages = tuple(by_stage)
    missing = dict.fromkeys(stages, 0)
    return ScoringSample(
        first.variable, first.horizon, stages, origins, values, len(origins), missing
    )

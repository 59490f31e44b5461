"""All the data, and the little of them that each task is handed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from macrorace.backtest.inputs.entries import Entry
from macrorace.backtest.pipeline.forecasting import joined
from macrorace.backtest.pipeline.information import Information
from macrorace.backtest.pipeline.origin import Origin
from macrorace.backtest.pipeline.request import Request
from macrorace.backtest.window import WindowMaker
from macrorace.registry.plugin import Plugin
from macrorace.spec import Note

if TYPE_CHECKING:
    from macrorace.backtest.nowcasting.nowcaster import Nowcaster
    from macrorace.backtest.nowcasting.releases import ReleaseCalendar


@dataclass(frozen=True, eq=False)
class Archive:
    """The data of every period and vintage. It never leaves the planning process.

    Attributes:
        revised: The series of --data that vintages replace.
        calendar: The monthly data, and when each value came out.
        nowcaster: Who makes the nowcast that every model starts from.
    """

    windows: WindowMaker
    revised: pd.DataFrame = field(default_factory=pd.DataFrame)
    calendar: "ReleaseCalendar | None" = None
    nowcaster: "Nowcaster | None" = None

    def information(self, origin: Origin) -> Information:
        """What the data tell of one origin, and no more."""
        if self.calendar is None and self.nowcaster is None:
            return self._by_period(origin)
        if origin not in self._seen:
            information = self._by_period(origin)
            if self.calendar is not None:
                information = self.calendar.seen_from(origin, information, self.windows)
            self._seen[origin] = information
        return self._seen[origin]

    @cached_property
    def _seen(self) -> dict[Origin, Information]:
        """So that the nowcaster and the models share each origin's window."""
        return {}

    def _by_period(self, origin: Origin) -> Information:
        published = self.windows.published(origin.period, newest=origin.today)
        edge = published.iloc[:0]
        if origin.today:
            later = self.windows.frame.loc[origin.period + 1 :, published.columns]
            if later.notna().any(axis=None):
                edge = later.loc[: later.last_valid_index()]
        rules = self.windows.rules(published.columns)
        return Information(origin=origin.period, published=published, edge=edge, rules=rules)

    def request(
        self,
        entry: Entry,
        information: Information,
        *,
        horizon: int,
        seed: int,
        conditions: pd.DataFrame | None = None,
    ) -> Request:
        """What an entry asks at one origin. The user's `conditions` come before realised values."""
        published = information.published
        frame = self.windows.frame
        # A series of the data that has not begun is left out. Any other is the model's own.
        targets = tuple(name for name in entry.targets if name in published or name not in frame)
        realised = self._realised(information, entry.realised, horizon)
        notes = []
        if realised is not None and realised.isna().any(axis=None):
            names = ", ".join(realised.columns[realised.isna().any()])
            text = f"Projected where the data hold no realised value: {names}."
            notes.append(Note("conditions", names, text))
        nowcast = None
        if self.nowcaster is not None and horizon:
            nowcast = self.nowcaster.at(self, information)
            if nowcast is None:
                text = f"It starts with no nowcast, since {self.nowcaster.team.name} has none here."
                notes.append(Note("nowcast", "", text))
        return Request(
            targets=targets,
            options=entry.options,
            parameters=entry.parameters,
            published=entry.published,
            conditions=joined(conditions, realised),
            nowcast=nowcast,
            factors=_unit_factors(published, self.revised, self.rebased(entry.model)),
            seed=seed,
            notes=tuple(notes),
        )

    def rebased(self, model: Plugin) -> list[str]:
        """The vintages that a model needs in the units of --data, since it mixes the two."""
        needs = set(model.description.needs)
        real_time = set(self._real_time)
        if not (needs & real_time and needs - real_time):
            return []
        return [name for name in self.revised.columns if self.windows.transforms[name] == "log"]

    @property
    def _real_time(self) -> list[str]:
        return self.windows.vintages.series if self.windows.vintages else []

    def _realised(
        self, information: Information, names: Sequence[str], horizon: int
    ) -> pd.DataFrame | None:
        """The outcomes of these series after the origin, in the units of its vintage."""
        known = [name for name in names if name in information.published.columns]
        if not known or information.origin is None:
            return None
        frame = self.windows.frame
        future = pd.period_range(information.origin + 1, periods=horizon, name="period")
        paths = frame[known].reindex(future)
        for name, factor in _unit_factors(information.published, frame, known).items():
            if name in self._real_time and self.windows.transforms[name] == "log":
                paths[name] /= factor
        return paths


def _unit_factors(
    published: pd.DataFrame, other: pd.DataFrame, names: Iterable[str]
) -> dict[str, float]:
    """For each series, `other` over `published`, in the last period that both hold."""
    factors = {}
    for name in names:
        if name not in published:
            continue
        ratios = (other[name] / published[name]).dropna()
        if len(ratios):
            factors[name] = float(ratios.iloc[-1])
    return factors

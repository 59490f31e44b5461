"""What had been published when a forecast was made."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from macrorace.backtest.pipeline.panel import PanelView
from macrorace.backtest.window import Window, WindowRules
from macrorace.spec import Frequency, Scale
from macrorace.spec.scale import Transform


@dataclass(frozen=True, eq=False, kw_only=True)
class Information:
    """All that a model may know. A stored fit is keyed by these fields, so they hold no more.

    Attributes:
        origin: None for a model that runs on its own parameter values, with no data.
        published: The data up to the origin.
        edge: The values after the origin that are already out.
        rules: How published data become the window of a model.
        panel: In a study, the other economies at this origin, for a model that takes them.
        monthly, monthly_transforms: The monthly series that were out, and their scales.
        month: The month of the quarter from whose end all this is seen, if one was set.
        pending: By how many periods `origin` lies before the one that was asked for, since the
            accounts for those were not yet out.
        current: The last period to nowcast, if that is not the one after the origin.
    """

    origin: pd.Period | None
    published: pd.DataFrame
    edge: pd.DataFrame
    rules: WindowRules
    panel: PanelView | None = None
    monthly: pd.DataFrame | None = None
    monthly_transforms: Mapping[str, Transform] = field(default_factory=dict)
    month: int | None = None
    pending: int = 0
    current: pd.Period | None = None

    @cached_property
    def window(self) -> Window:
        """Made on first use, so not at all for a fit that is stored."""
        return self.rules.window(self.published)

    def prepare(self) -> Window:
        """Make the window now, once for all the models at this origin and not in each worker."""
        return self.window

    @property
    def frequency(self) -> Frequency:
        return Frequency.of(self.published.index)

    @property
    def open_periods(self) -> pd.PeriodIndex:
        """Those that a nowcast is for."""
        assert self.origin is not None
        return pd.period_range(self.origin + 1, self.current or self.origin + 1, name="period")

    def with_edge(self, edge: pd.DataFrame) -> "Information":
        """The same history with another edge. Its window is not made again."""
        other = replace(self, edge=edge)
        vars(other)["window"] = self.window
        return other

    def moved_to(self, period: pd.Period) -> "Information":
        """The same knowledge, with the edge up to `period` counted as history."""
        if period not in self._moved:
            history = pd.concat([self.published, self.edge.loc[:period]])
            self._moved[period] = replace(
                self,
                origin=period,
                published=self.rules.trimmed(history),
                edge=self.edge.loc[period + 1 :],
                pending=0,
                current=None,
            )
        return self._moved[period]

    @cached_property
    def _moved(self) -> dict[pd.Period, "Information"]:
        """So that the models at an origin share these windows too."""
        return {}


def no_information(frequency: Frequency, scale: Scale) -> Information:
    """For a model that carries its own parameter values, and is given no data."""
    empty = pd.DataFrame(index=pd.PeriodIndex([], freq=frequency.code, name="period"))
    rules = WindowRules(transforms=scale.transforms, screens=False)
    return Information(origin=None, published=empty, edge=empty, rules=rules)

"""An estimate of the periods that are under way, or over but not yet published."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from macrorace.backtest.pipeline.information import Information


@dataclass(frozen=True, eq=False, kw_only=True)
class Nowcast:
    """One for each origin, which all the models there share.

    Attributes:
        values: (period, series) in data units, from the period after the origin. A series has no
            value after one that it lacks.
        errors: By series, the quantiles at `LEVELS` of the error in its change on the scored scale,
            for one period after another. A series of unknown accuracy has no column.
        failure: Why the nowcaster gave nothing, which is then a failure of every model.
    """

    values: pd.DataFrame
    errors: pd.DataFrame = field(default_factory=pd.DataFrame)
    failure: str = ""

    def only(self, names: Collection[str]) -> "Nowcast | None":
        """The nowcast of these series alone, or None if it has none of them."""
        kept = [name for name in self.values.columns if name in names]
        if not kept:
            return None
        errors = self.errors[[name for name in kept if name in self.errors]]
        return replace(self, values=self.values[kept], errors=errors)

    def informed(self, information: Information) -> Information:
        """The information with these values in its edge, wherever none is published."""
        if information not in self._informed:
            edge = self.values
            if len(information.edge):
                edge = information.edge.combine_first(edge)
            edge = edge.reindex(columns=information.published.columns)
            self._informed[information] = information.with_edge(edge)
        return self._informed[information]

    def appended(self, information: Information) -> Information:
        """The information with these values as its last rows of history."""
        return self.informed(information).moved_to(self.values.index[-1])

    @cached_property
    def _informed(self) -> dict[Information, Information]:
        """So that the models at an origin share one window with the nowcast in it."""
        return {}

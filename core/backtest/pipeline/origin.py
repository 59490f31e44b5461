"""Where a forecast starts, and the day from which that period is seen."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from macrorace.backtest.window import well_observed
from macrorace.spec import Frequency


@dataclass(frozen=True, order=True)
class Origin:
    """Horizons count from `period`, the last one that a model is estimated on.

    Attributes:
        today: True if it is seen with all that the data hold: their newest vintages, and their
            ragged edge. Otherwise it is seen as it was first published, with nothing after it.
        month: 1, 2 or 3, to see it from the end of that month of the next quarter.
    """

    period: pd.Period
    today: bool = False
    month: int | None = None

    @property
    def day(self) -> pd.Period | None:
        """The last day of its month, if it has one."""
        if self.month is None:
            return None
        return (self.period.asfreq("M", "end") + self.month).asfreq("D", "end")


def last_full_period(
    frame: pd.DataFrame, targets: Sequence[str], needs: Sequence[str] = ()
) -> pd.Period | None:
    """The origin of today's forecast: the last period that has the `needs` and the targets.

    A target that is more than a year behind the others does not hold them back.
    There is no such period if the `needs` are never observed together with the targets.
    """
    usable = frame[list(needs)].notna().all(axis="columns")
    if targets:
        usable &= well_observed(frame, targets)
    if not usable.any():
        return None
    end: pd.Period = frame.index[usable][-1]
    year = Frequency.of(frame.index).per_year
    recent = frame[usable].loc[end - year : end, list(targets)]
    current = recent.dropna(axis="columns", how="all")
    complete = current.index[current.notna().all(axis="columns")]
    if complete.empty:
        return end
    last: pd.Period = complete[-1]
    return last

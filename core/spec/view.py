"""What people are shown by default, where programs get every row."""

from dataclasses import dataclass
from typing import Any, Self

import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Shown:
    """What a model's file asks to see. An empty list, or None, leaves the usual choice.

    Attributes:
        variables, scenarios, periods: Of the responses, in tables for people and in charts.
        targets, horizon: Of a forecast that is given no data.
    """

    variables: tuple[str, ...] = ()
    scenarios: tuple[str, ...] = ()
    periods: int | None = None
    targets: tuple[str, ...] = ()
    horizon: int | None = None


@dataclass(frozen=True, eq=False)
class View:
    """Goes in `attrs["view"]`, where a bare table would be copied and compared at every step."""

    table: pd.DataFrame

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

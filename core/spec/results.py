"""What the hooks return. Each is frozen and picklable; `notes` are sentences for the user."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Estimate:
    """A model fitted to one window.

    Attributes:
        state: Whatever the plugin's later hooks need. The core never looks inside.
        parameters: Columns `equation,parameter,estimate,std_error`, then any others.
        diagnostics: Columns `equation,statistic,value`, then any others.

    Either table may be a function of no arguments that makes it. A race never asks for them,
    so standard errors and tests then cost it nothing.
    """

    state: Any
    _: KW_ONLY
    parameters: pd.DataFrame | Callable[[], pd.DataFrame] | None = None
    diagnostics: pd.DataFrame | Callable[[], pd.DataFrame] | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Solution:
    """A model ready to run.

    Attributes:
        state: The compiled system, policy function or companion form.
        stable: Whether no root is explosive (unit roots are not); None if not examined.
        details: Facts for `macrorace solve` to print, such as the largest root.
    """

    state: Any
    _: KW_ONLY
    stable: bool | None = None
    details: Mapping[str, float | int | str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Forecast:
    """Paths from the quarter after the origin on.

    Attributes:
        paths: Point forecasts in data units (levels, not growth rates): a row per quarter, a
            column per series.
        draws: The predictive distribution in the same units, shaped (draw, quarter, series)
            with series in the order of `paths`.
        failures: The reason for each series that could not be forecast; the others stand.
    """

    paths: pd.DataFrame
    _: KW_ONLY
    draws: NDArray[np.float64] | None = None
    failures: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Response:
    """Deviations from baseline: per cent, or points for rates (interest rates at annual rates).

    Attributes:
        deviations: A row per quarter, indexed from 1, and a column per series, under its data
            name where it has one.
        lower, upper: The edges of a 90% band, shaped like `deviations`.
    """

    deviations: pd.DataFrame
    _: KW_ONLY
    lower: pd.DataFrame | None = None
    upper: pd.DataFrame | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Replication:
    """A paper's numbers beside ours.

    Attributes:
        table: Columns `table,item,published,reproduced,tolerance,ok`, then any others. A row
            shown for information has neither `tolerance` nor `ok`.
    """

    table: pd.DataFrame
    _: KW_ONLY
    notes: tuple[str, ...] = ()

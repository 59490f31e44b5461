"""What the hooks return. Each is frozen and picklable."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from macrorace.spec.chart import Chart

ResponseUnit = Literal["percent", "points", "level"]


@dataclass(frozen=True, eq=False)
class Estimate:
    """A model fitted to one window.

    Either table may be a function of no arguments that makes it. A race never asks for them,
    so standard errors and tests then cost it nothing.

    Attributes:
        state: Whatever the plugin's later hooks need. The core never looks inside.
        parameters: Columns `equation,parameter,estimate,std_error`, then any others.
        diagnostics: Columns `equation,statistic,value`, then any others.
        notes: Sentences for the user.

    Examples:
        >>> fit = Estimate({"rho": 0.9}, notes=("The first year is left out.",))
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
        residuals: For a model that takes judgement, its past values by period and name: a table,
            or a function of no arguments that makes it. A round shows the last of them.
        notes: Sentences for the user.

    Examples:
        >>> solution = Solution({"rho": 0.9}, stable=True, details={"largest root": 0.9})
    """

    state: Any
    _: KW_ONLY
    stable: bool | None = None
    details: Mapping[str, float | int | str] = field(default_factory=dict)
    residuals: pd.DataFrame | Callable[[], pd.DataFrame] | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Forecast:
    """Paths from the period after the origin on.

    Attributes:
        paths: Point forecasts in data units (levels, not growth rates): a row per period, a
            column per series.
        draws: The predictive distribution in the same units, shaped (draw, period, series)
            with series in the order of `paths`.
        failures: The reason for each series that could not be forecast; the others stand.
        components: For a series that is a sum, such as GDP: what each term adds to it, in its
            units, by period from two years before the origin. Imports are negative.
        state: If responses depend on the baseline: a `Solution.state` for which `shock` deviates
            from this forecast. Without one, a scenario adds the usual response to it.
        notes: Sentences for the user.

    Examples:
        >>> forecast = Forecast(pd.DataFrame({"YER": [100.4, 100.9]}), failures={"URX": "No data."})
    """

    paths: pd.DataFrame
    _: KW_ONLY
    draws: NDArray[np.float64] | None = None
    failures: Mapping[str, str] = field(default_factory=dict)
    components: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    state: Any = field(default=None, repr=False)
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Response:
    """Deviations from baseline: per cent, or points for rates (interest rates at annual rates).

    Attributes:
        deviations: A row per period, indexed from 1, and a column per series, under its data
            name where it has one.
        lower, upper: The edges of a 90% band, shaped like `deviations`.
        units: By column: `percent` of the baseline, `points`, or `level` for the model's own
            units. A column that is left out follows the scale of its series.
        notes: Sentences for the user.

    Examples:
        >>> response = Response(pd.DataFrame({"YER": [-0.1, -0.3]}, index=[1, 2]))
    """

    deviations: pd.DataFrame
    _: KW_ONLY
    lower: pd.DataFrame | None = None
    upper: pd.DataFrame | None = None
    units: Mapping[str, ResponseUnit] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Replication:
    """A paper's numbers beside ours.

    Attributes:
        table: Columns `table,item,published,reproduced,tolerance,ok`, then any others. A row
            shown for information has neither `tolerance` nor `ok`. A column `source` says what
            `published` is: `paper` (the default), `peer` (another program), `own` (a second
            calculation of ours) or `calibrated` (a figure that the model was fitted to).
            Optionally, `is_estimate` marks coefficients, which have any `published_std_error`;
            and `page_row` and `page_column` place a figure in its table on the page.
        notes: Sentences for the user.
        charts: Our version of the paper's figures, each with its `title` and its `data`.

    Examples:
        >>> row = {"table": "1", "item": "rho", "published": 0.9, "reproduced": 0.91}
        >>> replication = Replication(pd.DataFrame([row | {"tolerance": 0.02, "ok": True}]))
    """

    table: pd.DataFrame
    _: KW_ONLY
    notes: tuple[str, ...] = ()
    charts: tuple[Chart, ...] = ()

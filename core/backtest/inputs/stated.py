"""Forecasts made elsewhere, as their source states them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

import pandas as pd

from macrorace.data.readers.options import DEFAULTS, ReadOptions

KEY = ["model", "variable", "origin", "horizon", "measure"]
# The measures that compare a level with an earlier one.
CHANGES = ("qoq", "annualised", "yoy", "q4_q4")


class Basis(StrEnum):
    """How the measure of a row is known."""

    # The table gives it, or the user gave it for this series.
    STATED = "stated"
    # It was given for every series, or is the publisher's custom. Rates are levels all the same.
    GENERAL = "general"
    # Nothing says, so it is growth since the origin, as in a race's own tables.
    ASSUMED = "assumed"
    # Nothing says, and only for a rate is it plain.
    UNKNOWN = "unknown"
    # macrorace wrote it. Levels are in the units of the data.
    OWN = "own"


@dataclass(frozen=True, eq=False, kw_only=True)
class Stated:
    """One source's forecasts.

    Attributes:
        label: How messages name the source.
        rows: `KEY`, `forecast`, `actual` and any quantiles, such as `q05`. Then `basis`; `yearly`
            for a calendar year, whose horizon counts to its end; the date of the `round`, if it is
            known; and `where` the row stands.
        in_data_units: True for Nixtla's table, whose outcomes vouch for its units.
        chosen: `--forecasts-measure`, by series.
        is_grid: True for a publisher's table of rounds.
        is_own: True for what `forecast` wrote. Its rows may have the `transform` of their series.
    """

    label: str
    rows: pd.DataFrame
    options: ReadOptions = DEFAULTS
    in_data_units: bool = False
    chosen: Mapping[str, str] = field(default_factory=dict)
    is_grid: bool = False
    is_own: bool = False
    summaries: Mapping[str, str] = field(default_factory=dict)
    caveats: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

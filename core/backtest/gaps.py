"""What a gap in the data costs: a filled value is no outcome, and a hole ends a history."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from macrorace.data.readers.spacing import carried_on
from macrorace.data.vintages import Vintages
from macrorace.spec import Frequency

Filled = Mapping[str, Sequence[pd.Period]]


def unfilled(frame: pd.DataFrame, filled: Filled) -> pd.DataFrame:
    """The series with NaN in the periods that were never published."""
    frame = frame.copy()
    for name, periods in filled.items():
        if name in frame:
            frame.loc[frame.index.isin(periods), name] = np.nan
    return frame


def unfilled_vintages(vintages: Vintages, filled: Filled) -> Vintages:
    """`unfilled`, in every vintage."""
    if not filled.keys() & vintages.tables.keys():
        return vintages
    tables = {}
    for name, table in vintages.tables.items():
        tables[name] = table.copy()
        tables[name].loc[table.index.isin(filled.get(name, ()))] = np.nan
    return replace(vintages, tables=tables)


def filled_from_the_past(data: pd.DataFrame, filled: Filled) -> pd.DataFrame:
    """The data up to an origin, where no filled value leans on what came after that origin."""
    for name in data.columns.intersection(list(filled)):
        unpublished = data.index.isin(filled[name])
        start = np.flatnonzero(~unpublished).max(initial=-1) + 1
        if start == len(data):
            continue
        values = data[name].to_numpy(float, copy=True)
        for row in range(start, len(values)):
            values[row] = carried_on(values[:row], Frequency.of(data.index).per_year)
        data = data.assign(**{name: values})
    return data


def after_the_last_hole(data: pd.DataFrame, holed: Collection[str]) -> pd.DataFrame:
    """The data up to an origin, with only the last unbroken run of each `holed` series.

    A hole that lies after the origin is not in these data, and so costs nothing.
    """
    for name in data.columns.intersection(list(holed)):
        known = np.flatnonzero(data[name].notna())
        starts = known[1:][np.diff(known) > 1]
        if len(starts):
            data = data.assign(**{name: data[name].where(np.arange(len(data)) >= starts[-1])})
    return data

"""From names, files and DataFrames to one data set."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from macrorace.data.builtin import BUILTIN
from macrorace.spec import Dataset
from macrorace.spec.errors import unknown


@dataclass(frozen=True)
class ReadOptions:
    columns: Mapping[str, str] = field(default_factory=dict)
    transforms: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    dates: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None


def read_paths(source: str | Path | pd.DataFrame, options: ReadOptions = ReadOptions()) -> pd.DataFrame:
    if not isinstance(source, pd.DataFrame):
        source = pd.read_csv(source, index_col=0, float_precision="round_trip")
    elif "period" in source:
        source = source.set_index("period")
    return source.set_axis(pd.PeriodIndex(source.index, freq="Q", name="period")).astype(float)


def load(
    sources: Sequence[str | Path | pd.DataFrame | Dataset],
    options: ReadOptions = ReadOptions(),
    offered: Mapping[str, Callable[[], Dataset]] = {},
) -> Dataset:
    source, named = sources[0], {**offered, **BUILTIN}
    if isinstance(source, Dataset):
        return source
    if isinstance(source, pd.DataFrame):
        return Dataset("DataFrame", read_paths(source))
    if isinstance(source, str) and source in named:
        return named[source]()
    if not Path(source).exists():
        raise unknown("data set or file", str(source), named)
    return Dataset(Path(source).name, read_paths(source))


def catalogue(offered: Mapping[str, Callable[[], Dataset]] = {}) -> pd.DataFrame:
    return pd.DataFrame({"name": [*BUILTIN, *offered]})

"""What the user assumes about the periods ahead: paths of their own, or the outcomes."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from macrorace.api.sample import ModelSample
from macrorace.backtest.inputs.entries import realised_series
from macrorace.backtest.settings import read_options
from macrorace.data.load import read_paths
from macrorace.spec import Frequency, InputError


class Assumptions:
    """The user's conditions, read once for each frequency that a model asks for."""

    def __init__(self, source: Any, given: Mapping[str, Any]) -> None:
        self._source = source
        self._options = read_options(given)
        self._paths: dict[Frequency, pd.DataFrame] = {}

    def paths(self, sample: ModelSample) -> pd.DataFrame | None:
        if self._source is None:
            return None
        frequency = sample.frequency
        if frequency not in self._paths:
            paths = read_paths(self._source, self._options, frequency)
            self._paths[frequency] = paths.dropna(how="all")
        paths = self._paths[frequency]
        if sample.origin is not None and (paths.index <= sample.origin).any():
            raise InputError(
                f"Conditions must lie after the origin {sample.origin}, "
                f"but begin in {paths.index[0]}."
            )
        return paths


def with_realised(sample: ModelSample, exogenous: str) -> ModelSample:
    """The sample, whose model is told the outcomes of its exogenous series if that is asked."""
    names = realised_series(sample.model, sample.dataset.frame, exogenous)
    return replace(sample, entry=replace(sample.entry, realised=names))


def check_realised(sample: ModelSample) -> None:
    names = sample.entry.realised
    if names and not any(name in sample.later for name in names):
        raise InputError(
            f"The data hold no outcomes after {sample.origin}. Give an earlier --origin."
        )

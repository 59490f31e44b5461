"""The outcomes of exogenous series, as conditions."""

from dataclasses import replace

from macrorace.api.sample import ModelSample
from macrorace.backtest.inputs.entries import realised_series
from macrorace.spec import InputError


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

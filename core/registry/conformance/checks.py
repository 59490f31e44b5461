"""Small named checks that a plugin keeps the contract in `macrorace.spec.hooks`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from macrorace.data import scale_of
from macrorace.data.load import load, without_hindsight
from macrorace.data.monthly import MonthlyData, read_monthly
from macrorace.data.readers.options import ReadOptions
from macrorace.data.vocabulary import default_targets
from macrorace.registry.conformance import experiments
from macrorace.registry.conformance.experiments import HORIZON, Case, same
from macrorace.registry.discovery import Registry
from macrorace.registry.plugin import Plugin
from macrorace.registry.sandbox import Sandbox
from macrorace.spec import Forecast, Frequency, InputError, ModelError
from macrorace.spec.errors import unknown

T = TypeVar("T")
_TIMEOUT = 600
_ZERO = 1e-6
_LONG = 15 * HORIZON


class _NotRunError(Exception):
    """The check does not apply, or rests on one that failed."""


@dataclass
class _Subject:
    """`raw` is all of the data, and `everything` adds the series that the model derives."""

    model: Plugin
    case: Case
    raw: pd.DataFrame
    everything: pd.DataFrame
    sandbox: Sandbox
    months: MonthlyData | None = None

    def run(self, experiment: Callable[[Case], T]) -> T:
        return self.sandbox.call(experiment, self.case, timeout=_TIMEOUT)

    def afresh(self, experiment: Callable[[Case], T], *before: Case) -> T:
        """In a new process, which first forecasts the cases in `before`."""
        with Sandbox() as sandbox:
            for case in before:
                sandbox.call(experiments.forecast, case, timeout=_TIMEOUT)
            return sandbox.call(experiment, self.case, timeout=_TIMEOUT)

    @cached_property
    def first(self) -> Forecast | ModelError:
        if not self.case.targets:
            raise _NotRunError("The model forecasts no series.")
        try:
            return self.run(experiments.forecast)
        except ModelError as error:
            return error

    def baseline(self) -> Forecast:
        if isinstance(self.first, ModelError):
            raise _NotRunError(f"There is no forecast: {self.first}")
        return self.first

    @cached_property
    def repeats(self) -> bool:
        return same(self.baseline(), self.run(experiments.forecast))

    @cached_property
    def reproducible(self) -> bool:
        """A second run that differs may be state and not chance; a new process tells which."""
        return self.repeats or same(self.baseline(), self.afresh(experiments.forecast))

    def comparable(self) -> Forecast:
        if not self.reproducible:
            raise _NotRunError("Forecasts cannot be compared until same_seed passes.")
        return self.baseline()

    def examine(self, experiment: Callable[[Case], T]) -> T:
        if self.case.targets:
            self.baseline()
        return self.run(experiment)

    def compare(self, experiment: Callable[[Case], T]) -> T:
        self.comparable()
        return self.run(experiment)


def _shapes(subject: _Subject) -> str | None:
    if isinstance(forecast := subject.first, ModelError):
        return str(forecast)
    covered = {*forecast.paths.columns, *forecast.failures}
    if absent := [name for name in subject.case.targets if name not in covered]:
        return f"There is neither a forecast nor a failure for {', '.join(absent)}."
    if set(subject.case.targets) <= set(forecast.failures):
        return f"Every target failed: {next(iter(forecast.failures.values()))}"
    return None


def _forecast_targets(subject: _Subject) -> list[str]:
    forecast = subject.baseline()
    return [t for t in subject.case.targets if t in forecast.paths and t not in forecast.failures]


def _finite(subject: _Subject) -> str | None:
    forecast = subject.baseline()
    scale = scale_of(subject.case.data, subject.case.transforms)
    for name in _forecast_targets(subject):
        values = forecast.paths[name].to_numpy()
        if forecast.draws is not None:
            values = np.append(values, forecast.draws[..., list(forecast.paths).index(name)])
        if not np.isfinite(scale.encode_array(values[:, None], [name])).all():
            return f"{name} has forecasts or draws that are NaN, infinite, or not positive levels."
    return None


def _same_seed(subject: _Subject) -> str | None:
    return None if subject.reproducible else "Two runs differ. Take all randomness from `seed`."


def _no_state(subject: _Subject) -> str | None:
    baseline = subject.comparable()
    later = replace(subject.case, data=subject.everything.iloc[: len(subject.case.data) + HORIZON])
    later = _with_months(later, subject.months)
    if subject.repeats and same(baseline, subject.afresh(experiments.forecast, later)):
        return None
    return "A forecast depends on what ran before it. Keep what is learnt in the Estimate."


def _no_look_ahead(subject: _Subject) -> str | None:
    baseline, case = subject.comparable(), subject.case
    if subject.model.has("derive"):
        ahead = partial(experiments.derived_looks_ahead, everything=subject.raw)
        if problem := subject.run(ahead):
            return problem
    if not same(baseline, subject.afresh(experiments.forecast_with_altered_future)):
        if case.monthly is not None:
            return (
                "The forecast changes with data that were not yet published. Use only the "
                "arguments `data` and `monthly`."
            )
        return "The forecast changes with data after the origin. Use only the `data` argument."
    # This catches later data that came by a route which the experiment above cannot alter.
    scale = scale_of(case.data, case.transforms)
    for name in _forecast_targets(subject):
        outcome = scale.encode(subject.everything[[name]]).to_numpy()[len(case.data) - 1 :]
        errors = scale.encode(baseline.paths[[name]]).to_numpy() - outcome[1 : HORIZON + 1]
        if np.abs(errors).max() < 1e-3 * np.abs(np.diff(outcome[: HORIZON + 1], 2, axis=0)).max():
            return f"The forecast of {name} is the outcome itself. Use only the `data` argument."
    return None


def _zero_shock(subject: _Subject) -> str | None:
    largest = subject.examine(experiments.largest_zero_response)
    if largest is None:
        raise _NotRunError("The model takes no shocks.")
    return f"A shock of size zero gives a response of {largest:.3g}." if largest > _ZERO else None


_CHECKS: Mapping[str, Callable[[_Subject], str | None]] = {
    "hooks": lambda _: None,  # A plugin whose hooks are wrong does not load.
    "shapes": _shapes,
    "finite": _finite,
    "same_seed": _same_seed,
    "inputs_unchanged": lambda subject: subject.compare(experiments.changed_inputs),
    "no_state": _no_state,
    "no_look_ahead": _no_look_ahead,
    "any_horizon": lambda subject: subject.compare(experiments.horizon_matters),
    "picklable": lambda subject: subject.examine(experiments.unpicklable),
    "zero_shock": _zero_shock,
}
CHECKS = tuple(_CHECKS)


def _with_months(case: Case, months: MonthlyData | None) -> Case:
    """The case as seen two months after its origin, when the first of them is out."""
    if months is None:
        return case
    day = (case.data.index[-1].asfreq("M", "end") + 2).asfreq("D", "end")
    known = months.as_of(day, lambda _: 1)
    if known.empty:
        raise InputError(f"{months.name} holds nothing that was published by {day}.")
    return replace(case, monthly=known, transforms={**months.transforms, **case.transforms})


def _monthly_data(registry: Registry, model: Plugin, monthly: Any) -> MonthlyData | None:
    if monthly is None:
        return None
    if not model.takes("estimate", "monthly"):
        raise InputError(f"The estimate hook of {model.name} has no argument `monthly`.")
    sources = monthly if isinstance(monthly, list | tuple) else [monthly]
    return read_monthly(sources, ReadOptions(), registry.datasets())


def _subject(
    registry: Registry,
    model: Plugin,
    data: Any,
    monthly: Any,
    options: Mapping[str, Any],
    sandbox: Sandbox,
) -> _Subject:
    about = model.description
    if data is None and model.takes("estimate", "monthly") and about.default_data in (None, "us"):
        data = "us"
        monthly = "us_monthly" if monthly is None else monthly
    months = _monthly_data(registry, model, monthly)
    empty = pd.DataFrame(index=pd.PeriodIndex([], freq=Frequency(about.frequencies[0]).code))
    case = Case(registry.sources[model.name], model.name, model.options(options), empty, {}, ())
    if about.forecasts == ():
        if about.calibrated:
            return _Subject(model, case, empty, empty, sandbox)
        raise InputError(f"{model.name} forecasts no series, and the checks need a forecast.")
    data = (about.default_data or "euro_area") if data is None else data
    reading = ReadOptions(frequency=about.frequencies[0] if len(about.frequencies) == 1 else None)
    sources = data if isinstance(data, list | tuple) else [data]
    dataset = without_hindsight(load(sources, reading, registry.datasets()))
    frame = raw = dataset.frame
    if reason := model.lacks(raw) or model.lacks_months(months is not None):
        raise InputError(f"{model.name} cannot be checked on {dataset.name}; use --data. {reason}")
    if model.has("derive"):
        derived = sandbox.call(experiments.derive, replace(case, data=raw), timeout=_TIMEOUT)
        frame = raw.join(derived.drop(columns=raw.columns, errors="ignore"))
    # The window ends before any ragged edge, unless it would then be too short to fit on.
    window = frame.iloc[: -HORIZON * (3 if len(frame) >= _LONG else 1)].dropna(axis=1, how="all")
    usable = [
        str(name) for name in window.iloc[-1:].dropna(axis=1) if model.can_forecast(str(name))
    ]
    if not usable:
        raise InputError(
            f"{dataset.name} is too short, or holds nothing that {model.name} forecasts."
        )
    transforms = {**dataset.transforms, **about.transforms}
    case = replace(case, data=window, transforms=transforms, targets=default_targets(usable))
    case = _with_months(case, months)
    return _Subject(model, case, raw, frame[window.columns], sandbox, months)


def _outcome(name: str, subject: _Subject) -> tuple[str, str, str]:
    try:
        problem = _CHECKS[name](subject)
    except _NotRunError as reason:
        return name, "not run", str(reason)
    except ModelError as error:
        problem = str(error)
    return name, "failed" if problem else "passed", problem or ""


def check(
    model: Any,
    *,
    only: str | Sequence[str] | None = None,
    data: Any = None,
    monthly: Any = None,
    options: Mapping[str, Any] | None = None,
    plugins: Any = None,
    strict: bool = False,
) -> pd.DataFrame:
    """Check that a plugin keeps the contract of the hooks.

    Args:
        model, data, monthly, options, plugins: As in `estimate`.
        only: Some of the names in `CHECKS`; by default, all.
        strict: Raise `AssertionError` on a failure, for use in tests.

    Returns:
        `check,result,detail`. A result is `passed`, `failed` or `not run`.

    Examples:
        >>> macrorace.check("random_walk", only="shapes")["result"].tolist()
        ['passed']
    """
    names = CHECKS if only is None else (only,) if isinstance(only, str) else tuple(only)
    if stray := [name for name in names if name not in CHECKS]:
        raise unknown("check", stray[0], CHECKS)
    extra = plugins if isinstance(plugins, list | tuple) else [plugins] * (plugins is not None)
    registry = Registry(extra)
    known_broken = len(registry.broken)
    try:
        found = registry.get(model)
    except InputError as error:
        if len(registry.broken) == known_broken and not registry.why_broken(str(model)):
            raise
        rows = [("hooks", "failed", str(error))]
    else:
        with Sandbox() as sandbox:
            subject = _subject(registry, found, data, monthly, options or {}, sandbox)
            rows = [_outcome(name, subject) for name in names]
    if strict and (failed := [f"{row[0]}: {row[2]}" for row in rows if row[1] == "failed"]):
        raise AssertionError("\n".join(failed))
    return pd.DataFrame(rows, columns=["check", "result", "detail"])

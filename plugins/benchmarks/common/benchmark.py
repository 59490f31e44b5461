"""The hooks that all benchmarks share. A model only says how to fit one target."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import TypeVar
from zlib import crc32

import numpy as np
import pandas as pd

from macrorace.spec import (
    Description,
    Estimate,
    Forecast,
    Frequency,
    InputError,
    ModelError,
    Note,
    Response,
    Scale,
    Scenario,
    Solution,
    UnsupportedError,
)
from macrorace.toolkit import Array
from macrorace_plugins.benchmarks.common import shocks
from macrorace_plugins.benchmarks.common.fit import (
    EXPLOSIVE,
    BenchmarkFit,
    Fitter,
    diagnostic_table,
    parameter_table,
)
from macrorace_plugins.benchmarks.common.options import Options
from macrorace_plugins.benchmarks.common.window import ScoredWindow

# Checks the options, does the work that targets share, and returns the function that fits one.
Prepare = Callable[[ScoredWindow, Options], Fitter]

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class _KeptFitter:
    """The function that fitted the targets, with the work that they shared. It does not travel."""

    fit_one: Fitter | None = None

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _KeptFitter, ()


@dataclass(frozen=True, eq=False)
class BenchmarkState:
    """The state of an estimate and of its solution.

    Attributes:
        options: Those of the fits, with the usual values for the frequency filled in.
        warnings: What `solve` found, to be repeated with each forecast.
    """

    fits: Mapping[str, BenchmarkFit]
    failures: Mapping[str, str]
    window: ScoredWindow
    options: Options
    warnings: tuple[str, ...] = ()
    fitter: _KeptFitter = field(default_factory=_KeptFitter)


class Benchmark:
    """A plugin that fits each target on its own, so that one failure leaves the others.

    `by_frequency` gives the options that are not set their annual, quarterly and monthly values.
    """

    def __init__(
        self, description: Description, prepare: Prepare, **by_frequency: tuple[int, int, int]
    ) -> None:
        self._description = replace(
            description,
            kind="benchmark",
            scenarios=(shocks.IMPULSE,),
            frequencies=tuple(frequency.value for frequency in Frequency),
        )
        self._prepare = prepare
        self._by_frequency = {"max_lags": (2, 4, 12), **by_frequency}

    def describe(self) -> Description:
        return self._description

    def estimate(
        self, data: pd.DataFrame, targets: tuple[str, ...], scale: Scale, options: Options
    ) -> Estimate:
        window = ScoredWindow(data, scale, all_trending=options.get("form", "auto") != "auto")
        place = list(Frequency).index(window.frequency)
        usual = {
            k: values[place] for k, values in self._by_frequency.items() if options.get(k) is None
        }
        options = {**options, **usual}
        fit_one = self._prepare(window, options)
        fits, failures = {}, {}
        for target in targets:
            try:
                fits[target] = fit_one(target)
            except (ModelError, np.linalg.LinAlgError) as error:
                failures[target] = str(error)
        if not fits:
            raise ModelError(" ".join(_explain(failures)) or "There is no target to fit.")
        early = tuple(
            f"{target} ends in {window.periods[-1 - gap]}, so its forecast starts from there."
            for target in fits
            if (gap := window.gap(target))
        )
        remarks = tuple(f"{name}: {text}." for name, fit in fits.items() if (text := fit.remark()))
        if "form" in self._description.options:
            other = self._description.options["form"].choices[1]
            remarks += tuple(
                f"{target}: the series is stationary, so it is modelled in levels; "
                f"the option form={other} sets this rule aside."
                for target, fit in fits.items()
                if window.is_stationary(target) and not fit.overrides_form()
            )
        return Estimate(
            BenchmarkState(fits, failures, window, options, fitter=_KeptFitter(fit_one)),
            parameters=partial(parameter_table, fits),
            diagnostics=partial(diagnostic_table, fits),
            notes=_explain(failures) + early + remarks,
        )

    def solve(self, estimate: Estimate) -> Solution:
        state: BenchmarkState = estimate.state
        shared = _invert(state.fits)
        roots = {fit: fit.largest_root() for fit in shared}
        explosive = {fit: targets for fit, targets in shared.items() if roots[fit] > EXPLOSIVE}
        warnings = tuple(_explosive_note(targets) for targets in explosive.values())
        labels = {
            target: f"{fit.label}; largest root {roots[fit]:.3f}"
            for target, fit in state.fits.items()
        }
        return Solution(
            replace(state, warnings=warnings),
            stable=not explosive,
            details={"largest_root": max(roots.values()), **labels},
            notes=warnings,
        )

    def forecast(self, solution: Solution, horizon: int, draws: int, seed: int) -> Forecast:
        return _forecast(solution.state, horizon, draws, seed, {})

    def shock(self, solution: Solution, scenario: Scenario) -> Response:
        state: BenchmarkState = solution.state
        return shocks.respond(self._description.name, state.fits, state.window, scenario)


class ConditionalBenchmark(Benchmark):
    """A benchmark whose fits are linear in their innovations, and so take conditions.

    A series may be in the systems of several targets, each with its own forecast of it. The
    model's forecast is that of the series' own system. So the news in a condition is its distance
    from that one, and every system gets the same news.
    """

    def forecast(
        self,
        solution: Solution,
        horizon: int,
        draws: int,
        seed: int,
        conditions: pd.DataFrame | None = None,
    ) -> Forecast:
        state: BenchmarkState = solution.state
        held = {} if conditions is None else self._read_conditions(state, conditions)
        result = _forecast(state, horizon, draws, seed, self._by_fit(state, held))
        unmoved = {
            target: ", ".join(lacking)
            for target, fit in state.fits.items()
            if (lacking := [name for name in held if name not in fit.names])
        }
        notes = tuple(
            Note(
                "unmoved",
                names,
                f"The condition on {lacking} does not move {names}, whose system lacks it.",
            )
            for lacking, names in _group(unmoved)
        )
        return replace(result, notes=result.notes + notes)

    def _by_fit(
        self, state: BenchmarkState, held: Mapping[str, Array]
    ) -> dict[BenchmarkFit, dict[str, Array]]:
        """The paths that each fit must hold: its own forecast of a series, plus the news."""
        if not held:
            return {}
        reach = max(len(path) for path in held.values())
        baseline = cache(partial(_baseline, state, reach))
        own_fits = self._own_fits(state, list(held))
        paths: dict[BenchmarkFit, dict[str, Array]] = {}
        for fit in _invert(state.fits):
            paths[fit] = {}
            for name in fit.names:
                if name not in held:
                    continue
                paths[fit][name] = held[name]
                own = own_fits.get(name, fit)
                if own.names != fit.names:
                    disagreement = baseline(fit)[name] - baseline(own)[name]
                    paths[fit][name] = held[name] + np.nan_to_num(disagreement, posinf=0, neginf=0)
        return paths

    def _own_fits(self, state: BenchmarkState, names: list[str]) -> dict[str, BenchmarkFit]:
        """The fit that each series has as a target, or would have, unless that fails."""
        fits = dict(state.fits)
        others = [name for name in names if name not in fits]
        if others:
            fit_one = state.fitter.fit_one or self._prepare(state.window, state.options)
            for name in others:
                with suppress(ModelError, np.linalg.LinAlgError):
                    fits[name] = fit_one(name)
        return fits

    def _read_conditions(self, state: BenchmarkState, conditions: pd.DataFrame) -> dict[str, Array]:
        """Each held series on the scored scale, from the first quarter after the origin."""
        present = conditions.notna().to_numpy()
        rows, columns = np.nonzero(present)
        given = conditions.take(np.unique(rows)).take(np.unique(columns), axis=1)
        if given.empty:
            return {}
        if given.index.min() <= state.window.origin:
            raise InputError(f"Conditions must start after the origin, {state.window.origin}.")
        given = given.reindex(pd.period_range(state.window.origin + 1, given.index.max()))
        levels = given.to_numpy(float)
        encoded = state.window.scale.encode_array(levels, list(given.columns))
        modelled = {name for fit in state.fits.values() for name in fit.names}
        for column, name in enumerate(given.columns):
            if name not in modelled:
                systems = "variables" in self._description.options
                reason = "in none of its systems. Add it to the option 'variables'"
                raise UnsupportedError(
                    f"{self._description.name} cannot hold {name}, which is "
                    f"{reason if systems else 'not among its targets'}.",
                    series=given.columns.difference(list(modelled)),
                )
            if not np.isfinite(encoded[~np.isnan(levels[:, column]), column]).all():
                raise InputError(f"The condition on {name} must be finite, and positive if logged.")
        return dict(zip(given.columns, encoded.T, strict=True))


def _explosive_note(targets: list[str]) -> Note:
    """Without the root's value, so that a race can count the origins with the same note."""
    names = ", ".join(targets)
    text = f"The fit of {names} has an explosive root; its forecast is kept."
    return Note("unstable", names, text)


def _forecast(
    state: BenchmarkState,
    horizon: int,
    draws: int,
    seed: int,
    held: Mapping[BenchmarkFit, Mapping[str, Array]],
) -> Forecast:
    columns = {target: column for column, target in enumerate(state.fits)}
    scored = np.empty((1 + draws, horizon, len(columns)))
    caveats = {}
    for fit, targets in _invert(state.fits).items():
        known = _known(state, fit, horizon, held.get(fit, {}))
        # A stream for each fit, so that its draws do not depend on the other targets.
        rng = np.random.default_rng([seed % 2**64, crc32(",".join(fit.names).encode())])
        with np.errstate(over="ignore", invalid="ignore"):
            point, paths = fit.project(len(known), draws, rng, known)
        ahead = slice(fit.gap, fit.gap + horizon)
        for target in targets:
            scored[0, :, columns[target]] = point[ahead, fit.names.index(target)]
            scored[1:, :, columns[target]] = paths[:, ahead, fit.names.index(target)]
            if caveat := fit.caveat(len(known)):
                caveats[target] = caveat
    values = state.window.scale.decode_array(scored, list(columns))
    # Back on the scored scale, so that a level that has underflowed to zero counts too.
    sound = np.isfinite(state.window.scale.encode_array(values[0], list(columns)))
    finite = np.asarray(sound.all(axis=0))
    kept = [target for target, column in columns.items() if finite[column]]
    lost = dict.fromkeys(sorted(columns.keys() - kept), "the forecast explodes")
    index = pd.period_range(state.window.origin + 1, periods=horizon, name="period")
    return Forecast(
        pd.DataFrame(values[0][:, finite], index=index, columns=kept),
        draws=values[1:, :, finite] if draws else None,
        failures={**state.failures, **lost},
        notes=state.warnings + tuple(f"{names}: {text}." for text, names in _group(caveats)),
    )


def _baseline(state: BenchmarkState, horizon: int, fit: BenchmarkFit) -> dict[str, Array]:
    """A fit's point forecast of each of its series without conditions, on the scored scale."""
    known = _known(state, fit, horizon, {})
    with np.errstate(over="ignore", invalid="ignore"):
        point = fit.project(len(known), 0, np.random.default_rng(0), known)[0]
    return dict(zip(fit.names, point[fit.gap :].T, strict=True))


def _known(
    state: BenchmarkState, fit: BenchmarkFit, horizon: int, held: Mapping[str, Array]
) -> Array:
    """The values after a fit's sample that are given: data up to the origin, then conditions."""
    reach = max([horizon, *(len(held[name]) for name in fit.names if name in held)])
    known = np.full((fit.gap + reach, len(fit.names)), np.nan)
    for column, name in enumerate(fit.names):
        recent = state.window.select([name])[:, 0]
        path = np.append(recent[len(recent) - fit.gap :], held.get(name, []))
        known[: len(path), column] = path
    return known


def _invert(by_target: Mapping[str, Value]) -> dict[Value, list[str]]:
    """Each distinct value, with the targets that share it."""
    targets: dict[Value, list[str]] = {}
    for target, value in by_target.items():
        targets.setdefault(value, []).append(target)
    return targets


def _group(texts: Mapping[str, str]) -> list[tuple[str, str]]:
    return [(text, ", ".join(names)) for text, names in _invert(texts).items()]


def _explain(failures: Mapping[str, str]) -> tuple[str, ...]:
    return tuple(f"{names} could not be fitted: {text}." for text, names in _group(failures))

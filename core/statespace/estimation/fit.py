"""Estimating a model on one window, and the tables that describe the result."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from macrorace.spec import InputError, ModelError, Note, Scale
from macrorace.statespace.compiled import StateSpaceModel
from macrorace.statespace.estimation import remarks
from macrorace.statespace.estimation.mode import Mode, find_mode
from macrorace.statespace.estimation.peaks import Peak, other_peaks
from macrorace.statespace.estimation.posterior import FilterData, Posterior
from macrorace.statespace.estimation.sample import ObservedSample, make_window
from macrorace.statespace.estimation.sampler import Summary, sample_or_read
from macrorace.statespace.estimation.sizes import SizesPosterior, sizes_posterior
from macrorace.statespace.settings import StateSpaceSettings
from macrorace.statespace.solver.policy import UNIT, Policy, solve_once
from macrorace.statespace.solver.steady import run
from macrorace.statespace.solver.uniqueness import refuse_arbitrary
from macrorace.toolkit.arrays import Array

_BAND_DRAWS = 500


@dataclass(frozen=True, eq=False, kw_only=True)
class PosteriorFit:
    """The state of an estimate, and of its solution.

    Attributes:
        point: The free parameters in use: the mode, the posterior mean if the option `point`
            asks for that, or values from the file if `stated`.
        held: The values that the user gave.
        mode, summary: None where there was no search, and no sampling.
    """

    model: StateSpaceModel
    settings: StateSpaceSettings
    targets: tuple[str, ...]
    scale: Scale
    window: ObservedSample | None
    posterior: Posterior
    held: Mapping[str, float]
    point: Array
    stated: bool
    mode: Mode | None
    summary: Summary | None
    was_given_data: bool

    @cached_property
    def policy(self) -> Policy:
        if self.mode is None and not isinstance(self.posterior, SizesPosterior):
            return solve_once(self.model.system, self.values)
        return self.posterior.solve(self.point)

    @property
    def values(self) -> Array:
        values = self.posterior.values.copy()
        if not isinstance(self.posterior, SizesPosterior):
            values[self.posterior.positions] = self.point
        return values

    @property
    def estimate(self) -> Array:
        """The free parameters as `estimate` reports them: never the posterior mean."""
        if self.stated or self.mode is None:
            return self.point
        return self.mode.point

    @property
    def at_mean(self) -> bool:
        return self.summary is not None and not self.stated and self.settings.point == "mean"

    @cached_property
    def peaks(self) -> list[Peak]:
        return [] if self.mode is None else other_peaks(self.mode, self.summary)

    def on_own_data(self, seed: int) -> "PosteriorFit":
        """The fit to the sample that the file names, in place of its calibration."""
        written = self.model.written
        assert written.data is not None
        return fit_model(
            self.model,
            written.data(),
            targets=self.targets,
            scale=self.scale,
            settings=self.settings.for_own_data(written),
            held=self.held,
            published=False,
            seed=seed,
        )

    def require_window(self) -> ObservedSample:
        if self.window is None:
            cause = "none are given" if self.model.observables.names else "it observes no series"
            advice = ""
            if self.was_given_data and self.model.written.workflow.horizon:
                advice = " --paper gives the file's own forecast."
            raise InputError(f"For this {self.model.name} needs data, and {cause}.{advice}")
        return self.window

    def parameter_draws(self, seed: int) -> Array:
        """Draws for bands: from the chains, or else from the normal approximation at the mode."""
        if self.summary is not None:
            return self.summary.draws[:: len(self.summary.draws) // _BAND_DRAWS]
        if self.mode is None:
            return np.empty((0, len(self.point)))
        centre, root = self.mode.normal_approximation()
        steps = np.random.default_rng(seed).standard_normal((_BAND_DRAWS, len(centre))) @ root.T
        return self.posterior.coordinates.decode(centre + steps)[0]

    def notes(self) -> tuple[str, ...]:
        notes = list(self.model.written.notes)
        if isinstance(self.posterior, SizesPosterior):
            notes.append(
                "The calibration is kept. The sizes of the shocks, taken as independent, and of "
                "the measurement errors are estimated."
            )
        if self.settings.initial == "auto" and self.posterior.data.initial == "diffuse":
            notes.append("The model has a unit root, so the filter has a diffuse start.")
        if self.window is not None and self.settings.method == "fixed":
            notes.append("Nothing is estimated, as method=fixed: these are the initial values.")
        if self.window is not None and self.settings.method == "calibrated":
            notes.append("Nothing is estimated, as method=calibrated: these are the file's values.")
        if self.settings.samples and self.summary is None:
            cause = "no data" if self.window is None else "no free parameter"
            notes.append(Note("method", "", f"Nothing is sampled, as the model has {cause}."))
        if self.mode is not None and not self.stated:
            notes += remarks.on_bounds(self.mode)
        if self.summary is not None:
            notes += remarks.on_chains(self.summary, self.posterior.free, self.settings.store)
        for peak in self.peaks:
            assert self.mode is not None
            notes.append(remarks.on_peak(peak, self.mode, peak is self.peaks[0]))
        notes += self._workflow_notes()
        if self.at_mean:
            notes.append("The parameters in use are the posterior means; point=mode changes that.")
        return tuple(notes)

    def _workflow_notes(self) -> list[Note]:
        """Where these parameters are not those with which the file's own estimation ends."""
        workflow = self.model.written.workflow
        line = workflow.estimation_line
        if line is not None and self.window is None and self.model.priors:
            text = (
                f"Line {line} estimates the model. Responses and moments are at the calibration "
                "unless --paper is given."
            )
            return [Note("calibration", "", text)]
        bayesian = any(prior.family != "flat" for prior in self.posterior.priors.values())
        if workflow.asks_for_draws and bayesian and self.window is not None and not self.summary:
            text = f"Line {line} also samples the posterior. Add --option method=nuts for that."
            return [Note("method", "", text)]
        return []

    def parameters(self) -> pd.DataFrame:
        """A row for each parameter with a prior, or for all if none has one.

        One that was held has no standard error.
        """
        free, priors = list(self.posterior.free), {**self.model.priors, **self.posterior.priors}
        values = dict(zip(self.model.system.parameters, self.values, strict=True))
        values |= zip(free, self.estimate, strict=True)
        if self.model.written.calibrated and not priors:
            values = dict(zip(values, self.policy.cells[self.model.system.outputs], strict=True))
        names = list(priors or (values if self.model.written.calibrated else ()))
        table = pd.DataFrame({"estimate": [values[name] for name in names]}, names, dtype=float)
        table["std_error"] = np.nan
        table["prior"] = [priors[name].label if priors else "calibrated" for name in names]
        if self.mode is not None and not self.stated:
            with suppress(ModelError):  # `diagnostics` says so
                table.loc[free, "std_error"] = self.mode.standard_errors()
        if self.summary is not None:
            columns = {"r_hat": self.summary.r_hat, "ess": self.summary.ess}
            table = table.join(pd.DataFrame({**self.summary.moments, **columns}, index=free))
        table = table.rename_axis("parameter").reset_index()
        table.insert(0, "equation", self.model.name)
        return table

    def _log_prior(self) -> float:
        """Of the free parameters. With nothing estimated, the user wants the whole posterior."""
        posterior, point = self.posterior, self.estimate
        if self.model.priors and (not posterior.free or self.settings.keeps_values):
            posterior = replace(posterior, priors=self.model.priors)
            point = self.values[posterior.positions]
        if ((point < posterior.coordinates.lower) | (point > posterior.coordinates.upper)).any():
            return -np.inf
        with np.errstate(all="ignore"):  # on a bound, the density may be zero
            return float(np.nan_to_num(posterior.log_prior(point)[0], nan=-np.inf, neginf=-np.inf))

    def diagnostics(self) -> pd.DataFrame:
        name, rows = self.model.name, []
        if self.window is not None:
            filtered = self.posterior.filter(self.estimate)
            presample = self.posterior.data.presample
            prior = self._log_prior()
            rows += [
                (name, "observations", len(self.window.cycle) - presample),
                (name, "log_likelihood", filtered.log_likelihood),
                (name, "log_prior", prior),
                (name, "log_posterior_kernel", filtered.log_likelihood + prior),
            ]
            errors = np.sqrt(np.nanmean(filtered.forecast_errors()[presample:] ** 2, axis=0))
            rows += [
                (n, "rmse", e) for n, e in zip(self.model.observables.names, errors, strict=True)
            ]
        if self.mode is not None and not self.stated:
            try:
                rows.append((name, "laplace_log_marginal_likelihood", self.mode.laplace()))
            except ModelError:
                rows.append((name, "hessian_is_definite", 0.0))
        if self.summary is not None:
            rows += [
                (name, "harmonic_mean_log_marginal_likelihood", self.summary.harmonic_mean),
                (name, "acceptance_rate", self.summary.acceptance),
                (name, "largest_r_hat", self.summary.r_hat.max()),
                (name, "smallest_ess", self.summary.ess.min()),
            ]
            if "diverging" in self.summary.chains.statistics:
                divergent = self.summary.chains.statistics["diverging"].sum()
                rows.append((name, "divergent_paths", divergent))
        for peak in self.peaks[:1]:
            rows.append((name, "second_peak_log_posterior_kernel", peak.mode.log_kernel))
            if peak.shares is not None:
                rows.append((name, "second_peak_share", peak.shares.mean()))
        return pd.DataFrame(rows, columns=["equation", "statistic", "value"])


def _filter_data(
    model: StateSpaceModel,
    window: ObservedSample | None,
    settings: StateSpaceSettings,
    start: Array,
) -> FilterData:
    if window is None:
        return FilterData(np.empty((0, 0)), np.empty((0, 0)), 0, "stationary")
    initial = settings.initial
    if initial == "auto":
        # Settled once, so that a search cannot gain by walking up to a unit root.
        try:
            unit_root = solve_once(model.system, start).roots[0].max(initial=0) > 1 - UNIT
        except ModelError:  # Whatever needs the solution reports that there is none.
            unit_root = False
        initial = "diffuse" if unit_root else "stationary"
    return FilterData(window.cycle, window.times, settings.presample, initial)


def _check_sizes(model: StateSpaceModel, values: Array) -> None:
    """A negative standard deviation would turn every response upside down."""
    cells = run(model.system, values)[model.system.stds]
    for shock, size in zip(model.system.shocks, cells, strict=True):
        if size < 0:
            raise InputError(f"The standard deviation of {shock} is negative ({size:g}).")


def fit_model(
    model: StateSpaceModel,
    data: pd.DataFrame | None,
    *,
    targets: tuple[str, ...],
    scale: Scale,
    settings: StateSpaceSettings,
    held: Mapping[str, float],
    published: bool,
    seed: int,
) -> PosteriorFit:
    values = model.values(held)
    _check_sizes(model, values)
    priors = {name: prior for name, prior in model.priors.items() if name not in held}
    window = None
    if data is not None and model.observables.names:
        window = make_window(model.observables, data, settings)
    fixed = settings.method == "fixed"
    if settings.store and settings.keeps_values:
        raise InputError(f"method={settings.method} has no chains for the option store.")
    published = published or settings.method == "calibrated"
    positions = [model.system.parameters.index(name) for name in priors]
    start = values.copy()
    if window is not None and not published:
        start[positions] = [prior.centre for prior in priors.values()]
    filter_data = _filter_data(model, window, settings, start)
    posterior, point = Posterior(model.system, filter_data, values, priors), start[positions]
    if model.fits_sizes and window is not None and not (published or fixed):
        posterior = sizes_posterior(model.system, filter_data, values, held)
    stated = published or fixed or window is None or not posterior.free
    mode = summary = None
    if window is not None and posterior.free and (settings.samples or not stated):
        mode = find_mode(posterior, settings.starts, seed)
        if settings.samples:
            summary = sample_or_read(mode, settings, seed)
        if not stated:
            point = mode.point
        if not stated and summary is not None and settings.point == "mean":
            point = summary.moments["mean"]
    else:
        solve_once(model.system, start)  # values with no unique solution end here
    fit = PosteriorFit(
        model=model,
        settings=settings,
        targets=targets,
        scale=scale,
        window=window,
        posterior=posterior,
        held=held,
        point=point,
        stated=stated,
        mode=mode,
        summary=summary,
        was_given_data=data is not None,
    )
    if model.written.calibrated:
        # Dynare's search takes other steps than ours, so the file alone must settle the result.
        refuse_arbitrary(solve_once(model.system, fit.values))
    return fit

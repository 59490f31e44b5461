"""The No-U-Turn Sampler of Hoffman and Gelman, with mici's transitions.

The warm-up has three stages. After each of the first two, the draws of all chains together give
better `coordinates`. Every stage tunes the length of the leapfrog step.
"""

from typing import NamedTuple

import numpy as np

from macrorace.spec import ModelError
from macrorace.statespace.estimation.mode import Mode
from macrorace.statespace.estimation.posterior import Posterior
from macrorace.statespace.estimation.sampling.chains import (
    WARM_UP,
    Chains,
    convergence,
    side_by_side,
)
from macrorace.statespace.estimation.sampling.coordinates import (
    Whitening,
    first_approximation,
    log_density,
)
from macrorace.toolkit.arrays import Array

_USUAL_LENGTH = 1_000
# Chains of the usual length go on, as long again at a time, until every R-hat is below this.
_CONVERGED = 1.015
_MOST_ROUNDS = 4
_STAGES = (0.25, 0.55, 0.2)
_TARGET_ACCEPTANCE = 0.8
# A path has at most 2 to the power of this many steps.
_DEPTH = 7
# Starting processes takes about as long as this many draws, times their parameters.
_WORTH_PROCESSES = 10_000
# mici's names, and ArviZ's.
_STATISTICS = {
    "av_metrop_accept_prob": "acceptance_rate",
    "diverging": "diverging",
    "n_step": "n_steps",
    "step_size": "step_size",
}


class _Stage(NamedTuple):
    """One chain in one stage: a row for each draw, in the prior's unbounded coordinates."""

    positions: Array
    densities: Array
    gradients: Array
    statistics: Array


def no_u_turn(mode: Mode, chains: int, iterations: int, seed: int) -> Chains:
    posterior = mode.posterior
    rounds = 1 if iterations else _MOST_ROUNDS
    iterations = iterations or _USUAL_LENGTH
    sampler = _Sampler(mode, chains, seed)
    sampler.long = chains * iterations * len(posterior.free) >= _WORTH_PROCESSES
    warm_up = [round(share * WARM_UP * iterations) for share in _STAGES]
    for stage, length in enumerate(warm_up, start=1):
        sampler.tune(length, reshape=stage < len(warm_up))

    parts = []
    for _ in range(rounds):
        parts.append(sampler.advance(iterations - sum(warm_up), tuning=False))
        run = _Stage(*(np.concatenate(arrays, axis=1) for arrays in zip(*parts, strict=True)))
        draws, slopes = posterior.coordinates.decode(run.positions)
        if convergence(draws)[0].max() < _CONVERGED:
            break
    kernels = run.densities - np.log(np.abs(slopes)).sum(axis=2)
    named = dict(zip(_STATISTICS.values(), np.moveaxis(run.statistics, 2, 0), strict=True))
    return Chains("nuts", sum(warm_up) + draws.shape[1], draws, kernels, named)


class _Sampler:
    """Where the chains stand, and the coordinates and the step that they share."""

    def __init__(self, mode: Mode, chains: int, seed: int) -> None:
        self.posterior = mode.posterior
        self.whitening = Whitening.linear(*first_approximation(mode))
        self.step = float(len(mode.point) ** -0.25)
        self.streams = np.random.default_rng(seed).spawn(chains)
        self.starts = [_dispersed(self.posterior, self.whitening, rng) for rng in self.streams]
        self.long = False

    def advance(self, length: int, tuning: bool) -> _Stage:
        """The next draws, with a first axis for the chains."""
        tasks = []
        for start, stream in zip(self.starts, self.streams, strict=True):
            rng = stream.spawn(1)[0]
            tasks.append((self.posterior, self.whitening, start, self.step, length, tuning, rng))
        runs = side_by_side(_run, tasks, self.long)
        self.starts = [run.positions[-1] for run in runs]
        return _Stage(*(np.stack(arrays) for arrays in zip(*runs, strict=True)))

    def tune(self, length: int, reshape: bool) -> None:
        run = self.advance(length, tuning=True)
        # The first draws of a stage are still on their way.
        settled = slice(length // 5, None)
        self.step = float(np.exp(np.log(run.statistics[:, settled, -1]).mean()))
        if reshape:
            positions = run.positions[:, settled]
            self.whitening = self.whitening.improved(positions, run.gradients[:, settled])


def _dispersed(posterior: Posterior, whitening: Whitening, rng: np.random.Generator) -> Array:
    """R-hat needs starts that are wider apart than the posterior. The last resort is its peak."""
    for width in np.linspace(2, 0, 50):
        position = whitening.position(width * rng.standard_normal(len(posterior.free)))
        if log_density(posterior, position)[0] > -np.inf:
            return position
    raise ModelError("The sampler cannot start: the posterior has no gradient near its mode.")


def _run(
    posterior: Posterior,
    whitening: Whitening,
    start: Array,
    step: float,
    length: int,
    tuning: bool,
    rng: np.random.Generator,
) -> _Stage:
    import mici

    def energy(z: Array) -> tuple[Array, float]:
        density, gradient = whitening.log_density(posterior, z)
        return -gradient, -density

    system = mici.systems.EuclideanMetricSystem(lambda z: energy(z)[1], grad_neg_log_dens=energy)
    integrator = mici.integrators.LeapfrogIntegrator(system, step)
    transition = mici.transitions.MultinomialDynamicIntegrationTransition(
        system, integrator, max_tree_depth=_DEPTH
    )
    state = mici.states.ChainState(pos=whitening.whiten(start), mom=None, dir=1)
    draws = []
    statistics = []
    with np.errstate(all="ignore"):  # a step that is too long may try absurd values
        for i in range(length):
            state.mom = system.sample_momentum(state, rng)
            state, reported = transition.sample(state, rng)
            gradient = -system.grad_neg_log_dens(state)
            draws.append(whitening.unwhiten(state.pos, -system.neg_log_dens(state), gradient))
            statistics.append([reported[name] for name in _STATISTICS])
            if tuning:
                surplus = reported["av_metrop_accept_prob"] - _TARGET_ACCEPTANCE
                integrator.step_size *= np.exp(2 * surplus / (i + 4) ** 0.75)
    positions, densities, gradients = map(np.array, zip(*draws, strict=True))
    return _Stage(positions, densities, gradients, np.array(statistics, dtype=float))

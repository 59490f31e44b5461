"""Random-walk Metropolis-Hastings in unbounded coordinates, with steps shaped by the Hessian."""

import numpy as np

from macrorace.spec import ModelError
from macrorace.statespace.estimation.mode import Mode
from macrorace.statespace.estimation.posterior import Posterior
from macrorace.statespace.estimation.sampling.chains import WARM_UP, Chains, side_by_side
from macrorace.statespace.estimation.sampling.coordinates import first_approximation
from macrorace.toolkit.arrays import Array

_USUAL_LENGTH = 25_000
# The best rate for a random walk in many dimensions (Roberts, Gelman and Gilks).
_TARGET_ACCEPTANCE = 0.234
# Starting processes takes about as long as this many draws. Threads gain nothing, for the GIL.
_WORTH_PROCESSES = 20_000


def random_walk(mode: Mode, chains: int, iterations: int, seed: int) -> Chains:
    iterations = iterations or _USUAL_LENGTH
    try:
        centre, root = mode.normal_approximation()
    except ModelError:  # The mode lies on a bound, but most of the posterior does not.
        centre, root = first_approximation(mode)
    tasks = []
    for rng in np.random.default_rng(seed).spawn(chains):
        tasks.append((mode.posterior, centre, root, iterations, rng))
    results = side_by_side(_chain, tasks, chains * iterations >= _WORTH_PROCESSES)
    draws, kernels, accepted = (np.stack(part) for part in zip(*results, strict=True))
    return Chains("mcmc", iterations, draws, kernels, {"acceptance_rate": accepted})


def _chain(
    posterior: Posterior,
    centre: Array,
    root: Array,
    iterations: int,
    rng: np.random.Generator,
) -> tuple[Array, Array, Array]:
    """After the warm-up: the parameters, their log kernel, and whether each step was taken."""

    def evaluate(position: Array) -> tuple[Array, float, float]:
        point, slopes = posterior.coordinates.decode(position)
        kernel = posterior.log_kernel(point)
        if kernel == -np.inf:
            return point, kernel, kernel
        return point, kernel, kernel + np.log(np.abs(slopes)).sum()

    size, warm_up = len(centre), int(iterations * WARM_UP)
    # R-hat needs starts that are wider apart than the posterior. The last resort is the mode.
    for width in np.linspace(2, 0, 50):
        position = centre + width * root @ rng.standard_normal(size)
        point, kernel, density = evaluate(position)
        if density > -np.inf:
            break
    steps = rng.standard_normal((iterations, size)) @ root.T
    thresholds = -rng.standard_exponential(iterations)
    draws, kernels, taken = np.empty_like(steps), np.empty(iterations), np.empty(iterations)
    scale = 2.38 / size**0.5
    for i in range(iterations):
        proposal = position + scale * steps[i]
        proposed = evaluate(proposal)
        accepted = proposed[2] - density > thresholds[i]
        if accepted:
            position = proposal
            point, kernel, density = proposed
        if i < warm_up:
            scale *= np.exp((accepted - _TARGET_ACCEPTANCE) / (i + 20) ** 0.7)
        draws[i], kernels[i], taken[i] = point, kernel, accepted
    return draws[warm_up:], kernels[warm_up:], taken[warm_up:]

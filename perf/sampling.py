"""Effective posterior draws a second: method=nuts, method=mcmc, and Dynare's random walk.

    python perf/sampling.py [nuts] [mcmc] [dynare]

All sample the posterior of `macrorace estimate dsge_sw`, from its mode, on one thread. Times are
CPU seconds, warm-up included. Ours are the default runs, with the median of three seeds. Dynare
gets our mode and Hessian and a step that accepts about a quarter, and is timed for its chain and
its summary. One estimator gives every effective sample size. Dynare's chain is short, which
flatters it.
"""

import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd
from dsge import DYNARE_NAMES, agreement, row
from dynare import installed, run_model
from scipy.io import loadmat, savemat
from threadpoolctl import threadpool_limits

from macrorace.api.arguments import registry_for
from macrorace.api.sample import model_sample
from macrorace.backtest.pipeline.fitting import estimate_model
from macrorace.statespace.estimation.fit import PosteriorFit
from macrorace.statespace.estimation.sampler import sample
from macrorace.statespace.estimation.sampling.chains import convergence

SEEDS = (0, 1, 2)
_DYNARE_CHAINS = 1
_DYNARE_LENGTH = 6_000
_ESTIMATION = """
begun = cputime;
estimation(datafile='observed.mat', presample={presample}, mode_file=found, mode_compute=0,
    mh_replic={length}, mh_nblocks={chains}, mh_jscale=0.35, mh_drop=0.25, plot_priors=0,
    nodiagnostic, no_posterior_kernel_density, nograph);
seconds = cputime - begun;
save('-v6', 'result.mat', 'seconds');
"""


class Sampled(NamedTuple):
    """`draws` are (chain, draw, parameter), after the warm-up."""

    seconds: float
    draws: np.ndarray

    def figures(self) -> dict[str, float]:
        r_hat, ess = convergence(self.draws)
        return {
            "seconds": self.seconds,
            "median a second": float(np.median(ess)) / self.seconds,
            "least a second": float(ess.min()) / self.seconds,
            "largest R-hat": float(r_hat.max()),
        }


def default_fit() -> PosteriorFit:
    registry = registry_for({})
    own = model_sample(registry.get("dsge_sw"), registry, {}, fits=True)
    return estimate_model(own.model, own.task()).state


def ours(fit: PosteriorFit, method: str, seed: int) -> Sampled:
    begun = time.process_time()
    draws = sample(fit.mode, fit.settings.chains, 0, seed, method).chains.draws
    return Sampled(time.process_time() - begun, draws)


def theirs(fit: PosteriorFit) -> Sampled:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        command = _ESTIMATION.format(
            presample=fit.posterior.data.presample, length=_DYNARE_LENGTH, chains=_DYNARE_CHAINS
        )
        model = Path(__file__).with_name("dsge_sw.mod").read_text()
        (folder / "sw.mod").write_text(model + command)
        names = [DYNARE_NAMES[name] for name in fit.model.observables.names]
        columns = fit.posterior.data.values.T[:, :, None]
        savemat(folder / "observed.mat", dict(zip(names, columns, strict=True)))
        hessian = np.linalg.inv(fit.mode.covariance())
        savemat(folder / "found.mat", {"xparam1": fit.point[:, None], "hh": hessian})
        seconds = loadmat(run_model(folder / "sw.mod", "result.mat"))["seconds"].item()
        chains = []
        for chain in range(1, _DYNARE_CHAINS + 1):
            files = sorted((folder / "sw" / "metropolis").glob(f"sw_mh*_blck{chain}.mat"))
            parts = [loadmat(file) for file in files]
            chains.append(np.vstack([part["x2"] for part in parts])[_DYNARE_LENGTH // 4 :])
        agreement(fit.posterior.log_kernel(chains[-1][-1]), parts[-1]["logpo2"][-1, 0], 0.01)
    return Sampled(seconds, np.array(chains))


def distance(one: list[Sampled], other: list[Sampled]) -> float:
    """The largest gap between two samplers' posterior means, in its Monte Carlo standard errors."""
    means, variances = [], []
    for runs in (one, other):
        shortest = min(run.draws.shape[1] for run in runs)
        draws = np.concatenate([run.draws[:, :shortest] for run in runs])
        means.append(draws.mean(axis=(0, 1)))
        variances.append(draws.var(axis=(0, 1)) / convergence(draws)[1])
    return float(np.max(np.abs(means[0] - means[1]) / np.sqrt(sum(variances))))


def measure(samplers: list[str]) -> dict[str, list[Sampled]]:
    fit = default_fit()
    runs = {}
    # As in a race, the chains then run one after another in this process, where they are timed.
    with threadpool_limits(1), patch("joblib.cpu_count", return_value=1):
        # Compiling is not timed.
        fit.posterior.log_kernel(fit.point)
        fit.posterior.kernel_and_gradient(fit.point, quick=True)
        for name in samplers:
            if name != "dynare":
                runs[name] = [ours(fit, name, seed) for seed in SEEDS]
            elif installed():
                runs[name] = [theirs(fit)]
    return runs


def medians(runs: list[Sampled]) -> pd.Series:
    return pd.DataFrame([run.figures() for run in runs]).median()


def run() -> list[dict[str, Any]]:
    """Seconds for each 100 effective draws, so that the rows read like the others."""
    runs = measure(["nuts", "mcmc", "dynare"])
    nuts = runs.pop("nuts")
    rows = []
    for name, peer in runs.items():
        gap = distance(nuts, peer)
        if gap > 5:
            raise RuntimeError(f"A posterior mean is {gap:.1f} standard errors from {name}'s.")
        for which in ("median", "least"):
            rates = (medians(each)[f"{which} a second"] for each in (nuts, peer))
            label = "Dynare" if name == "dynare" else "method=mcmc"
            note = f"means agree to {gap:.1f} standard errors"
            benchmark = f"dsge nuts, 100 effective draws, {which}"
            rows.append(row(benchmark, label, *(100 / rate for rate in rates), note))
    return rows


if __name__ == "__main__":
    found = measure(sys.argv[1:] or ["nuts", "mcmc", "dynare"])
    for sampler, results in found.items():
        table = pd.DataFrame([result.figures() for result in results])
        table.loc["median"] = table.median()
        print(f"{sampler}\n{table.to_markdown(floatfmt='.4g')}")
        if sampler != "nuts" and "nuts" in found:
            print(f"Its means are within {distance(found['nuts'], results):.1f} errors of nuts'.")

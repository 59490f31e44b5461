"""The Smets-Wouters posterior and its mode, against Dynare and against SciPy with statsmodels.

    python perf/dsge.py [--no-dynare] [DSGE_MOD]

DSGE_MOD is a checkout of github.com/JohannesPfeifer/DSGE_mod, which the environment variable of
that name may give too. With it, the unchanged file of Smets and Wouters (2007) is timed as well.

Every peer gets the same model, data, priors and starting point, and must give the same answer.
Times are CPU seconds on one thread, and leave out start-up, parsing and compilation on both sides.
"""

import json
import os
import re
import shutil
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from dynare import installed, run_model
from scipy.io import savemat
from scipy.linalg import solve_discrete_lyapunov
from scipy.optimize import minimize
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter
from threadpoolctl import threadpool_limits

from macrorace.data import builtin, scale_of
from macrorace.spec import ModelError
from macrorace.statespace import LinearModel
from macrorace.statespace.estimation.mode import find_mode
from macrorace.statespace.estimation.posterior import Posterior
from macrorace.statespace.solver.policy import solve_qz
from macrorace.statespace.solver.steady import evaluate
from macrorace_plugins.dsge_sw import plugin

DYNARE_NAMES = {"output": "Y", "consumption": "C", "investment": "I", "employment": "E"}
DYNARE_NAMES |= {"inflation": "infl", "wage": "w", "interest": "R"}
# Dynare's defaults throughout, including its optimiser (csminwel, mode_compute=4).
_ESTIMATION = """
estimation(datafile='observed.mat', presample=40, mh_replic=0, mode_compute=0, cova_compute=0,
    plot_priors=0, nograph);
"""
_EVALUATION = """
verbatim;
[data, info, start, ~, M_, options_, oo_, estim_params_, bayestopt_, bounds] = ...
    dynare_estimation_init({}, M_.dname, [], M_, options_, oo_, estim_params_, bayestopt_);
given = {data, info, options_, M_, estim_params_, bayestopt_, bounds, oo_};
if exist('point.txt', 'file'), point = load('point.txt'); else, point = start; end
kernel = -dsge_likelihood(point, given{:});
best = Inf;
for batch = 1:5
    begun = cputime;
    for i = 1:60, dsge_likelihood(point, given{:}); end
    best = min(best, (cputime - begun) / 60);
end
file = fopen('result.json', 'w');
fprintf(file, '{"kernel": %.14g, "evaluation": %g', kernel, best);
"""
_SEARCH = """
begun = cputime;
[mode, lowest] = dynare_minimize_objective(@dsge_likelihood, start, 4, options_, ...
    [bounds.lb bounds.ub], bayestopt_.name, bayestopt_, [], given{:});
search = cputime - begun;
hessian(@dsge_likelihood, mode, options_.gstep, given{:});
errors = cputime - begun;
fprintf(file, ', "at_mode": %.12g, "search": %g, "errors": %g', -lowest, search, errors);
"""
_END = "fprintf(file, '}');\nfclose(file);\nend;\n"


def run_dynare(observed: pd.DataFrame, point: np.ndarray) -> dict[str, float]:
    """Dynare's log kernel at `point` and at its mode, and its times."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        model = Path(__file__).with_name("dsge_sw.mod").read_text()
        (folder / "sw.mod").write_text(model + _ESTIMATION + _EVALUATION + _SEARCH + _END)
        # Octave reads no CSV without a further package.
        columns = {DYNARE_NAMES[name]: observed[[name]].to_numpy() for name in observed}
        savemat(folder / "observed.mat", columns)
        np.savetxt(folder / "point.txt", point)
        return dict(json.loads(run_model(folder / "sw.mod", "result.json").read_text()))


def published_file(checkout: Path) -> dict[str, Any]:
    """The posterior of Smets and Wouters (2007), at the mode that comes with the file."""
    path = checkout / "Smets_Wouters_2007" / "Smets_Wouters_2007.mod"
    model, none = LinearModel(path), pd.DataFrame()
    options = model.describe().paper.options
    fit = model.estimate(none, (), scale_of(none), options, {}, False, 0).state
    with tempfile.TemporaryDirectory() as name:
        copy = shutil.copytree(path.parent, Path(name) / "model") / path.name
        # Dynare's copy stops after `estimation`, which is spared its plots and its Hessian.
        text = re.split(r"(?m)(?<=\);)\s*^shock_decomposition", path.read_text("latin-1"))[0]
        text = text.replace("nodiagnostic, tex", "nodiagnostic, plot_priors=0, cova_compute=0")
        copy.write_text(text + _EVALUATION + _END, "latin-1")
        theirs = json.loads(run_model(copy, "result.json").read_text())
    with threadpool_limits(1):
        ours = seconds(lambda: fit.posterior.log_kernel(fit.point), 2000)
    same = agreement(fit.posterior.log_kernel(fit.point), theirs["kernel"], 1e-6)
    return row("Smets-Wouters (2007) posterior", "Dynare", ours, theirs["evaluation"], same)


def scipy_kernel(posterior: Posterior) -> Callable[[np.ndarray], float]:
    """The log kernel by QZ, SciPy's Lyapunov solver and the statsmodels filter.

    The coefficients and the prior are ours, and the filter gets our small state vector.
    """
    system, m = posterior.system, posterior.system.states
    peer = KalmanFilter(system.observed, m, len(system.shocks), tolerance=0)
    peer.bind(np.ascontiguousarray(posterior.data.values))
    peer["design"], peer["state_cov"] = np.eye(system.observed, m), np.eye(len(system.shocks))

    def kernel(point: np.ndarray) -> float:
        values = posterior.values.copy()
        values[posterior.positions] = point
        flat, k = system.layout.blank()
        flat[system.places] = evaluate(system, values)[system.sources]
        w = k.b.copy()
        try:
            w[:, system.lagged] += k.c[:, system.led] @ solve_qz(
                k.a, k.b, k.c, system.lagged, system.led
            )
        except ModelError:
            return -1e6
        g = -np.linalg.solve(w, k.a)
        loading = -np.linalg.solve(w, k.d * k.std)[:m]
        peer["transition"], peer["selection"] = g[:m, :m], loading
        peer.initialize_known(np.zeros(m), solve_discrete_lyapunov(g[:m, :m], loading @ loading.T))
        return (
            peer.loglike(loglikelihood_burn=posterior.data.presample)
            + posterior.log_prior(point)[0]
        )

    return kernel


def seconds(work: Callable[[], Any], repeats: int) -> float:
    """The mean CPU time of a call in the best of five batches, as Dynare's is taken."""
    return min(timeit.repeat(work, number=repeats, repeat=5, timer=time.process_time)) / repeats


def row(benchmark: str, peer: str, ours: float, theirs: float, note: str) -> dict[str, Any]:
    keys = ("benchmark", "peer", "ours_seconds", "peer_seconds", "note")
    return dict(zip(keys, (benchmark, peer, ours, theirs, note), strict=True))


def agreement(ours: float, theirs: float, tolerance: float) -> str:
    if not abs(ours - theirs) <= tolerance:
        raise RuntimeError(f"The log kernels disagree: ours is {ours}, and the peer's {theirs}.")
    return f"log kernel {ours:.4f}, within {tolerance:g} of the peer's"


def run(
    dynare: bool = True, checkout: str | None = os.environ.get("DSGE_MOD")
) -> list[dict[str, Any]]:
    # The setting in which the tests hold the model to Dynare.
    options = {**plugin.describe().paper.options, "presample": 40, "shared_trend": "leader"}
    data = builtin("euro_area").frame.loc[:"1999Q4"]
    fit = plugin.estimate(data, (), scale_of(data), options, {}, True, 0).state
    posterior, point = fit.posterior, fit.point
    with threadpool_limits(1):
        kernel, mode = posterior.log_kernel(point), find_mode(posterior)
        evaluation = seconds(lambda: posterior.log_kernel(point), 2000)
        search = seconds(lambda: find_mode(posterior), 5)
        errors = search + seconds(mode.covariance, 5)

        name, peer = "SciPy QZ + statsmodels", scipy_kernel(posterior)
        same = agreement(kernel, peer(point), 1e-6)
        rows = [row("dsge posterior", name, evaluation, seconds(lambda: peer(point), 200), same)]
        begun = time.process_time()
        found = minimize(
            lambda position: -peer(posterior.coordinates.decode(position)[0]),
            np.zeros(len(point)),
            method="BFGS",
            options={"gtol": 1e-2},
        )
        taken = time.process_time() - begun
        same = agreement(mode.log_kernel, -found.fun, 0.01)
        rows.append(row("dsge mode", name, search, taken, f"{same}; BFGS with differences"))

    if dynare and installed():
        theirs = run_dynare(
            pd.DataFrame(posterior.data.values, columns=fit.model.observables.names), point
        )
        same = agreement(kernel, theirs["kernel"], 1e-6)
        rows.append(row("dsge posterior", "Dynare", evaluation, theirs["evaluation"], same))
        same = agreement(mode.log_kernel, theirs["at_mode"], 0.01)
        rows += [
            row("dsge mode", "Dynare", search, theirs["search"], f"{same}; the search alone"),
            row("dsge mode and Hessian", "Dynare", errors, theirs["errors"], "for standard errors"),
        ]
        if checkout:
            rows.append(published_file(Path(checkout)))
    return rows


if __name__ == "__main__":
    folders = [argument for argument in sys.argv[1:] if argument != "--no-dynare"]
    table = pd.DataFrame(run("--no-dynare" not in sys.argv, *folders))
    table.insert(4, "ratio", table["peer_seconds"] / table["ours_seconds"])
    print(table.to_markdown(index=False, floatfmt=".4g"))

"""`arima` against statsforecast's AutoARIMA: CPU time and RMSE on the same fits.

    python perf/arima.py [--step N] [--save FILE]

The fits are the default race's targets at every Nth of its origins, once with the seasonal search
and once without. statsforecast needs an older pandas, so it runs under another Python: the one
that MACRORACE_STATSFORECAST_PYTHON names, or else one installed into .venv-statsforecast.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from macrorace.data import builtin, scale_of
from macrorace.data.vocabulary import DEFAULT_TARGETS
from macrorace_plugins.benchmarks.arima import plugin

ORIGINS = pd.period_range("1998Q4", "2016Q4", freq="Q")
HORIZON, SCORED = 4, [1, 3]
ENVIRONMENT = Path(__file__).resolve().parents[1] / ".venv-statsforecast"

PEER = """
import json, sys, time, warnings
import numpy as np, statsforecast
from statsforecast.models import AutoARIMA

warnings.simplefilter("ignore")
job = json.load(sys.stdin)

def forecast(series):
    model = AutoARIMA(season_length=job["season"])
    return model.forecast(np.array(series), job["horizon"])["mean"].tolist()

forecast(job["series"][0])
start = time.process_time()
paths = [forecast(series) for series in job["series"]]
seconds = time.process_time() - start
json.dump({"paths": paths, "seconds": seconds, "version": statsforecast.__version__}, sys.stdout)
"""


def peer_python() -> str:
    if named := os.environ.get("MACRORACE_STATSFORECAST_PYTHON"):
        return named
    python = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
    if subprocess.run([python, "-c", "import statsforecast"], capture_output=True).returncode:
        print(f"Installing statsforecast into {ENVIRONMENT.name}", file=sys.stderr)
        install = [python, "-m", "pip", "install", "--quiet", "statsforecast"]
        subprocess.run(install, check=True, stdout=sys.stderr)
    return str(python)


def theirs(windows: list[pd.DataFrame], seasonal: bool) -> tuple[np.ndarray, float, str]:
    """Scored paths (origin, quarter, target), CPU seconds and statsforecast's version."""
    scored = [scale_of(window).encode(window) for window in windows]
    series = [frame[target].tolist() for frame in scored for target in frame]
    job = {"series": series, "season": 4 if seasonal else 1, "horizon": HORIZON}
    output = subprocess.check_output(
        [peer_python(), "-c", PEER],
        input=json.dumps(job),
        text=True,
        env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
    )
    result = json.loads(output)
    paths = np.reshape(result["paths"], (len(windows), -1, HORIZON)).swapaxes(1, 2)
    return paths, result["seconds"], result["version"]


def ours(windows: list[pd.DataFrame], seasonal: bool) -> tuple[np.ndarray, float]:
    options = {name: option.default for name, option in plugin.describe().options.items()}

    def forecast(window: pd.DataFrame) -> np.ndarray:
        scale = scale_of(window)
        estimate = plugin.estimate(window, tuple(window), scale, options | {"seasonal": seasonal})
        paths = plugin.forecast(plugin.solve(estimate), HORIZON, draws=0, seed=0).paths
        return scale.encode(paths)[window.columns].to_numpy()

    forecast(windows[0])  # imports and compilation are left out on both sides
    with threadpool_limits(1):
        start = time.process_time()
        paths = np.array([forecast(window) for window in windows])
        return paths, time.process_time() - start


def mean_rmse(paths: np.ndarray, outcomes: np.ndarray) -> float:
    """The geometric mean over targets and scored horizons."""
    rmse = np.sqrt(np.mean((paths - outcomes)[:, SCORED] ** 2, axis=0))
    return float(np.exp(np.log(rmse).mean()))


def run(step: int = 5, save: Path | None = None) -> list[dict]:
    data = builtin("euro_area").frame[list(DEFAULT_TARGETS)]
    scored, origins = scale_of(data).encode(data), ORIGINS[::step]
    windows = [data.loc[:origin] for origin in origins]
    outcomes = np.array([scored.loc[origin + 1 : origin + HORIZON] for origin in origins])
    rows, kept = [], {"outcomes": outcomes}
    for search, seasonal in (("seasonal", True), ("non-seasonal", False)):
        our_paths, our_seconds = ours(windows, seasonal)
        peer_paths, peer_seconds, version = theirs(windows, seasonal)
        ratio = mean_rmse(our_paths, outcomes) / mean_rmse(peer_paths, outcomes)
        rows.append(
            {
                "benchmark": f"arima, {search} search, {len(windows) * data.shape[1]} fits",
                "peer": f"statsforecast {version} AutoARIMA",
                "ours_seconds": our_seconds,
                "peer_seconds": peer_seconds,
                "note": f"CPU time; geometric-mean RMSE is {ratio:.3f} of the peer's",
            }
        )
        kept |= {f"ours {search}": our_paths, f"peer {search}": peer_paths}
        if save:
            np.savez(save, **kept)
    return rows


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--step", type=int, default=5, help="use every Nth origin; 1 for all 73")
    parser.add_argument("--save", type=Path, help="an .npz file for both sets of forecasts")
    for row in run(**vars(parser.parse_args())):
        print(
            "{benchmark}: {ours_seconds:.2f} s against {peer_seconds:.1f} s for {peer}, "
            "{speed:.0f} times faster. {note}.".format(
                **row, speed=row["peer_seconds"] / row["ours_seconds"]
            )
        )

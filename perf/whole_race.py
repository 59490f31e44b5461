"""The whole race: its time and memory, the start of the command, and how the cost scales."""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

COMMAND = [sys.executable, "-m", "macrorace"]
BENCHMARKS = "ar,arima,var,bvar,threshold,factor,leading_indicator,random_walk,combo_weighted"


class Cost(NamedTuple):
    seconds: float
    megabytes: float


# A child inherits its parent's peak memory, so a small process stands in between.
_METER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def measure(command: list[str]) -> Cost:
    """Wall time, and the peak resident memory of the largest process in the tree."""
    with tempfile.TemporaryDirectory() as folder:
        output = subprocess.check_output([sys.executable, "-c", _METER, *command], cwd=folder)
    seconds, peak = map(float, output.split())
    return Cost(seconds, peak / (2**20 if sys.platform == "darwin" else 2**10))


def default_race() -> Cost:
    measure([*COMMAND, "race", "--origins", "2016Q4:2016Q4"])  # fills the cache of compiled code
    return measure([*COMMAND, "race", "--jobs", "2"])


def startup() -> dict:
    ours, peer = (
        min(measure(command).seconds for _ in range(7))
        for command in ([*COMMAND, "--help"], [sys.executable, "-c", "import pandas"])
    )
    return {
        "benchmark": "macrorace --help",
        "peer": "import pandas",
        "ours_seconds": ours,
        "peer_seconds": peer,
        "note": "best of 7",
    }


def _panel(series: int, quarters: int) -> pd.DataFrame:
    """Growth rates with two common factors."""
    rng = np.random.default_rng(0)
    factors = rng.standard_normal((quarters, 2))
    for t in range(1, quarters):
        factors[t] += 0.6 * factors[t - 1]
    growth = 0.5 + 0.3 * factors @ rng.standard_normal((2, series))
    growth += 0.5 * rng.standard_normal((quarters, series))
    index = pd.period_range("1950Q1", periods=quarters, freq="Q", name="period")
    return pd.DataFrame(100 * np.exp(growth.cumsum(0) / 100), index=index).add_prefix("series")


def scaling() -> pd.DataFrame:
    """Benchmarks on a simulated panel. The window is fixed, so each fit is the same work."""
    rows = []
    for series, origins in ((14, 20), (140, 20), (14, 200)):
        data = _panel(series, 80 + origins + 3)
        with tempfile.TemporaryDirectory() as folder:
            data.to_csv(path := Path(folder, "panel.csv"))
            flags = ["--data", str(path), "--models", BENCHMARKS, "--window", "80", "--jobs", "2"]
            span = f"{data.index[79]}:{data.index[78 + origins]}"
            rows.append((series, origins, *measure([*COMMAND, "race", *flags, "--origins", span])))
    table = pd.DataFrame(rows, columns=["series", "origins", "seconds", "peak MB"])
    table["time ratio"] = table["seconds"] / table["seconds"][0]
    table["memory ratio"] = table["peak MB"] / table["peak MB"][0]
    return table

"""The whole race: its time and memory, the start of the command, and how the cost scales."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from meter import Cost, measure

COMMAND = [sys.executable, "-m", "macrorace"]
BENCHMARKS = "ar,arima,var,bvar,threshold,factor,leading_indicator,random_walk,combo_weighted"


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
            cost = measure([*COMMAND, "race", *flags, "--origins", span])
            rows.append((series, origins, cost.seconds, cost.megabytes))
    table = pd.DataFrame(rows, columns=["series", "origins", "seconds", "peak MB"])
    table["time ratio"] = table["seconds"] / table["seconds"][0]
    table["memory ratio"] = table["peak MB"] / table["peak MB"][0]
    return table

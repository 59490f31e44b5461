"""SEAM's stacked-time solution against Dynare's perfect-foresight solver.

    python perf/seam.py

Both solve the temporary appreciation over 120 quarters, with the published coefficients and all
variables back at baseline afterwards, and must agree. Times are median CPU seconds on one thread,
without start-up, parsing and compilation. Ours include building the baseline and the table.
"""

import statistics
import tempfile
import time
import timeit
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from dynare import installed, run_model
from threadpoolctl import threadpool_limits

from macrorace.equations import EquationModel
from macrorace_plugins.seam.model import flat_history

PEERS = {"Dynare": "", "Dynare, bytecode": "(bytecode)"}

# The columns of seam.mod's output that are compared, and their values in its baseline.
_COLUMNS = {"YER": 0, "HICP": 1, "HEG": 2, "PSUNEN": 4, "WRN": 5, "URX": 6, "ULC": 9, "STN": 10}
_BASELINE = [0 if name in ("URX", "STN") else 1 for name in _COLUMNS]
_TOLERANCE = 1e-6


def ours(folder: Path) -> tuple[np.ndarray, float]:
    text = files("macrorace_plugins.seam").joinpath("seam.model").read_text(encoding="utf-8")
    (folder / "seam.model").write_text(text + "terminal level: Y, P, W\n", encoding="utf-8")
    model = EquationModel(folder / "seam.model")
    fit = model.fit(flat_history(), options={"setting": "paper"}, published=True)
    scenarios = {scenario.name: scenario for scenario in model.describe().scenarios}
    scenario = replace(scenarios["euro_appreciation_temporary"], quarters=120)
    baseline = fit.history.reindex(pd.period_range(fit.history.index[0], fit.origin + 124)).ffill()

    def solve() -> pd.DataFrame:
        return fit.shock(scenario, baseline=baseline).deviations

    response = solve()[list(_COLUMNS)].to_numpy()
    with threadpool_limits(1):
        times = timeit.repeat(solve, timer=time.process_time, repeat=7, number=1)
    return response, statistics.median(times)


def dynare(folder: Path, options: str) -> tuple[np.ndarray, float]:
    folder.mkdir()
    text = Path(__file__).with_name("seam.mod").read_text()
    (folder / "seam.mod").write_text(text.replace("@{options}", options))
    paths = np.loadtxt(run_model(folder / "seam.mod", "paths.csv"), delimiter=",")
    paths = paths[:, list(_COLUMNS.values())]
    return 100 * (paths - _BASELINE), float((folder / "seconds.csv").read_text())


def run() -> list[dict[str, Any]]:
    """A row for each of Dynare's two modes; none where it is not installed."""
    if not installed():
        return []
    rows = []
    with tempfile.TemporaryDirectory() as name:
        response, seconds = ours(Path(name))
        for number, (peer, options) in enumerate(PEERS.items()):
            theirs, peer_seconds = dynare(Path(name) / str(number), options)
            gap = np.abs(response - theirs).max()
            if not gap < _TOLERANCE:
                raise AssertionError(f"SEAM's responses differ from {peer} by {gap:.1e} points.")
            rows.append(
                {
                    "benchmark": "seam stacked-time solution",
                    "peer": peer,
                    "ours_seconds": seconds,
                    "peer_seconds": peer_seconds,
                    "note": f"120 quarters; responses agree to {gap:.0e} points",
                }
            )
    return rows


if __name__ == "__main__":
    table = pd.DataFrame(run())
    print(table.to_markdown(index=False) if len(table) else "Octave and Dynare are not installed.")

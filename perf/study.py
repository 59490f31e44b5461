"""A study against separate races at an earlier release, and how its cost grows with its size.

The economies are the five of `countries`, repeated with a little noise to make up the number.
"""

import sys
import tempfile
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
import release

# The field that both sides have, and that runs on these data.
MODELS = (
    "ar,arima,bvar,bvar_local,factor,leading_indicator,random_walk,threshold,ucsv,var,"
    "combo_mean,combo_weighted,combo_median"
)
ORIGINS = "2007Q4:2018Q4"


def economies(count: int) -> pd.DataFrame:
    with files("macrorace.data").joinpath("packaged", "oecd_countries.csv").open() as stream:
        originals = [rows for _, rows in pd.read_csv(stream).groupby("country")]
    rng = np.random.default_rng(0)
    tables = []
    for number in range(count):
        table = originals[number % len(originals)].assign(country=f"E{number:03}")
        series = table.columns[2:]
        table[series] *= np.exp(rng.normal(0, 0.001, table[series].shape).cumsum(axis=0))
        tables.append(table)
    return pd.concat(tables)


def against_races(old: str, folder: Path, count: int = 12) -> dict:
    panel = economies(count)
    panel.to_csv(folder / "panel.csv", index=False)
    settings = ["--models", MODELS, "--origins", ORIGINS]
    study = ["race", "--data", str(folder / "panel.csv"), "--by", "country", *settings]
    races = []
    for name, rows in panel.groupby("country"):
        rows.drop(columns="country").to_csv(folder / f"{name}.csv", index=False)
        races.append(["race", "--data", str(folder / f"{name}.csv"), *settings])
    for python in (old, sys.executable):  # To fill the caches of compiled code.
        release.cost(python, [*races[0], "--origins", "2018Q4:2018Q4"])
    # The study runs between the two halves, so that a change in the machine's load evens out.
    theirs = [release.cost(old, race) for race in races[: count // 2]]
    ours = release.cost(sys.executable, study)
    theirs += [release.cost(old, race) for race in races[count // 2 :]]
    seconds = sum(cost.seconds for cost in theirs)
    cpu = ours.cpu_seconds / sum(cost.cpu_seconds for cost in theirs)
    return {
        "benchmark": f"study of {count} economies",
        "peer": f"{count} races at {release.COMMIT}",
        "ours_seconds": ours.seconds,
        "peer_seconds": seconds,
        "note": f"wall time, ours over its: {ours.seconds / seconds:.2f}; CPU {cpu:.2f}",
    }


def growth(folder: Path, count: int = 3, origins: str = "2016Q1:2018Q4") -> dict:
    """With `panel_ridge`, whose cost would grow with the square if each economy fitted its own."""
    costs = []
    for size in (count, 10 * count):
        economies(size).to_csv(folder / "panel.csv", index=False)
        study = ["race", "--data", str(folder / "panel.csv"), "--by", "country"]
        study += ["--models", "ar,panel_ridge", "--origins", origins]
        costs.append(release.cost(sys.executable, study))
    small, large = costs
    return {
        "benchmark": f"study of {10 * count} economies",
        "peer": f"ten studies of {count}",
        "ours_seconds": large.seconds,
        "peer_seconds": 10 * small.seconds,
        "note": f"{large.seconds / small.seconds:.1f} times the wall time of one, "
        f"{large.cpu_seconds / small.cpu_seconds:.1f} times the CPU; largest process "
        f"{large.megabytes:.0f} MB against {small.megabytes:.0f}",
    }


def run() -> list[dict]:
    with release.installed() as old, tempfile.TemporaryDirectory() as folder:
        return [against_races(old, Path(folder)), growth(Path(folder))]

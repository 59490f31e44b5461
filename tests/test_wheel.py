import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]


def contents(folder):
    paths = (path for path in folder.rglob("*") if "__pycache__" not in path.parts)
    return {path.relative_to(folder) for path in paths if path.is_file()}


def test_the_wheel_holds_every_file_and_races_away_from_the_checkout(tmp_path, start):
    source, site = tmp_path / "source", tmp_path / "site"
    for name in ("core", "plugins"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--quiet"]
    pip = [sys.executable, "-m", "pip"]
    subprocess.run([*pip, "wheel", *offline, "--wheel-dir", tmp_path, source], check=True)
    subprocess.run(
        [*pip, "install", *offline, "--target", site, *tmp_path.glob("*.whl")], check=True
    )
    assert contents(site / "macrorace") == contents(source / "core")
    assert contents(site / "macrorace_plugins") == contents(source / "plugins")

    (tmp_path / "where.py").write_text(
        f"import macrorace\nassert macrorace.__file__.startswith({str(site)!r})\n"
        "from macrorace_plugins.seam import plugin\n"
    )
    race = start(
        *("race", "--models", "where.py,ar", "--origins", "2005Q1:2005Q2", "--out", "run"),
        env=os.environ | {"PYTHONPATH": str(site)},
    )
    _, errors = race.communicate(timeout=300)
    assert race.returncode == 0, errors
    assert set(pd.read_csv(tmp_path / "run" / "forecasts.csv")["model"]) == {"seam", "ar"}

import os
import subprocess
import sys

import pandas as pd
import pytest

import macrorace


@pytest.mark.parametrize("kind", ["python", "equations"])
@pytest.mark.slow
def test_a_new_plugin_passes_its_tests_installs_and_races(cli, start, tmp_path, kind):
    assert cli("new", "my_model", "--kind", kind).exit_code == 0
    package, site = tmp_path / "my_model", tmp_path / "site"
    python = [sys.executable, "-m"]
    subprocess.run([*python, "pytest", "-q"], cwd=package, check=True)
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    subprocess.run([*python, "pip", "install", *offline, "--target", site, package], check=True)
    race = start(
        *("race", "--models", "my_model", "--origins", "2005Q1:2005Q4", "--out", "run"),
        env=os.environ | {"PYTHONPATH": str(site)},
    )
    _, errors = race.communicate(timeout=300)
    assert race.returncode == 0, errors
    assert set(pd.read_csv(tmp_path / "run" / "scores.csv")["n"]) == {4}


@pytest.mark.parametrize(
    ("name", "message"),
    [("../up", "cannot name a package"), ("ar", "installed already"), ("mine", "exists already")],
)
def test_nothing_is_overwritten(tmp_path, monkeypatch, name, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "work.txt").touch()
    with pytest.raises(macrorace.InputError, match=message):
        macrorace.new(name)

"""The plugin tutorial and the examples run as printed."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
TUTORIAL = (ROOT / "docs" / "plugins.md").read_text(encoding="utf-8")


@pytest.fixture(autouse=True)
def examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("block", re.findall(r"```sh\n(.*?)```", TUTORIAL, re.DOTALL), ids=len)
@pytest.mark.slow
def test_the_tutorials_commands_succeed(cli, block):
    for line in block.splitlines():
        result = cli(*shlex.split(line)[1:])
        assert result.exit_code == 0, f"{line}\n{result.output}"
    assert all(
        len(path.read_text().splitlines()) == 1 for path in Path().glob("runs/*/failures.csv")
    )


def test_the_tutorial_prints_the_example_file():
    (code,) = re.findall(r"```python\n(.*?)```", TUTORIAL, re.DOTALL)
    assert (ROOT / "examples" / "drift.py").read_text().endswith(code)


def test_the_python_example_races_and_draws():
    result = runpy.run_path("examples/notebook.py")["result"]
    assert set(result.scores["n"]) == {20}
    assert Path("paths.png").stat().st_size > 0


def test_the_scenario_file_runs_across_models(cli):
    result = cli("shock", "awm,seam", "--scenario", "examples/tightening.toml")
    assert result.exit_code == 0, result.output
    assert Path("runs/shock.png").exists()

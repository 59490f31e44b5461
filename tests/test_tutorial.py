"""The tutorial's commands print what it shows."""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import macrorace

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
SHEET = ROOT / "examples" / "accounts.csv"


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def test_the_commands_print_what_is_shown(start, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.setenv("COLUMNS", "100")
    assert blocks("console")
    for block in blocks("console"):
        command, _, shown = block.partition("\n")
        process = start(*shlex.split(command)[2:])
        results, notes = process.communicate()
        assert process.returncode == 0, notes
        printed = (notes + results).replace("examples\\", "examples/")
        flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        assert doctest.OutputChecker().check_output(shown, printed, flags), printed
    for name in re.findall(r"`(?:runs/first/)?(\w+\.(?:html|xlsx|tex|md|csv))`", PAGE):
        assert (tmp_path / "runs" / "first" / name).exists()

    monkeypatch.chdir(tmp_path)
    names = {}
    exec(blocks("python")[0], names)
    assert set(names["result"].scores["n"]) == {48}


def test_the_files_are_shown_as_they_are():
    assert SHEET.read_text(encoding="utf-8").startswith(blocks("text")[0])
    assert blocks("toml") == [SHEET.with_suffix(".toml").read_text(encoding="utf-8")]


def test_the_spreadsheet_holds_the_data_that_it_credits():
    names = {
        "YER": "Real GDP",
        "HICP": "Consumer prices",
        "URX": "Unemployment",
        "STN": "Short rate",
    }
    sheet = macrorace.load_data(SHEET, columns=names)
    source = macrorace.load_data("euro_area").loc["1985Q1":, list(names)]
    assert np.allclose(sheet[list(names)], source, rtol=0, atol=[0.5, 0.0051, 0.000051, 0.0051])

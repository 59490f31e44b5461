"""The commands of each how-to, run in turn, print what the page shows."""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = sorted((ROOT / "docs" / "how-to").glob("*.md"))


def commands_and_outputs(page):
    """From the `console` blocks. Three dots stand for lines that are left out."""
    pairs = []
    for block in re.findall(r"```console\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        for part in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
            command, _, shown = part.replace("\\\n", " ").partition("\n")
            pairs.append((shlex.split(command), shown))
    return pairs


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_it_has_commands_their_output_and_a_picture(page):
    assert any(shown.strip(". \n") for _, shown in commands_and_outputs(page))
    assert "![" in page.read_text("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_commands_print_what_is_shown(page, cli, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.setenv("COLUMNS", "100")
    for words, shown in commands_and_outputs(page):
        assert words[0] == "macrorace"
        if any(word.endswith(".R") for word in words) and not shutil.which("Rscript"):
            pytest.skip("R is not installed")
        saved_as = None
        if ">" in words:
            *words, _, saved_as = words
        result = cli(*words[1:])
        assert result.exit_code == 0, result.output
        printed = result.output
        if saved_as:
            Path(saved_as).write_text(result.stdout, "utf-8")
            printed = result.stderr
        flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        assert doctest.OutputChecker().check_output(shown, printed, flags), printed

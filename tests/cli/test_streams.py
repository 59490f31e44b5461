"""The real command, with its standard streams as pipes and shells leave them."""

import json
import os
import sys

import pandas as pd
import pytest

RACE = ("race", "--targets", "YER", "--origins", "2000Q1:2000Q2", "--jobs", "1", "--out", "run")
CHATTER = """
import ctypes, subprocess, sys
def chatter():
    print("from Python")
    subprocess.run([sys.executable, "-c", "print('from a subprocess')"], check=True)
    ctypes.CDLL("msvcrt" if sys.platform == "win32" else None).puts(b"from C")
"""
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX system")


@pytest.fixture
def unread():
    """A pipe whose reader has left."""
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


def assert_finished(race, folder):
    assert race.wait(timeout=300) == 0
    assert pd.read_csv(folder / "failures.csv").empty
    assert (folder / "report.html").exists()


def test_a_race_finishes_when_nobody_reads_it(start, plugin_file, tmp_path, unread):
    plugin = plugin_file(more=CHATTER + "print('loading')", estimate="chatter()")
    race = start(*RACE, "--models", plugin, stdout=unread, stderr=unread)
    assert_finished(race, tmp_path / "run")


@posix
def test_a_race_finishes_with_no_streams_at_all(start, plugin_file, tmp_path):
    plugin = plugin_file(more=CHATTER, estimate="chatter()")
    race = start(
        *RACE, "--models", plugin, "--format", "csv", preexec_fn=lambda: os.closerange(0, 3)
    )
    assert_finished(race, tmp_path / "run")


def test_a_closed_pipe_does_not_turn_a_failure_into_success(start, plugin_file, unread):
    plugin = plugin_file(estimate="raise ModelError('No luck.')")
    assert start(*RACE, "--models", plugin, stdout=unread, stderr=unread).wait(timeout=300) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_results_that_cannot_be_written_are_an_error(start):
    with open("/dev/full", "w") as full:  # noqa: PTH123
        command = start("data", "show", "euro_area", "--format", "csv", stdout=full)
        assert "No space left" in command.communicate(timeout=300)[1]
    assert command.returncode == 1


def test_json_holds_nothing_that_a_plugin_printed(start, plugin_file):
    plugin = plugin_file(more=CHATTER + "chatter()", estimate="chatter()")
    command = start("forecast", plugin, "--targets", "YER", "--horizon", "1", "--format", "json")
    output, errors = command.communicate(timeout=300)
    assert [row["variable"] for row in json.loads(output)] == ["YER"]
    assert errors.count("from Python") == errors.count("from a subprocess") == 2


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_csv_is_utf8_with_plain_line_ends_whatever_the_locale(start, tmp_path, encoding):
    (tmp_path / "data.csv").write_text("period,πé\n2000Q1,1\n2000Q2,2\n", "utf-8")
    raw = {"encoding": None, "errors": None, "env": os.environ | {"PYTHONIOENCODING": encoding}}
    output, _ = start("data", "show", "data.csv", "--format", "csv", **raw).communicate(timeout=300)
    assert output == "period,πé\n2000Q1,1.0\n2000Q2,2.0\n".encode()


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere every file name is text")
def test_file_names_that_are_not_utf8_are_only_labels(cli, plugin_file, tmp_path):
    data, model, staff, out = (
        os.fsdecode(name)
        for name in (b"donn\xe9es.csv", b"mod\xe8le.py", b"\xe9quipe.csv", b"\xe9")
    )
    (tmp_path / data).write_text(cli("data", "show", "euro_area", "--format", "csv").stdout)
    (tmp_path / staff).write_text("variable,origin,horizon,forecast\nYER,2000Q1,2,1.25\n")
    plugin_file().path.rename(tmp_path / model)
    files = ("--data", data, "--models", model, "--forecasts", staff, "--out", out)
    result = cli(*RACE, *files, "--in-process", "--format", "csv")
    assert result.exit_code == 0, result.stderr
    assert "\néquipe,YER," in result.stdout
    assert "données.csv" in (tmp_path / out / "report.html").read_text("utf-8")

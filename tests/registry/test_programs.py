"""Programs in other languages, through the file protocol."""

import io
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest

import macrorace

EXAMPLES = Path(__file__).parents[2] / "examples"
ONE = {"targets": "YER", "horizon": 2}
RACE = {"targets": "YER", "origins": "2000Q1", "horizons": 1, "progress": False}

# Any language will do for the protocol itself, and this one is sure to be installed.
GROWTH = """
# macrorace: command = [{python}, "-S"]
# macrorace: options.rate = 0.5
{declared}
import csv, math, os, sys, time
folder = sys.argv[-1]
def read(name):
    return list(csv.DictReader(open(os.path.join(folder, name))))
def write(name, text):
    open(os.path.join(folder, name), "w").write(text)
rate = float(read("options.csv")[0]["value"])
last = read("data.csv")[-1]
lines = ["variable,horizon,forecast,q05,q95"]
for target in read("targets.csv"):
    for h in range(1, int(read("request.csv")[0]["horizon"]) + 1):
        level = float(last[target["variable"]]) * math.exp(rate * h / 100)
        band = level * math.exp(-0.01), level * math.exp(0.01)
        lines.append(",".join(map(str, [target["variable"], h, level, *band])))
write("forecast.csv", "\\n".join(lines))
{more}
"""


@pytest.fixture
def program(tmp_path):
    def write(more="", declared=""):
        path = tmp_path / "growth.sh"
        python = json.dumps(sys.executable)
        path.write_text(GROWTH.format(python=python, more=more, declared=declared))
        return path

    return write


def test_a_program_gets_its_options_and_gives_points_bands_and_notes(program):
    path = program("write('notes.txt', 'It converged.')")
    table = macrorace.forecast(path, options={"rate": 2.0}, measure="growth", **ONE)
    assert table["scored"].tolist() == pytest.approx([2, 4])
    assert table["scored_q95"].tolist() == pytest.approx([3, 5], abs=0.01)
    assert "It converged." in table.attrs["notes"]


def test_a_program_sees_nothing_after_the_origin(program):
    path = program("write('notes.txt', 'Last: ' + last['period'])")
    assert "Last: 2005Q2" in macrorace.forecast(path, origin="2005Q2", **ONE).attrs["notes"]


def test_a_programs_own_draws_come_before_its_quantiles(program):
    rows = "[f'YER,{h},{d},{2e6 + d}' for h in (1, 2) for d in range(1, 102)]"
    path = program(f"write('draws.csv', '\\n'.join(['variable,horizon,draw,value', *{rows}]))")
    assert macrorace.forecast(path, **ONE)["q25"].tolist() == pytest.approx(
        [2e6 + 26] * 2, abs=0.01
    )


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("sys.exit('The matrix is singular.')", "exit code 1. The matrix is singular"),
        ("os.remove(folder + '/forecast.csv')", "wrote no forecast.csv"),
        ("write('forecast.csv', 'variable,h,forecast')", "lacks the column 'horizon'"),
        ("write('forecast.csv', 'variable,horizon,forecast,se')", "unknown column, 'se'"),
        ("write('forecast.csv', 'variable,horizon,forecast\\nYER,1,high')", "'high'"),
        ("write('forecast.csv', '\\n'.join(lines + lines[1:]))", "repeats"),
        ("write('failures.csv', 'variable,reason\\nYER,No root.')", "No root"),
    ],
)
def test_a_programs_fault_is_named(program, more, message):
    with pytest.raises(macrorace.ModelError, match=message):
        macrorace.forecast(program(more), **ONE)


def test_an_unknown_declaration_is_refused_and_conditions_must_be_declared(program):
    with pytest.raises(macrorace.InputError, match="Did you mean 'needs'"):
        macrorace.forecast(program(declared='# macrorace: need = ["YER"]'), **ONE)
    held = pd.DataFrame({"STN": [1.0]}, pd.PeriodIndex(["2018Q1"], freq="Q"))
    with pytest.raises(macrorace.InputError, match="cannot take conditions"):
        macrorace.forecast(program(), conditions=held, **ONE)
    more = "write('notes.txt', read('conditions.csv')[0]['STN'])"
    path = program(more, "# macrorace: conditions = true")
    assert "1.0" in macrorace.forecast(path, conditions=held, **ONE).attrs["notes"]


def test_editing_the_script_or_a_file_that_it_uses_refits_it(program, tmp_path):
    used = tmp_path / "note.txt"
    path = program("write('notes.txt', open('note.txt').read())", '# macrorace: uses = "note.txt"')
    for text in ("First.", "Second."):
        used.write_text(text)
        result = macrorace.race(models=[path], out=tmp_path / "run", in_process=True, **RACE)
        assert pd.read_csv(tmp_path / "run" / "notes.csv")["note"].tolist() == [text]
    path.write_text(path.read_text().replace("rate * h", "3 * rate * h"))
    result = macrorace.race(models=[path], out=tmp_path / "run", in_process=True, **RACE)
    assert result.forecasts["forecast"].item() == pytest.approx(1.5)


@pytest.mark.slow
def test_a_program_that_hangs_is_stopped_at_the_time_limit(program, tmp_path, wait_for):
    path = program("open('pid', 'w').write(str(os.getpid())); time.sleep(600)")
    with pytest.raises(macrorace.ModelError, match="time limit"):
        macrorace.forecast(path, timeout=3, **ONE)
    pid = int((tmp_path / "pid").read_text())
    wait_for(lambda: not psutil.pid_exists(pid) or psutil.Process(pid).status() == "zombie")


def in_r(code):
    return subprocess.run(["Rscript", "-e", code], capture_output=True, text=True)


@pytest.fixture(scope="module")
def r():
    if shutil.which("Rscript") is None or in_r("find.package('forecast')").returncode:
        pytest.skip("R with its package forecast is not installed")


def test_an_r_script_gives_what_the_package_forecast_gives(r, tmp_path):
    data = macrorace.load_data()[["YER", "URX"]].loc["1990Q1":"2007Q4"]
    data.to_csv(tmp_path / "data.csv")
    direct = in_r(
        f"d <- read.csv('{(tmp_path / 'data.csv').as_posix()}'); library(forecast);"
        "for (y in list(100 * log(d$YER), 100 * d$URX)) {"
        "fit <- auto.arima(ts(y, frequency = 4), max.p = 3, max.q = 3, seasonal = FALSE);"
        "f <- forecast(fit, h = 3, level = 90);"
        "write.table(cbind(f$mean, f$lower, f$upper), row.names = FALSE, col.names = FALSE)}"
    )
    expected = np.loadtxt(io.StringIO(direct.stdout))
    table = macrorace.forecast(EXAMPLES / "arima.R", data=data, horizon=3, screen="off", draws=4000)
    ours = table[["forecast", "q05", "q95"]].to_numpy()
    ours = np.vstack([100 * np.log(ours[:3]), 100 * ours[3:]])
    np.testing.assert_allclose(ours[:, 0], expected[:, 0], atol=1e-7)
    np.testing.assert_allclose(ours[:, 1:], expected[:, 1:], atol=0.005)


def test_an_r_script_may_take_all_the_data_and_a_helper_beside_it(r, tmp_path):
    (tmp_path / "helper.R").write_text("last <- function(x) x[length(x)]")
    (tmp_path / "both.R").write_text(
        'source("helper.R")\n'
        "forecast_data <- function(data, targets, h) {\n"
        '  data.frame(STN = rep(last(data[, "LTN"]) + last(time(data)) - 2017.75, h))\n'
        "}\n"
    )
    table = macrorace.forecast(tmp_path / "both.R", targets="STN,YER", horizon=2)
    assert table["forecast"].tolist() == pytest.approx([macrorace.load_data()["LTN"].iloc[-1]] * 2)
    assert [note.subject for note in table.attrs["notes"] if note.kind == "missing"] == ["YER"]


@pytest.mark.skipif(shutil.which("octave") is None, reason="Octave is not installed")
def test_the_manuals_octave_script_runs(tmp_path):
    manual = (EXAMPLES.parent / "docs" / "other-forecasters.md").read_text("utf-8")
    script = tmp_path / "last_rate.m"
    script.write_text(manual.split("```matlab")[1].split("```")[0])
    table = macrorace.forecast(script, horizon=2)
    assert table["forecast"].tolist() == pytest.approx([macrorace.load_data()["STN"].iloc[-1]] * 2)

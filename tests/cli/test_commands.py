import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import macrorace


def table(result):
    assert result.exit_code == 0, result.stderr
    return pd.read_csv(io.StringIO(result.stdout))


def test_help_imports_no_numerical_library():
    code = "import sys, macrorace.cli.main; print(sorted({'numpy', 'pandas'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("estimate", "awn"), "Did you mean 'awm'"),
        (("estimate", "ar", "--data", "absent.csv"), "absent.csv"),
        (("estimate", "ar", "--paper"), "no paper settings"),
        (("estimate", "ar", "--format", "yaml"), "Unknown format"),
        (("estimate", "ar", "--sample", "2030:2031"), "does not lie within"),
        (("estimate", "ar", "--option", "lags"), "NAME=VALUE"),
        (("forecast", "awm", "--exogenous", "realised"), "earlier --origin"),
        (("shock", "awm", "--scenario", "monetry"), "Did you mean 'monetary'"),
        (("shock", "dsge_sw", "--paper", "--scenario", "oil"), "no response to oil"),
        (("replicate", "ar"), "no published results"),
        (("race", "absent.toml"), "Cannot read absent.toml"),
        (("race", "--plugin", "absent.py"), "no plugin file"),
        (("report", "nowhere"), "not a run folder"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cause(cli, arguments, message):
    result = cli(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_a_race_in_which_every_fit_fails_exits_with_1(cli, plugin_file, tmp_path):
    plugin = plugin_file(estimate="raise ModelError('No luck.')")
    result = cli("race", "--models", plugin, "--origins", "2000Q1:2000Q2", "--out", "run")
    assert result.exit_code == 1
    assert "No luck." in (tmp_path / "run" / "failures.csv").read_text()


def test_what_a_plugin_prints_stays_out_of_the_results(start, plugin_file):
    plugin = plugin_file(estimate="print('chatter')", more="print('chatter')")
    race = start("race", "--models", plugin, "--origins", "2000Q1:2000Q2", "--format", "json")
    output, errors = race.communicate(timeout=300)
    assert {row["model"] for row in json.loads(output)} == {"steady"}
    assert "chatter" in errors


def test_a_forecast_meets_its_conditions(cli, tmp_path):
    (tmp_path / "paths.csv").write_text("period,STN\n2018Q1,0.5\n2018Q2,\n2018Q3,1.25\n")
    rows = table(cli("forecast", "awm", "--conditions", "paths.csv", "--format", "csv"))
    rate = rows.query("variable == 'STN'").set_index("period")["forecast"]
    assert rate[["2018Q1", "2018Q3"]].tolist() == pytest.approx([0.5, 1.25], abs=1e-6)


def test_estimates_can_be_fed_back_as_parameters(cli, tmp_path):
    early = cli("estimate", "seam", "--origin", "2005Q4", "--format", "csv")
    (tmp_path / "early.csv").write_text(early.stdout)
    held = table(cli("estimate", "seam", "--parameters", "early.csv", "--format", "csv"))
    both = table(early).merge(held, on=["equation", "parameter"])
    assert len(both) > 30
    assert np.allclose(both["estimate_x"], both["estimate_y"])


def test_the_common_shock_has_the_same_size_in_every_model():
    models = ["awm", "seam", "euromodel", "dsge_sw"]
    rows = macrorace.shock(models, scenario="monetary,oil", size=0.5, length=2)
    rate = rows.query("scenario == 'monetary' and variable == 'STN' and quarter <= 2")
    assert rate["response"].tolist() == pytest.approx([0.5] * 8, abs=1e-6)
    assert list(rows.attrs["missing"]["oil"]) == ["dsge_sw"]


def test_data_show_prints_what_reads_back(cli, tmp_path):
    (tmp_path / "copy.csv").write_text(cli("data", "show", "euro_area", "--format", "csv").stdout)
    assert macrorace.load_data("copy.csv").equals(macrorace.load_data("euro_area"))

"""What must hold for each registered model."""

import io

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import macrorace
from macrorace.registry.discovery import Registry

# Those that run only when named are slow or need an extra, and have tests of their own.
# So have those that need monthly data.
MODELS = {}
for name, model in Registry().models.items():
    if not model.description.named_only and not model.lacks_months(False):
        MODELS[name] = model


@pytest.mark.parametrize("name", MODELS)
def test_changing_all_later_data_changes_no_forecast(name):
    data = macrorace.load_data(MODELS[name].description.default_data or "euro_area")
    origin = data.index[-21]
    altered = data.copy()
    later = altered.index > origin
    altered[later] *= np.random.default_rng(0).uniform(0.7, 1.3, altered[later].shape)
    first, second = (
        macrorace.race(frame, models=name, origins=(origin, origin), in_process=True)
        for frame in (data, altered)
    )
    assert first.failures.empty
    assert first.forecasts["q05"].notna().all()
    assert not first.forecasts["actual"].equals(second.forecasts["actual"])
    made = ["variable", "horizon", "forecast", "q05", "q95"]
    assert_frame_equal(first.forecasts[made], second.forecasts[made], check_exact=True)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.slow
def test_it_passes_the_conformance_checks(name):
    table = macrorace.check(name)
    assert set(table["result"]) == {"passed"}, table.to_string()


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(
    ("command", "columns"),
    [
        ("estimate", "equation,parameter,estimate,std_error"),
        ("solve", "property,value"),
        ("forecast", "variable,period,horizon,forecast"),
        ("shock", "scenario,variable,quarter,response"),
    ],
)
@pytest.mark.slow
def test_each_command_prints_its_table(cli, name, command, columns):
    result = cli(command, name, "--format", "csv")
    assert result.exit_code == 0, result.stderr
    assert result.stdout.startswith(columns)
    table = pd.read_csv(io.StringIO(result.stdout))
    assert len(table) > 0
    assert ("caveat" in table) == (name == "ireland")

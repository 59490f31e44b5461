"""Forecasts of a DSGE model's own variables."""

import numpy as np
import pandas as pd
import pytest

from macrorace.data import scale_of
from macrorace.statespace import LinearModel

NATIVE = """linear
variables x gap
shock e std 2
x = 0.6*x(-1) + e
gap = 3*x + x(-1)
observe x = X
    trend none
"""
DYNARE = """
var X gap; varexo e;
model; X = 0.6*X(-1) + e; gap = 5 + 3*X + X(-1); end;
shocks; var e; stderr 2; end;
varobs X;
"""


@pytest.fixture
def data(rng):
    index = pd.period_range("1980Q1", periods=40, freq="Q")
    return pd.DataFrame({"X": rng.normal(size=40)}, index)


def forecast(plugin, data, targets, conditions=None):
    estimate = plugin.estimate(data, targets, scale_of(data), {}, {}, False, 0)
    return plugin.forecast(plugin.solve(estimate), 6, conditions, 4000, 0)


@pytest.mark.parametrize("held", [np.nan, 5.0])
def test_an_unobserved_variable_meets_its_equation_in_every_draw(load, data, held):
    plugin = load(NATIVE)
    assert plugin.describe().variables == ("x", "gap")
    conditions = pd.DataFrame({"X": [held]}, pd.period_range("1990Q2", periods=1, freq="Q"))
    both = forecast(plugin, data, ("gap", "X"), conditions)
    gap, x = np.concatenate([both.paths.to_numpy()[None], both.draws]).T
    assert np.allclose(gap[0], 3 * x[0] + data.X.iloc[-1], atol=1e-6)
    assert np.allclose(gap[1:], 3 * x[1:] + x[:-1])
    alone = forecast(plugin, data, ("X",), conditions)
    assert np.array_equal(alone.draws[..., 0], both.draws[..., 1])


def test_a_calibrated_file_gives_levels_from_its_whole_state(tmp_path, data):
    path = tmp_path / "calibrated.mod"
    path.write_text(DYNARE, encoding="utf-8")
    result = forecast(LinearModel(path), data, ("X", "gap"))
    x, gap = result.paths.to_numpy().T
    assert gap[1:] == pytest.approx(5 + 3 * x[1:] + x[:-1], abs=1e-6)
    assert result.draws[..., 1].mean(axis=0) == pytest.approx(gap, abs=0.3)
    assert np.corrcoef(result.draws[:, -1].T)[0, 1] > 0.5

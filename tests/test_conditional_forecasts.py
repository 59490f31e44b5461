"""What holds for every model that takes conditions, shipped or a user's."""

from functools import partial
from importlib import import_module

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from macrorace import load_data
from macrorace.data import builtin, scale_of
from macrorace.equations import EquationModel
from macrorace.registry.plugin import Plugin
from macrorace.statespace import LinearModel

HORIZON = 6
DRAWS = 1000
# The standard error of the ratio of two such 90% bands is up to 4%. The first period of an
# equation model is coarser still: its band ends at the fourth largest of 80 past errors.
NOISE = 1.25

BENCHMARKS = ["var", "bvar", "bvar_local", "ucsv"]
STRUCTURAL = ["awm", "seam", "euromodel", "ireland", "dsge_sw"]
BACKWARD = """
exogenous GCR ITR XTR
forecasts YER PCR MTR XTR
series OTHER = YER - PCR - GCR - ITR - XTR + MTR
scale level: OTHER
dlog(PCR) = c0 + c1*dlog(YER(-1))
    coefficients c0, c1
dlog(MTR) = c0 + c1*dlog(PCR + ITR + GCR)
    coefficients c0, c1
    correction 2 decay 0.5
identity YER = PCR + GCR + ITR + XTR - MTR + OTHER
"""
FORWARD = """
LTN = 0.9*LTN(+1) + 0.1*STN
STN = 0.8*STN(-1) + 0.1*LTN
terminal level: LTN
"""
DSGE = """linear
variables g r
shock e std 0.5
shock u std 0.5
g = 0.4*g(+1) + 0.3*g(-1) - 0.1*r + e
r = 0.8*r(-1) + 0.2*g + u
observe g = 100*dlog(YER/LFN)
    trend constant
observe r = STN
    trend constant
"""
FILES = {
    "backward": (EquationModel, BACKWARD),
    "forward": (EquationModel, FORWARD),
    "dsge": (LinearModel, DSGE),
}


def load(name, folder):
    if name in FILES:
        engine, text = FILES[name]
        path = folder / f"{name}.model"
        path.write_text(text, encoding="utf-8")
        return Plugin(engine(path))
    package = "macrorace_plugins.benchmarks" if name in BENCHMARKS else "macrorace_plugins"
    return Plugin(import_module(f"{package}.{name}").plugin)


@pytest.fixture(scope="module", params=[*BENCHMARKS, *STRUCTURAL, *FILES])
def case(request, tmp_path_factory, shared):
    """A function that forecasts, the forecast without conditions, and the data that came later."""
    model = load(request.param, tmp_path_factory.mktemp("models"))
    if request.param == "ireland":
        frame = load_data(shared("data/ireland/core.csv")).loc[:"2018Q4"]
    else:
        frame = builtin("euro_area").frame.loc[:"2008Q4"].dropna(axis="columns", how="all")
    data = frame[:-2]
    targets = model.description.forecasts or ("YER", "YED", "XTR", "ULC", "STN")
    targets = tuple(name for name in targets if name in data)
    options = model.options({})
    estimate = model.estimate(
        data,
        targets=targets,
        scale=scale_of(data, model.description.transforms),
        options=options,
        seed=0,
        published=request.param == "dsge_sw",
    )
    solution = model.solve(estimate, options=options)
    forecast = partial(model.forecast, solution, origin=data.index[-1], options=options, seed=0)
    return forecast, forecast(horizon=HORIZON, draws=DRAWS), frame[-2:]


def widths(forecast):
    lower, upper = np.quantile(forecast.draws, [0.05, 0.95], axis=0)
    return upper - lower


@settings(max_examples=4, deadline=None, derandomize=True, database=None)
@given(choices=st.data())
def test_a_condition_at_the_forecast_moves_nothing_and_widens_no_band(case, choices):
    forecast, free, _ = case
    names = choices.draw(st.sets(st.sampled_from(list(free.paths)), min_size=1, max_size=3))
    steps = choices.draw(st.sets(st.integers(0, HORIZON - 1), min_size=1, max_size=3))
    conditions = free.paths[sorted(names)].iloc[sorted(steps)].reindex(free.paths.index)
    held = forecast(horizon=HORIZON, draws=DRAWS, conditions=conditions)

    rounding = 1e-8 * np.abs(free.paths.to_numpy()) + 1e-10
    assert (np.abs(held.paths - free.paths) <= rounding).all(axis=None)
    assert (widths(held) <= NOISE * widths(free) + rounding).all()
    fixed = conditions.reindex(columns=free.paths.columns).notna().to_numpy()
    assert (np.ptp(held.draws, axis=0) <= rounding)[fixed].all()


@pytest.mark.parametrize("late", [[], ["YER"]])
def test_published_periods_are_held_whole(case, late):
    forecast, free, later = case
    names = [name for name in free.paths if name not in late]
    held = forecast(horizon=3, conditions=later[names])
    assert np.allclose(held.paths[names][:2], later[names], rtol=1e-9)


def test_a_period_ignores_the_horizon(case):
    forecast, free, _ = case
    for horizon in (2, 5):
        short = forecast(horizon=horizon, draws=DRAWS)
        assert np.allclose(short.paths, free.paths[:horizon], rtol=1e-10)
        assert np.allclose(short.draws, free.draws[:, :horizon], rtol=1e-9)

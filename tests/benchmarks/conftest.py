from dataclasses import dataclass
from importlib import import_module

import numpy as np
import pandas as pd
import pytest

from macrorace.data import builtin, scale_of
from macrorace.spec import Scenario


@dataclass
class Fitted:
    """A benchmark after `estimate` and `solve`, with its results on the scored scale."""

    plugin: object
    estimate: object
    solution: object
    scale: object

    def forecast(self, horizon=4, draws=0, seed=0, **more):
        return self.plugin.forecast(self.solution, horizon, draws, seed, **more)

    def paths(self, horizon=4, **more):
        return self.scale.encode(self.forecast(horizon, **more).paths)

    def draws(self, horizon=4, draws=20_000, **more):
        forecast = self.forecast(horizon, draws, **more)
        return self.scale.encode_array(forecast.draws, list(forecast.paths))

    def shock(self, *changes, quarters=8):
        changes = changes or self.plugin.describe().scenarios[0].changes
        scenario = Scenario("test", changes, quarters=quarters)
        return self.plugin.shock(self.solution, scenario).deviations

    def table(self):
        return self.estimate.parameters().set_index("parameter")

    def statistics(self):
        return self.estimate.diagnostics().set_index("statistic")["value"]


@pytest.fixture(scope="session")
def fit():
    def run(model, data, targets, **options):
        plugin = import_module(f"macrorace_plugins.benchmarks.{model}").plugin
        defaults = {name: option.default for name, option in plugin.describe().options.items()}
        data = data.dropna(axis="columns", how="all")
        scale = scale_of(data)
        estimate = plugin.estimate(data, tuple(targets), scale, defaults | options)
        return Fitted(plugin, estimate, plugin.solve(estimate), scale)

    return run


@pytest.fixture(scope="session")
def euro():
    return builtin("euro_area").frame


@pytest.fixture(scope="session")
def scored(euro):
    return scale_of(euro).encode(euro)


@pytest.fixture(scope="session")
def cumulate():
    """Makes data whose columns have the given changes on the scored scale."""

    def build(**changes):
        frame = pd.DataFrame({name: np.cumsum(values) for name, values in changes.items()})
        frame.index = pd.period_range(end="2019Q4", periods=len(frame), freq="Q")
        return frame - frame.iloc[0]  # a zero makes each a level series

    return build


@pytest.fixture
def rng():
    return np.random.default_rng(20)

"""A linear economy whose forecasts can be worked out by hand.

C = a + b C(-1) + c G,    Y = C + G
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import macrorace

MODEL = """
name linear
exogenous G
project flat: G
scale level: C, G, Y
C = a + b*C(-1) + c*G
    coefficients a, b, c
identity Y = C + G
"""


class Economy:
    def __init__(self, folder: Path):
        self.folder = folder
        self.model = folder / "linear.model"
        self.model.write_text(MODEL)
        generator = np.random.default_rng(3)
        spending = 20 + generator.normal(size=60).cumsum()
        consumption = np.full(60, 60.0)
        for t in range(1, 60):
            consumption[t] = 14 + 0.6 * consumption[t - 1] + 0.5 * spending[t] + generator.normal()
        index = pd.period_range("2005Q1", periods=60, freq="Q", name="period")
        self.data = pd.DataFrame({"C": consumption, "G": spending}, index)
        self.data["Y"] = self.data["C"] + self.data["G"]

    def forecast(self, model=None, **keywords):
        usual = {"data": self.data, "horizon": 4, "draws": 0, "screen": "off"}
        usual["transforms"] = dict.fromkeys("CGY", "level")
        return macrorace.forecast(model or self.model, **usual | keywords)

    @staticmethod
    def estimates(data):
        regressors = np.column_stack([np.ones(len(data) - 1), data["C"][:-1], data["G"][1:]])
        return np.linalg.lstsq(regressors, data["C"][1:], rcond=None)[0]

    @staticmethod
    def output(estimates, last, spending, add_factors=0.0):
        """Y in each period, after a last value of C."""
        a, b, c = estimates
        path = []
        for g, add_factor in np.broadcast(spending, add_factors):
            last = a + b * last + c * g + add_factor
            path.append(last + g)
        return np.array(path)


@pytest.fixture
def economy(tmp_path):
    return Economy(tmp_path)


@pytest.fixture(scope="module")
def shared_economy(tmp_path_factory):
    return Economy(tmp_path_factory.mktemp("economy"))


@pytest.fixture(scope="session")
def paths():
    """A table laid out like data, from its first quarter."""

    def make(first, **columns):
        table = pd.DataFrame({name: pd.Series(values) for name, values in columns.items()})
        return table.set_axis(pd.period_range(first, periods=len(table), freq="Q", name="period"))

    return make


@pytest.fixture(scope="session")
def stated():
    """A long table of conditions."""
    return lambda *rows: pd.DataFrame(rows, columns=["variable", "period", "measure", "value"])

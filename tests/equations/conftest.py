from textwrap import dedent

import numpy as np
import pandas as pd
import pytest

from macrorace.equations import EquationModel


@pytest.fixture
def model(tmp_path):
    """Makes a model from the text of its file."""

    def make(text):
        path = tmp_path / "test.model"
        path.write_text(dedent(text).lstrip("\n"), encoding="utf-8")
        return EquationModel(path)

    return make


@pytest.fixture(scope="session")
def frame():
    """Makes quarterly data that start in 1980Q1."""

    def make(start="1980Q1", **columns):
        data = pd.DataFrame(columns, dtype=float)
        return data.set_axis(pd.period_range(start, periods=len(data), freq="Q"))

    return make


@pytest.fixture
def rng():
    return np.random.default_rng(0)

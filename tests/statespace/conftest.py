import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from macrorace.data import builtin, scale_of
from macrorace.statespace import LinearModel

MANUAL = Path(__file__).resolve().parents[2] / "docs" / "dsge.md"


@pytest.fixture(scope="session")
def nk_text():
    """The manual's example."""
    return re.search(r"```text\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)[1]


@pytest.fixture(scope="session")
def euro_area():
    return builtin("euro_area").frame.loc[:"1997Q4", ["YER", "YED", "STN", "LFN"]]


@pytest.fixture
def load(tmp_path):
    def load(text):
        path = tmp_path / "test.model"
        path.write_text(text, encoding="utf-8")
        return LinearModel(path)

    return load


@pytest.fixture
def solved(load):
    """The plugin and its solution. Data may be a frame, or arrays by name from 1980Q1."""

    def solved(text, data=None, *, held=None, published=False, seed=0, **options):
        frame = pd.DataFrame(data)
        if isinstance(data, dict):
            frame.index = pd.period_range("1980Q1", periods=len(frame), freq="Q")
        plugin = load(text)
        estimate = plugin.estimate(frame, (), scale_of(frame), options, held or {}, published, seed)
        return plugin, plugin.solve(estimate)

    return solved


@pytest.fixture
def rng():
    return np.random.default_rng(7)

"""A short list of revisions must not stand for more work than any real one."""

import pandas as pd
import pytest

from macrorace.data.readers import vintages
from macrorace.data.readers.layout import published
from macrorace.spec import InputError


@pytest.mark.parametrize(
    ("module", "limit", "message"),
    [
        (published, "MAX_VINTAGES", "has 60 dates of publication"),
        (vintages, "_MOST_CARRIED", "would hold 1,010 values"),
    ],
)
def test_too_many_vintages_are_refused(tmp_path, monkeypatch, module, limit, message):
    """Twenty quarters, each published once and revised twice: 210 + 40 x 20 values."""
    quarters = pd.period_range("1990Q1", periods=20, freq="Q")
    days = pd.period_range("2001-01-01", periods=60, freq="D")
    rows = [f"YER,{quarters[i % 20]},{day},{100 + i}" for i, day in enumerate(days)]
    path = tmp_path / "revisions.csv"
    path.write_text("\n".join(["variable,period,vintage,value", *rows]))
    monkeypatch.setattr(module, limit, 50)
    with pytest.raises(InputError, match=message):
        vintages.read_vintage_tables(path)

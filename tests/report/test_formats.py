import io
import json

import numpy as np
import pandas as pd
import pytest

from macrorace import InputError
from macrorace.report.formats import FORMATS, render

FRAME = pd.DataFrame(
    {
        "name": ["a_b", None, "007"],
        "value": [1 / 3, np.nan, np.inf],
        "period": pd.period_range("2000Q1", periods=3, freq="Q"),
        "ok": pd.array([True, None, False], dtype="boolean"),
        "n": pd.array([1, None, 3], dtype="Int64"),
    },
    index=["x", "y", "z"],
)


def test_json_is_strict_and_at_full_precision():
    rows = json.loads(render(FRAME, "json", caveats=["a", "b"]), parse_constant=pytest.fail)
    first = {"name": "a_b", "value": 1 / 3, "period": "2000Q1", "ok": True, "n": 1}
    assert rows[0] == first | {"caveat": "a; b"}
    assert [rows[1][key] for key in ("name", "value", "ok", "n")] == [None] * 4


def test_csv_is_at_full_precision_and_ends_with_the_caveat():
    text = render(FRAME, "csv", caveats=["simulated data"])
    back = pd.read_csv(io.StringIO(text), dtype=str)
    assert list(back.columns) == [*FRAME.columns, "caveat"]
    assert float(back["value"][0]) == 1 / 3


@pytest.mark.parametrize("format", ["table", "markdown", "latex"])
def test_text_that_looks_like_a_number_is_left_alone(format):
    text = render(FRAME, format, caveats=["simulated data"])
    assert "007" in text
    assert "simulated data" in text.splitlines()[-1]
    assert not {"nan", "None", "<NA>", "x"} & set(text.split())


@pytest.mark.parametrize("format", FORMATS)
def test_an_empty_table_keeps_its_header(format):
    assert "value" in render(FRAME[:0], format) or render(FRAME[:0], format) == "[]\n"
    assert render(pd.DataFrame(), format).endswith("\n")


def test_a_small_number_is_not_shown_as_zero():
    cells = render(pd.DataFrame({"x": [12.5, 3e-7, 0.00123]}), "table").split()[2:]
    assert [float(cell) for cell in cells] == pytest.approx([12.5, 3e-7, 0.00123], rel=0.01)


@pytest.mark.parametrize("width", [50, 80, 132])
def test_a_wide_table_is_split_and_wrapped_to_fit(monkeypatch, width):
    monkeypatch.setenv("COLUMNS", str(width))
    numbers = {f"v{i}": [1000.5 + i] for i in range(30)}
    text = render(pd.DataFrame({"model": ["ar"], **numbers, "reason": ["word " * 60]}), "table")
    assert max(map(len, text.splitlines())) <= width
    assert all(str(value) in text for (value,) in numbers.values())
    assert text.count("word") == 60
    assert text.count("\nar ") == text.count("model") > 1


def test_markup_and_control_characters_stay_text():
    frame = pd.DataFrame({"<i>": ["\x1b[2J|[a](b) *c* $\\input{d}_ & 5%\nnext"]})
    assert "\x1b" not in render(frame, "table")
    row = render(frame, "markdown").splitlines()[2]
    assert r"\|\[a\](b) \*c\* \$\\input{d}\_ &amp; 5% next" in row
    assert "<" not in render(frame, "markdown")
    assert r"\$\textbackslash{}input\{d\}\_ \& 5\% next \\" in render(frame, "latex")


def test_an_unknown_format_is_refused():
    with pytest.raises(InputError, match="markdown"):
        render(FRAME, "md")

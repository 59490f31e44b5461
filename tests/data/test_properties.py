"""Seeded property tests: a reader returns the numbers written, or an InputError."""

import csv
import io
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from macrorace.data.load import load, read_paths
from macrorace.data.outside import read_forecasts
from macrorace.data.vintages import read_vintages
from macrorace.spec import InputError, Scale

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)

SPELLINGS = ["%YQ%q", "%Y-Q%q", "Q%q %Y", "%Y:%q", "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%b %Y"]


def through_a_file(read, content):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.csv"
        path.write_bytes(content)
        return read(path)


@st.composite
def frames(draw):
    length, width = draw(st.integers(2, 9)), draw(st.integers(1, 3))
    # Far from -999, which is refused as a code for missing.
    numbers = st.floats(-900, 1e12) | st.integers(0, 50000).map(float)
    values = draw(st.lists(numbers, min_size=length * width, max_size=length * width))
    start = pd.Period("1950Q1") + draw(st.integers(0, 350))
    index = pd.period_range(start, periods=length, name="period")
    frame = pd.DataFrame(np.reshape(values, (length, width)), index, ["a", "bé", "c d"][:width])
    # One number that shows the decimal mark; without it a file may be refused as ambiguous.
    frame.iloc[-1, 0] = 0.5
    return frame


@seeded
@given(
    frames(),
    st.sampled_from(SPELLINGS),
    st.sampled_from([",", ";", "\t", "|"]),
    st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["wide", "long", "across"]),
    st.booleans(),
    st.booleans(),
)
def test_any_mix_of_conventions_reads_back_exactly(
    frame, spelling, delimiter, marks, encoding, layout, newest_first, titled
):
    text = frame.map(lambda x: f"{x:,}".translate({ord("."): marks[0], ord(","): marks[1]}))
    text.index = frame.index.strftime(spelling)
    text = text.iloc[::-1] if newest_first else text
    text = {"wide": text, "long": text.melt(ignore_index=False), "across": text.T}[layout]
    out = io.StringIO()
    rows = [["period" * (layout != "across"), *text.columns], *text.itertuples()]
    rows = [["Quarterly accounts"], [], *rows, [], ["Source: invented"]] if titled else rows
    csv.writer(out, delimiter=delimiter).writerows(rows)
    read = through_a_file(lambda path: load([path]), out.getvalue().encode(encoding))
    pd.testing.assert_frame_equal(read.frame, frame, check_exact=True)


@seeded
@given(frames(), st.data())
def test_a_lost_or_repeated_row_is_never_passed_over(frame, data):
    header, *rows = frame.to_csv().splitlines()
    place = data.draw(st.integers(0, len(rows) - 1))
    inner = 0 < place < len(rows) - 1
    rows[place : place + 1] = [] if inner and data.draw(st.booleans()) else [rows[place]] * 2
    message = ""
    try:
        through_a_file(lambda path: load([path]), "\n".join([header, *rows]).encode())
    except InputError as error:
        message = str(error)
    assert "is skipped" in message or "is a duplicate" in message


SAMPLES = [
    "period,YER,URX\n1999Q1,1.5,9\n1999Q2,2.5,8\n1999Q3,3,7\n",
    "date;variable;value\n31.03.1999;YER;1,5\n30.06.1999;YER;2\n31.03.1999;x;3\n",
    "a,geo\\time\t1999M01\t1999M02\t1999M03\nM,IE\t1 p\t2\t3\n",
    "year,quarter,x\n1999,1,5\n,2,6\n",
    "period,1999Q3,1999Q4\n1999Q1,1,1\n1999Q2,2,2\n1999Q3,,3\n",
    "variable,origin,horizon,forecast\nYER,1999Q1,1,0.5\nYER,1999Q1,2,1\n",
    "unique_id,ds,cutoff,y,m\nYER,1999-04-01,1999-01-01,2,2.1\n",
]
PIECES = [*',;\t\n"0 -.:Q%\x00é', "", "1999", "1999Q1", "NA", "1e400", "date", "value", "36161"]
OUTCOMES = pd.DataFrame({"YER": [1.0, 2, 3]}, pd.period_range("1999Q1", periods=3, freq="Q"))
READERS = [
    lambda path: load([path]).frame,
    read_paths,
    lambda path: read_vintages(path, "YER").frame,
    lambda path: read_forecasts(path, OUTCOMES, Scale({}))[["forecast"]],
]


@settings(seeded, max_examples=500)
@given(
    st.sampled_from(SAMPLES),
    st.lists(st.tuples(st.integers(0, 80), st.integers(0, 9), st.sampled_from(PIECES)), max_size=4),
)
def test_a_damaged_file_gives_numbers_or_an_input_error(text, edits):
    for place, length, piece in edits:
        text = text[:place] + piece + text[place + length :]
    for read in READERS:
        with suppress(InputError):
            values = through_a_file(read, text.encode()).to_numpy(dtype=float)
            assert np.isfinite(values).any()
            assert not np.isinf(values).any()

"""Seeded property tests: a reader returns the numbers written, or an InputError."""

import csv
import io
import random
import re
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

import macrorace
from macrorace.backtest.inputs.outside_tables import RaceTerms, read_table
from macrorace.data.load import load, read_paths
from macrorace.data.readers.options import DEFAULTS
from macrorace.data.readers.vintages import read_vintage_tables
from macrorace.spec import Frequency, InputError

SPELLINGS = ["%YQ%q", "%Y-Q%q", "Q%q %Y", "%Y:%q", "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%b %Y"]
MARKS = [(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0")]

pytestmark = pytest.mark.parametrize("seed", range(4))


def any_frame(rng):
    def number():
        # Among them are numbers that pass for years, Excel dates and grouped thousands.
        odd = [rng.randint(1990, 2010), rng.randint(30000, 50000), 1.125, 0.0, 1e-300]
        return float(rng.choice([rng.uniform(-900, 900), rng.uniform(0, 1e12), *odd]))

    start = pd.Period("1950Q1") + rng.randint(0, 350)
    index = pd.period_range(start, periods=rng.randint(3, 9), name="period")
    names = ["a", "bé", "c d"][: rng.randint(1, 3)]
    frame = pd.DataFrame([[number() for _ in names] for _ in index], index, names)
    # One number that shows the decimal mark; without it a file may be refused as ambiguous.
    frame.iloc[-1, 0] = 0.5
    return frame


def saved_anyhow(frame, rng):
    marks = dict(zip(map(ord, ".,"), rng.choice(MARKS), strict=True))
    text = frame.map(lambda x: f"{x:,}".translate(marks))
    text.index = frame.index.strftime(rng.choice(SPELLINGS))
    text = text.iloc[:: rng.choice([1, -1])]
    corner, text = rng.choice(
        [("period", text), ("", text), ("date", text.melt(ignore_index=False)), ("", text.T)]
    )
    rows = [[corner, *text.columns], *text.itertuples()]
    rows = rng.choice([rows, [["Quarterly accounts"], [], *rows, [], ["Source: invented"]]])
    out = io.StringIO()
    csv.writer(out, delimiter=rng.choice(",;\t|")).writerows(rows)
    return out.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def test_any_mix_of_conventions_reads_back_exactly(write, seed):
    rng = random.Random(seed)
    for _ in range(60):
        frame = any_frame(rng)
        read = load([write(saved_anyhow(frame, rng))]).frame
        pd.testing.assert_frame_equal(read, frame, check_exact=True)


def test_a_lost_or_repeated_quarter_is_never_passed_over(write, seed):
    rng = random.Random(seed)
    for _ in range(30):
        frame = any_frame(rng)
        places = list(range(len(frame)))
        place = rng.randint(1, len(frame) - 2)
        places[place : place + 1] = rng.choice([[], [place, place]])
        damaged = frame.iloc[places]
        with pytest.raises(InputError, match=r"row \d+: "):
            load([write(saved_anyhow(damaged, rng))])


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


def forecasts_in(path):
    # Only a table that reads goes on to a race, which takes a hundred times as long.
    read_table(
        path,
        RaceTerms(
            series=["YER"],
            targets=["YER"],
            frequency=Frequency.QUARTERLY,
            options=DEFAULTS,
            measures={},
        ),
    )
    return macrorace.race(OUTCOMES, forecasts=path, models="none").forecasts[["forecast"]]


READERS = [
    lambda path: load([path]).frame,
    read_paths,
    lambda path: read_vintage_tables(path, "YER")[0]["YER"],
    forecasts_in,
]


def test_a_damaged_file_gives_numbers_or_an_input_error(write, seed):
    rng = random.Random(seed)
    for _ in range(150):
        pieces = re.split(r"([,;\t\n])", rng.choice(SAMPLES))
        for place in rng.sample(range(len(pieces)), rng.randint(1, 3)):
            pieces[place] = rng.choice(PIECES) + rng.choice(["", pieces[place]])
        path = write("".join(pieces))
        for read in READERS:
            with suppress(InputError):
                values = read(path).to_numpy(dtype=float)
                assert np.isfinite(values).any()
                assert not np.isinf(values).any()

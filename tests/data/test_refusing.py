"""What is ambiguous or wrong is refused with file, row and cause."""

import gzip
import pickle

import numpy as np
import pandas as pd
import pytest

from macrorace.data.load import ReadOptions, load
from macrorace.data.periods import parse_period, parse_span
from macrorace.data.readers import formats, table
from macrorace.spec import InputError


def series(dates, values=None, name="YER"):
    dates = dates.split()
    values = values.split() if values else range(101, 101 + len(dates))
    return "".join(f"{a},{b}\n" for a, b in [("date", name), *zip(dates, values, strict=True)])


FOUR = "1999Q1 1999Q2 1999Q3 1999Q4"
SIDE_BY_SIDE = "date,YER,when,STN\n1999Q1,1,1999Q1,2\n1999Q2,2,1999Q2,3\n"
CASES = [
    (series("1999Q1 1999Q2 1999Q2 1999Q3"), 4, "1999Q2 is a duplicate: it is also in row 3"),
    (series("1999-01-01 1999-04-01 1999-06-30 1999-10-01 2000-01-01"), 4, "1999Q2 is a duplicate"),
    (series("1999Q1 1999Q2 1999Q4 2000Q1"), 4, "1999Q3 is skipped"),
    (series("1999-01 1999-02 1999-04 1999-05 1999-06"), 4, "1999-03 is skipped"),
    (series(FOUR, "1 NA 3 4"), 3, "YER is missing in 1999Q2, a hole"),
    (series(FOUR, "1 NA 3 4", "gdp"), 3, "gdp is missing in 1999Q2, a hole"),
    (series("1999Q1 1999Q2 1999Q3 1999Q5"), 5, "'1999Q5' is not a date"),
    (series("199Q1 1999Q2 1999Q3 1999Q4"), 2, "'199Q1' is not a date"),
    (series("1999:1 1999:2 1999:3 1999:5"), 5, "'1999:5' is not a date"),
    (series("1999Q1 later 1999Q2 1999Q3"), 3, "'later' is not a date"),
    (series(FOUR) + ",105\n", 6, "the date is missing"),
    (series("01/04/1999"), 2, "order of day and month .* --dates"),
    (series("31/03/1999 30/06/1999 09/30/1999"), 4, "not a date in the order dmy"),
    (series("FY1999Q1 FY1999Q2"), 2, "fiscal quarter"),
    (series(FOUR).replace("date", "Fiscal quarter"), 1, "suggests fiscal quarters"),
    (series("1999/00Q1 1999/00Q2"), 2, "fiscal quarter"),
    (series("1999-01-31 1999-04-30 1999-07-31"), 2, "fiscal quarters"),
    (series("1999-02-01 1999-05-01 1999-08-01"), 2, "fiscal quarters"),
    (series("1998-12-31T23:00:00Z 1999-03-31T22:00:00Z"), 2, "another time zone"),
    (series("1998-12-31T23:00:00 1999-03-31T22:00:00"), 2, "another time zone"),
    (series("14245 14335 14426 14518"), 2, "'14245' is not a date"),
    (SIDE_BY_SIDE.replace("1999Q2,3", "1999Q3,3"), 3, "1999Q2 in column 1 and 1999Q3 in column 3"),
    ("date,YER,date,STN\n1999Q1,1,1999Q1,2\n1999Q2,2,,3\n", 3, "the date is missing"),
    ("date;STN\n1999Q1;1,5\n1999Q2;2.125\n1999Q3;3,5\n", 3, "'2.125' .* Use one mark throughout"),
    ("YER,HICP,STN\n1999Q1,1,2,\n1999Q2,1,2,\n", 1, "the dates stand under YER"),
    ("Fiscal years from April\n" + series(FOUR), 1, "title suggests fiscal quarters"),
    (series("1999-06-30 2000-06-30 2001-06-30"), 2, "is annual.*--frequency annual"),
    (series("1999 2000 2002"), 4, "2001 is skipped"),
    (series("1999-01-04 1999-01-05 1999-01-06"), 3, "daily or weekly"),
    (series("1999-02 1999-03 1999-04"), 2, "no complete quarter"),
    (series("1999Q1 1999Q2 1999-07-01"), 4, "all its dates as quarters or all as months"),
    (series(FOUR, "1 2 0 4"), 4, "YER is 0 in 1999Q3.*positive.*--transform YER=level"),
    (series("1999-01 1999-02 1999-03", "90 0 91"), 3, "YER is 0 in 1999-02"),
    (series(FOUR, "1 2 inf 4"), 4, "'inf' in 1999Q3, which is not a number"),
    (series(FOUR, "1 2 1e999 4"), 4, "not a number"),
    (series(FOUR, "1 2 3 #DIV/0!"), 5, "not a number"),
    (series(FOUR, "1 2 3m 4"), 4, "not a number"),
    (series(FOUR, "1 2 3² 4"), 4, "not a number"),
    (series(FOUR, "3.1 3.2 3.3 -999", "STN"), 5, "code for missing"),
    (series(FOUR, "9.1 9.2 0.093 0.094", "URX"), 4, "change of unit"),
    (series(FOUR, "1400 1410 1420 1430", "URX"), 2, "no unemployment rate"),
    (series(FOUR, '"1,234" "1,240" 990 995'), 2, "--decimal"),
    (series(FOUR, "1.234 1.240 990 995").replace(",", ";"), 2, "--decimal"),
    (series(FOUR, '1.5 "2,5" 3.5 4.5'), 3, "not a number with '.' as the decimal mark"),
    (series(FOUR, "990.5 995.5 1,000.5 1,005.5"), 4, "3 cells under 2 names"),
    (series(FOUR, "1,5 2,5 3,5 4,5"), 2, "3 cells under 2 names"),
    ("date,YER,a,b\n1999Q1,1,2,3\n1999Q2,2,3\n1999Q3,1,2,3\n", 3, "3 cells, and 4 are needed"),
    ("date,,YER,STN\n1999Q1,1,2,\n", 2, "column 2 holds numbers, but has no name"),
    (series('1999Q1 1999Q2 "1999Q3 1999Q4'), 4, "never closed"),
    (series(FOUR) + "2000Q1;105\n", 6, "not separated like"),
    (series(FOUR) + series("2000Q1 2000Q2", name="PCR"), 6, "one table"),
    ("1999Q1,1\n1999Q2,2\n", 1, "no row of series names"),
    ("date,variable,value\n1999Q1,YER,1\n1999Q2,YER,2\n1999Q2,YER,3\n", 4, "duplicate for YER"),
    ("date,variable,value\n1999Q1,YER,1\n1999Q3,YER,2\n", 3, "in YER, 1999Q2 is skipped"),
]


@pytest.mark.parametrize(("text", "row", "cause"), CASES, ids=[case[2] for case in CASES])
def test_the_message_names_file_row_and_cause(write, text, row, cause):
    with pytest.raises(InputError, match=rf"data\.csv, row {row}: .*{cause}"):
        load([write(text)])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"period,YER\n", "no row holds both a date and a number"),
        (b"YER,PCR\n1450123.5,2\n1460123.5,3\n", "no row holds both a date and a number"),
        (b"date,YER,yer\n1999Q1,1,2\n", "YER is a duplicate"),
        (b"date,x,x\n1999Q1,1,2\n", "x is a duplicate"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"PAR1 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0 cut short", "damaged"),
        (b"\x89PNG\x00\x00\x00\x01\x02", "not a CSV"),
        (b"<!DOCTYPE html><html>Log in</html>", "web page"),
        (b"New MicroTSP Workfile\x00", "EViews"),
        (pickle.dumps([1]), "pickle"),
    ],
)
def test_a_file_that_is_no_table_of_series(write, content, cause):
    with pytest.raises(InputError, match=rf"data\.csv.*{cause}"):
        load([write(content)])


def test_a_missing_file_or_a_misspelt_name(tmp_path):
    with pytest.raises(InputError, match=r"Cannot read .*absent\.csv"):
        load([tmp_path / "absent.csv"])
    with pytest.raises(InputError, match="Cannot read"):
        load([tmp_path])
    with pytest.raises(InputError, match="Did you mean 'euro_area'"):
        load(["euroarea"])


def test_a_fiscal_period_index():
    frame = pd.DataFrame({"x": 1.0}, pd.period_range("1999Q1", periods=4, freq="Q-MAR"))
    with pytest.raises(InputError, match=r"DataFrame, row 1: .*fiscal"):
        load([frame])


def test_options_settle_what_is_ambiguous(write):
    def first(text, **options):
        frame = load([write(text)], ReadOptions(**options)).frame
        return str(frame.index[0]), frame.iloc[0].to_dict()

    assert first(series("01/04/1999"), dates="dmy") == ("1999Q2", {"YER": 101})
    assert first(series("01/04/1999"), dates="mdy") == ("1999Q1", {"YER": 101})
    assert first("date;x\n1999Q1;1.234", decimal="comma")[1] == {"x": 1234}
    assert first("date;x\n1999Q1;1.234", decimal=".")[1] == {"x": 1.234}
    assert first("date,ВВП\n1999Q1,1".encode("cp1251"), encoding="cp1251")[1] == {"ВВП": 1}
    assert first(series(FOUR, "1 NA 3 4"), span="1999Q3:2000") == ("1999Q3", {"YER": 3})


@pytest.mark.parametrize(
    "options",
    [
        {"dates": "ymd"},
        {"decimal": ";"},
        {"encoding": "klingon"},
        {"transforms": {"YER": "cube"}},
        {"transforms": {"GDP": "log"}},
        {"units": {"YER": "furlongs"}},
        {"units": {"YER": "0"}},
        {"columns": {"PCR": "absent"}},
        {"columns": ["YER"]},
        {"select": "IE"},
        {"span": "2010:2011"},
    ],
    ids=str,
)
def test_an_option_that_fits_nothing_is_an_error(write, options):
    with pytest.raises(InputError):
        load([write(series(FOUR))], ReadOptions(**options))


def test_in_a_panel_a_faulty_series_stops_the_rest_only_if_it_matters():
    index = pd.period_range("1999Q1", periods=4, freq="Q")
    frame = pd.DataFrame(1.0, index, [f"x{i}" for i in range(25)])
    frame.iloc[1, 0] = np.nan
    dataset = load([frame])
    assert dataset.holed == ("x0",)
    assert "DataFrame, row 2: x0 is missing in 1999Q2" in dataset.notes[0]
    with pytest.raises(InputError, match="hole"):
        load([frame], needed=["X0"])
    with pytest.raises(InputError, match="hole"):
        load([frame.rename(columns={"x0": "YER"})])


def test_a_file_beyond_the_size_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(table.MAX_BYTES + 1)
    with pytest.raises(InputError, match="more than 100,000,000 bytes"):
        load([tmp_path / "huge.csv"])


def test_the_size_limit_holds_after_unpacking(write, monkeypatch):
    monkeypatch.setattr(formats, "MAX_BYTES", 10_000)
    with pytest.raises(InputError, match="bytes when unpacked"):
        load([write(gzip.compress(b"0" * 20_000))])


def test_too_many_series_or_cells(write):
    count = table.MAX_SERIES + 1
    text = "date" + "".join(f",x{i}" for i in range(count)) + "\n1999Q1" + ",1" * count
    with pytest.raises(InputError, match="more than 10,000 series"):
        load([write(text)])
    with pytest.raises(InputError, match="more than 10,000,000 cells"):
        load([write("date,x\n1999Q1,1\n" + ("," * 1000 + "\n") * 10_001)])


@pytest.mark.parametrize(
    ("text", "first", "last"),
    [
        ("1998Q4:2016Q4", "1998Q4", "2016Q4"),
        ("2020", "2020Q1", "2020Q4"),
        ("2020q2", "2020Q2", "2020Q2"),
        ("2008:2009", "2008Q1", "2009Q4"),
        ("2008 : 2009-Q2", "2008Q1", "2009Q2"),
        ("1999:2", "1999Q2", "1999Q2"),
        ("1999:2:2000:3", "1999Q2", "2000Q3"),
    ],
)
def test_spans(text, first, last):
    assert parse_span(text) == (pd.Period(first), pd.Period(last))


@pytest.mark.parametrize("text", ["", "soon", "2020Q5", "2010:2009", "2010:", "0000Q1", "2020-03"])
def test_what_is_no_span_or_quarter(text):
    for parse in (parse_span, parse_period):
        with pytest.raises(InputError, match=f"'{text}'"):
            parse(text)


@pytest.mark.parametrize(
    "text", [SIDE_BY_SIDE, "date,YER,STN,published\n1999Q1,1,2,1999-05-15\n1999Q2,2,3,1999-08-15\n"]
)
def test_other_dates_are_harmless_in_step_or_at_the_edge(write, text):
    assert load([write(text)]).frame.to_dict("list") == {"YER": [1, 2], "STN": [2, 3]}

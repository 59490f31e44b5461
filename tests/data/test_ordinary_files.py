"""Files as publishers and spreadsheets save them, with invented numbers."""

import openpyxl
import pandas as pd
import pytest

from macrorace.data.load import ReadOptions, load
from macrorace.data.readers.number_formats import shows_per_cent
from macrorace.data.readers.vintages import read_vintage_tables
from macrorace.spec import InputError


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("style", "value", "expected"),
    [
        ("0.0%", 1, True),
        ("0.0%_);(0.0%)", -1, True),
        ("0.0_%", 1, False),
        ("0.0*%", 1, False),
        ('0.0" %"', 1, False),
        (r"0.0\%", 1, False),
        ("0.0[$%-409]", 1, False),
        ("0.0__%", 1, True),
        ("0.0_%_);(0.0)_%;0.0%", 1, False),
        ("0.0%;0.0", -1, False),
        ('0.0%;"-"', -1, True),
        ("[<1]0.0%;0.0", 0.5, True),
        ("[<1]0.0%;0.0", 3.5, False),
    ],
)
def test_only_a_per_cent_sign_that_excel_obeys_multiplies(style, value, expected):
    assert shows_per_cent(style, value) is expected


def test_a_space_as_wide_as_a_per_cent_sign_leaves_the_number(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["period", "STN"])
    for quarter in (1, 2, 3):
        book.active.append([f"2000Q{quarter}", 3.5])
        book.active.cell(quarter + 1, 2).number_format = "0.0_%"
    book.save(tmp_path / "rate.xlsx")
    assert load([tmp_path / "rate.xlsx"]).frame["STN"].tolist() == [3.5] * 3


def two_blocks(header, gap=","):
    lines = [header]
    for month in range(1, 13):
        left = f"2019-Q{month},{496 + 4 * month}" if month <= 4 else ","
        lines.append(f"{left}{gap},2019-{month:02},{99 + month}")
    return "\n".join(lines)


@pytest.mark.parametrize(
    "text",
    [
        two_blocks("__quarterly__,gdp,,__monthly__,cpi"),
        two_blocks("__quarterly__,gdp,__monthly__,cpi", gap=""),
        two_blocks("quarter,gdp,,month,cpi"),
        two_blocks("Date,gdp,,,cpi"),
    ],
)
def test_quarters_may_stand_beside_a_longer_block_of_months(write, text):
    frame = load([write(text)]).frame
    assert frame.to_numpy().tolist() == [[500, 101], [504, 104], [508, 107], [512, 110]]


def test_dates_that_outlast_the_first_column_are_named(write):
    with pytest.raises(InputError, match="missing in column 1, but column 3 has one"):
        load([write(two_blocks("quarter,gdp,when,cpi", gap=""))])


@pytest.mark.parametrize("delimiter", ["\t", ";", "|"])
def test_a_source_line_with_commas_does_not_choose_the_delimiter(write, delimiter):
    rows = ["Country 2018 2019 2020", "Arcadia 1.5 2.5 3.5", "Borduria 4.5 5.5 6.5"]
    text = "\n".join(rows).replace(" ", delimiter) + "\n\nA Fund, Its Outlook, April 2025"
    assert load([write(text.encode("utf-16"))]).frame["Arcadia"].tolist() == [1.5, 2.5, 3.5]


def test_columns_with_no_name_are_passed_over_with_a_note(tmp_path):
    rows = [[None, None, "Output", None, "Spending"], [None, None, "B1GQ", None, "P3"]]
    rows += [[2019, quarter, 500 + quarter, 0.008, 300, 0.007] for quarter in (1, 2, 3, 4)]
    rows += [[2020, quarter, 504 + quarter, 0.008, 300, 0.007] for quarter in (1, 2, 3, 4)]
    dataset = load([workbook(tmp_path / "a.xlsx", data=rows)], ReadOptions(columns={"YER": "B1GQ"}))
    assert dataset.frame.iloc[0].to_dict() == {"YER": 501, "P3": 300}
    assert any("want of a name" in note and "column 4 and 6" in note for note in dataset.notes)


@pytest.mark.parametrize(
    "text",
    [
        "code,label,2019Q1,2019Q2\n,TOTAL,101,102\n11,Farms,1,2\n12,Mills,3,4\n",
        "code,label,2019Q1,2019Q2\nA,Farms,1,2\nB,Mills,3,4\n,TOTAL,101,102\n",
        "code,label,period,value\n,TOTAL,2019Q1,101\n,TOTAL,2019Q2,102\n"
        "A,Farms,2019Q1,1\nA,Farms,2019Q2,2\nB,Mills,2019Q1,3\nB,Mills,2019Q2,4\n",
    ],
)
def test_a_total_with_no_code_is_named_by_its_label(write, text):
    frame = load([write(text)]).frame
    assert (frame.shape[1], frame["TOTAL"].tolist()) == (3, [101, 102])


def test_a_row_with_no_name_is_passed_over_with_a_note(write):
    dataset = load([write("name,2019Q1,2019Q2\nFarms,1,2\nMills,3,4\n,4,6\n")])
    assert list(dataset.frame) == ["Farms", "Mills"]
    assert any("want of a name: row 4" in note for note in dataset.notes)


def revisions(openings):
    """Each quarter brings a new value and revises the last. A part opens with all that is known."""
    known = {
        period: 100.0 + n for n, period in enumerate(pd.period_range("2005Q1", "2009Q4", freq="Q"))
    }
    rows = [("2010-01-28", period, value) for period, value in known.items()]
    for period in pd.period_range("2010Q1", "2012Q4", freq="Q"):
        day = (period + 1).start_time
        if str(period) in openings:
            rows += [(f"{day:%Y-%m}-01", old, value) for old, value in known.items()]
        news = {period - 1: known[period - 1] + 0.25, period: known[period - 1] + 1}
        rows += [(f"{day:%Y-%m}-28", new, value) for new, value in news.items()]
        known |= news
    return pd.DataFrame(rows, columns=["realtime_start", "date", "value"])


@pytest.mark.parametrize("openings", [["2011Q2"], ["2010Q4", "2011Q3", "2012Q2"]])
def test_revisions_downloaded_in_parts_are_those_downloaded_whole(openings):
    whole = read_vintage_tables(revisions([]), "YER")[0]["YER"]
    parts = read_vintage_tables(revisions(openings), "YER")[0]["YER"]
    assert whole.iloc[0].tolist() == [100] * 13
    pd.testing.assert_frame_equal(parts, whole)


def vintage_rows(level, *days):
    return [["period", *days], *([f"2013Q{q}", *[level + q] * len(days)] for q in (1, 2, 3, 4))]


@pytest.fixture(params=["2014-02-01", "2014-02-15"])
def two_series(tmp_path, request):
    gdp = vintage_rows(600, "2014-02-01", "2014-05-01")
    exports = vintage_rows(200, request.param, "2014-05-15")
    return workbook(tmp_path / "book.xlsx", gdp=gdp, exports=exports)


def test_a_sheet_of_vintages_is_chosen_in_three_ways(two_series):
    for source, options in (
        (two_series, ReadOptions(sheet="exports")),
        (f"{two_series}, sheet exports", ReadOptions(sheet="gdp")),
        (two_series, ReadOptions(columns={"XTR": "exports"})),
    ):
        table = read_vintage_tables(source, "XTR", options)[0]["XTR"]
        assert table.iloc[0].tolist() == [201, 201]


@pytest.mark.parametrize("sheet", [None, "exprots"])
def test_sheets_of_the_same_dates_are_never_merged(two_series, sheet):
    with pytest.raises(InputError, match="several sheets: gdp and exports"):
        read_vintage_tables(two_series, "XTR", ReadOptions(sheet=sheet))


def test_a_sheet_that_is_meant_for_the_data_leaves_split_vintages_whole(tmp_path):
    parts = {"one": vintage_rows(600, "2014-02-01"), "two": vintage_rows(601, "2014-05-01")}
    path = workbook(tmp_path / "book.xlsx", **parts)
    tables, notes = read_vintage_tables(path, "YER", ReadOptions(sheet="Data"))
    assert tables["YER"].iloc[0].tolist() == [601, 602]
    assert {"sheet_unused", "sheets_joined"} <= {note.kind for note in notes}

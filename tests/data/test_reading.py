"""Every way of saving the same numbers gives the same frame."""

import datetime as dt
import gzip
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from macrorace.data import builtin
from macrorace.data.load import ReadOptions, load, read_paths
from macrorace.files import to_csv
from macrorace.spec import InputError

QUARTERS = pd.period_range("1999Q1", periods=6, freq="Q", name="period")
CLEAN = pd.DataFrame(
    {
        "YER": [1450123.5, 1460123.25, 1470123.5, 1480123.75, 1490123.5, 1500000.0],
        "URX": [0.101, 0.1, 0.098, 0.096, 0.094, 0.093],
        "STN": [3.091, 2.63, -0.25, 3.43, 3.54, 4.27],
    },
    index=QUARTERS,
)
TEXT = CLEAN.to_csv(lineterminator="\n")
HEADER, *ROWS = TEXT.splitlines()


def assert_clean(source, **options):
    dataset = load([source], ReadOptions(**options))
    pd.testing.assert_frame_equal(dataset.frame[list(CLEAN)], CLEAN, check_exact=True)
    return dataset


def dated(labels, name="date"):
    return CLEAN.set_axis(pd.Index(labels, name=name))


def test_a_clean_file_needs_no_notes(write):
    assert assert_clean(write(TEXT)).notes == ()


@pytest.mark.parametrize(
    "spell",
    [
        lambda q: f"{q.year}-Q{q.quarter}",
        lambda q: f"{q.year}q{q.quarter}",
        lambda q: f"{q.year} Q{q.quarter}",
        lambda q: f"Q{q.quarter} {q.year}",
        lambda q: f"Q{q.quarter}-{q.year % 100:02}",
        lambda q: f"{q.quarter}Q{q.year}",
        lambda q: f"{q.year}:{q.quarter}",
        lambda q: f"{q.year}:0{q.quarter}",
        lambda q: f"{q.year}.{q.quarter}",
        lambda q: f"{q.year}{q.quarter}",
        lambda q: f"{q.year}T{q.quarter}",
        lambda q: f"{q} (p)",
        lambda q: q.year + (q.quarter - 1) / 4,
        lambda q: f"{q.start_time:%Y-%m-%d}",
        lambda q: f"{q.end_time:%Y-%m-%d %H:%M:%S}",
        lambda q: f"{q.start_time:%Y-%m}",
        lambda q: f"{q.end_time:%Y%m%d}",
        lambda q: f"{q.start_time:%d/%m/%Y}",
        lambda q: f"{q.start_time:%m/%d/%Y}",
        lambda q: f"{q.end_time:%d.%m.%Y}",
        lambda q: f"{q.end_time:%b-%y}",
        lambda q: f"{q.end_time:%d %B %Y}",
        lambda q: f"{q.start_time:%b %d, %Y}",
        lambda q: (q.start_time - pd.Timestamp("1899-12-30")).days,
        lambda q: (q.end_time - pd.Timestamp("1899-12-30")).days,
    ],
    ids=lambda spell: str(spell(QUARTERS[1])),
)
@pytest.mark.parametrize("name", ["date", None])
def test_quarters_in_any_spelling(write, spell, name):
    assert_clean(write(dated(map(spell, QUARTERS), name).to_csv()))


def european(text):
    return text.replace(",", "|").replace(".", ",").replace("|", ";")


GROUPED = CLEAN.assign(YER=CLEAN["YER"].map("{:,}".format))
LONG = CLEAN.melt(ignore_index=False)
VARIANTS = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "utf-16 with tabs": TEXT.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": TEXT.encode("utf-16-le"),
    "windows code page": f"Données trimestrielles\n{TEXT}".encode("cp1252"),
    "old mac line ends": TEXT.replace("\n", "\r"),
    "decimal commas": european(TEXT),
    "quoted decimal commas": CLEAN.to_csv(decimal=","),
    "thousands commas": GROUPED.to_csv(),
    "thousands points": GROUPED.to_csv(sep=";").translate(str.maketrans(".,", ",.")),
    "thousands spaces": GROUPED.to_csv(sep=";").translate(str.maketrans(".,", ",\u202f")),
    "thousands apostrophes": GROUPED.to_csv(sep=";").replace(",", "'"),
    "separator line": "sep=|\n" + TEXT.replace(",", "|"),
    "spaces": TEXT.replace(",", "   "),
    "typographic minus": TEXT.replace("-0.25", "−0.25"),
    "accountant's minus": TEXT.replace("-0.25", "(0.25)"),
    "flags": TEXT.replace("4.27", "4.27 p").replace("3.54", "3.54*"),
    "titles and notes": f"Table 1\nExported,2024-01-31\n\n{TEXT}\nSource: ECB, 2024\n(1),early\n",
    "groups and units": "\n".join([",Output,Labour,Money", HEADER, ",EUR m,share,%", *ROWS]),
    "empty rows": "\n".join([HEADER, *ROWS[:2], "", ",,,", *ROWS[2:], ",,,"]),
    "total": TEXT + "Total,1,2,3\n",
    "yearly rows": "\n".join([HEADER, *ROWS[:4], "1999,1,2,3", *ROWS[4:]]),
    "newest first": "\n".join([HEADER, *ROWS[::-1]]),
    "two files pasted together": "\n".join([HEADER, *ROWS[:3], HEADER, *ROWS[3:]]),
    "letter case": "\n".join(["PERIOD, yer ,Urx,stn", *ROWS]),
    "dates last": CLEAN.reset_index().iloc[:, ::-1].to_csv(index=False),
    "row numbers": CLEAN.reset_index().to_csv(),
    "r row names": "\n".join(["YER,URX,STN", *ROWS]),
    "remarks": CLEAN.assign(remark=["", "strike; see 2", "", "", "", ""]).to_csv(),
    "year and quarter": CLEAN.assign(Year=QUARTERS.year, Quarter=QUARTERS.quarter).to_csv(
        index=False
    ),
    "per cent": CLEAN.assign(URX=[10.1, 10, 9.8, 9.6, 9.4, 9.3]).to_csv(),
    "per cent signs": CLEAN.assign(URX=["10.1%", "10%", "9.8%", "9.6%", "9.4%", "9.3%"]).to_csv(),
    "long": LONG.to_csv(),
    "long with units and flags": LONG.assign(unit="x", flag=["p", "", "e"] * 6).to_csv(),
    "long, by date": LONG.sort_index(kind="stable").to_csv(),
    "nixtla": LONG.rename_axis("ds").set_axis(["unique_id", "y"], axis=1).to_csv(),
    "across": CLEAN.T.to_csv(),
    "across, names last": CLEAN.T.assign(series=list(CLEAN)).to_csv(index=False),
    "long in mixed case": LONG.to_csv().replace("YER", "yer", 1),
    "colour codes and full-width letters": TEXT.replace("YER", "\x1b[1mＹＥＲ\x1b[0m"),
    "gzip": gzip.compress(TEXT.encode()),
}


@pytest.mark.parametrize("content", VARIANTS.values(), ids=VARIANTS)
def test_text_as_people_save_it(write, content):
    assert list(assert_clean(write(content)).frame).count("YER") == 1


@pytest.mark.parametrize("mark", ["", "NA", "n/a", "#N/A", "NaN", ".", "..", ":", ": c", "-"])
def test_a_series_may_start_late_and_end_early(write, mark):
    frame = load([write(TEXT.replace("3.091", mark).replace("4.27", mark))]).frame
    assert frame["STN"].isna().tolist() == [True, False, False, False, False, True]


def test_months_are_averaged_over_complete_quarters(write):
    months = pd.period_range("1999-02", "1999-10", freq="M", name="month")
    dataset = load([write(pd.DataFrame({"x": np.arange(2.0, 11)}, months).to_csv())])
    assert dataset.frame["x"].rename(str).to_dict() == {"1999Q2": 5, "1999Q3": 8}
    assert "complete quarters" in dataset.notes[0]


@pytest.mark.parametrize("month", [0, 2])
def test_a_quarterly_series_among_months_is_not_averaged(write, month):
    frame = pd.DataFrame({"x": 1.0}, pd.date_range("1999-01-01", periods=18, freq="MS"))
    frame = frame.join(CLEAN.set_axis(frame.index[month::3]))
    assert_clean(write(frame.to_csv()))


@pytest.mark.parametrize(
    "frame",
    [
        CLEAN,
        CLEAN.reset_index(),
        CLEAN.rename_axis(None),
        CLEAN.to_timestamp(how="end"),
        CLEAN.to_timestamp().tz_localize("Europe/Dublin"),
        CLEAN.reset_index().set_axis(range(2000, 2006)),
        CLEAN.reset_index().set_axis([3, 5, 8, 9, 11, 12]),
        CLEAN.convert_dtypes(),
        LONG.set_index("variable", append=True),
        CLEAN.T,
    ],
)
def test_data_frames(frame):
    before = frame.copy()
    assert_clean(frame)
    pd.testing.assert_frame_equal(frame, before)


def test_binary_formats_are_known_by_content(tmp_path):
    CLEAN.to_parquet(tmp_path / "a")
    stata = CLEAN.astype({"URX": "float32"}).to_timestamp().rename(columns=str.lower)
    stata.to_stata(tmp_path / "b", convert_dates={"period": "tq"})
    stata.to_stata(tmp_path / "c", convert_dates={"period": "td"}, version=118)
    with (tmp_path / "d").open("wb") as stream:
        CLEAN.to_timestamp().to_excel(stream, startrow=2, startcol=1, engine="openpyxl")
    with zipfile.ZipFile(tmp_path / "e", "w") as archive:
        archive.writestr("inner.csv", TEXT)
    for name in "abcde":
        assert_clean(tmp_path / name)


def test_the_old_excel_format():
    # CLEAN, written by xlwt with date cells and with STN formatted as per cent.
    assert_clean(Path(__file__).parent / "reference" / "clean.xls")


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(path)
    return book


def test_a_workbook_with_two_sheets_of_data_needs_a_choice(tmp_path):
    rows = [["date", "x"], [dt.date(1999, 1, 1), 1], [dt.date(1999, 4, 1), 2]]
    path = tmp_path / "book.xlsx"
    workbook(path, About=[["Read me"]], Old=rows, New=[*rows, [dt.date(1999, 7, 1), 3]])
    with pytest.raises(InputError, match=r"several sheets: Old and New.*--sheet"):
        load([path])
    assert load([path], ReadOptions(sheet="new")).frame["x"].tolist() == [1, 2, 3]


def test_a_cell_formatted_as_per_cent_is_read_as_shown(tmp_path):
    path = tmp_path / "book.xlsx"
    book = workbook(path, Data=[["period", "STN", "URX"], ["1999Q1", 0.035, 0.101]])
    book["Data"]["B2"].number_format = book["Data"]["C2"].number_format = "0.0%"
    book.save(path)
    assert load([path]).frame.iloc[0].tolist() == [3.5, 0.101]


def test_a_formula_that_was_never_calculated_is_not_taken_as_missing(tmp_path):
    path = tmp_path / "book.xlsx"
    workbook(path, Data=[["period", "YER"], ["1999Q1", 5], ["1999Q2", 6], ["1999Q3", "=B3*2"]])
    with pytest.raises(InputError, match=r"row 4.*formula with no saved result"):
        load([path])


@pytest.mark.parametrize("name", ["euro_area", "awm2001"])
def test_our_own_csv_reads_back_exactly(write, name):
    frame = builtin(name).frame.assign(**{"=cmd": 1.5})
    shown = frame.reset_index().assign(caveat="simulated data; revised")
    dataset = load([write(to_csv(shown))])
    pd.testing.assert_frame_equal(dataset.frame, frame, check_exact=True)
    assert dataset.simulated


def test_a_frame_keeps_its_label_and_transforms():
    frame = CLEAN.copy()
    frame.attrs = {"caveats": ["simulated data"], "transforms": {"YER": "level"}}
    dataset = assert_clean(frame)
    assert dataset.simulated
    assert dataset.transforms == {"YER": "level"}


def test_conditions_may_have_holes(write):
    paths = read_paths(write("period,stn,URX,YER\n2018Q1,1,,\n2018Q2,,8.5,\n2018Q4,2,,\n"))
    expected = {"STN": [1, np.nan, np.nan, 2], "URX": [np.nan, 0.085, np.nan, np.nan]}
    index = pd.period_range("2018Q1", "2018Q4", freq="Q", name="period")
    pd.testing.assert_frame_equal(paths, pd.DataFrame(expected, index))


def test_one_row_of_conditions_is_enough(write):
    assert read_paths(write("period,STN\n2018Q3,1\n")).loc["2018Q3", "STN"] == 1


def test_numbers_that_meet_at_a_tab_are_not_taken_for_dates(write):
    row = "\t1,2345\t1,2345\t2,2345\t3,5\n"
    frame = load([write(f"date\ta\tb\tc\td\n1999Q1{row}1999Q2{row}")]).frame
    assert frame.to_numpy().tolist() == [[1.2345, 1.2345, 2.2345, 3.5]] * 2


@pytest.mark.parametrize("units", [{}, {"URX": "percent"}])
def test_unemployment_is_a_fraction_whatever_its_transform(write, units):
    options = ReadOptions(transforms={"URX": "level"}, units=units)
    frame = load([write("date,URX\n1999Q1,9.5\n1999Q2,9\n")], options).frame
    assert frame["URX"].tolist() == [0.095, 0.09]


def test_a_long_table_of_our_series_may_call_its_columns_anything(write):
    text = "Datum;Reihe;Wert\n1999Q1;YER;999,5\n1999Q2;YER;1.002\n1999Q1;stn;3\n1999Q2;stn;4\n"
    assert load([write(text)]).frame.to_dict("list") == {"YER": [999.5, 1002], "STN": [3, 4]}

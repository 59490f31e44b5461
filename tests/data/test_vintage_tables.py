"""Every layout of real-time data gives the same tables."""

import zipfile

import numpy as np
import pandas as pd
import pytest

from macrorace.data.load import ReadOptions
from macrorace.data.readers.vintages import read_vintage_tables
from macrorace.spec import Frequency, InputError

NAN = np.nan
DAYS = pd.PeriodIndex(["2000-01-28", "2000-02-25", "2000-04-27", "2000-07-28"], freq="D")
WIDE = pd.DataFrame(
    [
        [100.5, 100.5, 100.5, 100.5],
        [101.5, 101.5, 101.5, 101.5],
        [102.5, 102.5, 102.5, 102.25],
        [103.5, 103.75, 103.75, 103.75],
        [NAN, NAN, 104.5, 104.25],
        [NAN, NAN, NAN, 105.5],
    ],
    pd.period_range("1999Q1", periods=6, freq="Q", name="period"),
    DAYS,
)
CHANGES = WIDE.mask(WIDE.eq(WIDE.shift(axis=1)))


def long(wide):
    return (
        wide.rename(columns=str).melt(var_name="vintage", ignore_index=False).dropna().reset_index()
    )


def by_vintage(wide):
    named = wide.rename(columns=lambda day: day.strftime("GDPC1_%Y%m%d"))
    return named.to_timestamp().rename_axis("observation_date")


def real_time_periods(still_valid):
    rows = long(CHANGES).sort_values(["period", "vintage"])
    ends = pd.to_datetime(rows.groupby("period")["vintage"].shift(-1)) - pd.Timedelta(days=1)
    return pd.DataFrame(
        {
            "period_start_date": rows["period"].dt.to_timestamp(),
            "GDPC1": rows["value"],
            "realtime_start_date": rows["vintage"],
            "realtime_end_date": ends.dt.strftime("%Y-%m-%d").fillna(still_valid),
        }
    )


API = real_time_periods("9999-12-31").set_axis(
    ["date", "value", "realtime_start", "realtime_end"], axis=1
)
LAYOUTS = {
    "a column for each": WIDE.to_csv(),
    "a row for each": WIDE.T.rename_axis("vintage").to_csv(),
    "long": long(WIDE).to_csv(index=False),
    "long, by other names": long(WIDE).to_csv(index=False, header=["time", "snapshot", "gdp"]),
    "long, vintage first": long(WIDE)
    .iloc[::-1, [1, 0, 2]]
    .to_csv(index=False, header=["vintage", "ref", "value"]),
    "all observations": by_vintage(WIDE).to_csv(sep="\t", na_rep="."),
    "new and revised only": by_vintage(CHANGES).to_csv(),
    "real-time periods": real_time_periods("").to_csv(index=False),
    "real-time periods, open with a point": real_time_periods(".").to_csv(index=False),
    "the web service": API.iloc[:, [2, 3, 0, 1]].to_csv(index=False),
    "all releases": API.iloc[:, [2, 0, 1]].to_csv(),
}


def read(source, series="YER", **options):
    return read_vintage_tables(source, series, ReadOptions(**options))[0]


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(write, text):
    pd.testing.assert_frame_equal(read(write(text))["YER"], WIDE)


def test_alfreds_archive_and_its_workbook_of_several_sheets(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("README.txt", "Vintage Dates Specified:\n2000-01-28\t1\n")
        archive.writestr("obs._by_real-time_period.csv", LAYOUTS["real-time periods"])
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"Series ID: GDPC1": DAYS.astype(str)}).to_excel(book, sheet_name="README")
        for start in (0, 2):
            part = by_vintage(WIDE).iloc[:, start : start + 2]
            part.to_excel(book, sheet_name=f"Vintages Starting {DAYS[start]}")
    for file in ("a.zip", "a.xlsx"):
        pd.testing.assert_frame_equal(read(tmp_path / file, None)["GDPC1"], WIDE)


def test_a_long_table_holds_many_series_each_with_its_own_edge(write):
    rates = (WIDE / 10).iloc[:-1, 1:]
    table = pd.concat([long(WIDE).assign(variable="gdp"), long(rates).assign(variable="urx")])
    path = write(table.to_csv(index=False))
    tables = read(path, None, columns={"YER": "gdp", "HICP": "elsewhere"})
    assert list(tables) == ["YER", "URX"]
    pd.testing.assert_frame_equal(tables["YER"], WIDE)
    pd.testing.assert_frame_equal(tables["URX"], rates / 100)
    assert list(read(path, "urx")) == ["URX"]
    with pytest.raises(InputError, match="holds gdp and URX, not PCR"):
        read(path, "PCR")


def test_series_may_be_dated_differently_and_one_with_holes_is_left_out():
    quarterly = WIDE.iloc[:, 1:].rename(columns=lambda day: day.asfreq("Q"))
    parts = {"YER": WIDE, "PCR": quarterly, "other": WIDE.drop(WIDE.index[1])}
    table = pd.concat(long(wide).assign(variable=name) for name, wide in parts.items())
    tables, notes = read_vintage_tables(table)
    assert list(tables) == ["YER", "PCR"]
    pd.testing.assert_frame_equal(tables["PCR"], quarterly)
    assert notes[-1].startswith("The vintages of other are left out")


def test_a_panel_has_a_column_for_each_series():
    table = long(WIDE).rename(columns={"value": "YER"}).assign(PCR=lambda rows: rows["YER"] / 2)
    pd.testing.assert_frame_equal(read(table, None)["PCR"], WIDE / 2)


def test_monthly_observations_in_monthly_vintages(write):
    rows = [
        f"1968:{month:02},{month if month < 12 else '#N/A'},{month + 0.5}" for month in range(7, 13)
    ]
    path = write("\n".join(["DATE,M168M12,M169M1", *rows]))
    quarterly = read(path, None)["M1"].rename(index=str, columns=str).fillna(0)
    assert quarterly.to_dict("list") == {"1968-12": [8, 0], "1969-01": [8.5, 11.5]}
    monthly = read_vintage_tables(path, frequency=Frequency.MONTHLY)[0]["M1"]
    assert monthly.count().tolist() == [5, 6]


def test_first_releases_alone_do_for_a_rate_but_not_for_growth(write):
    first = long(WIDE).drop_duplicates("period")
    with pytest.raises(InputError, match="first releases"):
        read(first)
    assert read(first, "STN")["STN"].count().tolist() == [4, 5, 6]


def test_one_vintage_with_a_hole_among_many_is_left_out():
    quarters = pd.period_range("1999Q1", periods=14, freq="Q")
    table = pd.DataFrame({quarters[i] + 1: pd.Series(1.5, quarters[: i + 1]) for i in range(2, 14)})
    table.iloc[1, 4] = NAN
    tables, notes = read_vintage_tables(table, "YER")
    assert list(tables["YER"]) == list(table.columns.delete(4))
    assert "left out for holes: 1 of the vintages" in notes[0]


def test_the_philadelphia_feds_workbook(shared):
    path = shared("data/us/PQvQd.xlsx")
    table = read(path, None)["P"]
    np.testing.assert_array_equal(table, pd.read_excel(path, index_col=0))
    assert str(table[pd.Period("1996Q1")].last_valid_index()) == "1995Q3"


def test_a_note_on_every_sheet_is_given_once_whatever_its_figures(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        for name, start in (("early", 0), ("late", 2)):
            part = by_vintage(WIDE).iloc[:, start : start + 2]
            part.to_excel(book, sheet_name=name, startrow=start + 1)
            book.sheets[name].write_string(0, 0, "A title")
    _, notes = read_vintage_tables(tmp_path / "a.xlsx", None, ReadOptions(), Frequency.QUARTERLY)
    (note,) = (note for note in notes if note.kind == "skipped_rows")
    assert "sheet late: the names are in row 4" in note
    assert "Likewise in early." in note

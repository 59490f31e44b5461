"""Layouts of statistical offices and data vendors, each an instance of a general rule."""

import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from macrorace.data.load import ReadOptions, load
from macrorace.data.readers import formats
from macrorace.data.readers.numerals import parse_number, parse_numbers, parse_text_rows
from macrorace.spec import InputError

# By file: the number of quarters, and the value of each series in 2019Q1.
FILES = {
    "abs.xlsx": (8, {"GDP ;": 480000, "Consumption ;": 260000}),
    "banco_de_espana.csv": (8, {"DSPC102020VB1QB00_SS1_TSC.T": 100, "D_1NBAF472": 1}),
    "bea.csv": (8, {"Gross domestic product": 100, "Consumption": 70}),
    "bloomberg.csv": (8, {"EUGNEMU Index": 2800, "CPEXEMU Index": 100}),
    "dbnomics.csv": (8, {"Q.CLV10_MEUR.SCA.B1GQ.FR": 100}),
    "destatis.csv": (8, {"Consumer price index": 101.5}),
    "destatis_quarters.csv": (8, {"BIP": 100, "BWS": 103}),
    "fred_addin.csv": (8, {"GDPC1": 100, "GDPDEF": 80}),
    "haver.csv": (8, {"GDPH@USECON": 19100, "PCU@USECON": 100}),
    "ifo.csv": (
        2,
        {"Index.Climate": 101.5, "Index.Situation": 102.5}
        | {"Balances.Climate": -2.5, "Balances.Situation": -1.5},
    ),
    "imf.csv": (8, {"PCPI_IX": 101}),
    "istat.csv": (8, {"IT": 400100}),
    "jahr_quartal.csv": (6, {"BIP": 100.5}),
    "ons.csv": (8, {"MGSX": 3}),
    "ons_v4.csv": (2, {"C": 101.5, "F": 111.5}),
    "rba.csv": (8, {"CASH": 1.1, "BILLS": 2.1, "NOTES": 3.1}),
    "world_bank.csv": (8, {"NYGDPMKTPSAKD": 100}),
    "year_by_quarter.csv": (12, {"value": 104.1}),
}
FOLDER = Path(__file__).parent / "reference" / "layouts"


@pytest.mark.parametrize("file", FILES)
def test_a_publishers_layout(file):
    frame = load([FOLDER / file]).frame
    assert len(frame) == FILES[file][0]
    assert frame.loc["2019Q1"].to_dict() == pytest.approx(FILES[file][1])


def test_october_2025():
    dataset = load([FOLDER / "prices.csv"])
    assert dataset.frame.loc["2025Q4", "prices"] == 105.5
    assert "2025-10, which is filled" in dataset.notes[0]


QUARTERS = pd.period_range("2018Q3", periods=10, freq="Q", name="period")
MONTHS = pd.period_range("2018-07", periods=30, freq="M", name="period")
X = pd.Series(100.5 + 1.5 * np.arange(10), QUARTERS)
BY_MONTH = X.to_numpy().repeat(3) + np.tile([-0.5, 0, 0.5], 10)
ROMAN = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"]
LANGUAGES = {
    "English": "Jan. Feb. Mar. Apr. May June July Aug. Sept. Oct. Nov. Dec.",
    "German": "Jän Feb Mrz Apr Mai Jun Jul Aug Sep Okt Nov Dez",
    "French": "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
    "Spanish": "Enero Febrero Marzo Abril Mayo Junio Julio Agosto Septiembre Octubre Nov DIC",
    "Italian": "gen feb mar apr mag giu lug ago set ott nov dic",
    "Portuguese": "jan fev março abr maio jun jul ago set out nov dez",
    "Dutch": "januari februari maart april mei juni juli augustus september oktober nov dec",
    "Polish": "styczeń luty marzec kwiecień maj czerwiec lipiec sierpień wrzesień paź lis gru",
    "Chinese": " ".join(f"{month}月" for month in range(1, 13)),
    "codes": " ".join(f"M{month:02}" for month in range(1, 13)),
}


def assert_x(source, **options):
    frame = load([source], ReadOptions(**options)).frame
    assert frame.shape[1] == 1
    pd.testing.assert_series_equal(frame.iloc[:, 0], X, check_names=False)


def halves(periods, parts, values):
    """The layouts in which a year can stand apart from these names of its parts."""
    frame = pd.DataFrame({"Year": periods.year, "period": parts, "x": values})
    once = frame.assign(Year=frame["Year"].astype(str).mask(frame["Year"].duplicated(), ""))
    grid = frame.pivot(index="Year", columns="period", values="x")
    yield frame.to_csv(index=False)
    yield frame.iloc[::-1, [1, 0, 2]].to_csv(index=False, sep=";")
    yield once.to_csv(index=False, header=["", "", "x"])
    yield frame.T.to_csv(header=False)
    yield once.set_axis(["", "", "x"], axis=1).T.to_csv(header=False)
    yield grid.assign(Annual=1.5).to_csv()
    yield grid.T.to_csv()
    shared = (once["Year"] + " " + once["period"]).str.strip()
    yield pd.DataFrame({"": shared, "x": values}).to_csv(index=False)
    yield pd.DataFrame({"": frame["period"] + " " + frame["Year"].astype(str), "x": values}).to_csv(
        index=False
    )


@pytest.mark.parametrize("language", LANGUAGES)
def test_months_apart_from_years(write, language):
    names = LANGUAGES[language].split()
    for text in halves(MONTHS, [names[month - 1] for month in MONTHS.month], BY_MONTH):
        assert_x(write(text))


@pytest.mark.parametrize(
    "names",
    [
        *(
            [form.format(q) for q in range(1, 5)]
            for form in ("Q{}", "{}. Quartal", "T{}", "Qtr {}")
        ),
        ["1er trimestre", "2e trimestre", "3e trimestre", "4e trimestre"],
        ["Jan-Mar", "Apr-Jun", "Jul-Sep", "Oct-Dec"],
        [f"Trimestre {number}" for number in ROMAN[:4]],
        ROMAN[:4],
    ],
    ids=lambda names: names[0],
)
def test_quarters_apart_from_years(write, names):
    for text in halves(QUARTERS, [names[q - 1] for q in QUARTERS.quarter], X.to_numpy()):
        assert_x(write(text))


@pytest.mark.parametrize("names", ["Año,Mes", "annee,mois", "ANO,MÊS", "yr,m", "år,månad", ","])
def test_numbered_months_apart_from_years(write, names):
    frame = pd.DataFrame({"a": MONTHS.year, "b": MONTHS.month, "x": BY_MONTH})
    assert_x(write(frame.to_csv(index=False, header=[*names.split(","), "x"])))


BESIDE_MONTHS = {
    "a quarter's label": {"quarter": MONTHS.asfreq("Q"), "date": MONTHS.to_timestamp()},
    "a quarter's first day": {"period": MONTHS.asfreq("Q").to_timestamp(), "when": MONTHS},
    "year and quarter": {"year": MONTHS.year, "quarter": MONTHS.quarter, "date": MONTHS},
    "all three": {"Jahr": MONTHS.year, "Quartal": MONTHS.quarter, "Monat": MONTHS.month},
    "a date of release first": {"released": (MONTHS + 2).to_timestamp(), "ref": MONTHS},
    "a series' code": {"series_id": "CU0", "year": MONTHS.year, "period": MONTHS.strftime("M%m")},
    "a month's name": {"quarter": MONTHS.asfreq("Q"), "month": MONTHS.strftime("%b")},
    "a number first": {"ym": MONTHS.strftime("%Y%m"), "quarter": MONTHS.asfreq("Q")},
    "months as floats": {"year": MONTHS.year * 1.0, "month": MONTHS.month * 1.0},
    "far apart": {"time": MONTHS.year, "a": "b", "c": "Monate", "d": MONTHS.strftime("MONAT%m")},
}


@pytest.mark.parametrize("columns", BESIDE_MONTHS.values(), ids=BESIDE_MONTHS)
def test_the_finest_date_of_observation_is_the_date(write, columns):
    assert_x(write(pd.DataFrame({**columns, "value": BY_MONTH}).to_csv(index=False)))


def test_the_thirteenth_month_is_the_year(write):
    rows = "".join(f"2019\tM{month:02}\t{month}\n" for month in range(1, 14))
    path = write("year\tperiod\tvalue\n" + rows)
    assert load([path]).frame["value"].tolist() == [2, 5, 8, 11]
    assert load([path], ReadOptions(frequency="annual")).frame["value"].tolist() == [13]


def test_quarters_as_ranges_of_months_with_the_year_on_the_first(write):
    text = ",GDP\n1994/ 7- 9.,1\n10-12.,2\n1995/ 1- 3.,3\n4- 6.,4\n"
    assert load([write(text)]).frame["GDP"].rename(str).to_dict() == {
        "1994Q3": 1,
        "1994Q4": 2,
        "1995Q1": 3,
        "1995Q2": 4,
    }


@pytest.mark.parametrize("regions", [ROMAN, range(1, 5)])
def test_numbered_regions_are_not_months_or_quarters(write, regions):
    rows = "".join(f"{year},{region},1.5\n" for year in (1999, 2000) for region in regions)
    assert load([write("year,region,value\n" + rows)]).frame.shape == (2, len(regions))


def test_money_and_dummies_are_not_months(write):
    wide = write("Year,M1,M2,M3,m,q\n1999,1,2,3,0,1\n2000,4,5,6,1,2\n2001,7,8,9,1,3\n")
    assert load([wide]).frame.loc["2000"].tolist() == [4, 5, 6, 1, 2]
    long = write("Year,variable,value\n1999,M1,1\n1999,M2,2\n2000,M1,3\n2000,M2,4\n")
    assert load([long]).frame.to_dict("list") == {"M1": [1, 3], "M2": [2, 4]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Year,Quarter,x\n2019,Q1,1\n2019,Q2,2\n2019,Q3,3\n2019,Q5,4\n", "row 5: .* is not a date"),
        ("Fiscal year,Quarter,x\n2019,Q1,1\n2019,Q2,2\n2019,Q3,3\n", "suggests fiscal quarters"),
        ("Fiscal year,Q1,Q2,Q3,Q4\n2019,1,2,3,4\n2020,1,2,3,4\n", "suggests fiscal quarters"),
        ("Year,Quarter,x\n2019,3,1\n,4,2\n,1,3\n", "2019Q2 is skipped"),
    ],
)
def test_halves_that_make_no_calendar_date(write, text, cause):
    with pytest.raises(InputError, match=cause):
        load([write(text)])


LONG = pd.concat(
    pd.DataFrame({"period": QUARTERS, "land": land, "value": X.to_numpy() + more})
    for land, more in (("A", 0), ("B", 50))
)
VARYING = {
    "label": LONG["period"].dt.strftime("T%q-%Y"),
    "growth": np.arange(20) % 7 / 4,
    "issued": (LONG["period"] + 1).dt.strftime("%Y-%m-15"),
    "rank": np.arange(20),
    "Anno": LONG["period"].dt.year,
    "kvalitet": ["E", "A", "A", "E", "A"] * 4,
    "stadium": np.where(LONG["period"] > QUARTERS[6], "provisional", "final"),
    "symbol": ["", "", "r", ""] * 5,
    "source": [f"bulletin {number}" for number in range(20)],
}


@pytest.mark.parametrize("name", VARYING)
@pytest.mark.parametrize("place", [0, 3])
def test_a_column_that_varies_by_row_is_no_key(write, name, place):
    table = LONG.copy()
    table.insert(place, name, np.asarray(VARYING[name]))
    frame = load([write(table.to_csv(index=False))]).frame
    assert frame.to_dict("list") == {"A": X.tolist(), "B": (X + 50).tolist()}
    assert_x(write(table.iloc[:10].rename(columns={"land": "geo"}).to_csv(index=False)))


def test_a_growth_rate_does_not_hide_a_row_that_repeats(write):
    table = pd.concat([LONG, LONG.iloc[[3]]]).assign(growth=np.arange(21) / 4)
    with pytest.raises(InputError, match="2019Q2 is a duplicate for A"):
        load([write(table.to_csv(index=False))])
    with pytest.raises(InputError, match="most series have one row"):
        load([write(table.assign(growth=[f"g{i}" for i in range(21)]).to_csv(index=False))])


@pytest.mark.parametrize(("name", "more"), [("land", 50), ("unit", 0)])
def test_series_that_follow_each_other_stay_apart(name, more):
    table = LONG.iloc[:10].assign(
        land=["A"] * 5 + ["B"] * 5, value=X.to_numpy() + np.repeat([0, more], 5)
    )
    frame = load([table.rename(columns={"land": name})]).frame
    assert frame.count().to_dict() == {"A": 5, "B": 5}


def test_a_panel_may_be_unbalanced_or_keyed_by_a_number():
    panel = LONG.rename(columns={"value": "gdp"}).assign(cpi=1.5).iloc[:15]
    assert list(load([panel]).frame) == ["A.gdp", "A.cpi", "B.gdp", "B.cpi"]
    numbered = panel.assign(land=[134] * 10 + [178] * 5)
    assert load([numbered], ReadOptions(select="134")).frame["gdp"].tolist() == X.tolist()


def test_tables_side_by_side_keep_their_own_dates(write):
    text = "date,YER,date,STN\n1999Q1,1,1999Q2,5\n1999Q2,2,1999Q3,6\n,,1999Q4,7\n"
    frame = load([write(text)]).frame.fillna(0)
    assert frame.to_dict("list") == {"YER": [1, 2, 0, 0], "STN": [0, 5, 6, 7]}


def test_a_name_in_a_cell_merged_over_two_rows(write):
    text = "Period,GDP,Trade,\n,,Exports,Imports\n1999Q1,1,2,3\n1999Q2,4,5,6\n"
    assert load([write(text)]).frame.iloc[0].to_dict() == {"GDP": 1, "Exports": 2, "Imports": 3}


def test_names_under_groups_under_countries(write):
    text = ",IE,,,,PT,\nDate,Real,,Nominal,,Real,\n,Y,C,Y,C,Y,C\n1999Q1,1,2,3,4,5,6\n"
    frame = load([write(text)], ReadOptions(columns={"YER": "PT.Y"})).frame
    assert frame.iloc[0][["IE.Nominal.C", "YER"]].tolist() == [4, 5]


@pytest.mark.parametrize(
    "form", ["%Y.%m", "%Y %q/4", "%Y/0%q p/", "%qº trimestre de %Y", "%YKW0%q"]
)
def test_other_spellings_of_quarters(write, form):
    labels = [
        form.replace("%Y", str(q.year)).replace("%q", str(q.quarter)).replace("%m", f"{q.month:02}")
        for q in QUARTERS
    ]
    assert_x(write(X.set_axis(labels).to_csv(header=["x"])))


def test_a_grid_of_numbered_months_and_units_under_the_names(write):
    frame = pd.DataFrame({"year": MONTHS.year, "month": MONTHS.month, "x": BY_MONTH})
    assert_x(write(frame.pivot(index="year", columns="month", values="x").to_csv()))
    names, rows = frame.to_csv(index=False).split("\n", 1)
    assert list(load([write(f"{names}\n-,-,-\n{rows}")]).frame) == ["x"]


def test_a_word_for_time_among_descriptions_does_not_make_dates(write):
    text = "Name,a,b\nType,Date,Period\n1999Q1,2001,1.5\n1999Q2,2002,2.5\n"
    assert load([write(text)]).frame.loc["1999Q2"].tolist() == [2002, 2.5]


def test_one_short_row_is_read_if_its_values_plainly_stand_in_their_columns(write):
    text = "date,a,b,c\n1999Q1,1,20,300\n1999Q2,2,21\n1999Q3,1,22,310\n"
    found = load([write(text)]).frame.fillna(0).to_dict("list")
    assert found == {"a": [1, 2, 1], "b": [20, 21, 22], "c": [300, 0, 310]}


def test_a_hole_costs_only_a_series_that_nobody_uses(write):
    path = write("date,YER,LTN,M3\n1999Q1,1,2,3\n1999Q2,1,,\n1999Q3,1,2,3\n")
    dataset = load([path], needed=["YER"])
    assert dataset.holed == ("LTN", "M3")
    assert dataset.notes[0].startswith("LTN is not forecast")
    for needed in ([], ["YER", "m3"]):
        with pytest.raises(InputError, match="a hole"):
            load([path], needed=needed)


def test_series_may_start_long_after_the_dates(write):
    early = pd.period_range("1947Q1", QUARTERS[-1], name="DATE")
    assert_x(write(X.reindex(early).to_csv(na_rep="#N/A", header=["x"])))


def test_workings_beyond_an_empty_column_and_lines_quoted_whole(write):
    lines = X.to_csv(header=["x"], lineterminator="\n").splitlines()
    assert_x(write("\n".join([*lines[:-1], f"{lines[-1]},,,7.5"])))
    assert_x(write("".join('"{},""{}"""\n'.format(*line.split(",")) for line in lines)))
    assert_x(write('"Table 1, revised"\n' * 3 + X.to_frame("x, real").T.to_csv()))


def test_an_archive_with_a_description_beside_the_data(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "download.zip", "w") as archive:
        archive.writestr("18_MetaData.csv", "start,count\n1999-01-01,3\n")
        archive.writestr("18.csv", X.to_csv(header=["x"]))
    assert_x(path)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("19.csv", (X + 1).to_csv(header=["x"]))
    with pytest.raises(InputError, match=r"18\.csv and 19\.csv. Choose one with --sheet"):
        load([path])
    assert_x(path, sheet="18.csv")


def test_quarters_that_start_in_march_are_noted():
    frame = pd.DataFrame({"x": [1.0, 2]}, pd.date_range("2000-03-01", periods=2, freq="QS-DEC"))
    assert "QS-DEC, whose quarters start in March" in load([frame]).notes[0]


def test_names_in_windows_1252_are_kept(write):
    names = ["Cœur €", "Année", "Größe"]
    text = ";".join(["période", *names]) + "\n1999T1;1;2;3\n"
    assert list(load([write(text.encode("cp1252"))]).frame) == names


def test_short_rows_count_towards_the_limit_before_they_are_split(write, monkeypatch):
    monkeypatch.setattr(formats, "MAX_CELLS", 150)
    with pytest.raises(InputError, match="more than 150 cells"):
        load([write("period,a\n" + "2000Q1,1\n" * 100)])


CELLS = ["1.5", "1,5", "-2e-3", "+4", ".5", "7.", "1_0", "inf", "nan", "NA", "0x1p3", "1e999", "-"]
CELLS += ["1.234,5", "3%", "0.1234567890123456789"]


@pytest.mark.parametrize("mark", [".", ","])
@pytest.mark.parametrize("cell", [*CELLS, ""])
def test_numbers_read_in_bulk_are_those_read_singly(cell, mark):
    expected = np.inf if (number := parse_number(cell, mark)) is None else number
    np.testing.assert_array_equal(parse_numbers([cell, "1"], mark), [expected, 1])
    quick = parse_text_rows([[cell], ["1"]], mark)
    np.testing.assert_array_equal(quick, [np.inf if np.isinf(quick[0]) else expected, 1])


def test_a_large_models_baseline_reads_exactly(write):
    index = pd.period_range("2160Q1", "2173Q4", freq="Q", name="period")
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(56, 200)), index).add_prefix("v")
    frame.iloc[:9, 150] = np.nan
    pd.testing.assert_frame_equal(load([write(frame.to_csv())]).frame, frame, check_exact=True)

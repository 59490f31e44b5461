"""Tables that hold more than quarters and months, and dates inside other labels."""

import io
import re
import zipfile

import pandas as pd
import pytest

from macrorace.data.load import ReadOptions, load
from macrorace.data.readers.records import find_records
from macrorace.spec import InputError

QUARTERS = [
    (year, q, 101 + 12 * (year - 2019) + 3 * (q - 1)) for year in (2019, 2020) for q in (1, 2, 3, 4)
]
MONTHS = [(year, m, 99 + 12 * (year - 2019) + m) for year in (2019, 2020) for m in range(1, 13)]
NAMES = [f"{pd.Timestamp(2019, month, 1):%b}" for month in range(1, 13)]
# The months average to the quarters.
EXPECTED = {f"{year}Q{quarter}": value for year, quarter, value in QUARTERS}


def lines(form, periods=QUARTERS, last=""):
    """A line for each period, and `last` after each year."""
    ends = periods[-1][1]
    return "".join(
        (form + "\n" + last * (part == ends)).format(y=year, p=part, v=value)
        for year, part, value in periods
    )


def cells(form, periods=QUARTERS, last=""):
    return lines(form, periods, last).replace("\n", "") + "\n"


def first(dataset):
    return dataset.frame.iloc[:, 0].rename(str).to_dict()


SPLIT_YEARS = "".join(f"{year}-{(year + 1) % 100:02},7\n" for year in range(2008, 2021))


@pytest.mark.parametrize(
    ("text", "example"),
    [
        ("date,x\n" + lines("{y}Q{p},{v}") + "2019,7\n2020,7\n" + SPLIT_YEARS, "'2008-09' (13 in"),
        ("date,x\n" + lines("{y}Q{p},{v}", last="{y}H1,7\n2. Halbjahr {y},7\n"), "'2019H1' (4 in"),
        ("date,x\n" + lines("{y}Q{p},{v}", last="Total {y},7\n"), "'Total 2019'"),
        ("year,period,x\n" + lines("{y},M{p:02},{v}", MONTHS, "{y},S01,7\n"), "'2019 S01'"),
        ("Year,Period,x\n" + lines("{y},Q{p},{v}", last="{y},Q1-Q2,7\n{y},Q1-Q3,7\n"), "Q1-Q2"),
        (
            cells(",{y}Q{p}", last=",HALF1 {y},Annual {y}") + "x" + cells(",{v}", last=",7,7"),
            "columns such as 'HALF1 2019' (4 in",
        ),
    ],
)
def test_other_spans_are_passed_over_with_a_note(write, text, example):
    dataset = load([write(text)])
    assert first(dataset) == EXPECTED
    assert any(example in note for note in dataset.notes)


def test_a_month_is_not_a_split_year(write):
    text = "date,x\n" + "".join(f"2008-{month:02},{month}\n" for month in range(7, 13))
    assert first(load([write(text)])) == {"2008Q3": 8, "2008Q4": 11}


def test_a_heading_is_no_subtotal(write):
    frame = load([write("Prices to 2020\nAnnual,x\n2019,1\n2020,2\n")]).frame
    assert frame["x"].tolist() == [1, 2]


def labelled(label, periods=QUARTERS):
    return "when,x\n" + "".join(f"{label(year, part)},{value}\n" for year, part, value in periods)


@pytest.mark.parametrize(
    "text",
    [
        labelled(lambda y, q: f"{y}年第{'一二三四'[q - 1]}季度"),
        labelled(lambda y, q: f"{y}년 {q}/4분기"),
        labelled(lambda y, m: f"{y}년 {m}월", MONTHS),
        labelled(lambda y, q: f"{y}.{q}/4"),
        labelled(lambda y, q: f"{y}-{q}Ç"),
        labelled(lambda y, q: f"{y}/0{q}" + " /p1" * (y == 2020)),
        labelled(lambda y, q: f"{NAMES[3 * q - 3]} to {NAMES[3 * q - 1]} {y}"),
        labelled(lambda y, q: f"Quarter {q} ({NAMES[3 * q - 3]} to {NAMES[3 * q - 1]}) {y}"),
        "Év;Negyedév;x\n" + lines("{y};{p}.;{v}"),
        "series,YYYYMM,value\n" + lines("x,{y}{p:02},{v}", MONTHS, "x,{y}13,7\n"),
        ",x\n" + lines("{y}{p:02},{v}", MONTHS) + "Annual factors\n,x\n2019,7\n2020,7\n",
        "table_code,period,x\n" + lines("61111,{y}Q{p},{v}"),
        "TIME" + cells(",{y}-Q{p},") + "Belgium" + cells(",{v},p"),
    ],
)
def test_other_ways_to_write_the_dates(write, text):
    assert first(load([write(text)])) == EXPECTED


def test_a_range_of_twelve_months_is_the_year(write):
    assert first(load([write(",x\n1994/1-12.,1\n1995/1-12.,2\n")])) == {"1994": 1, "1995": 2}


@pytest.mark.parametrize("heading", ["{name} {{y}}K{{p}}", "{{y}}K{{p}} {name}"])
def test_headings_that_hold_a_date_and_a_name(write, heading):
    top = "".join(cells("," + heading.format(name=name))[:-1] for name in ("Real", "At cost"))
    frame = load([write(f"GDP by use\nuse{top}\nGDP{cells(',{v}')[:-1]}{cells(',2{v}')}")]).frame
    assert frame.loc["2019Q2"].to_dict() == {"Real": 104, "At cost": 2104}


def test_a_column_says_whether_bare_numbers_are_months_or_quarters(write):
    text = lines("monthly,US,{y},{p},{v}", MONTHS) + lines("quarterly,Ohio,{y},{p},{v}")
    text += lines("quarterly,Utah,{y},{p},{v}")
    frame = load([write("frequency,place,yr,period,x\n" + text)]).frame
    assert list(frame.rename(str).to_dict().values()) == [EXPECTED] * 3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("year,period,x\n" + lines("{y},part {p},{v}"), "period divides each year"),
        ("date,x\n2019,1\n2020,2\n" + lines("Accounting period {p} of {y},{v}"), "row 4: .* not a"),
        ("date,x\n2019Q1,123456789\n2019Q2,0.1\n2019Q3,0.2\n", "code for missing"),
        ("指标,2019年第一季度,2019年第二季度\n产值,1,2\n".encode("gbk"), "--encoding"),
    ],
)
def test_what_would_be_misread_is_refused(write, text, cause):
    with pytest.raises(InputError, match=cause):
        load([write(text)])


def test_a_yearly_column_among_quarters_is_left_out_unless_it_is_needed(write):
    rows = (f"{2010 + i // 4}Q{i % 4 + 1},{i + 1},{'' if i % 4 else 5}\n" for i in range(16))
    path = write("date,x,survey\n" + "".join(rows))
    dataset = load([path])
    assert list(dataset.frame) == ["x"]
    assert "survey is annual" in dataset.notes[-1]
    with pytest.raises(InputError, match="survey is annual"):
        load([path], needed=["survey"])


def workbook(**sheets):
    with pd.ExcelWriter(content := io.BytesIO()) as book:
        for name, rows in sheets.items():
            pd.DataFrame(rows).to_excel(book, sheet_name=name, header=False, index=False)
    return content.getvalue()


def test_a_name_under_its_group_when_the_series_starts_late(write):
    rows = [["", "All", "", "New", ""], ["", "Index", "Change", "Index", "Change"]]
    rows += [["2019Q1", 100, "", 200, ""], ["2019Q2", 101, 1, 204, 2]]
    frame = load([write(workbook(Data=rows))]).frame
    expected = {"All.Index": 101, "All.Change": 1, "New.Index": 204, "New.Change": 2}
    assert frame.loc["2019Q2"].to_dict() == expected


def test_a_sheet_in_an_archive_is_chosen_as_it_is_listed(tmp_path):
    sheets = {name: [["date", name], ["2019Q1", 1], ["2019Q2", 2]] for name in ("a", "b")}
    with zipfile.ZipFile(path := tmp_path / "data.zip", "w") as archive:
        archive.writestr("one.xlsx", workbook(**sheets))
        archive.writestr("readme.txt", "Two sheets")
    with pytest.raises(InputError, match=r"one\.xlsx, sheet a and one\.xlsx, sheet b"):
        load([path])
    assert list(load([path], ReadOptions(sheet="one.xlsx, sheet b")).frame) == ["b"]


def test_a_total_under_forecasts_is_passed_over_but_a_parameter_may_be_called_so(write):
    def names(text):
        return find_records(write(text), ReadOptions(), [{"name"}], "a name").texts("name")

    assert names("name,origin,value\na,2019Q1,1\nTotal,,1\n") == ["a"]
    assert names("name,value\na,1\ntotal,1\n") == ["a", "total"]


def test_a_total_keeps_its_name_above_its_parts_and_a_series_may_end_in_words(write):
    rows = [["", "GDP", "Investment", ""], ["", "", "of which:", "Housing"]]
    rows += [["2019Q1", 9, 3, 1], ["2019Q2", 10, 4, "Series discontinued"]]
    frame = load([write(workbook(Data=rows))]).frame
    assert frame.sum().to_dict() == {"GDP": 19, "Investment": 7, "Housing": 1}


def test_a_workbook_saved_as_strict_open_xml(tmp_path):
    usual = zipfile.ZipFile(io.BytesIO(workbook(Data=[["date", "x"], ["2019Q1", 1.5]])))
    spaces = rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument|drawingml)/2006"
    with zipfile.ZipFile(path := tmp_path / "strict.xlsx", "w") as strict:
        for file in usual.namelist():
            strict.writestr(file, re.sub(spaces, rb"purl.oclc.org/ooxml/\1", usual.read(file)))
    assert first(load([path])) == {"2019Q1": 1.5}


def test_a_month_may_repeat_its_year_but_not_contradict_it(write):
    rows = (f"{y},{NAMES[m - 1]}{'-20' * (y > 2019 and m > 9)},{v}\n" for y, m, v in MONTHS)
    text = "Year,Month,x\n" + "".join(rows)
    assert first(load([write(text)])) == EXPECTED
    with pytest.raises(InputError, match=r"row 25: .* not a date"):
        load([write(text.replace("Dec-20", "Dec-21"))])


def two_series(form, periods=QUARTERS):
    """`form` has the key k, the year y, the part p, the value v and a later day of release."""
    return "".join(
        form.format(k=key, y=y, p=p, v=v + more, day=f"{y + p // 4}-{(3 * p + 2) % 12:02}-14")
        + "\n"
        for key, more in (("AA", 0), ("BB", 500))
        for y, p, v in periods
    )


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("date,geo,for,value", "{day},{k},{y}Q{p},{v}"),
        ("Veröffentlicht,Land,Bezug,Wert", "{day},{k},{y}Q{p},{v}"),
        ("date,geo,Reference period,value", "{day:.8}01,{k},{y}Q{p},{v}"),
        ("geo,Time,Reference Period,Value", "{k},{y}Q{p},2015,{v}"),
        ("code,geo,time,value", "{k}{y}{p},{k},{y}Q{p},{v}"),
        ("series,time,name,value", "{k},{y}Q{p},Part {p} of {y},{v}"),
        ("geo,ref_year,RefQuarter,value", "{k},{y},{p},{v}"),
        ("idhod,hodnota,rok,ctvrtleti,uzemi", "90{v},{v},{y},{p},{k}"),
    ],
)
def test_a_column_that_varies_by_row_is_neither_the_key_nor_the_period(write, header, form):
    dataset = load([write(f"{header}\n{two_series(form)}")])
    assert (list(dataset.frame), first(dataset)) == (["AA", "BB"], EXPECTED)


def test_numbered_regions_stay_series_and_the_doubt_is_stated(write):
    dataset = load([write("year,region,value\n" + lines("{y},{p},{v}"))])
    assert first(dataset) == {"2019": 101, "2020": 113}
    assert "If it holds quarters, head it 'quarter'" in dataset.notes[0]


def year_at(quarter, year, part):
    return f"{year if part == quarter else ''},Q{part}"


INDONESIAN = "Januari Februari Maret April Mei Juni Juli Agustus September Oktober November Des"
ORDINALS = ["Primer", "Segundo", "Tercer", "Cuarto"]


@pytest.mark.parametrize(
    "text",
    [
        "Tahun," + labelled(lambda y, m: f"{y},{INDONESIAN.split()[m - 1]}", MONTHS),
        labelled(lambda y, q: f"{ORDINALS[q - 1]} trimestre de {y}"),
        labelled(lambda y, q: f"{y}年第{q}四半期"),
        labelled(lambda y, m: f"{y % 100}-{NAMES[m - 1]}", MONTHS),
        "Year," + labelled(lambda y, q: year_at(2, y, q)),
        "Year," + labelled(lambda y, q: year_at(4, y, q)),
        ",,2019,,,,2020\n" + cells(",Q{p}") + "x" + cells(",{v}"),
        "when,x\n" + lines("Q{p},{v}", last="{y},7\n"),
        "when,x\n" + lines("Q{p},{v}", last="{y},7\n").removesuffix("2020,7\n"),
        cells(",Q{p}", last=",{y}") + "x" + cells(",{v}", last=",7"),
        "Year,Quarter,x\n2019\n" + lines(",Q{p},{v}", last="2020\n").removesuffix("2020\n"),
        "Period,Quarter\nStart,2019Q1\nDate,x\n" + lines("{y}Q{p},{v}"),
    ],
)
def test_a_year_may_stand_anywhere_among_its_parts_in_any_words(write, text):
    assert first(load([write(text)])) == EXPECTED


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("when,x\n2018,7\n" + lines("Q{p},{v}", last="{y},7\n"), "both before and after"),
        ("Year,Quarter,x\n2019,Q3,1\n,Q4,2\n,Q1,3\n,Q2,4\n2020,Q3,5\n,Q4,6\n", "skipped"),
    ],
)
def test_parts_that_may_belong_to_either_year_are_refused(write, text, cause):
    with pytest.raises(InputError, match=cause):
        load([write(text)])


def test_years_along_the_top_as_pandas_writes_floats(write):
    assert first(load([write(",2019.0,2020.0\nx,1,2\n")])) == {"2019": 1, "2020": 2}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            ",2019Q1,2019Q2\nExports,9,9\nGoods,1,2\nImports,8,8\nGoods,3,4\n",
            {"Exports": 9, "Exports.Goods": 2, "Imports": 8, "Imports.Goods": 4},
        ),
        (",2019Q1,2019Q2\nReal\ngdp,1,2\nNominal\ngdp,3,4\n", {"Real.gdp": 2, "Nominal.gdp": 4}),
        (
            ",,2019Q1,2019Q2\nA,x,1,2\n,y,3,4\nB,x,5,6\n,y,7,8\n",
            {"A.x": 2, "A.y": 4, "B.x": 6, "B.y": 8},
        ),
        ("geo,time,value\nA,2019Q1,1\n,2019Q2,2\nB,2019Q1,3\n,2019Q2,4\n", {"A": 2, "B": 4}),
    ],
)
def test_a_name_given_once_for_a_group_of_rows(write, text, expected):
    assert load([write(text)]).frame.loc["2019Q2"].to_dict() == expected


def test_one_of_our_names_that_repeats_under_no_heading_is_refused(write):
    with pytest.raises(InputError, match="YER is a duplicate"):
        load([write(",2019Q1,2019Q2\nPCR,1,2\nYER,1,2\nITR,1,2\nYER,3,4\n")])

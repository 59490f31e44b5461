"""A panel in any layout gives each economy the table that it would have alone."""

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import macrorace
from macrorace.backtest.study.design import folder_names
from macrorace.data.load import load
from macrorace.data.panels import split_panel
from macrorace.data.readers.options import ReadOptions

QUARTERS = ["2019-Q1", "2019-Q2", "2019-Q3", "2019-Q4"]
# By code: the name, GDP and exports.
ECONOMIES = {
    "DE": ("Germany", [10.5, 11.5, 12.5, 13.5], [1.5, 2.5, 3.5, 4.5]),
    "NA": ("Namibia", [20.5, 21.5, 22.5, 23.5], [5.5, 6.5, 7.5, 8.5]),
}
SERIES = [
    (code, name, item, values)
    for code, (name, gdp, exports) in ECONOMIES.items()
    for item, values in (("B1GQ", gdp), ("P6", exports))
]


def down(header, row):
    lines = [header]
    for code, name, item, values in SERIES:
        for quarter, value in zip(QUARTERS, values, strict=True):
            lines.append(row.format(code=code, name=name, item=item, quarter=quarter, value=value))
    return "\n".join(lines)


def across(header, row, mark=",", flag=""):
    lines = [mark.join([header, *QUARTERS])]
    for code, name, item, values in SERIES:
        start = row.format(code=code, name=name, item=item)
        lines.append(mark.join([start, *(f"{value}{flag}" for value in values)]))
    return "\n".join(lines)


def side_by_side(header, row, once=False):
    lines = [header]
    for number, (code, (name, gdp, exports)) in enumerate(ECONOMIES.items()):
        for place, quarter in enumerate(QUARTERS):
            start = row.format(code="" if once and place else code, name=name, number=134 + number)
            lines.append(f"{start},{quarter},{gdp[place]},{exports[place]}")
    return "\n".join(lines)


LAYOUTS = {
    "long": ("country", down("country,period,variable,value", "{code},{quarter},{item},{value}")),
    "columns": ("Country", side_by_side("country,period,B1GQ,P6", "{code}")),
    "named once": ("country", side_by_side("country,period,B1GQ,P6", "{code}", once=True)),
    "with name and number": (
        "iso",
        side_by_side("iso,Country Name,ifs_code,period,B1GQ,P6", "{code},{name},{number}"),
    ),
    "sdmx": (
        "country",
        down(
            "DATAFLOW,freq,na_item,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG",
            "ESTAT:X(1.0),Q,{item},{code},{quarter},{value},p",
        ),
    ),
    "sdmx with labels": (
        "REF_AREA",
        down(
            "REF_AREA: Reference area,MEASURE: Measure,TIME_PERIOD,OBS_VALUE",
            "{code}: {name},{item}: Some words,{quarter},{value}",
        ),
    ),
    "keys": (
        "REF_AREA",
        down("KEY,REF_AREA,TIME_PERIOD,OBS_VALUE", "MNA.Q.{code}.{item},{code},{quarter},{value}"),
    ),
    "eurostat tsv": ("geo", across("freq,na_item,geo\\TIME_PERIOD", "Q,{item},{code}", "\t", " p")),
    "world bank": (
        "Country Code",
        "Data Source,World Development Indicators\n\n"
        + across("Country Name,Country Code,Indicator Code", "{name},{code},{item}")
        + "\nLast Updated: yesterday",
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_each_economy_its_own_numbers(layout, tmp_path):
    by, text = LAYOUTS[layout]
    file = tmp_path / "panel.csv"
    file.write_text(text, encoding="utf-8")
    options = ReadOptions(columns={"YER": "B1GQ", "XTR": "P6"})
    split = split_panel(file, by, options)
    assert list(split.parts) == ["DE", "NA"]
    assert split.labels["DE"] == "Germany"
    assert (split.labels["NA"] == "Namibia") == ("Namibia" in text)
    for code, (_, gdp, exports) in ECONOMIES.items():
        frame = load([split.parts[code]], options).frame
        assert frame.index[0] == pd.Period("2019Q1")
        assert frame.to_dict("list") == {"YER": gdp, "XTR": exports}
    assert list(load([split.parts["DE"]]).frame) == list(load([split.parts["NA"]]).frame)


def test_a_frame_may_hold_the_economy_in_its_index(panel):
    split = split_panel(panel.set_index(["country", "period"]), "country", ReadOptions())
    assert_array_equal(
        load([split.parts["ESP"]]).frame, panel.query("country == 'ESP'").iloc[:, 2:]
    )


def test_rows_with_no_economy_are_named(panel):
    panel.loc[70, "country"] = None
    assert split_panel(panel, "country", ReadOptions()).notes[0].endswith("left out: 71.")


def test_the_shipped_panel_also_serves_one_country(countries):
    japan = macrorace.load_data("countries", select="JPN")
    expected = countries.query("country == 'JPN'").iloc[:, 2:].dropna(how="all")
    assert japan.to_numpy() == pytest.approx(expected.to_numpy(), nan_ok=True)
    assert list(japan) == list(expected)


def test_no_value_leaves_the_folder_or_takes_the_place_of_a_file():
    values = ["Côte d'Ivoire", "../up", "a/b", "report.html", "CON", "de", "DE"]
    folders = ["Côte d'Ivoire", "_._up", "a_b", "report.html_", "CON_", "de", "DE_"]
    assert list(folder_names(values).values()) == folders

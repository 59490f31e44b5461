"""Built-in sets, names, units and joins."""

import math

import numpy as np
import pandas as pd
import pytest

from macrorace.data import builtin, scale_of
from macrorace.data.load import ReadOptions, catalogue, load
from macrorace.data.vocabulary import DEFAULT_TARGETS, VOCABULARY
from macrorace.spec import Dataset, InputError


def frame(start="1999Q1", **columns):
    values = pd.DataFrame(columns, dtype=float)
    return values.set_axis(pd.period_range(start, periods=len(values), freq="Q", name="period"))


def test_euro_area_has_the_units_that_the_vocabulary_states():
    data = builtin("euro_area").frame
    assert (str(data.index[0]), str(data.index[-1])) == ("1970Q1", "2017Q4")
    assert set(data) <= set(VOCABULARY)
    assert data[list(DEFAULT_TARGETS)].notna().all(axis=None)
    np.testing.assert_allclose(data["URX"], data["UNN"] / data["LFN"], rtol=1e-6)
    np.testing.assert_allclose(data["ULC"], data["WIN"] / data["YER"], rtol=1e-6)
    # The euro was weak in 2000 and strong in 2008.
    assert (data.loc["2000Q4", ["EEN", "EXR"]] > data.loc["2008Q2", ["EEN", "EXR"]]).all()


def test_linked_and_unlogged_series_grow_like_their_kind():
    data, old = builtin("euro_area").frame, builtin("awm2001").frame
    assert np.log(data["jp_gdp"]).diff().abs().max() < 0.06
    for money in (data["M3"], old["M3"]):
        assert 0.01 < np.log(money).diff().mean() < 0.025


def test_the_authors_trends_are_marked_as_hindsight():
    old = builtin("awm2001")
    assert {"YET", "LNT", "URT", "ULT", "TFT", "YGA"} <= set(old.hindsight) <= set(old.frame)
    assert "M3R" not in old.frame


def test_the_scale_of_an_unknown_series_follows_its_sign():
    scale = scale_of(frame(a=[1, 2], b=[1, -2], c=[1, 2], URX=[0.1, 0.1]), {"c": "level"})
    assert scale.transforms == {"a": "log", "b": "level", "c": "level", "URX": "fraction"}


def test_columns_take_our_names_and_may_swap():
    data = frame(gdp=[1, 2], YER=[3, 4], STN=[5, 6], LTN=[7, 8])
    dataset = load([data], ReadOptions(columns={"yer": "GDP", "STN": "LTN", "LTN": "STN"}))
    assert dataset.frame.iloc[0].to_dict() == {"YER": 1, "LTN": 5, "STN": 7}
    assert "DataFrame: its own YER gives way to the one chosen by --column." in dataset.notes


@pytest.mark.parametrize(
    ("name", "unit", "given", "expected"),
    [
        ("URX", "percent", 0.7, 0.007),
        ("URX", "fraction", 0.07, 0.07),
        ("STN", "percent", 3.5, 3.5),
        ("STN", "fraction", 0.035, 3.5),
        ("STN", "basis_points", 350, 3.5),
        ("EXR", "inverse", 1.25, 0.8),
        ("M3", "log", 1, math.e),
        ("M3", "log100", 100, math.e),
        ("YER", "1e3", 1.5, 1500),
    ],
)
def test_units(name, unit, given, expected):
    dataset = load([frame(x=[given])], ReadOptions(columns={name: "x"}, units={name: unit}))
    assert dataset.frame[name].iloc[0] == pytest.approx(expected, rel=1e-15)


def test_conversions_and_doubts_are_noted():
    assert "URX is in per cent" in load([frame(URX=[0.9, 1.2])]).notes[0]
    assert "--unit STN=fraction" in load([frame(STN=[0.03] * 20)]).notes[0]
    assert "row 2: YER moves more than 30-fold" in load([frame(YER=[1.5, 1510])]).notes[0]


def test_a_transform_lets_a_known_series_be_negative():
    dataset = load([frame(YER=[0.5, -0.2])], ReadOptions(transforms={"yer": "level"}))
    assert dataset.transforms == {"YER": "level"}


def test_hindsight_follows_a_frame_through_python_and_a_new_name():
    frame = pd.DataFrame({"YGA": [1.0, 1.01]}, pd.period_range("1999Q1", periods=2, freq="Q"))
    frame.attrs["hindsight"] = ["YGA"]
    assert load([frame], ReadOptions(columns={"gap": "YGA"})).hindsight == ("gap",)


def test_options_apply_to_a_named_set_and_hindsight_follows_a_renamed_series():
    dataset = load(["awm2001"], ReadOptions(columns={"gap": "YGA"}, span="1980:1989"))
    expected = builtin("awm2001").frame.loc["1980Q1":"1989Q4", "YGA"]
    assert dataset.frame["gap"].tolist() == expected.tolist()
    assert "gap" in dataset.hindsight


def test_a_join_keeps_credit_and_labels():
    made = Dataset(
        "made", frame("2017Q4", z=[1, 2]), simulated=True, hindsight=("z",), credit="Me."
    )
    dataset = load(["euro_area", "made"], offered={"made": lambda: made})
    assert (dataset.name, dataset.simulated, dataset.hindsight) == (
        "euro_area + made",
        True,
        ("z",),
    )
    assert dataset.credit == f"{builtin('euro_area').credit} Me."
    assert str(dataset.frame.index[-1]) == "2018Q1"


@pytest.mark.parametrize("own_first", [True, False])
def test_own_series_replaces_a_built_in_one(own_first):
    sources = ["euro_area", frame("1999Q4", M3=[4e6, 4.1e6])]
    dataset = load(sources[::-1] if own_first else sources)
    assert dataset.frame["M3"].dropna().tolist() == [4e6, 4.1e6]
    assert "replaces" in dataset.notes[0]


@pytest.mark.parametrize("later", [frame("1999Q3", x=[3, 4, 5]), frame("1999Q4", x=[4, 5])])
def test_parts_of_one_series_are_joined(later):
    assert load([later, frame(x=[1, 2, 3])]).frame["x"].tolist() == [1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("start", "cause"), [("1999Q3", "differ in 1999Q3"), ("1999Q4", "jumps"), ("2001Q1", "ends in")]
)
def test_files_that_disagree_need_a_choice(write, start, cause):
    files = [write(frame(x=[1, 2, 3]).to_csv(), "a.csv"), write(frame(start, x=[40, 41]).to_csv())]
    with pytest.raises(InputError, match=f"{cause}.*--column x=data.x"):
        load(files)
    chosen = load(files, ReadOptions(columns={"x": "data.x"}))
    assert chosen.frame["x"].dropna().tolist() == [40, 41]


PANEL = "date,country,YER,URX\n1999Q1,IE,1,.1\n1999Q2,IE,2,.1\n1999Q1,PT,3,.2\n1999Q2,PT,4,.2\n"


def test_a_country_is_selected_from_a_panel(write):
    assert list(load([write(PANEL)]).frame) == ["IE.YER", "IE.URX", "PT.YER", "PT.URX"]
    chosen = load([write(PANEL)], ReadOptions(select="pt")).frame
    assert chosen.to_dict("list") == {"YER": [3, 4], "URX": [0.2, 0.2]}
    with pytest.raises(InputError, match=r"'YER' matches 2 series: IE\.YER and PT\.YER"):
        load([write(PANEL)], ReadOptions(columns={"YER": "YER"}))


def test_eurostat_flags_and_keys(write):
    text = (
        "freq,unit,geo\\TIME_PERIOD\t1999-Q1 \t1999-Q2 \t1999-Q3 \n"
        "Q,I15,AA\t: \t1.5 bp\t2.5 m\nQ,I15,BB\t1 \t: c\t3 \n"
    )
    dataset = load([write(text)])
    assert dataset.frame.fillna(0).to_dict("list") == {"AA": [0, 1.5, 2.5], "BB": [1, 0, 3]}
    assert "BB is not forecast" in dataset.notes[0]
    assert list(load([write(text)], ReadOptions(columns={"HPI": "I15.AA"})).frame) == ["HPI"]


def test_the_catalogue_survives_a_broken_plugin():
    rows = catalogue({"broken": lambda: 1 / 0}).set_index("name")
    assert rows.loc["euro_area", ["first", "last"]].tolist() == ["1970Q1", "2017Q4"]
    assert "data fetch ireland" in rows.loc["ireland", "summary"]
    assert "division by zero" in rows.loc["broken", "summary"]

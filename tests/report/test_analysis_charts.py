import numpy as np
import pandas as pd
import pytest

import macrorace
from macrorace.report.charts.analysis import analysis_panels
from macrorace.spec import Chart, InputError, ModelError

TABLE = pd.DataFrame(
    {
        "period": ["2020Q1", "2020Q2"] * 2,
        "variable": ["y", "y", "pi", "pi"],
        "a": [1.0, -1.0, 0.5, 0.5],
        "b": [2.0, 3.0, -0.5, 1.0],
        "c": [-4.0, -2.0, 1.0, 1.0],
    }
)


def test_bars_stack_upwards_and_downwards_from_zero():
    (panel, _), _ = analysis_panels(TABLE, Chart("period", panels="variable", bars=["a", "b", "c"]))
    edges = {bar.model: (bar.low[1::4].tolist(), bar.high[1::4].tolist()) for bar in panel.bands}
    assert edges == {"a": ([0, 0], [1, -1]), "b": ([1, 0], [3, 3]), "c": ([0, -1], [-4, -3])}
    assert panel.timeline.label(round(panel.bands[0].x[0])) == "2020Q1"


def test_a_group_of_columns_is_one_bar_and_has_one_entry_in_the_legend():
    chart = Chart("period", panels="variable", bars={"both": ["a", "b"]}, lines=["c"])
    assert analysis_panels(TABLE, chart)[0][0].bands[0].high[1::4].tolist() == [3, 2]
    legend = macrorace.plot_analysis(TABLE, chart).legends[0]
    assert [text.get_text() for text in legend.get_texts()] == ["c", "both"]


def test_each_value_of_by_has_a_line_and_a_band():
    chart = Chart("period", by="variable", lines=["a"], bands=[("c", "b")])
    (panel,), looks = analysis_panels(TABLE, chart)
    assert [line.model for line in panel.lines] == [band.model for band in panel.bands]
    assert np.array_equal(panel.bands[1].high, [-0.5, 1.0])
    assert looks["y"].colour != looks["pi"].colour


def test_a_table_by_period_is_drawn_without_a_chart_and_shown_chooses_panels():
    table = TABLE.copy()
    table.attrs["shown"] = ("pi",)
    (axes,) = macrorace.plot_analysis(table).axes
    assert axes.get_title(loc="left") == "pi"
    assert len(axes.lines) == 3
    with pytest.raises(InputError, match="no chart"):
        macrorace.plot_analysis(TABLE.drop(columns="period"))


@pytest.mark.parametrize(
    ("chart", "message"),
    [
        (Chart("period", lines=["d"]), "'d'"),
        (Chart("period", lines="a"), "must be a list"),
        (Chart("period", lines=["variable"]), "does not hold numbers"),
        (Chart("period", bands=("a", "b")), "pair"),
        (Chart("period"), "no lines"),
    ],
)
def test_a_chart_that_does_not_fit_its_table_is_explained(chart, message):
    with pytest.raises(ModelError, match=message):
        macrorace.plot_analysis(TABLE, chart)

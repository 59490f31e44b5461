"""Today's forecast, as a chart, as a table and at the end of a report."""

import json

import numpy as np
import pandas as pd
import pytest

import macrorace
from macrorace import InputError
from macrorace.report.outlook import chart_data, plot_forecast, year_table

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


def forecasts(models, freq="Q"):
    """Output that grows 2% a year and a rate of 5%, forecast to become 3."""
    periods = pd.period_range("2000", "2025-12", freq=freq)
    years = np.arange(len(periods)) / (len(periods) / 26)
    history = pd.DataFrame({"YER": 1e6 * 1.02**years, "URX": 0.05}, periods)
    ahead = [str(periods[-1] + step) for step in (1, 2)]
    cells = pd.MultiIndex.from_product([models, ["YER", "URX"], ahead])
    paths = cells.to_frame(index=False, name=["model", "variable", "period"])
    paths = paths.assign(forecast=3.0, q05=1.0, q25=2.0, q75=4.0, q95=5.0)
    table = paths.assign(forecast=1e6)
    table.attrs["chart"] = chart_data(paths, history, {"YER": "log", "URX": "fraction"})
    return table


@pytest.mark.parametrize("freq", ["Y", "Q", "M"])
def test_the_fan_follows_recent_history_in_growth_rates(freq):
    table = forecasts(["ar", "combo_mean"], freq)
    json.dumps(table.attrs)
    figure = plot_forecast(table)
    assert "distribution of Plain average" in figure.texts[-1].get_text()
    for axes, past in zip(figure.axes, (2, 5), strict=True):
        *paths, outcome = (line.get_ydata() for line in axes.lines)
        assert outcome == pytest.approx(past)
        assert np.array(paths) == pytest.approx(np.tile([past, 3, 3], (2, 1)))
        x, y = axes.collections[0].get_paths()[0].vertices.T
        assert sorted(y[x == x.max()]) == [1, 5]


def test_the_rows_choose_what_is_drawn_and_a_crowd_is_one_line():
    table = forecasts([f"m{i}" for i in range(100)])
    assert len(plot_forecast(table).axes[0].lines) == 3
    (axes,) = plot_forecast(table.query("variable == 'URX' and model == 'm7'")).axes
    assert len(axes.lines) == 2
    for wrong in (table[:0], table.drop(columns="period")):
        with pytest.raises(InputError):
            plot_forecast(wrong)


def test_of_many_forecasts_one_stands_out_and_the_rest_are_a_range():
    table = forecasts([*(f"m{i}" for i in range(15)), "combo_median"])
    paths = pd.DataFrame(table.attrs["chart"]["paths"])
    paths["forecast"] += pd.factorize(paths["model"])[0]
    table.attrs["chart"]["paths"] = paths.to_dict("list")
    figure = plot_forecast(table)
    others, lead, _ = (line.get_ydata() for line in figure.axes[0].lines)
    assert others == pytest.approx([2, 3, 3, np.nan, 2, 17, 17, np.nan], nan_ok=True)
    assert lead == pytest.approx([2, 18, 18])
    legend = [" ".join(text.get_text().split()) for text in figure.legends[0].get_texts()]
    assert legend == ["Lowest and highest of the other models", "Median of models", "Data"]


def test_a_chart_takes_the_users_own_words():
    table = forecasts(["mine"])
    figure = plot_forecast(table, title="Spring", labels={"yer": "Output", "mine": "Staff"})
    assert figure.get_suptitle() == "Spring"
    assert figure.axes[0].get_title(loc="left") == "Output"
    assert figure.legends[0].get_texts()[0].get_text() == "Staff"
    with pytest.raises(InputError, match="GDP"):
        plot_forecast(table, labels={"GDP": "Output"})


def test_the_year_table_has_years_across():
    table = pd.DataFrame(
        {
            "variable": ["YER"] * 3 + ["HICP"],
            "period": ["2026Q3", "2026Q4", "2027Q4", "2027Q4"],
            "scored": [np.nan, 1.234, 1.5, 2.0],
            "model": "ar",
        }
    )
    view = year_table(table)
    assert list(view.columns) == ["variable", "2026", "2027"]
    assert view.fillna(0).to_numpy().tolist() == [["YER", 1.23, 1.5], ["HICP", 0, 2.0]]
    rate = year_table(table.assign(scored=[4.0, 4.1, 4.2, 2.0]))
    assert rate.iloc[0].tolist() == ["YER, end of year", 4.1, 4.2]
    both = year_table(pd.concat([table, table.assign(model="var")]))
    assert both["model"].tolist() == ["ar", "var"] * 2


def test_a_report_names_screened_periods_and_ends_with_todays_forecast(tmp_path):
    index = pd.period_range("2000Q1", "2025Q4", freq="Q")
    steps = np.log(1.02) / 4 + np.random.default_rng(0).normal(0, 1e-5, len(index))
    steps[index == "2020Q2"] = -0.1
    data = pd.DataFrame({"YER": 100 * np.exp(steps.cumsum())}, index)
    settings = {"models": "ar", "origins": "2023:2024", "in_process": True, "progress": False}
    result = macrorace.race(data, out=tmp_path, **settings)
    html = (tmp_path / "report.html").read_text("utf-8")
    assert "YER: 2020Q2" in html
    last = html.partition('<section id="today"')[2]
    assert "from 2025Q4" in last
    assert ">2026Q4</th>" in last
    assert "<td>2.0</td><td>2.0</td>" in last
    assert "Today's forecast" in result.render("markdown").rpartition("## ")[2]

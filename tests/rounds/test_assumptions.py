"""Conditions as people state them."""

import numpy as np
import pandas as pd
import pytest

import macrorace
from macrorace.spec import InputError

MODEL = """
exogenous XTR POILU
dlog(PCR) = c0 + c1*dlog(PCR(-1)) + c2*dlog(XTR) + c3*dlog(POILU)
    coefficients c0, c1, c2, c3
d(URX) = c0 + c1*dlog(PCR)
    coefficients c0, c1
"""


@pytest.fixture(scope="module")
def us(tmp_path_factory):
    model = tmp_path_factory.mktemp("us") / "small.model"
    model.write_text(MODEL)
    data = macrorace.load_data("us").loc["1990Q1":"2019Q2", ["PCR", "XTR", "POILU", "URX"]]

    def forecast(conditions, **keywords):
        usual = {"data": data, "horizon": 10, "draws": 0, "screen": "off"}
        return macrorace.forecast(model, conditions=conditions, **usual | keywords)

    forecast.data = data
    return forecast


def levels(table, name):
    return table.loc[table["variable"] == name, "forecast"].to_numpy()


def test_every_measure_is_met_in_one_table(us, stated):
    table = us(
        stated(
            ("PCR", "2019Q3", "qoq", 0.5),
            ("PCR", "2019Q4", "annualised", 4.0),
            ("PCR", "2020", "year_average", 2.0),
            ("PCR", "2021Q2", "yoy", 1.5),
            ("PCR", "2021", "Q4/Q4", 1.0),
            ("URX", "2019Q3", "level", 3.9),
            ("URX", "2020", "year_average", 4.5),
            ("URX", "2021", "q4_q4", -0.25),
        )
    )
    pcr = np.append(us.data["PCR"][-2:], levels(table, "PCR"))  # From 2019Q1.
    growth = [pcr[2] / pcr[1], (pcr[3] / pcr[2]) ** 4, pcr[4:8].sum() / pcr[:4].sum()]
    growth += [pcr[9] / pcr[5], pcr[11] / pcr[7]]
    assert growth == pytest.approx([1.005, 1.04, 1.02, 1.015, 1.01], abs=1e-9)
    urx = levels(table, "URX")
    assert [urx[0], urx[2:6].mean(), urx[9] - urx[5]] == pytest.approx([0.039, 0.045, -0.0025])


def test_an_annual_figure_takes_the_smallest_add_factors(economy, stated):
    """C[h] moves by the sum of b^(h-s) e[s], so e is in proportion to the sum of b^(h-s) over h."""
    a, b, c = economy.estimates(economy.data)
    last = economy.data.iloc[-1]
    free = economy.output((a, b, c), last["C"], np.full(4, last["G"])) - last["G"]
    effects = np.tril(b ** np.subtract.outer(range(4), range(4)).astype(float))
    on_the_mean = effects.mean(axis=0)
    shocks = on_the_mean * 2.0 / (on_the_mean @ on_the_mean)
    table = economy.forecast(conditions=stated(("C", "2020", "year_average", free.mean() + 2)))
    assert levels(table, "C") == pytest.approx(free + effects @ shocks, abs=1e-7)


@pytest.mark.parametrize("engine", ["identity", "dsge"])
def test_an_annual_figure_takes_the_smallest_shocks_of_a_whole_model(economy, stated, engine):
    """For an AR(1) with the covariance Σ, a mean a'x moves by one along Σ a / (a'Σ a)."""
    model, name, root = None, "Y", economy.estimates(economy.data)[1]
    if engine == "dsge":
        model, name, root = economy.folder / "decay.model", "C", 0.5
        model.write_text(
            "linear\nvariables x\nshock e std 2\nx = 0.5*x(-1) + e\nobserve x = C\n  trend constant"
        )
    free = levels(economy.forecast(model), name)
    impulse = root ** np.arange(4.0)
    effects = np.tril(impulse[np.subtract.outer(range(4), range(4))])
    covariance = effects @ effects.T
    move = covariance.mean(axis=1) * 2.0 / covariance.mean()
    conditions = stated((name, "2020", "year_average", free.mean() + 2))
    held = levels(economy.forecast(model, conditions=conditions), name)
    assert held == pytest.approx(free + move, abs=1e-6)


def test_an_exogenous_annual_figure_is_met_by_dentons_path(economy, stated):
    """The least squared changes that raise a year's mean are in the ratio 4:3:2:1."""
    last = economy.data["G"].iloc[-1]
    table = economy.forecast(conditions=stated(("G", "2020", "level", last + 3)))
    spending = levels(table, "Y") - levels(table, "C")
    assert np.diff([last, *spending]) == pytest.approx(0.4 * np.array([4, 3, 2, 1]))


def test_the_quarters_of_an_assumed_year_stay_uncertain_and_the_year_does_not(us, stated):
    conditions = stated(("PCR", "2020", "year_average", 1.0))
    free = us(None, draws=300, targets="PCR")
    held = us(conditions, draws=300, targets="PCR", measure="year_average")
    year = held.set_index("period").loc["2020Q4"]
    assert [year["scored_q05"], year["scored_q95"]] == pytest.approx([1, 1], abs=1e-5)
    widths = (held["q95"] - held["q05"]) / (free["q95"] - free["q05"])
    assert widths.between(0.1, 1.05).all()


def test_the_forecast_is_the_same_at_any_horizon_and_with_any_targets(us, stated):
    conditions = stated(("PCR", "2021", "year_average", 1.0), ("XTR", "2020", "q4_q4", -3.0))
    short = us(conditions, horizon=2, targets="URX")
    assert set(short["variable"]) == {"URX"}
    assert levels(short, "URX") == pytest.approx(levels(us(conditions), "URX")[:2], rel=1e-9)


def test_a_workbook_holds_any_mix_of_layouts(us, stated, tmp_path):
    long = stated(("PCR", "2020", "year_average", 1.0), ("XTR", "2019Q3", "qoq", 0.8))
    across = pd.DataFrame({"Variable": ["POILU"], "Measure": ["level"], 2020: [70], 2021: [75]})
    with pd.ExcelWriter(tmp_path / "round.xlsx") as book:
        long.to_excel(book, sheet_name="Demand", index=False)
        across.to_excel(book, sheet_name="Prices", index=False)
    oil = stated(("POILU", "2020", "level", 70), ("POILU", "2021", "level", 75))
    expected = us(pd.concat([long, oil], ignore_index=True))
    assert us(tmp_path / "round.xlsx")["forecast"].tolist() == expected["forecast"].tolist()


def test_a_publishers_table_with_a_column_measure_is_still_read_as_data(us, paths, tmp_path):
    (tmp_path / "oil.csv").write_text(
        "LOCATION,SUBJECT,MEASURE,TIME,POILU\nUSA,TOT,USD,2019-Q3,70\nUSA,TOT,USD,2019-Q4,72\n"
    )
    expected = us(paths("2019Q3", POILU=[70.0, 72.0]))
    assert us(tmp_path / "oil.csv")["forecast"].tolist() == expected["forecast"].tolist()


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (("XTR", "2019Q3", "level", 0.8), "XTR is 0.8 in 2019Q3, after 6.*out of scale"),
        (("XTR", "2019Q3", "qoq", 650_000), "out of scale"),
        (("XTR", "2020", "level", 2_500_000), "mean of its periods, not their sum"),
        (("XTR", "2019Q3", "qoq", -100), "out of scale"),
        (("XTR", "2019Q3", "year_average", 1), "needs a year"),
        (("XTR", "2020", "qoq", 1), "the period is a year"),
        (("XTR", "2018", "year_average", 1), "after the origin"),
        (("XTR", "2020-01", "level", 1), "is a month"),
        (("XTR", "2020", "percent", 1), "row 1: Unknown measure"),
        (("URX", "2020", "yoy", 1), "has no growth"),
        (("GDP", "2020", "year_average", 1), "the data have no GDP"),
    ],
)
def test_a_condition_that_cannot_be_meant_is_refused(us, stated, row, cause):
    with pytest.raises(InputError, match=cause):
        us(stated(row))


def test_a_growth_rate_laid_out_like_data_is_refused_and_a_crash_is_not(us, paths):
    with pytest.raises(InputError, match="out of scale"):
        us(paths("2019Q3", XTR=[0.8, 0.8]))
    last = us.data["XTR"].iloc[-1]
    notes = us(paths("2019Q3", XTR=[last / 2], POILU=[15.0])).attrs["notes"]
    assert [note.subject for note in notes if note.kind == "conditions"] == ["XTR"]


def test_figures_that_contradict_each_other_are_refused(us, stated):
    quarters = [("PCR", "2019Q3", "qoq", 0.0), ("PCR", "2019Q4", "qoq", 0.0)]
    with pytest.raises(InputError, match=r"PCR in 2019 \(year_average\) cannot be met"):
        us(stated(*quarters, ("PCR", "2019", "year_average", 9.0)))
    with pytest.raises(InputError, match="contradict"):
        us(stated(("PCR", "2020Q4", "yoy", 1.0), ("PCR", "2020", "q4_q4", 2.0)))


def test_a_published_quarter_stands_under_an_annual_figure(us, stated):
    data = us.data.copy()
    data.loc[data.index[-1], "URX"] = np.nan
    table = us(stated(("PCR", "2019", "year_average", 1.0)), data=data, measure="year_average")
    pcr = table[table["variable"] == "PCR"].set_index("period")
    assert pcr.loc["2019Q2", "forecast"] == data["PCR"].iloc[-1]
    assert pcr.loc["2019Q4", "scored"] == pytest.approx(1.0)

"""Forecasts laid out as publishers save them. The numbers are invented."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import macrorace
from macrorace.backtest.plan import plan_race
from macrorace.backtest.results.paths import outside_rows
from macrorace.registry.discovery import Registry
from macrorace.spec import InputError

REGISTRY = Registry()
QUARTERS = pd.period_range("2005Q1", "2015Q4", freq="Q")
# Output grows 1% a quarter, and unemployment falls 0.1 points.
DATA = pd.DataFrame(
    {"YER": 100 * 1.01 ** np.arange(44), "URX": 0.09 - 0.001 * np.arange(44)}, QUARTERS
)
YEARS = pd.DataFrame(
    {"YER": 100 * 1.02 ** np.arange(12), "URX": 0.09 - 0.001 * np.arange(12)},
    pd.period_range("2003", periods=12, freq="Y"),
)


@pytest.fixture
def write(tmp_path):
    def written(text, name="theirs.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return written


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for line in text.splitlines():
            sheet.append([_number(cell) for cell in line.split(",")])
    book.save(path)
    return path


def _number(cell):
    try:
        return float(cell)
    except ValueError:
        return cell or None


def race(source, data=DATA, **settings):
    return macrorace.race(data, forecasts=source, **{"models": "none"} | settings)


def read(source, data=DATA, by=("origin", "horizon"), **settings):
    """The forecasts in the race's measure, without the cost of scoring them."""
    plan, _ = plan_race({"data": data, "forecasts": source, "models": "none"} | settings, REGISTRY)
    rows = outside_rows(plan.outside.rows, plan.outcomes, plan.measure, plan.horizon)
    return rows.set_index(list(by))["forecast"].to_dict()


SURVEY = """YEAR,QUARTER,UNEMP1,UNEMP2,UNEMP3,UNEMP4,UNEMP5,UNEMP6,UNEMPA,UNEMPB
2010,2,7.0,7.2,7.3,7.4,7.5,#N/A,7.25,7.75
"""
GROWTH = "YEAR,QUARTER,drgdp2,drgdp3,drgdp4,drgdp5,drgdp6\n2010,2,2,3,4,5,6\n"
GREENBOOK = """DATE,gRGDPB1,gRGDPF0,gRGDPF1,gRGDPF2,GBdate
2010.2,9,1.5,2.5,3.5,20100421
2010.2,9,1.0,2.0,#N/A,20100616
2010.3,9,4.0,5.0,#N/A,20100804
"""
OBR = """Real GDP growth,,,,
per cent,,,,
Back to contents,2009,2010,2011,2012
March 2010,-5,1.25,3.25,
November 2010,-5,1.8,2.1,2.6
Outturn data*,-4.6,2.2,1.1,1.5
*as available at last forecast,,,,
"""


def test_the_surveys_second_column_is_the_rounds_own_quarter(write):
    path, columns = write(SURVEY), {"URX": "UNEMP"}
    expected = {("2010Q1", h): value for h, value in enumerate([7.2, 7.3, 7.4, 7.5], 1)}
    assert read(path, columns=columns) == expected
    years = read(path, columns=columns, measure="URX=year_average")
    assert years == {("2010Q1", 3): 7.25, ("2010Q1", 7): 7.75}


def test_the_surveys_levels_grow_from_its_own_first_column(write):
    text = "YEAR,QUARTER,YER1,YER2,YER3,YER4,YER5,YER6,YERA\n2010,2,50,51,51,51,51,51,51\n"
    assert read(write(text), measure="qoq")["2010Q1", 1] == pytest.approx(2)


def test_every_sheet_is_a_series_of_one_forecaster(tmp_path, caplog):
    sheets = {"UNEMP": SURVEY, "RGDP": GROWTH, "TBILL": SURVEY.replace("UNEMP", "TBILL")}
    path = workbook(tmp_path / "spf.xlsx", Notes="Made in,2010", **sheets)
    by = "model", "variable", "horizon"
    got = read(path, by=by, columns={"URX": "UNEMP", "YER": "RGDP"}, measure="annualised")
    assert (got["spf", "YER", 5], got["spf", "URX", 1]) == (6, 7.2)
    assert "the data lack TBILL" in caplog.text
    assert "drgdp" not in caplog.text
    assert "forecasts of YER are taken as annualised" in caplog.text


def test_a_given_measure_overrules_the_custom(write):
    got = read(write(GROWTH), columns={"YER": "drgdp"}, forecasts_measure="yoy", measure="yoy")
    assert got["2010Q1", 5] == 6


def test_the_surveys_members_enter_by_their_numbers(write):
    text = GROWTH.replace("QUARTER,", "QUARTER,ID,INDUSTRY,").replace("2010,2,", "2010,2,20,1,")
    path = write(text + "2010,2,65,2,1,1,1,1,1\n", "spf.csv")
    got = read(path, by=("model", "horizon"), columns={"YER": "rgdp"}, measure="annualised")
    assert (got["spf_20", 1], got["spf_65", 1]) == (2, 1)


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        (None, {("theirs", 1): 1.0, ("theirs", 2): 2.0}),
        ("first", {("theirs", 1): 1.5, ("theirs", 2): 2.5, ("theirs", 3): 3.5}),
        (
            "each",
            {("theirs_1", 1): 1.5, ("theirs_1", 2): 2.5, ("theirs_1", 3): 3.5}
            | {("theirs_2", 1): 1.0, ("theirs_2", 2): 2.0},
        ),
    ],
)
def test_two_greenbooks_of_a_quarter_are_never_mixed(write, rule, expected):
    settings = {"columns": {"YER": "gRGDP"}, "measure": "annualised", "forecasts_round": rule}
    result = race(write(GREENBOOK), **settings)
    rows = result.forecasts.query("origin == '2010Q1'")
    assert rows.set_index(["model", "horizon"])["forecast"].to_dict() == expected
    assert any("2010-04-21 and 2010-06-16 share an origin" in n for n in result.meta["notes"])


@pytest.mark.parametrize(
    "text",
    [
        "round,h0,h1\n2010Q2,1,2\n",
        "round,0,1\n2010-05-12,1,2\n",
        "round,h1,h2\n2010Q2,1,2\n",
        "origin,1,2\n2010Q1,1,2\n",
        "Date;t-1;t;t+1\nMay 2010;9,5;1,0;2,0\n",
        "Survey,YER Q0,YER Q+1\n2010Q2,1,2\n",
        "year,month,nowcast,t+1\n2010,5,1,2\n",
        "round,2010Q1,2010Q2,2010Q3\n2010Q2,9,1,2\n",
        ",2010-06-30,2010-09-30\n2010Q2,1,2\n",
        "period,2010Q2\n2010Q1,9\n2010Q2,1\n2010Q3,2\n",
        ",2010-05-12\n2010Q2,1\n2010Q3,2\n2010Q4,\n",
        "2010Q2,2010Q3,when\n1,2,May 2010\n",
        "year,quarter,t,t+1\n2010.0,2.0,1,2\n",
        "variable,round,h1,h2\nYER,2010Q2,1,2\n",
    ],
)
def test_other_headings_date_the_same_forecasts(write, text):
    got = read(write(text), targets="YER", forecasts_measure="qoq", measure="qoq")
    assert got == {("2010Q1", 1): 1, ("2010Q1", 2): 2}


def test_target_years_are_scored_as_year_averages(write, caplog):
    result = race(write(OBR), targets="YER")
    got = result.forecasts.set_index(["origin", "period"])
    assert got["forecast"].to_dict() == {
        ("2009Q4", "2010Q4"): 1.25,
        ("2009Q4", "2011Q4"): 3.25,
        ("2010Q3", "2010Q4"): 1.8,
        ("2010Q3", "2011Q4"): 2.1,
        ("2010Q3", "2012Q4"): 2.6,
    }
    np.testing.assert_allclose(got["actual"], 100 * (1.01**4 - 1))
    assert "Outturn data" in caplog.text


def test_years_that_end_in_two_to_six_are_not_the_surveys_columns(write):
    text = "Unemployment,2011,2012,2013,2014,2015,2016\nMarch 2012,,6,6.1,6.2,,\n"
    assert read(write(text), DATA[["URX"]]) == {
        ("2011Q4", 4): 6,
        ("2011Q4", 8): 6.1,
        ("2011Q4", 12): 6.2,
    }


def test_sheets_of_target_years_are_named_by_their_tabs(tmp_path):
    jobless = "ILO rate\n,2010,2011\nMarch 2010,8.1,8\n"
    fiscal = "Borrowing\n,2009-10,2010-11,2011-12\nMarch 2010,11,10,8\n"
    path = workbook(tmp_path / "obr.xlsx", PSNB=fiscal, UKGDP=OBR, Jobless=jobless)
    columns = {"YER": "UKGDP", "URX": "Jobless"}
    got = read(path, by=("variable", "origin", "horizon"), columns=columns)
    assert (got["YER", "2009Q4", 4], got["URX", "2009Q4", 8]) == (1.25, 8)
    with pytest.raises(InputError, match="'2009-10' is a fiscal year"):
        read(path, sheet="PSNB", targets="YER")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (OBR.replace("GDP growth", "GDP"), "in which measure it forecasts YER"),
        (OBR.replace("Outturn data*", "Marhc 2011").replace("*as", "May 2011"), "is not a date"),
        (OBR.replace("3.25", "3¼"), "row 4: '3¼' is not a finite number"),
        (OBR.replace("March 2010", "2010"), "Give each round as a quarter"),
        (OBR.replace(",2011,", ",total,"), "'total' in column 4 is not a date"),
        (GROWTH, "has forecasts of drgdp, and the data have YER and URX"),
        ("period,h1,h2\n2010Q2,1,2\n", "may be the rounds or the periods forecast"),
        ("year,quarter,gdp1,gdp2,gdp3\n2010,2,1,2,3\n", "gdp1 may be the round's own"),
        (",2010,2011\nSpring 2010,1,2\nAutumn 2010,1,2\n", "'Spring 2010' is not a date"),
        (OBR.replace("March", "Marhc"), "row 4: 'Marhc 2010' is not a date"),
        (",2010Q1,2010Q2\n2009Q3,1,1\n2009Q4,1,1\n2010Q1,1,1\n", "either the rows or the columns"),
    ],
)
def test_a_table_that_leaves_a_doubt_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read(
            write(text.replace("May 2011 available at last forecast", "May 2011,1")), targets="YER"
        )


def annual(measure, rounds=("10",)):
    lines = ["model,variable,round,period,measure,forecast"]
    for year in range(2008, 2012):
        for month in rounds:
            error = {"04": 0.4, "10": 0.1}[month]
            lines.append(f"fund,YER,{year}-{month},{year + 1},{measure},{2 + error}")
    return "\n".join(lines)


@pytest.mark.parametrize(("stated", "scored"), [("year_average", "yoy"), ("yoy", "year_average")])
def test_on_annual_data_a_years_average_is_yoy(write, stated, scored):
    assert race(write(annual(stated)), YEARS, measure=scored).scores["rmse"][0] == pytest.approx(
        0.1
    )


def test_on_annual_data_a_rates_average_is_its_level(write):
    text = "variable,round,period,measure,forecast\nURX,2008-10,2009,year_average,8.5\n"
    assert read(write(text), YEARS) == {("2007", 2): 8.5}


def test_spring_and_autumn_are_scored_apart(write):
    path = write(annual("yoy", rounds=("10", "04")))
    scores = race(path, YEARS, measure="yoy", forecasts_round="each").scores
    rmse = scores.set_index("model")["rmse"].to_dict()
    assert rmse == pytest.approx({"fund_1": 0.4, "fund_2": 0.1})


def test_the_sheet_of_forecasts_is_chosen_beside_data_of_any_kind(tmp_path):
    long = "variable,round,period,measure,forecast\nYER,2010Q1,2010Q1,qoq,{}\n"
    path = workbook(tmp_path / "staff.xlsx", draft=long.format(0.5), final=long.format(2))
    data = workbook(tmp_path / "data.xlsx", Data=DATA.to_csv(index_label="period"))
    for source in (DATA, data):
        assert read(path, source, sheet="final", measure="qoq") == {("2009Q4", 1): 2}
    assert read(f"{path}, sheet draft", data, sheet="Data", measure="qoq") == {("2009Q4", 1): 0.5}
    for sheet in (None, "fnal"):
        with pytest.raises(InputError, match="several sheets: draft and final"):
            read(path, sheet=sheet)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"forecasts_measure": "qoq"}, "applies to nothing"),
        ({"forecasts_measure": "YEER=qoq"}, "Did you mean 'YER'"),
        ({"forecasts_measure": "changes"}, "is for one rate"),
        ({"forecasts_round": "second"}, "must be last or first or each"),
        ({"forecasts": None, "models": "ar", "forecasts_round": "each"}, "only to a race with"),
        ({"forecasts": None, "models": "ar", "forecasts_measure": "yoy"}, "only to a race with"),
    ],
)
def test_a_flag_for_forecasts_is_never_ignored(write, settings, message):
    with pytest.raises(InputError, match=message):
        macrorace.race(YEARS, **{"forecasts": write(annual("yoy")), "models": "none"} | settings)


def growth_rates(measure, error=0.1):
    """A series that is itself a growth rate, and forecasts that miss it by `error`."""
    rates = pd.Series(0.4 + 0.5 * np.sin(np.arange(44)), QUARTERS)
    rows = [
        ("gdp_growth", str(period - horizon), horizon, measure, rates[period] + error)
        for period in QUARTERS[20:]
        for horizon in (1, 4)
    ]
    columns = ["variable", "origin", "horizon", "measure", "forecast"]
    return rates.to_frame("gdp_growth"), pd.DataFrame(rows, columns=columns)


@pytest.mark.parametrize(("measure", "horizons"), [("qoq", 1), ("yoy", 1), ("yoy", 4)])
def test_forecasts_of_a_growth_rate_have_two_readings(measure, horizons):
    data, rows = growth_rates(measure)
    with pytest.raises(InputError, match=r"two readings.*gdp_growth=level.*gdp_growth=changes"):
        read(rows, data, horizons=horizons)
    chosen = race(rows, data, horizons=horizons, forecasts_measure="gdp_growth=level")
    assert chosen.scores["rmse"].tolist() == pytest.approx([0.1])


def test_the_changes_of_a_growth_rate_are_added_once_the_user_says_so():
    data, rows = growth_rates("qoq")
    got = read(rows, data, horizons=1, forecasts_measure={"gdp_growth": "changes"})
    rates = data["gdp_growth"]
    assert got["2009Q4", 1] == pytest.approx(rates["2009Q4"] + rates["2010Q1"] + 0.1)


def test_a_measure_for_the_whole_table_leaves_rates_as_levels():
    data, rows = growth_rates("qoq")
    scores = race(rows.drop(columns="measure"), data, forecasts_measure="qoq").scores
    assert scores["rmse"].tolist() == pytest.approx([0.1, 0.1])


def test_outcomes_beside_the_forecasts_settle_the_reading():
    data, rows = growth_rates("yoy")
    scores = race(rows.assign(actual=rows["forecast"] - 0.1), data).scores
    assert scores["rmse"].tolist() == pytest.approx([0.1, 0.1])


def test_annual_rates_against_quarterly_growth_are_pointed_out():
    data, rows = growth_rates("level", error=0)
    notes = race(rows.assign(forecast=4 * rows["forecast"]), data).meta["notes"]
    assert any("about 4 times its outcomes" in note for note in notes)

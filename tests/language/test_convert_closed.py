"""Whatever bimets and EViews text says is obeyed, noted or refused."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import macrorace
from macrorace.equations import EquationModel
from macrorace.language import budget
from macrorace.spec import InputError

REFERENCE = Path(__file__).parents[1] / "equations" / "reference"
# Estimated by bimets 4.1.2 on bimets_sample.csv, with estTech = "IV" where there is an IV>.
BIMETS = json.loads((REFERENCE / "bimets_clauses.json").read_text())
SAMPLE = pd.read_csv(REFERENCE / "bimets_sample.csv", index_col="period")
SAMPLE.index = pd.PeriodIndex(SAMPLE.index, freq="Q")


@pytest.fixture
def convert(tmp_path):
    def converted(text, name="theirs.txt", **arguments):
        (tmp_path / name).write_text(text, encoding="utf-8")
        path = tmp_path / "ours.model"
        path.write_text(macrorace.convert(tmp_path / name, **arguments), encoding="utf-8")
        return path

    return converted


@pytest.mark.parametrize("case", BIMETS)
def test_estimates_are_those_of_bimets(convert, case):
    text = f"MODEL\nBEHAVIORAL> y\nTSRANGE 2003 1 2018 4\n{BIMETS[case]['clauses']}\nEND\n"
    found = EquationModel(convert(text)).fit(SAMPLE).parameters()["estimate"]
    assert_allclose(found, BIMETS[case]["estimates"], atol=1e-7)


def test_a_condition_may_go_on_with_a_comparison(convert):
    text = "IDENTITY> y\nEQ> y = 1\nIF> x > 0 &\nZ> 1"
    assert "if(x > 0 and Z > 1, 1, y_data)" in convert(text).read_text()


@pytest.mark.parametrize(
    ("clause", "message"),
    [
        ("WEIGHT> w", "Unknown keyword 'WEIGHT'"),
        ("IF> x > 0", "IF> cannot be converted"),
        ("ERROR> AUTO(1)\nERROR> AUTO(2)", "needs one ERROR>"),
    ],
)
def test_other_mdl_is_refused(convert, clause, message):
    with pytest.raises(InputError, match=message):
        convert(f"BEHAVIORAL> y\nEQ> y = a*x\nCOEFF> a\n{clause}")


@pytest.mark.parametrize(
    ("theirs", "values"),
    [
        ('@date < @dateval("2009-12-31")', [1, 1, 1, 1, 0]),
        ('@date >= @dateval("2009-09-15")', [0, 0, 0, 1, 1]),
        ('@date > @dateval("2009-04-01")', [0, 0, 1, 1, 1]),
        ('@date <= @dateval("2009m05")', [1, 1, 0, 0, 0]),
        ('@date = @dateval("2009-05-01")', [0, 0, 0, 0, 0]),
        ('@date >= @dateval("4/1/2009")', [0, 1, 1, 1, 1]),
        # The example in EViews' help: 61 of the second quarter's 91 days.
        ('@after("2009m5")', [0, 61 / 91, 1, 1, 1]),
        ('@before("2009-05-01")', [1, 30 / 91, 0, 0, 0]),
        ('@during("2009m03 2009m07")', [31 / 90, 1, 31 / 92, 0, 0]),
        ('@during("2009m05")', [0, 31 / 91, 0, 0, 0]),
        ("@trend", [1, 2, 3, 4, 5]),
        ('@isperiod("2009q2")', [0, 1, 0, 0, 0]),
        ("@recode(@isna(x(-1)), 7, x(-1))", [1, 1, 7, 1, 1]),
    ],
)
def test_eviews_dates_and_missing_values(convert, theirs, values):
    data = pd.DataFrame({"x": 1.0}, pd.period_range("2008Q4", "2010Q1", freq="Q"))
    data.loc["2009Q2", "x"] = np.nan
    model = EquationModel(convert(f"@identity y = {theirs}", frequency="quarterly"))
    assert_allclose(model.derive(data, {})["y"]["2009Q1":], values)


@pytest.mark.parametrize(
    "cut", [{}, {"sample": "2005Q1:2014Q4"}, {"sample": "2010Q1:2014Q4"}], ids=str
)
def test_the_trend_counts_from_the_first_period_of_the_data(convert, cut):
    quarters = pd.period_range("2000Q1", "2014Q4", freq="Q")
    data = pd.DataFrame({"YER": np.exp(7 + 0.005 * np.arange(60))}, quarters)
    path = convert("log(yer) = 7 + 0.005*@trend")
    table = macrorace.forecast(path, data=data, horizon=1, draws=0, **cut)
    assert table["forecast"].item() == pytest.approx(np.exp(7.3))


@pytest.mark.parametrize(
    ("unit", "arguments"), [(1, {}), (1, {"units": {"URX": "percent"}}), (0.01, {})]
)
def test_a_rate_enters_in_the_unit_of_the_data_file(convert, unit, arguments):
    quarters = pd.period_range("2000Q1", periods=24, freq="Q")
    data = pd.DataFrame({"wage": np.linspace(100, 120, 24), "urx": 9.0 * unit}, quarters)
    path = convert(f"dlog(wage) = 0.025 - {0.002 / unit}*urx(-1)\nurx = urx(-1) + {unit}")
    table = macrorace.forecast(path, data=data, horizon=2, draws=0, **arguments)
    paths = table.groupby("variable")["forecast"].agg(list)
    assert_allclose(paths["wage"], 120 * np.exp([0.007, 0.012]))
    assert_allclose(paths["URX"], [0.10, 0.11])


PROGRAM = """
wfcreate q 1999q1 2019q4
%last = "2018q4"
scalar half = 0.5
model m
smpl @all
series spread = x - w
smpl 2003q1 %last
equation eq_y.tsls(cov=white) y c x w @ z1 z2 w
equation other.ls z3 = c(7)*spread + c(2)
m.merge eq_y
m.addassign(i,c) y
for %v x w
    m.append @identity @IDENTITY {%v}_half = half*{%v}
next
m.append copy = other.@coefs(2)*@trend
if @isobject("m") then
    m.scenario "Baseline"
endif
m.solve(s=d)
"""


def test_a_program_gives_its_model_and_its_estimates(convert):
    path = convert(PROGRAM)
    fit = EquationModel(path).fit(SAMPLE)
    found = fit.coefficients
    assert_allclose([found[f"y.c{k}"] for k in (1, 2, 3)], BIMETS["iv"]["estimates"], atol=1e-7)
    used = SAMPLE.loc["2003Q1":"2018Q4"]
    slope = np.polyfit(used["x"] - used["w"], used["z3"], 1)[0]
    first = fit.simulate("2001Q1", "2001Q1").loc["2001Q1"]
    assert first["copy"] == pytest.approx(8 * slope)
    assert first["w_half"] == pytest.approx(SAMPLE["w"]["2001Q1"] / 2)
    for word in ("addassign", "scenario", "solve", "cov"):
        assert f"'{word}' is left out" in path.read_text()


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("m.wobble", "Unknown procedure 'wobble'"),
        ("wobble x", "Unknown command 'wobble'"),
        ("m.drop y", "'drop' does not convert"),
        ("include more.prg", "'include' does not convert"),
        ("equation e.gmm y c x @ z", "'gmm' does not convert"),
        ("equation e.ls(w=x) y c x", "Weighted least squares"),
        ("equation e.ls(wobble) y c x", "Unknown option of ls 'wobble'"),
        ("smpl @all if x > 0\nequation e.ls z c x\nm.merge e", "not a first and a last date"),
        ("if !n = 1 then\nm.append z = x\nendif", "stands in an 'if'"),
        ("smpl 2001 2002\nseries x = 1", "not set once, for all periods"),
        ("n.append z = x", "a second model"),
        ("m.append z = e.@coefs(1)", "estimates no coefficient 1 of e"),
        ("m.append z = x + ar(1)", r"ar\(\) has no counterpart"),
        ("m.append z = x + [CX=F]", "Fixed effects"),
        ("m.append z = x + [WOBBLE]", "Unknown option 'wobble'"),
        ("m.append z = @date > 2009", "Compare @year with a number"),
        ("m.append @exclude y", "Unknown keyword '@exclude'"),
        ('m.append z = @after("2009m05") + @after("2009q1")', "Give --frequency"),
    ],
)
def test_what_changes_a_programs_model_is_refused_by_name(convert, lines, message):
    with pytest.raises(InputError, match=message):
        convert(f"model m\nm.append y = x\n{lines}")


@pytest.mark.parametrize(
    "text",
    [
        "y = " + "@pc(" * 25 + "x" + ")" * 25,
        "IDENTITY> y\nEQ> y = " + "TSDELTAP(" * 25 + "x" + ")" * 25,
        "m.append y = x\nfor !i = 1 to 999999999\nnext",
    ],
    ids=range(3),
)
def test_conversion_draws_on_the_budget(convert, monkeypatch, text):
    monkeypatch.setattr(budget, "MAX_STEPS", 50_000)
    with pytest.raises(InputError, match="more than 50,000 steps"):
        convert(text)

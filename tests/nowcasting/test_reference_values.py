"""The three nowcasters against other programs, through the public calls."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import macrorace
from macrorace.data.sources.packaged import packaged
from macrorace.spec import Frequency

REFERENCE = Path(__file__).with_name("reference")
REGRESSIONS = json.loads((REFERENCE / "regressions.json").read_text())
DFM = json.loads((REFERENCE / "dfm.json").read_text())
GDP = "GDPC1_2022"
MONTHS = packaged("us_monthly.csv", Frequency.MONTHLY).loc["1985":"2009"]
QUARTERS = packaged("us_quarterly.csv").loc["1985":"2009", [GDP]]
SAMPLE = {"start": "1990-01", "extremes": "keep", "seasons": "none"}


def exactly(value):
    return pytest.approx(value, abs=1e-8, rel=0)


def seen_at(date, monthly, **options):
    month = pd.Period(date)
    return {
        "data": QUARTERS,
        "monthly": monthly,
        "origin": str(month.asfreq("Q") - 1),
        "month": (month.month - 1) % 3 + 1,
        "screen": "off",
        "options": {**SAMPLE, **options},
    }


def nowcast(model, **given):
    return macrorace.forecast(model, horizon=1, draws=0, **given)["scored"].item()


def estimates(table, equation):
    return table[table["equation"] == equation].set_index("parameter")["estimate"].to_dict()


@pytest.mark.parametrize("date", REGRESSIONS["at_end_of"])
def test_the_bridge(date):
    expected = REGRESSIONS["at_end_of"][date]
    given = seen_at(date, MONTHS[["PAYEMS", "INDPRO"]], indicators="PAYEMS,INDPRO", fill_lags=2)
    table = macrorace.estimate("bridge", **given)
    assert estimates(table, GDP) == exactly(expected["bridge"]["coefficients"])
    for name, fill in expected["fill"].items():
        ours = list(estimates(table, f"{name} (months)").values())
        assert ours == exactly(fill["ar_constant_and_lags"])
    assert nowcast("bridge", **given) == exactly(expected["bridge"]["nowcast"])


@pytest.mark.parametrize("date", REGRESSIONS["at_end_of"])
def test_umidas(date):
    expected = REGRESSIONS["at_end_of"][date]
    given = seen_at(date, MONTHS[["PAYEMS", "INDPRO"]], indicators="PAYEMS,INDPRO", terms=3)
    table = macrorace.estimate("umidas", **given)
    for name, regression in expected["umidas"].items():
        assert estimates(table, f"{GDP} on {name}") == exactly(regression["coefficients"])
    assert nowcast("umidas", **given) == exactly(expected["umidas_mean"])


def factor_model(date, monthly=None):
    series = DFM["parameters"]["series"]
    names = [name for name in series if name != GDP]
    parameters = {
        "factors.ar_1": DFM["parameters"]["factor_ar"][0][0][0],
        "factors.root_1": np.sqrt(DFM["parameters"]["factor_cov"][0][0]),
    }
    for name, own in series.items():
        parameters[f"{name}.loading_1"] = own["loadings"][0]
        for key in ("mean", "sd", "rho", "sigma2"):
            parameters[f"{name}.{key}"] = own[key]
    monthly = MONTHS[names] if monthly is None else monthly
    given = seen_at(date, monthly, indicators=names, factors=1, factor_lags=1)
    transforms = {"UNRATE": "level", "TB3MS": "level"}
    return {**given, "parameters": parameters, "transforms": transforms}


@pytest.mark.parametrize("date", ["2008-10", "2008-11", "2008-12"])
def test_the_factor_models_likelihood_and_nowcast(date):
    expected = DFM["at_end_of"][date]
    table = macrorace.estimate("dfm", diagnostics=True, **factor_model(date))
    found = table.set_index("statistic")["value"]
    for statistic in ("observations", "log_likelihood", "nowcast", "nowcast_sd"):
        assert found[statistic] == exactly(expected[statistic])


def test_the_news():
    table = macrorace.analyse("dfm", "news", since="2008-09", **factor_model("2008-11"))
    expected = pd.read_csv(REFERENCE / "dfm_news.csv").set_index(["month", "series"])
    found = table.set_index(["month", "series"]).sort_index()
    pd.testing.assert_frame_equal(found[expected.columns], expected, atol=1e-8, rtol=0)
    assert table["impact"].sum() == exactly(DFM["news"]["total"])
    assert macrorace.plot_analysis(table).axes[0].get_title(loc="left") == GDP


def test_the_news_with_a_revision_in_a_folder_of_vintages(tmp_path):
    expected = DFM["news_with_revision"]
    names = [name for name in DFM["parameters"]["series"] if name != GDP]
    for date in ("2008-09", "2008-11"):
        vintage = MONTHS.loc[:date, names].copy()
        vintage.loc[date, vintage.columns != "TB3MS"] = np.nan
        if date == "2008-11":
            vintage.loc[expected["period"], expected["series"]] = expected["level"]
        vintage.to_csv(tmp_path / f"{date}.csv")
    table = macrorace.analyse("dfm", "news", **factor_model("2008-11", tmp_path))
    impacts = table.groupby("cause")["impact"].sum()
    assert impacts["revision"] == exactly(expected["revision_impact"])
    assert impacts["release"] == exactly(expected["news_impact"])
    assert table.loc[table["cause"] == "revision", "series"].tolist() == ["PAYEMS"]

"""Published forecasts, scored as their publishers' own tools score them."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import macrorace
from macrorace.backtest.record import read_run
from macrorace.backtest.results.rescore import rescored

pytestmark = pytest.mark.slow

BANK = pd.read_csv(Path(__file__).with_name("reference") / "boe_accuracy.csv.gz")
CELL = ["model", "variable", "horizon"]


def accuracy(forecasts):
    errors = forecasts.assign(error=forecasts["forecast"] - forecasts["actual"]).dropna(
        subset="error"
    )
    return errors.groupby(CELL)["error"].agg(
        n="size", rmse=lambda e: np.sqrt((e**2).mean()), mae=lambda e: e.abs().mean()
    )


def assert_same(ours, theirs, columns=("n", "rmse", "mae")):
    assert len(theirs)
    for column in columns:
        np.testing.assert_allclose(
            ours[column].reindex(theirs.index), theirs[column], atol=1e-6, rtol=0
        )


@pytest.fixture(scope="module")
def bank(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bank")
    macrorace.race(preset="bank-of-england", models="none", out=folder)
    return folder


@pytest.mark.parametrize("release", [0, 4, 12])
@pytest.mark.parametrize("measure", ["qoq", "yoy"])
@pytest.mark.parametrize(
    ("sample", "scoring"),
    [
        ("own", {"compare": "own"}),
        ("common", {"compare": "common"}),
        ("own_to_2019Q4", {"compare": "own", "exclude": "2020:2030"}),
    ],
)
def test_every_score_of_the_bank_of_england(bank, measure, release, sample, scoring):
    ours = macrorace.report(bank, measure=measure, release=release, write=False, **scoring)
    theirs = BANK.query(
        "measure in [@measure, 'level'] and release == @release and sample == @sample"
    )
    assert_same(ours.scores.set_index(CELL), theirs.set_index(CELL))


def test_the_banks_scores_from_the_command_line(cli):
    result = cli(
        *("race", "--preset", "bank-of-england", "--models", "mpr,compass_*", "--format", "csv"),
        *("--measure", "qoq", "--release", "4", "--horizons", "1,5,9"),
    )
    ours = pd.read_csv(io.StringIO(result.stdout)).set_index(CELL)
    theirs = BANK.query(
        "measure != 'yoy' and release == 4 and sample == 'own' and horizon in [1, 5, 9]"
    )
    theirs = theirs[theirs["model"].str.match("mpr|compass")].set_index(CELL)
    assert_same(ours, theirs)
    assert set(ours.index.unique("model")) == set(theirs.index.unique("model"))


def ecb_forecasts(shared):
    """The recipe of docs/real-time.md."""
    folder = shared("data/euro_area/forecasts")
    staff = pd.read_csv(folder / "ecb_staff_annual.csv", dtype=str)
    staff = staff.drop(columns="period").rename(columns={"target": "period", "value": "forecast"})
    staff = staff.assign(model="ecb_staff", measure="year_average")
    spf = pd.read_csv(folder / "ecb_spf_consensus.csv", dtype=str)
    spf = spf.rename(columns={"period": "round", "target": "period", "mean": "forecast"})
    spf["model"] = "ecb_spf_mean"
    spf["measure"] = spf["period"].str.isdigit().map({True: "year_average", False: "yoy"})
    two_back = (pd.PeriodIndex(spf["round"], freq="Q") - 2).astype(str)
    spf["origin"] = two_back.where(spf["variable"] == "gdp", "")
    return [staff, spf]


def ecb_scores(shared, source="ecb", **wanted):
    table = pd.read_csv(shared("reference/real_time/ecb_scores.csv"))
    table = table[table["source"].str.startswith(source)]
    for column, value in wanted.items():
        table = table[table[column] == value]
    names = {"source": "model", "macrorace_horizon": "horizon"}
    return table.rename(columns=names).replace({"gdp": "YER", "hicp": "HICP"}).set_index(CELL)


@pytest.fixture(scope="module")
def ecb(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("ecb")
    macrorace.race(
        vintages={"YER": shared("data/euro_area/vintages/gdp_real_time.csv")},
        forecasts=ecb_forecasts(shared),
        columns={"YER": "gdp"},
        models="none",
        measure="year_average",
        horizons=range(1, 10),
        compare="own",
        out=folder,
    )
    return read_run(folder)


@pytest.mark.parametrize("measure", ["year_average", "yoy"])
@pytest.mark.parametrize("last", [2019, 2023])
@pytest.mark.parametrize(
    ("release", "rule"), [(0, "k=0"), (4, "k=4"), ("latest", "vintage 2024Q4")]
)
def test_the_ecbs_gdp_scores(shared, ecb, measure, last, release, rule):
    rows = rescored(ecb, measure=measure, release=release).forecasts
    # The reference leaves a gap where the vintage is yet to come, and we take the newest.
    end = "2023Q3" if (release, last) == (4, 2023) else f"{last}Q4"
    ours = accuracy(rows[rows["period"].between("2004", end)])
    wanted = {"outturn_rule": f"gdp_real_time {rule}", "target_years": f"2004:{last}"}
    assert_same(ours, ecb_scores(shared, measure=measure, **wanted))


def test_the_ecbs_inflation_scores(shared):
    rows = macrorace.race(
        shared("data/euro_area/awm_2026_extract.csv"),
        forecasts=ecb_forecasts(shared),
        targets="HICP",
        models="none",
        measure="year_average",
        horizons=range(1, 9),
        compare="own",
    ).forecasts
    for last in (2019, 2023):
        wanted = {"outturn_rule": "awm_2026_extract HICP index", "target_years": f"2004:{last}"}
        ours = accuracy(rows[rows["period"].between("2004", f"{last}Q4")])
        assert_same(ours, ecb_scores(shared, **wanted))


@pytest.mark.parametrize(
    ("measure", "theirs", "rule"),
    [
        ("year_average", "year_average", "mean of 12 annual rates"),
        ("level", "yoy_month", "annual rate of the month"),
    ],
)
def test_the_ecbs_inflation_scores_on_monthly_rates(shared, measure, theirs, rule):
    forecasts = pd.concat(ecb_forecasts(shared)).query("variable == 'hicp'")
    origins = pd.PeriodIndex(forecasts["round"], freq="Q") - 1
    forecasts["origin"] = origins.asfreq("M", "end").astype(str)
    rows = macrorace.race(
        shared("data/euro_area/raw/ecb_portal_monthly.csv"),
        columns={"inflation": "ICP.M.U2.N.000000.4.ANR"},
        transforms={"inflation": "level"},
        frequency="monthly",
        forecasts=forecasts.drop(columns="round").assign(variable="inflation", measure="level"),
        models="none",
        measure={"inflation": measure},
        horizons=range(3, 25, 3),
        compare="own",
    ).forecasts
    rows = rows.assign(variable="HICP", horizon=rows["horizon"] // 3)
    for last in (2019, 2023):
        wanted = {"outturn_rule": f"ecb_portal_monthly {rule}", "target_years": f"2004:{last}"}
        ours = accuracy(rows[rows["period"].between("2004", f"{last}-12")])
        assert_same(ours, ecb_scores(shared, measure=theirs, **wanted))


@pytest.mark.parametrize("release", [0, "latest"])
def test_the_autoregression_on_the_ecbs_timing(shared, release):
    rows = macrorace.race(
        vintages={"YER": shared("data/euro_area/vintages/gdp_real_time.csv")},
        models="ar1_staff_timing=ar",
        options={"ar1_staff_timing": {"lags": 1}},
        screen="off",
        measure="year_average",
        release=release,
        origins="2002Q4:2019Q3",
        draws=0,
        in_process=True,
    ).forecasts
    rule = "gdp_real_time " + ("vintage 2024Q4" if release else "k=0")
    theirs = ecb_scores(shared, "ar1_staff", outturn_rule=rule, target_years="2004:2019")
    assert_same(accuracy(rows[rows["period"].between("2004", "2019Q4")]), theirs)


@pytest.mark.parametrize(
    ("name", "survey", "workbook"),
    [("YER", "RGDP", "ROUTPUTQvQd"), ("YED", "PGDP", "PQvQd"), ("URX", "UNEMP", "rucQvMd")],
)
def test_the_outturns_of_the_us_survey_of_professional_forecasters(shared, name, survey, workbook):
    table = pd.read_csv(shared(f"data/us/{survey}_extended.csv"), index_col=0)
    table.index = pd.PeriodIndex(table.index.str.replace(":0", "Q"), freq="Q")
    steps = [
        pd.DataFrame({"round": table.index - step, "period": table.index}).assign(
            forecast=table[f"SPFfor_Step{step + 1}"].to_numpy()
        )
        for step in range(5)
    ]
    spf = pd.concat(steps).assign(variable=name, measure="level" if name == "URX" else "annualised")
    result = macrorace.race(
        vintages=f"{name}={shared(f'data/us/{workbook}.xlsx')}",
        forecasts=spf.dropna().reset_index(drop=True),
        models="none",
        measure="annualised",
        origins="1970:2018",
    )
    for release, column in {0: "Realiz1", 1: "Realiz2", 5: "Realiz3"}.items():
        rows = result.rescore(release=release).forecasts
        theirs = table[column].rename(index=str).reindex(rows["period"])
        assert len(rows) > 950
        np.testing.assert_allclose(rows["actual"], theirs, atol=1e-6, rtol=0)

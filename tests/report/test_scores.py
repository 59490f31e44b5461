"""Which forecasts are compared, and what comes of it."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from macrorace import InputError, RaceResult

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

KEY = ["model", "variable", "horizon"]


def without(run, query):
    return replace(run, forecasts=run.forecasts.query(f"not ({query})"))


def by_hand(forecasts):
    error = (forecasts["forecast"] - forecasts["actual"]).groupby([forecasts[k] for k in KEY])
    return error.agg(
        n="count", rmse=lambda e: np.sqrt((e**2).mean()), mae=lambda e: e.abs().mean(), bias="mean"
    )


def assert_scores(scores, forecasts):
    expected = by_hand(forecasts)
    pd.testing.assert_frame_equal(scores.set_index(KEY).sort_index()[expected.columns], expected)


def test_scores_have_one_row_per_model_variable_and_horizon(make_run):
    run = make_run(covers={"poor": ["YER"]})
    scores = RaceResult(run).scores
    assert list(scores.columns[:6]) == [*KEY, "n", "rmse", "mae"]
    assert_scores(scores, run.forecasts)


def test_true_distributions_get_their_known_density_scores(make_run):
    result = RaceResult(make_run(origins=1500, horizons=(1,), targets=("YER",)))
    scores = result.scores.set_index("model")
    assert scores["coverage_90"].tolist() == pytest.approx([0.9] * 3, abs=0.025)
    assert scores["coverage_50"].tolist() == pytest.approx([0.5] * 3, abs=0.04)
    expected = np.array([1, 0.5, 2]) / np.sqrt(np.pi)
    assert scores["crps"].tolist() == pytest.approx(expected, rel=0.06)
    assert result.pit["share"].tolist() == pytest.approx([0.1] * 30, abs=0.03)


def test_a_density_missing_at_one_origin_leaves_no_density_score(make_run):
    run = make_run()
    run.forecasts.loc[0, ["crps", "pit", "q05", "q25", "q75", "q95"]] = np.nan
    scores = RaceResult(run).scores
    assert scores["crps"].isna().sum() == scores["coverage_90"].isna().sum() == 1
    assert scores["n"].eq(40).all()


def test_models_are_compared_only_on_origins_they_share(make_run):
    run = make_run()
    gap = "variable == 'YER' and origin < '2001Q1'"
    result = RaceResult(without(run, f"model == 'poor' and {gap}"))
    assert_scores(result.scores, without(run, gap).forecasts)
    assert (
        result.scores.query("missing > 0")[["model", "missing"]].to_numpy().tolist()
        == [["poor", 4]] * 2
    )
    assert "36/40" in result.render()
    assert "poor lacks up to 4 of 40 origins for YER" in result.render()
    assert result.rescore(models="ar,good").scores["n"].eq(40).all()


def test_a_model_with_no_usable_forecast_costs_the_others_nothing(make_run):
    run = make_run()
    run.forecasts.loc[run.forecasts["model"] == "poor", "actual"] = np.nan
    result = RaceResult(run)
    assert result.scores.groupby("model")["n"].max().to_dict() == {"ar": 40, "good": 40, "poor": 0}
    assert result.leaderboard["rank"].tolist() == [1, 2, pd.NA]
    assert "poor has nothing to score" in result.render()


def test_an_empty_intersection_is_stated(make_run):
    run = without(make_run(), "model == 'good' and origin < '2005Q1'")
    result = RaceResult(without(run, "model == 'poor' and origin >= '2005Q1'"))
    assert result.scores["n"].eq(0).all()
    assert set(result.scores["note"]) == {"the models share no origin"}
    assert "share no origin" in result.summary


def test_an_excluded_year_drops_every_forecast_that_covers_it(make_run):
    run = make_run()
    covers = "period >= '2004Q1' and origin < '2004Q4'"
    result = RaceResult(run, exclude=["2004"])
    assert_scores(result.scores, without(run, covers).forecasts)
    assert_scores(result.rescore(yardstick="good").scores, without(run, covers).forecasts)
    assert_scores(result.rescore(exclude=[]).scores, run.forecasts)
    run = make_run(exclude=["2004Q1:2004Q4"])
    pd.testing.assert_frame_equal(RaceResult(run).scores, result.scores)


def test_subperiods_go_by_target_quarter(make_run):
    run = make_run()
    table = RaceResult(run, subperiods="2000:2003,2004:2020").subperiods
    late = table[table["subperiod"] == "2004Q1:2020Q4"]
    assert_scores(late, run.forecasts.query("period >= '2004Q1'"))
    thirds = RaceResult(run).subperiods
    assert thirds["subperiod"].nunique() == 3
    assert thirds.groupby(KEY)["n"].sum().eq(40).all()


def test_ratios_and_tests_follow_the_chosen_yardstick(make_run):
    result = RaceResult(make_run()).rescore(yardstick="poor")
    scores = result.scores.set_index(KEY).sort_index()
    expected = scores.loc["good", "rmse"] / scores.loc["poor", "rmse"]
    assert scores.loc["good", "rmse_ratio"].tolist() == pytest.approx(expected.tolist())
    board = result.leaderboard.set_index("model")
    assert board.loc["good", "rmse_ratio"] == pytest.approx(expected.prod() ** (1 / 4))
    assert board.loc["good", ["better", "worse", "wins"]].tolist() == [4, 0, 4]
    assert set(result.tests.query("test == 'diebold_mariano'")["against"]) == {"poor"}


def test_the_first_model_stands_in_for_an_absent_yardstick(make_run):
    result = RaceResult(make_run({"b": 1.0, "a": 2.0}))
    assert result.yardstick == "b"
    assert "The yardstick is b, because ar" in result.render()


@pytest.mark.parametrize(
    "choice",
    [{"yardstick": "arr"}, {"models": "x"}, {"models": []}, {"exclude": "soon"}, {"subperiods": 7}],
)
def test_a_wrong_choice_is_refused(make_run, choice):
    with pytest.raises(InputError):
        RaceResult(make_run()).rescore(**choice)


def test_a_model_cannot_win_by_entering_only_where_the_yardstick_is_weak(make_run):
    run = make_run({"ar": 1.0, "good": 0.5, "picky": 0.8}, covers={"picky": ["STN"]})
    run.forecasts.loc[run.forecasts.eval("model == 'ar' and variable == 'STN'"), "forecast"] += 9
    board = RaceResult(run).leaderboard.set_index("model")
    assert board.loc["picky", "rmse_ratio"] < board.loc["good", "rmse_ratio"]
    assert board["rank"].to_dict() == {"good": 1, "ar": 2, "picky": None}
    assert board.loc["picky", ["place", "targets"]].tolist() == [2, 1]


def test_the_headline_names_an_unranked_model_that_led(make_run):
    run = make_run({"ar": 1.0, "poor": 2.0, "staff": 0.3}, covers={"staff": ["YER"]})
    assert "staff covered too little for a rank, but led" in RaceResult(run).summary


def test_a_lone_rival_is_ranked_on_the_targets_that_it_covers(make_run):
    result = RaceResult(make_run({"ar": 1.0, "good": 0.5}, covers={"good": ["YER"]}))
    assert result.leaderboard[["rank", "model"]].to_numpy().tolist() == [[1, "good"], [2, "ar"]]
    assert "leaves out 2 of 4" in " ".join(result.render().split())


def test_a_faultless_yardstick_gives_no_ratio(make_run):
    result = RaceResult(make_run({"ar": 0.0, "poor": 1.0}))
    assert result.scores["rmse_ratio"].isna().all()
    assert "no errors to divide by" in result.summary


def test_identical_models_tie_and_get_no_p_value(make_run):
    run = make_run({"ar": 1.0, "twin": 1.0})
    own = run.forecasts["model"] == "ar"
    run.forecasts.loc[~own, "forecast"] = run.forecasts.loc[own, "forecast"].to_numpy()
    result = RaceResult(run)
    assert result.leaderboard["rank"].tolist() == [1, 1]
    comparisons = result.tests.query("loss in ('squared', 'absolute')")
    assert comparisons["p_value"].isna().all()
    assert comparisons["note"].str.startswith("not available: identical").all()


def test_clark_west_runs_for_declared_nesting_only(make_run):
    run = make_run(about={"good": {"nests": ["ar", "absent"]}})
    tests = RaceResult(run).tests.query("test == 'clark_west'")
    assert set(zip(tests["model"], tests["against"], strict=True)) == {("good", "ar")}
    assert (tests["p_value"] < 0.01).all()


def test_look_ahead_marks_a_model_and_its_combination(make_run):
    run = make_run(
        about={"good": {"published_through": "2001Q1"}, "poor": {"members": ["ar", "good"]}}
    )
    result = RaceResult(run)
    marked = result.scores.groupby("model")["lookahead"].max()
    assert marked.to_dict() == {"ar": 0, "good": 4, "poor": 4}
    assert "good †" in result.render()
    assert "†" not in result.rescore(exclude="2000:2001").render()


def test_the_summary_says_who_won_whether_by_chance_and_when(make_run):
    run = make_run({"ar": 1.0, "good": 0.5})
    crisis = run.forecasts.eval("model == 'ar' and period >= '2005Q1' and period <= '2006Q4'")
    summary = RaceResult(run).summary
    assert summary.startswith("good was the most accurate")
    assert "unlikely to be chance" in summary
    run.forecasts.loc[crisis, "forecast"] += 20
    assert "gained most from 2005Q1 to 2006Q4" in RaceResult(run).summary
    assert RaceResult(run, yardstick="good").summary.startswith("No model beat the yardstick")
    assert "too few origins" in RaceResult(make_run(origins=5)).summary


def test_the_summary_says_whether_the_runner_up_is_really_behind(make_run):
    clear = RaceResult(make_run({"ar": 1.0, "good": 0.3, "next": 0.7})).summary
    assert "runner-up, next, is unlikely to be chance" in clear


def test_a_win_with_realised_exogenous_variables_is_called_so(make_run):
    run = make_run(about={"good": {"exogenous": "realised"}})
    assert "the best true forecaster was ar" in RaceResult(run).summary


def test_changing_a_table_leaves_the_result_as_it_was(make_run):
    result = RaceResult(make_run())
    for name in ("scores", "forecasts"):
        table = getattr(result, name)
        table["model"] = "changed"
        assert "changed" not in set(getattr(result, name)["model"])


def test_a_calibrated_model_has_later_knowledge_at_every_origin(make_run):
    result = RaceResult(make_run(about={"good": {"calibrated": True}}))
    assert result.scores.groupby("model")["lookahead"].min().tolist() == [0, 40, 0]
    assert "later knowledge: the model is calibrated" in " ".join(result.render().split())


def test_on_their_own_origins_models_are_still_compared_on_shared_ones(make_run):
    run = without(make_run(), "model == 'good' and origin < '2003Q1'")
    run = without(run, "model == 'poor' and origin >= '2003Q1'")
    own = RaceResult(run).rescore(compare="own")
    assert_scores(own.scores, run.forecasts)
    for model in ("good", "poor"):
        pair = RaceResult(run, models=["ar", model])
        scores, expected = (r.scores[r.scores["model"] == model] for r in (own, pair))
        for column in ("rmse_ratio", "mae_ratio", "crps_ratio", "n_shared"):
            assert scores[column].tolist() == pytest.approx(expected[column].tolist())
        rows = f"model == '{model}' and against == 'ar'"
        tests, expected = (r.tests.query(rows).reset_index(drop=True) for r in (own, pair))
        pd.testing.assert_frame_equal(tests, expected)
    assert "each on its own origins" in own.summary


def test_forecasts_made_once_a_year_count_their_lags_in_years(make_run):
    from scipy import stats

    run = make_run(origins=80, horizons=(4,), targets=("YER",))
    run = replace(run, forecasts=run.forecasts[run.forecasts["period"].str.endswith("Q4")])
    rows = run.forecasts
    loss = ((rows["forecast"] - rows["actual"]) ** 2).groupby(rows["model"]).agg(list)
    test = RaceResult(run).tests.query("model == 'good' and test == 'diebold_mariano'").iloc[0]
    expected = stats.ttest_rel(loss["good"], loss["ar"])
    assert [test["statistic"], test["p_value"]] == pytest.approx(list(expected))


@pytest.mark.parametrize("unit", [1e-7, 1e-12, 1e9])
def test_no_score_or_verdict_depends_on_the_unit(make_run, unit):
    about = {"good": {"kind": "outside", "nests": ["ar"]}}
    plain, other = (RaceResult(make_run(targets=("STN",), about=about, unit=u)) for u in (1, unit))
    pd.testing.assert_frame_equal(plain.leaderboard, other.leaderboard)
    pd.testing.assert_frame_equal(*(r.tests.drop(columns="intercept") for r in (plain, other)))
    size_of_bias = r"on average .* points"
    assert re.sub(size_of_bias, "", plain.summary) == re.sub(size_of_bias, "", other.summary)
    printed = next(line for line in other.render().splitlines() if line.startswith("ar "))
    assert float(printed.split()[1]) == pytest.approx(
        unit * plain.scores["rmse"][0], rel=1e-3, abs=0
    )


def test_the_luckiest_of_twelve_is_not_called_a_winner(make_run):
    run = make_run({"ar": 1.0} | {f"m{i}": 1.0 for i in range(11)}, ("YER",), 72, (1,))
    errors = run.forecasts["forecast"] - run.forecasts["actual"]
    unlucky = (errors**2).groupby(run.forecasts["model"]).sum().idxmax()
    result = RaceResult(run, yardstick=unlucky)
    assert result.leaderboard["ratio_high"][0] < 1
    assert "could be chance, allowing for the choice among 11 rivals" in result.summary

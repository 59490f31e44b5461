"""What a report concludes: it leads with the user's entry, and its parts agree with each other."""

import html
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import macrorace
from macrorace import RaceResult
from macrorace.report import published, tables
from macrorace.report.documents.page import page
from macrorace.report.documents.today import today_of
from macrorace.report.documents.variables import variable_sections
from macrorace.report.summary import findings
from macrorace.scoring import efficiency

STAFF = {"staff": {"kind": "outside"}}
QUICK = {"draws": 0, "in_process": True, "progress": False}


def with_errors(run, scales):
    """Each model's errors become those of `ar` times its scale, so that ratios are known."""
    rows = run.forecasts
    key = ["variable", "origin", "horizon"]
    base = rows[rows["model"] == "ar"].set_index(key).eval("forecast - actual")
    errors = base.reindex(pd.MultiIndex.from_frame(rows[key])).to_numpy()
    rows["forecast"] = rows["actual"] + errors * rows["model"].map(scales).astype(float)
    return run


def test_a_staff_forecast_that_lacks_a_target_leads_on_its_own_ground(make_run):
    scales = {"ar": 1.0, "combo_mean": 0.991, "staff": 0.8}
    targets = ("YER", "PCR", "STN", "ITR")
    run = make_run(scales, targets, about=STAFF, covers={"staff": targets[:3]})
    first, *rest = findings(RaceResult(with_errors(run, scales))._race)
    assert first == (
        "staff came first of 3 models on the 3 of 4 targets that it forecast, with errors 20% "
        "smaller than those of ar, the yardstick. It was first in 6 of 6 comparisons."
    )
    assert any(text.startswith("combo_mean was the most accurate of 2 ranked") for text in rest)


@pytest.mark.parametrize("about", [{"model": "mine"}, {"model": "awm", "shipped": False}])
def test_the_users_model_leads_even_if_it_came_last_of_thirty(make_run, about):
    scales = {"ar": 1.0, "mine": 1.5} | {f"m{i}": 0.5 + i / 100 for i in range(28)}
    run = with_errors(make_run(scales, ("YER",), 12, (1,), about={"mine": about}), scales)
    race = RaceResult(run)._race
    assert findings(race)[0].startswith("mine came 30th of 30 models for Real GDP, with errors 50%")
    assert "3.0 times those of m0, its strongest rival" in " ".join(findings(race))
    assert "mine" in race.shown


def test_a_plugin_file_is_known_as_the_users_and_its_failure_comes_first(plugin_file):
    race = {"targets": "YER", "origins": "2015Q1:2015Q2", "horizons": 1, **QUICK}
    result = macrorace.race(models=["ar", "random_walk", plugin_file("var")], **race)
    assert result._race.own_models == ["var"]
    failing = plugin_file("mine", estimate="raise ValueError('no')")
    result = macrorace.race(models=["ar", "random_walk", failing], **race)
    assert result.summary.startswith("No forecast of mine could be compared with Autoregression.")


def test_a_yardstick_that_the_user_brought_gets_its_place(make_run):
    run = make_run({"ar": 1.0, "staff": 2.0, "good": 0.5}, about=STAFF)
    summary = RaceResult(run, yardstick="staff").summary
    assert summary.startswith("staff, the yardstick, came third of 3 models over 2 targets. good")


def test_the_words_on_a_win_agree_with_its_stars_and_its_cell_is_the_bold_one(make_run):
    noise = {"ar": 1.0} | {f"m{i}": 0.92 for i in range(8)}
    run = make_run(noise, [f"x{i}" for i in range(12)], horizons=(1,))
    late = run.forecasts.eval("model == 'm0' and origin < '2006Q1'")
    race = RaceResult(replace(run, forecasts=run.forecasts[~late])).rescore(compare="own")._race
    (grid,) = tables.grids(race, ["rmse"])
    cells = {model: dict(zip(grid.headers, row, strict=True)) for model, _, row in grid.rows}
    words = ("not significant", "significant at 10%", "significant at 5%", "significant at 1%")
    seen, winners = set(), set()
    for section in variable_sections(race, race.variables, [1], fans=False):
        ((_, winner, text),) = section.verdicts
        assert [model for model in noise if cells[model][section.name].best] == [winner]
        stars = cells[winner][section.name].stars
        assert winner == "ar" or f"({words[stars]}" in text
        seen.add(stars)
        winners.add(winner)
    assert {0, 2} <= seen
    assert "m0" in winners


def test_a_lead_in_every_sub_period_that_is_lost_overall_is_called_so(make_run):
    run = make_run({"ar": 1.0, "b": 1.0}, origins=24, horizons=(1,))
    rows = run.forecasts
    # Each target has a stormy half, where b is a fifth worse. In the other it is twice as good.
    stormy = (rows["period"] < "2004") == (rows["variable"] == "YER")
    scale = np.where(rows["model"] == "b", np.where(stormy, 1.2, 0.5), 1.0)
    rows["forecast"] = rows["actual"] + scale * np.where(stormy, 100, 1)
    result = RaceResult(run)
    assert "b was ahead of ar in every sub-period, though not over the whole" in result.summary
    line = max(result.plot_losses().axes[0].lines, key=lambda line: len(line.get_ydata()))
    assert line.get_ydata()[-1] == pytest.approx(-20, abs=0.01)


def test_the_table_keeps_the_largest_bias_and_the_words_give_its_size_and_side(make_run):
    run = make_run({"ar": 1.0, "staff": 0.001}, origins=60, horizons=range(1, 6), about=STAFF)
    rows = run.forecasts
    own = rows.eval("model == 'staff' and variable == 'STN'")
    rows.loc[own, "forecast"] -= rows["horizon"].map({1: 0.1, 2: 1.2, 3: 1.3, 4: 1.25, 5: 0.2})
    result = RaceResult(run)
    assert (
        "staff was biased: its forecasts of Short-term interest rate were on average 1.2 to 1.3 "
        "points too low at every horizon from 2 to 4 quarters ahead (p < 0.001"
    ) in result.summary
    ((_, table),) = published.tables(result._race, [1, 5])
    assert table.loc[table["variable"] == "STN", "h"].tolist() == ["1", "3", "5", "all"]


def test_biases_that_cancel_across_horizons_are_still_named(make_run):
    run = make_run({"ar": 1.0, "staff": 1.0}, ("STN",), 80, about=STAFF)
    rows = run.forecasts
    rows.loc[rows["model"] == "staff", "forecast"] += rows["horizon"].map({2: 2.0, 4: -2.0})
    summary = RaceResult(run).summary
    assert "no clear evidence of bias overall" in summary
    assert "there is a sign of bias for Short-term interest rate" in summary


def test_a_rivals_share_stays_between_none_and_all():
    errors = np.random.default_rng(0).normal(size=40)
    assert efficiency.encompassing(0.9 * errors, errors, 1).slope == pytest.approx(10)
    assert efficiency.best_average(0.9 * errors, errors) == pytest.approx((1, 0.1))
    assert efficiency.best_average(1.1 * errors, errors) == pytest.approx((0, 0))
    assert efficiency.best_average(-errors, errors) == pytest.approx((0.5, 1))


def test_todays_forecast_shows_the_published_one_or_says_why_not():
    result = macrorace.race(
        preset="bank-of-england",
        models="ar,mpr",
        targets="YER",
        origins="2025Q1:2025Q3",
        horizons=[1, 4],
        **QUICK,
    )
    today = today_of(result._race)
    table = today.tables[0][2].set_index("model")
    path = result._race.run.paths.query("model == 'mpr' and origin == '2025Q3'")
    assert table.loc["mpr", "2026Q3"] == f"{path.set_index('period')['forecast']['2026Q3']:.1f}"
    assert not today.notes()
    (note,) = today_of(result.rescore(measure="qoq")._race).notes()
    assert "Monetary Policy Report: For Real GDP it is scored in another measure" in note
    run = result._race.run
    earlier = replace(run, paths=run.paths[run.paths["origin"] < "2025Q3"])
    text = html.unescape(re.sub(r"\s+", " ", page(RaceResult(earlier)._race)))
    assert "the race has none from 2025Q3. The latest in the race is from 2025Q2." in text

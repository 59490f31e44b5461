import numpy as np
import pandas as pd
import pytest

from macrorace.scoring import chance, leaderboard, timing
from macrorace.scoring.sample import ScoringSample
from macrorace.scoring.timeline import Timeline
from macrorace.spec import Frequency

number = Timeline(Frequency.QUARTERLY).number


def sample(errors, variable="YER", horizon=1):
    grid = np.column_stack(list(errors.values()))
    values = {"forecast": grid, "actual": np.zeros_like(grid)}
    origins = number("2000Q1") + np.arange(len(grid))
    return ScoringSample(variable, horizon, tuple(errors), origins, values, len(grid), {})


def test_one_short_series_does_not_take_the_interval_away():
    a, b = np.random.default_rng(0).normal(size=(2, 40))
    long, short = sample({"ar": a, "b": b}), sample({"ar": a[:3], "b": b[:3]})
    assert chance.gaps([long, long, short], ["ar", "b"], "ar").loc["b"].notna().all()
    assert chance.gaps([short], ["ar", "b"], "ar").isna().all(axis=None)


def test_a_lone_rival_needs_no_allowance_and_copies_of_it_next_to_none():
    a, b = np.random.default_rng(0).normal(size=(2, 64)) * [[1], [0.8]]
    errors = {"ar": a, "b": b} | {f"copy{i}": b for i in range(10)}
    alone = chance.gaps([sample({"ar": a, "b": b})], ["ar", "b"], "ar").loc["b"]
    among = chance.gaps([sample(errors)], list(errors), "ar").loc["b"]
    assert alone["p_adjusted"] == pytest.approx(1 - alone["p_worse"])
    assert among["p_adjusted"] == pytest.approx(alone["p_adjusted"], abs=0.015)


def test_one_faultless_variable_does_not_make_the_mean_ratio_zero():
    ones = np.ones(10)
    samples = [sample({"ar": ones, "b": 0 * ones}), sample({"ar": ones, "b": 4 * ones}, "PCR")]
    assert leaderboard.mean_ratios(samples, ["ar", "b"], "ar")["b"] == pytest.approx(0.2)


def test_gains_end_at_the_mean_ratio_however_bad_one_variable_is():
    ones = np.ones(10)
    samples = [sample({"ar": ones, "b": ones / 2}, name) for name in ("YER", "PCR", "ITR")]
    samples.append(sample({"ar": ones, "b": 4 * ones}, "STN"))
    gains = timing.gains(samples, "ar")["b"]
    # The mean share of squared error saved is (3 × 75 − 1500) / 4, far below zero.
    assert gains.to_numpy() == pytest.approx(100 * (1 - (4 / 8) ** 0.25) / 10)


def test_gains_add_up_to_the_share_of_the_rmse_saved():
    errors = np.random.default_rng(0).normal(size=40)
    gains = timing.gains([sample({"ar": errors, "half": errors / 2})], "ar")
    assert gains.sum().to_dict() == pytest.approx({"ar": 0, "half": 50})
    assert gains.index[0] == number("2000Q2")


def test_the_best_stretch_is_the_two_years_of_largest_gain():
    gain = pd.Series(np.r_[np.zeros(20), np.ones(8), np.zeros(12)], index=range(100, 140))
    assert timing.best_stretch(gain, 4) == (120, 127)
    assert timing.best_stretch(gain[:10], 4) is None


def test_a_short_record_wins_only_if_it_is_better_on_the_origins_that_it_shares():
    # Its years were calm, and those in which the yardstick did worst beside the others.
    errors = {"ar": [8.0, 8, 4, 4], "long": [8.0, 8, 1, 1], "short": [np.nan, np.nan, 2, 2]}
    assert leaderboard.winners(sample(errors)) == ["long"]
    errors["short"][2:] = [0.5, 0.5]
    assert leaderboard.winners(sample(errors)) == ["short"]
    assert leaderboard.winners(sample(errors | {"twin": errors["short"]})) == ["short", "twin"]

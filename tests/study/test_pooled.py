"""The pooled interval, on errors whose true ratio is known."""

import numpy as np
import pytest

from macrorace.scoring.chance import gaps
from macrorace.scoring.pooled import pooled_leaderboard
from macrorace.scoring.sample import ScoringSample

MODELS = ["ar", "rival"]


def sample(errors, models=MODELS):
    nothing = np.full(errors.shape, np.nan)
    values = {"forecast": errors + 1, "actual": np.ones(errors.shape), "crps": nothing}
    origins = np.arange(len(errors))
    return ScoringSample("YER", 1, tuple(models), origins, values | {"held": nothing}, 0, {})


def test_copies_of_one_economy_are_no_further_evidence():
    one = [sample(np.random.default_rng(0).normal(size=(48, 2)))]
    columns = ["rmse_ratio", "ratio_low", "ratio_high"]
    alone = pooled_leaderboard({"a": one}, MODELS, "ar").set_index("model").loc["rival", columns]
    copies = pooled_leaderboard(dict.fromkeys("abcdef", one), MODELS, "ar").set_index("model")
    assert list(copies.loc["rival", columns]) == pytest.approx(list(alone))


def test_the_interval_keeps_its_size_when_economies_share_their_errors():
    rng = np.random.default_rng(1)
    held = []
    for _ in range(200):
        shared = rng.normal(size=(48, 2))
        samples = [sample(shared + 0.5 * rng.normal(size=(48, 2))) for _ in range(4)]
        low, high = gaps(samples, MODELS, "ar").loc["rival", ["ratio_low", "ratio_high"]]
        held.append(low < 1 < high)
    assert 0.85 < np.mean(held) < 0.96


def test_a_model_that_missed_an_economy_has_a_place_and_no_rank():
    ones = np.ones((4, 1))
    races = {
        "a": [sample(ones * [1, 0.9, 0.5], [*MODELS, "partial"])],
        "b": [sample(ones * [1, 0.4])],
    }
    board = pooled_leaderboard(races, [*MODELS, "partial"], "ar")
    assert board["model"].tolist() == ["rival", "ar", "partial"]
    assert board["rmse_ratio"].tolist() == pytest.approx([0.6, 1, 0.5])
    assert board["rank"].isna().tolist() == [False, False, True]
    assert (board["place"].tolist(), board["wins"].tolist()) == ([1, 2, 1], [1, 0, 1])

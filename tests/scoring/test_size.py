"""How often each test rejects a true null. Run as a script, it prints the table in the docs."""

from copy import copy
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.special import ndtri

from macrorace.scoring import chance, density, efficiency, joint, significance
from macrorace.scoring.calibration import calibration
from macrorace.scoring.confidence_set import SET_SIZE, confidence_set
from macrorace.scoring.paths import FIELDS, ForecastCube
from macrorace.scoring.sample import ScoringSample
from macrorace.scoring.timeline import Timeline
from macrorace.spec import Frequency

pytestmark = pytest.mark.slow

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def overlapping(rng, n, h, columns=1):
    """Sums of h standard normal shocks."""
    totals = rng.normal(size=(n + h, columns)).cumsum(axis=0)
    return totals[h:] - totals[:-h]


def equals(rng, n, h, models=2):
    """The errors of equally good models: a common part, and half as much of their own."""
    return overlapping(rng, n, h) + overlapping(rng, n, h, models) / 2


def race(errors, h):
    """The samples, the names, and the winner."""
    names = [f"m{i}" for i in range(errors.shape[1])]
    values = {"forecast": errors, "actual": np.zeros_like(errors)}
    sample = ScoringSample("y", h, tuple(names), np.arange(len(errors)), values, len(errors), {})
    return [sample], names, names[(errors**2).sum(axis=0).argmin()]


def growth(rng, n, h):
    """The best forecast of h periods of growth that follows an AR(1) of 0.5, and the outcome."""
    y = lfilter([1], [1, -0.5], rng.normal(size=50 + n + h))[50:]
    totals = y.cumsum()
    return y[:n] * (1 - 0.5**h), totals[h:] - totals[:-h]


def diebold_mariano(rng, n, h):
    return significance.diebold_mariano(*equals(rng, n, h).T ** 2, h).p_value < 0.05


def clark_west(rng, n, h):
    """An iterated VAR(1) with a series of noise against an AR(1), both on expanding windows."""
    start = 80
    y = lfilter([1], [1, -0.5], rng.normal(size=(start + n + h + 1, 2)), axis=0)
    totals, errors = y[:, 0].cumsum(), []
    for width in (3, 2):
        x = np.column_stack([np.ones(len(y)), y])[:, :width]
        moments = [
            (x[:-1, :, None] * z[:, None]).cumsum(axis=0)[start:][:n] for z in (x[:-1], x[1:])
        ]
        step, state, total = np.linalg.solve(*moments), x[start + 1 :][:n, None], 0
        for _ in range(h):
            state = state @ step
            total = total + state[:, 0, 1]
        errors.append(total - (totals[start + 1 + h :] - totals[start + 1 : -h]))
    return significance.clark_west(*errors, h).p_value < 0.05


def fluctuation(rng, n, h):
    verdict = significance.fluctuation(*equals(rng, n, h).T ** 2, h)
    return abs(verdict.statistic) > verdict.critical_value


def mincer_zarnowitz(rng, n, h):
    return efficiency.mincer_zarnowitz(*growth(rng, n, h), h).p_value < 0.05


def bias(rng, n, h):
    return efficiency.bias(np.subtract(*growth(rng, n, h)), h).p_value < 0.05


def bias_newey_west(rng, n, h):
    return efficiency.bias_newey_west(np.subtract(*growth(rng, n, h)), h).p_value < 0.05


def revisions(rng, n, h):
    """Each revision is that origin's news, which also moves the forecast of the next period."""
    news = rng.normal(size=n + 1)
    own = rng.normal(size=(2, n)) / 2
    return efficiency.revisions(news[1:] + own[0], 0.8 * news[:-1] + own[1], 1).p_value < 0.05


def encompassing(rng, n, h):
    """The rival is the best forecast plus noise."""
    published = np.subtract(*growth(rng, n, h))
    rival = published + overlapping(rng, n, h)[:, 0] / 2
    return efficiency.encompassing(rival, published, h).p_value < 0.05


def every_horizon(rng, n, h, shift=0.0):
    """The best forecasts of `growth` at horizons 1 to h, and a rival that adds noise to them.

    As in a race, the data end one period after the last origin. `shift` is a bias per period.
    """
    y = lfilter([1], [1, -0.5], rng.normal(size=50 + n + 1))[50:]
    totals, noise = y.cumsum(), rng.normal(size=n + 1).cumsum() / 2
    samples = []
    for k in range(1, h + 1):
        best = y[:-k] * (1 - 0.5**k) + shift * k
        forecast = np.column_stack([best, best + noise[k:] - noise[:-k]])
        actual = np.repeat((totals[k:] - totals[:-k])[:, None], 2, axis=1)
        values, origins = {"forecast": forecast, "actual": actual}, np.arange(len(best))
        samples.append(ScoringSample("y", k, ("best", "rival"), origins, values, len(best), {}))
    return samples


def bias_joint(rng, n, h, shift=0.0):
    return joint.bias(every_horizon(rng, n, h, shift), "best")[2].p_value < 0.05


def a_bias_is_found_jointly(rng, n, h):
    return bias_joint(rng, n, h, shift=0.5)


def a_bias_is_found_by_bonferroni(rng, n, h):
    tests = [efficiency.bias(s.errors[:, 0], s.horizon) for s in every_horizon(rng, n, h, 0.5)]
    return any(test.p_value * h < 0.05 for test in tests)


def encompassing_joint(rng, n, h):
    return joint.encompassing(every_horizon(rng, n, h), "rival", "best")[2].p_value < 0.05


@cache
def empty_cube():
    rows = pd.DataFrame(columns=["model", "origin", "horizon", *FIELDS]).astype({"horizon": int})
    return ForecastCube(rows, ["best"], Timeline(Frequency.QUARTERLY), cumulative=False)


def revisions_joint(rng, n, h, smoothing=0.0):
    """The best forecasts of an AR(1) of 0.9. With `smoothing`, part of the last round is kept."""
    y = lfilter([1], [1, -0.9], rng.normal(size=50 + n))[50:]
    paths = y[:, None] * 0.9 ** np.arange(h + 3)
    for origin in range(1, n) if smoothing else ():
        paths[origin, :-1] += smoothing * (paths[origin - 1, 1:] - paths[origin, :-1])
    cube = copy(empty_cube())
    cube.origins, cube.values = np.arange(n), paths[None, :, :, None]
    values = {"forecast": np.ones((n, 1)), "actual": np.zeros((n, 1))}
    samples = [ScoringSample("y", k + 1, ("best",), cube.origins, values, n, {}) for k in range(h)]
    verdict = joint.revisions(samples, cube, "best")[2]
    return verdict.p_value < 0.05 and (verdict.statistic > 0 or not smoothing)


def left_out_of_the_set(rng, n, h):
    return outside_the_set(equals(rng, n, h), h).any()


def outside_the_set(errors, h):
    return np.array([verdict.p_value < SET_SIZE for verdict in confidence_set(errors**2, h, 0)])


def one_of_12_left_out(rng, n, h):
    return outside_the_set(equals(rng, n, h, 12), h).any()


def one_of_12_left_out_in_a_crisis(rng, n, h):
    """One period's shocks are eight times the usual size."""
    shocks = rng.normal(size=(n + h, 13))
    shocks[n // 2] *= 8
    totals = shocks.cumsum(axis=0)
    sums = totals[h:] - totals[:-h]
    return outside_the_set(sums[:, :1] + sums[:, 1:] / 2, h).any()


def twice_the_errors_left_out(rng, n, h):
    return outside_the_set(equals(rng, n, h, 12) * np.r_[2, np.ones(11)], h)[0]


def normal_bands(errors, deviation):
    """Quantiles around these forecasts of an outcome of zero, and that outcome."""
    return errors[:, None] + deviation * ndtri(density.LEVELS), np.zeros(len(errors))


def crps_difference(rng, n, h, narrowed=1):
    first, second = equals(rng, n, h).T
    deviation = np.sqrt(1.25 * h)
    own = density.crps(*normal_bands(first, deviation / narrowed))
    other = density.crps(*normal_bands(second, deviation))
    return significance.diebold_mariano(own, other, h).p_value < 0.05


def miscalibrated(rng, n, h, narrowed=1):
    pits = density.pit(*normal_bands(overlapping(rng, n, h)[:, 0], np.sqrt(h) / narrowed))
    return calibration(pits, h).p_value < 0.05


def miscalibrated_with_persistent_growth(rng, n, h):
    deviation = np.sqrt(((2 - 0.5 ** np.arange(h)) ** 2).sum())
    pits = density.pit(*normal_bands(np.subtract(*growth(rng, n, h)), deviation))
    return calibration(pits, h).p_value < 0.05


def half_the_width_is_miscalibrated(rng, n, h):
    return miscalibrated(rng, n, h, narrowed=2)


def interval_misses(rng, n, h):
    samples, names, _ = race(equals(rng, n, h), h)
    low, high = chance.gaps(samples, names, "m0").iloc[1, :2]
    return not low <= 1 <= high


def winner_of_12(rng, n, h, models=12):
    samples, names, winner = race(equals(rng, n, h, models), h)
    return chance.gaps(samples, names, "m0")["p_adjusted"][winner] < 0.05


def winner_of_100(rng, n, h):
    return winner_of_12(rng, n, h, 100)


def lead_over_the_runner_up(rng, n, h):
    return chance.leads_all(*race(equals(rng, n, h, 3), h))


def size(rejects, n, h, replications):
    rng = np.random.default_rng(0)
    return np.mean([bool(rejects(rng, n, h)) for _ in range(replications)])


# The nominal size, and the least that shows a test to be alive.
TESTS = {
    diebold_mariano: (0.05, 0.02),
    clark_west: (0.05, 0.01),
    fluctuation: (0.05, 0.01),
    mincer_zarnowitz: (0.05, 0.02),
    bias: (0.05, 0.02),
    revisions: (0.05, 0.02),
    encompassing: (0.05, 0.02),
    left_out_of_the_set: (0.10, 0.04),
    crps_difference: (0.05, 0.02),
    miscalibrated: (0.05, 0.02),
    interval_misses: (0.10, 0.04),
    winner_of_12: (0.05, 0.02),
    lead_over_the_runner_up: (0.05, 0.002),
}


@pytest.mark.parametrize("h", [1, 4])
@pytest.mark.parametrize("rejects", TESTS, ids=lambda test: test.__name__)
def test_a_true_null_is_rejected_within_five_points_of_the_nominal_rate(rejects, h):
    nominal, least = TESTS[rejects]
    assert least <= size(rejects, 73, h, 400) <= nominal + 0.05


@pytest.mark.parametrize("rejects", [bias_joint, encompassing_joint, revisions_joint])
def test_a_test_across_horizons_keeps_its_size(rejects):
    assert 0.015 <= size(rejects, 73, 8, 300) <= 0.09


def test_the_tests_across_horizons_find_what_is_there():
    assert size(a_bias_is_found_jointly, 73, 4, 100) > 0.6
    assert size(lambda *case: revisions_joint(*case, smoothing=0.6), 73, 4, 50) > 0.7


def test_a_truly_better_model_among_twelve_is_found():
    def found(rng, n, h):
        samples, names, _ = race(equals(rng, n, h, 12) * np.r_[np.ones(11), 0.65], h)
        return chance.gaps(samples, names, "m0")["p_adjusted"]["m11"] < 0.05

    assert size(found, 73, 1, 100) > 0.8


@pytest.mark.parametrize(("n", "h"), [(70, 1), (70, 4), (20, 1), (20, 4)])
@pytest.mark.parametrize("rejects", [one_of_12_left_out, one_of_12_left_out_in_a_crisis])
def test_the_confidence_set_holds_all_of_twelve_equals_in_four_races_of_five(rejects, n, h):
    assert size(rejects, n, h, 300) < 0.2


@pytest.mark.parametrize(("n", "h"), [(70, 1), (70, 4)])
def test_the_confidence_set_leaves_out_a_clearly_worse_model(n, h):
    assert size(twice_the_errors_left_out, n, h, 100) > 0.85


def test_bands_that_are_far_too_narrow_are_found():
    assert size(half_the_width_is_miscalibrated, 73, 4, 100) > 0.8
    assert size(lambda *case: crps_difference(*case, narrowed=10), 73, 1, 100) > 0.8


if __name__ == "__main__":
    CASES = [(73, 1), (73, 4), (73, 8), (40, 4), (20, 4)]
    print("| |", " | ".join(f"n = {n}, h = {h}" for n, h in CASES), "|")
    SETS = one_of_12_left_out, one_of_12_left_out_in_a_crisis, twice_the_errors_left_out
    BANDS = miscalibrated_with_persistent_growth, half_the_width_is_miscalibrated
    JOINT = bias_joint, encompassing_joint, revisions_joint
    POWER = a_bias_is_found_jointly, a_bias_is_found_by_bonferroni
    for test in (*TESTS, winner_of_100, bias_newey_west, *SETS, *BANDS, *JOINT, *POWER):
        rates = (f"{size(test, n, h, 2000):.1%}" for n, h in CASES)
        print(f"| {test.__name__} |", " | ".join(rates), "|", flush=True)

"""Every test of every sample, as one long table."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from macrorace.scoring import efficiency, joint, significance
from macrorace.scoring.accuracy import Entrant
from macrorace.scoring.calibration import calibration
from macrorace.scoring.confidence_set import confidence_set
from macrorace.scoring.paths import ForecastCube
from macrorace.scoring.sample import ScoringSample, in_steps
from macrorace.scoring.significance import Verdict, not_available
from macrorace.toolkit.arrays import Array, Indices

_COLUMNS = {
    "model": str,
    "variable": str,
    "horizon": int,
    "test": str,
    "against": str,
    "loss": str,
    "n": int,
    **Verdict.__annotations__,
}
_AGAINST_YARDSTICK = (
    ("diebold_mariano", "squared", significance.diebold_mariano, np.square),
    ("diebold_mariano", "absolute", significance.diebold_mariano, np.abs),
    ("fluctuation", "squared", significance.fluctuation, np.square),
)

# The test, the model that it is against, the loss, the origins and the verdict.
_Result = tuple[str, str, str, int, Verdict]


def comparison_table(
    samples: Sequence[ScoringSample],
    cubes: Mapping[str, ForecastCube],
    entrants: Mapping[str, Entrant],
    yardstick: str,
    published: Sequence[str],
    seed: int,
) -> pd.DataFrame:
    """A test of two models uses the origins that both have, and the confidence set those of all.

    `published` are the forecasts to which the other models might add something.
    """
    rows: list[tuple[Any, ...]] = []
    for sample in samples:
        shared = sample.present.all(axis=1)
        steps = in_steps(sample.origins[shared], sample.horizon)[1]
        in_set = confidence_set(sample.errors[shared] ** 2, steps, seed)
        for model, membership in zip(sample.models, in_set, strict=True):
            results = [
                *_pairwise(sample, model, entrants[model].nests, yardstick, published),
                ("confidence_set", "", "squared", int(shared.sum()), membership),
                *_alone(sample, model, entrants[model].outside, cubes[sample.variable]),
                *_densities(sample, model, yardstick),
            ]
            key = model, sample.variable, sample.horizon
            rows += [(*key, *about, *verdict) for *about, verdict in results]
    for variable, cube in cubes.items():
        own = [sample for sample in samples if sample.variable == variable]
        for model in published:
            rows += _across_horizons(own, cube, model)
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def _across_horizons(
    samples: Sequence[ScoringSample], cube: ForecastCube, published: str
) -> Iterator[tuple[Any, ...]]:
    """The rows of one variable's joint tests. Their horizon is the longest that entered."""
    samples = [sample for sample in samples if published in sample.models]
    if not samples:
        return
    tests = [
        (published, "bias_joint", "", "", joint.bias(samples, published)),
        (published, "revisions_joint", "", "", joint.revisions(samples, cube, published)),
    ]
    for rival in cube.models:
        if rival != published and any(rival in sample.models for sample in samples):
            result = joint.encompassing(samples, rival, published)
            tests.append((rival, "encompassing_joint", published, "squared", result))
    for model, name, against, loss, (horizon, n, verdict) in tests:
        yield model, samples[0].variable, horizon, name, against, loss, n, *verdict


def _pairwise(
    sample: ScoringSample,
    model: str,
    nests: Sequence[str],
    yardstick: str,
    published: Sequence[str],
) -> Iterator[_Result]:
    rivals = {yardstick, *nests, *published}.intersection(sample.models) - {model}
    errors = {name: sample.errors[:, sample.models.index(name)] for name in rivals}
    own, when = sample.errors[:, sample.models.index(model)], (sample.origins, sample.horizon)
    for name, loss, test, size in _AGAINST_YARDSTICK if model != yardstick else ():
        if yardstick in errors:
            yield (
                name,
                yardstick,
                loss,
                *spaced_test(test, *when, size(own), size(errors[yardstick])),
            )
        else:
            yield name, yardstick, loss, sample.n, not_available("the yardstick has no forecast")
    for name, adds, others in (
        ("clark_west", significance.clark_west, nests),
        ("encompassing", efficiency.encompassing, published),
    ):
        for other in filter(errors.__contains__, others):
            yield name, other, "squared", *spaced_test(adds, *when, own, errors[other])


def _alone(
    sample: ScoringSample, model: str, outside: bool, cube: ForecastCube
) -> Iterator[_Result]:
    column, when = sample.models.index(model), (sample.origins, sample.horizon)
    forecast, actual = (sample.values[name][:, column] for name in ("forecast", "actual"))
    errors = sample.errors[:, column]
    yield (
        "mincer_zarnowitz",
        "",
        "",
        *spaced_test(efficiency.mincer_zarnowitz, *when, forecast, actual),
    )
    yield "bias", "", "", *spaced_test(efficiency.bias, *when, errors)
    if outside:
        yield "bias_newey_west", "", "", *spaced_test(efficiency.bias_newey_west, *when, errors)
    if found := cube.revisions(model, sample.origins, sample.horizon):
        latest, previous, interval = found
        latest = np.where(sample.present[:, column], latest, np.nan)
        result = spaced_test(efficiency.revisions, sample.origins, interval, latest, previous)
        yield "revisions", "", "", *result


def _densities(sample: ScoringSample, model: str, yardstick: str) -> Iterator[_Result]:
    """The tests of a model's predictive distributions, if it has any."""
    column, when = sample.models.index(model), (sample.origins, sample.horizon)
    own = sample.present[:, column]
    # The bound is that of the errors, and as there, an origin that is not scored is NaN.
    crps = np.where(sample.present, np.minimum(sample.values["crps"], 1e60), np.nan)
    lacking = sample.present & np.isnan(crps)
    if lacking[own, column].all():
        return
    incomplete = not_available("some forecasts have no distribution")
    if model != yardstick and yardstick in sample.models:
        pair = [column, sample.models.index(yardstick)]
        both = sample.present[:, pair].all(axis=1)
        result = int(both.sum()), incomplete
        if not lacking[both][:, pair].any():
            result = spaced_test(significance.diebold_mariano, *when, *crps[:, pair].T)
        yield "diebold_mariano", yardstick, "crps", *result
    result = int(own.sum()), incomplete
    if not lacking[:, column].any():
        result = spaced_test(
            calibration, *when, np.where(own, sample.values["pit"][:, column], np.nan)
        )
    yield "calibration", "", "", *result


def spaced_test(
    test: Callable[..., Verdict], origins: Indices, horizon: int, *series: Array
) -> tuple[int, Verdict]:
    """A test of one series, or two, on the origins of both, spaced so that a lag is a distance."""
    seen = ~np.isnan(series[0] + series[-1])
    if len(origins) and seen.all() and origins[-1] - origins[0] == len(origins) - 1:
        return len(origins), test(*series, horizon)
    slots, steps = in_steps(origins[seen], horizon)
    spaced = np.full((len(series), slots[-1] + 1 if len(slots) else 0), np.nan)
    spaced[:, slots] = np.array(series)[:, seen]
    return len(slots), test(*spaced, steps)

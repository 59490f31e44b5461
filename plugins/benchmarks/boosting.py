"""Gradient boosting of small trees, with their number tuned inside the window.

f(m) = f(m−1) + 0.05 × a tree of depth 2, fitted to what f(m−1) leaves in half of the rows
"""

import numpy as np

from macrorace.toolkit import Array
from macrorace_plugins.benchmarks.learning.tuned import Learner, learning_benchmark

_TREES = (1, 5, 10, 20, 40, 70, 100)


def _predict(features: Array, outcomes: Array, new: Array) -> Array:
    from sklearn.ensemble import GradientBoostingRegressor

    boosted = GradientBoostingRegressor(
        n_estimators=_TREES[-1],
        learning_rate=0.05,
        max_depth=2,
        min_samples_leaf=3,
        subsample=0.5,
        max_features=1 / 3,
        random_state=0,
    )
    boosted.fit(features, outcomes)
    stages = list(boosted.staged_predict(new))
    return np.column_stack([stages[count - 1] for count in _TREES])


plugin = learning_benchmark(
    "boosting",
    Learner(label="boosted trees", setting="trees", values=_TREES, predict=_predict),
    summary="Boosted trees on all series, their number tuned inside the window",
    citation="Friedman (2002), Computational Statistics & Data Analysis 38(4)",
)

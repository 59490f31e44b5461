"""A random forest: the mean of 100 regression trees, with their depth tuned inside the window."""

import numpy as np

from macrorace.toolkit import Array
from macrorace_plugins.benchmarks.learning.tuned import Learner, learning_benchmark

_TREES = 100
_DEPTHS = (1, 2, 3, 5, 8)


def _predict(features: Array, outcomes: Array, new: Array) -> Array:
    """A shallow tree is the top of a deep one, so one forest serves every depth."""
    from sklearn.ensemble import RandomForestRegressor

    forest = RandomForestRegressor(
        _TREES, max_depth=_DEPTHS[-1], min_samples_leaf=5, max_features=1 / 3, random_state=0
    )
    forest.fit(features, outcomes)
    rows = np.ascontiguousarray(new, dtype=np.float32)
    total = np.zeros((len(new), len(_DEPTHS)))
    for tree in forest.estimators_:
        # Each row of `visits` lists the nodes from the root to a leaf.
        visits = tree.decision_path(rows, check_input=False)
        root = visits.indptr[:-1, None]
        leaf = visits.indptr[1:, None] - 1
        nodes = visits.indices[np.minimum(root + np.array(_DEPTHS), leaf)]
        total += tree.tree_.value[nodes, 0, 0]
    return total / _TREES


plugin = learning_benchmark(
    "forest",
    Learner(label="a random forest", setting="depth", values=_DEPTHS, predict=_predict),
    summary="Random forest on all series, its depth tuned inside the window",
    citation="Breiman (2001), Machine Learning 45(1)",
)

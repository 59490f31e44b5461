"""The elastic net, on standardised data, with the penalty λ tuned inside the window.

minimise  mean(e²) / 2 + λ (Σ|b| / 2 + Σb² / 4)
"""

import warnings

import numpy as np

from macrorace.toolkit import Array
from macrorace_plugins.benchmarks.learning.tuned import Learner, learning_benchmark

# No correlation is above 1, so the first leaves only the mean.
_PENALTIES = (2.0, 1.0, 0.7, 0.5, 0.35, 0.25, 0.18, 0.12, 0.08, 0.05, 0.03)


def _predict(features: Array, outcomes: Array, new: Array) -> Array:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import enet_path

    centre = features.mean(axis=0)
    spread = features.std(axis=0)
    spread[spread == 0] = 1.0
    size = outcomes.std() or 1.0
    with warnings.catch_warnings():
        # The weakest penalties converge slowly with many predictors, and then lose the tuning.
        warnings.simplefilter("ignore", ConvergenceWarning)
        _, slopes, _ = enet_path(
            (features - centre) / spread,
            (outcomes - outcomes.mean()) / size,
            l1_ratio=0.5,
            alphas=np.array(_PENALTIES),
        )
    return np.asarray(outcomes.mean() + size * ((new - centre) / spread) @ slopes)


plugin = learning_benchmark(
    "elastic_net",
    Learner(label="an elastic net", setting="penalty", values=_PENALTIES, predict=_predict),
    summary="Elastic net on all series, its penalty tuned inside the window",
    citation="Zou and Hastie (2005), Journal of the Royal Statistical Society B 67(2)",
)

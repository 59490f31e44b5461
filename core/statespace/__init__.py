"""Linear rational-expectations models: solution, Kalman filter, priors and posterior."""

from macrorace.statespace.plugin import LinearModel

__all__ = ["LinearModel"]

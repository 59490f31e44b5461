"""Model files: parse, estimate, solve, simulate."""

from macrorace.equations.filters import hp_trend
from macrorace.equations.fit import Fit
from macrorace.equations.plugin import EquationModel
from macrorace.equations.source import is_linear

__all__ = ["EquationModel", "Fit", "hp_trend", "is_linear"]

"""The mathematical functions of the model language.

A back end knows only the primitives. Every other function is a formula in those, so one more line
in `FORMULAS` gives a new function to the parser and to all back ends, with its derivatives.
"""

from math import pi, sqrt
from typing import NamedTuple

# The number of arguments of each primitive that has a name.
PRIMITIVES = {"log": 1, "exp": 1, "abs": 1, "max": 2, "erfc": 1, "sin": 1, "asin": 1, "atan": 1}
# The primitives that the parser makes of + - * / and ^. Sums and products take any number of terms.
OPERATORS = ("+", "*", "/", "^", "neg", "inv")


class Composed(NamedTuple):
    """A function as a formula in its arguments, which may use other functions."""

    arguments: tuple[str, ...]
    formula: str


FORMULAS = {
    "sqrt": Composed(("x",), "x^0.5"),
    "min": Composed(("x", "y"), "-max(-x, -y)"),
    "positive": Composed(("x",), "(x > 0)"),
    # 0*x has no value where x has none.
    "sign": Composed(("x",), "if(x > 0, 1, if(x < 0, -1, 0*x))"),
    "logistic": Composed(("x",), "1/(1 + exp(-x))"),
    "normcdf": Composed(("x",), f"0.5*erfc(-{sqrt(0.5)}*x)"),
    "normpdf": Composed(("x",), f"{1 / sqrt(2 * pi)}*exp(-0.5*x*x)"),
    "erf": Composed(("x",), "1 - erfc(x)"),
    "cos": Composed(("x",), f"sin(x + {pi / 2})"),
    "tan": Composed(("x",), "sin(x)/cos(x)"),
    "acos": Composed(("x",), f"{pi / 2} - asin(x)"),
}

# The number of arguments of every function here.
ARGUMENTS = PRIMITIVES | {name: len(composed.arguments) for name, composed in FORMULAS.items()}

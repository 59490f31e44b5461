"""AR errors and polynomial lags, written out as plain terms, coefficients and restrictions.

    y = f + ar(1) + ar(4)   is   y = f + rho1 (y − f)(-1) + rho4 (y − f)(-4)
    pdl(c, x, n, p)         is   c x + c_1 x(-1) + ... over n periods,

where the weights lie on a polynomial of degree p: their differences of order p + 1 are zero.
"""

from math import comb

from macrorace.language.expression import MAX_SHIFT, Call, Expression, Name, Number, Shift
from macrorace.language.lowering import whole_argument
from macrorace.language.source import Position

_ENDS = {"near": (0,), "far": (-1,), "both": (0, -1)}


class LagTerms:
    """Writes out the terms of one equation, and gathers what they add to it.

    Attributes:
        added: The first weight of each new coefficient's polynomial; None for an AR coefficient.
        restrictions: Expressions that must be zero.
    """

    def __init__(self, position: Position) -> None:
        self._position = position
        self.added: dict[str, str | None] = {}
        self.restrictions: list[Expression] = []

    def after(self, name: str | None) -> list[str]:
        return [added for added, first in self.added.items() if first == name]

    def errors(self, left: Expression, right: Expression) -> Expression:
        """The right side, with the `ar()` among its terms written out."""
        terms = right.arguments if isinstance(right, Call) and right.function == "+" else (right,)
        errors = [term for term in terms if isinstance(term, Call) and term.function == "ar"]
        if not errors:
            return right
        fitted = self._call("+", Number(0), *(term for term in terms if term not in errors))
        residual, lagged = self._call("+", left, self._call("neg", fitted)), []
        for lag in sorted({whole_argument(term, 0, MAX_SHIFT) for term in errors}):
            self.added[f"rho{lag}"] = None
            lagged.append(self._call("*", Name(f"rho{lag}", self._position), Shift(residual, -lag)))
        return self._call("+", fitted, *lagged)

    def polynomial(self, node: Expression) -> Expression:
        """A `pdl()` as its sum of lags. Any other node stays as it is."""
        if not isinstance(node, Call) or node.function != "pdl":
            return node
        first, operand, _, degree, *ends = node.arguments
        length = whole_argument(node, 2, MAX_SHIFT)
        end = getattr(ends[0], "name", "") if ends else None
        if (
            not isinstance(first, Name)
            or not (isinstance(degree, Number) and degree.value in range(length))
            or end not in (None, *_ENDS)
        ):
            raise node.position.error(
                "Write this as pdl(COEFFICIENT, x, LENGTH, DEGREE), with a degree below the "
                "length, and perhaps near, far or both as a last argument."
            )
        weights = [first, *(Name(f"{first.name}_{k}", node.position) for k in range(1, length))]
        self.added |= {weight.name: first.name for weight in weights}
        order = int(degree.value) + 1
        signs = [Number((-1) ** k * comb(order, k)) for k in range(order + 1)]
        for start in range(length - order):
            products = (self._call("*", sign, weights[start + k]) for k, sign in enumerate(signs))
            self.restrictions.append(self._call("+", *products))
        self.restrictions += [weights[k] for k in _ENDS.get(end or "", ())]
        lags = (
            self._call("*", w, Shift(operand, -k) if k else operand) for k, w in enumerate(weights)
        )
        return self._call("+", *lags)

    def _call(self, function: str, *arguments: Expression) -> Call:
        return Call(function, arguments, self._position)

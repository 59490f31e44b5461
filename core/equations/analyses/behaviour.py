"""Which equations have errors, and what their two sides were in the history."""

import numpy as np

from macrorace.equations.estimation.estimated_model import EstimatedModel
from macrorace.equations.estimation.history import History
from macrorace.spec.wording import listing
from macrorace.toolkit.arrays import Array

# Data that were rounded meet an identity only to about this share of its left side.
_ROUNDING = 1e-5


def both_sides(estimated: EstimatedModel, name: str) -> tuple[Array, Array]:
    """The left and the right side of an equation or a long run, in each period."""
    given = dict(zip(estimated.model.variables, estimated.values.T, strict=True))
    coefficients = dict(estimated.coefficients)
    history = History(estimated.structure, estimated.index, given, coefficients, given=given)
    sides = estimated.structure.sides(name)
    with np.errstate(all="ignore"):
        left, right = sides.function(history.inputs(sides)).T
    return left, right


def behavioural(estimated: EstimatedModel) -> tuple[list[str], list[str]]:
    """The variables whose equations have errors, and any note on how they were told.

    Some programs call every equation with given coefficients an identity, as bimets does in FRB/US.
    Kept with their discrepancies, those would track any history perfectly.
    """
    equations = estimated.model.equations
    declared = [name for name, equation in equations.items() if equation.kind == "equation"]
    if declared:
        return declared, []
    inexact = []
    for name, equation in equations.items():
        if equation.kind == "identity":
            left, right = both_sides(estimated, name)
            known = np.isfinite(left - right)
            size = np.abs(left[known]).max(initial=0)
            if np.abs(left - right)[known].max(initial=0) > max(_ROUNDING * size, 1e-12):
                inexact.append(name)
    if not inexact:
        return [], ["The model has only identities, and the data meet them all."]
    return inexact, [
        "The model has only identities, so those that the data do not meet count as behavioural "
        f"equations: {listing(inexact)}."
    ]

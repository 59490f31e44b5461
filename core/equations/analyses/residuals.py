"""Each behavioural equation over the history:

    actual = fitted + residual

`actual` is the left side at the data, and `fitted` the right side. So the residual is in the
equation's own units, and is the add-factor with which the equation reproduces the data.
"""

import numpy as np
import pandas as pd

from macrorace.equations.analyses.selection import equation_of, named_variables
from macrorace.equations.estimation.estimated_model import EstimatedModel
from macrorace.equations.estimation.history import History
from macrorace.language.equation import Equation
from macrorace.spec import Chart, InputError
from macrorace.spec.wording import listing

_ROUNDING = 1e-9


def residuals(estimated: EstimatedModel) -> pd.DataFrame:
    """`equation,period,actual,fitted,residual,estimation_residual`.

    The last is missing outside the sample on which the equation was estimated.
    """
    given = dict(zip(estimated.model.variables, estimated.values.T, strict=True))
    coefficients = dict(estimated.coefficients)
    history = History(estimated.structure, estimated.index, given, coefficients, given=given)
    tables = []
    with_braces = []
    for equation in _chosen_equations(estimated):
        table = _table(estimated, history, equation)
        gap = (table["residual"] - table["estimation_residual"]).abs()
        if gap.max() > _ROUNDING * max(table["actual"].abs().max(), 1):
            with_braces.append(equation.name)
        tables.append(table)
    result = pd.concat(tables, ignore_index=True)
    notes = ["A residual is the left side less the right, in the units of its equation."]
    if with_braces:
        notes.append(
            f"The residuals of {listing(with_braces)} differ from those of estimation, which "
            "leaves out the terms in braces."
        )
    result.attrs["notes"] = tuple(notes)
    result.attrs["chart"] = Chart(
        "period",
        lines=["residual"],
        panels="equation",
        reference=0,
        note="The left side less the right, in the units of each equation.",
    )
    return result


def _chosen_equations(estimated: EstimatedModel) -> list[Equation]:
    """Behavioural equations and long runs, in the file's order."""
    model = estimated.model
    equations = []
    for equation in {**model.regressions, **model.equations}.values():
        if equation.kind in ("equation", "longrun"):
            equations.append(equation)
    equations.sort(key=lambda equation: equation.position.line)
    named = named_variables(estimated)
    if named:
        # An identity that is asked for by name has a residual too: its discrepancy.
        owners = [equation_of(estimated, name) for name in named]
        equations = [model.equations[name] for name in owners if name in model.equations]
    if not equations and named:
        raise InputError(f"{model.name} has no equation for {listing(named)}.")
    if not equations:
        return [equation for equation in model.equations.values() if equation.kind == "identity"]
    return equations


def _table(estimated: EstimatedModel, history: History, equation: Equation) -> pd.DataFrame:
    sides = estimated.structure.sides(equation.name)
    with np.errstate(all="ignore"):
        actual, fitted = sides.function(history.inputs(sides)).T
    in_estimation = np.full(len(actual), np.nan)
    result = estimated.results.get(equation.name)
    if result is not None and len(result.rows):
        in_estimation[result.rows] = result.residuals[0]
    table = pd.DataFrame(
        {
            "equation": equation.name,
            "period": estimated.index.astype(str),
            "actual": actual,
            "fitted": fitted,
            "residual": actual - fitted,
            "estimation_residual": in_estimation,
        }
    )
    return table[np.isfinite(table["residual"])]

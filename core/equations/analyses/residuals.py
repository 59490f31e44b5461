"""Each behavioural equation over the history:

    actual = fitted + residual

`actual` is the left side at the data, and `fitted` the right side. So the residual is in the
equation's own units, and is the add-factor with which the equation reproduces the data.
"""

import numpy as np
import pandas as pd

from macrorace.equations.analyses.behaviour import behavioural, both_sides
from macrorace.equations.analyses.selection import equation_of, named_variables
from macrorace.equations.estimation.estimated_model import EstimatedModel
from macrorace.language.equation import Equation
from macrorace.spec import Chart, InputError
from macrorace.spec.wording import listing

_ROUNDING = 1e-9


def residuals(estimated: EstimatedModel) -> pd.DataFrame:
    """`equation,period,actual,fitted,residual,estimation_residual`.

    The last is missing outside the sample on which the equation was estimated.
    """
    equations, notes = _chosen_equations(estimated)
    tables = []
    with_braces = []
    for equation in equations:
        table = _table(estimated, equation)
        gap = (table["residual"] - table["estimation_residual"]).abs()
        if gap.max() > _ROUNDING * max(table["actual"].abs().max(), 1):
            with_braces.append(equation.name)
        tables.append(table)
    result = pd.concat(tables, ignore_index=True)
    notes.append("A residual is the left side less the right, in the units of its equation.")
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


def _chosen_equations(estimated: EstimatedModel) -> tuple[list[Equation], list[str]]:
    """Those asked for, or else the behavioural equations and long runs; and notes."""
    model = estimated.model
    named = named_variables(estimated)
    if named:
        # An identity that is asked for by name has a residual too: its discrepancy.
        owners = [equation_of(estimated, name) for name in named]
        equations = [model.equations[name] for name in owners if name in model.equations]
        if not equations:
            raise InputError(f"{model.name} has no equation for {listing(named)}.")
        return equations, []
    names, notes = behavioural(estimated)
    equations = [model.equations[name] for name in names or model.equations]
    equations += [each for each in model.regressions.values() if each.kind == "longrun"]
    return sorted(equations, key=lambda equation: equation.position.line), notes


def _table(estimated: EstimatedModel, equation: Equation) -> pd.DataFrame:
    actual, fitted = both_sides(estimated, equation.name)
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
    return table.replace([np.inf, -np.inf], np.nan).dropna(subset="residual")

"""Add-factors that a forecaster sets, and the past residuals from which they are set.

    left side = right side + intercept correction + judgement

So in `dlog(PCR) = ...` a judgement of 0.002 adds 0.2% to that period's growth.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from macrorace.equations.estimation.estimated_model import EstimatedModel
from macrorace.equations.solver.system import Paths
from macrorace.language import Model
from macrorace.spec import InputError, Note, UnsupportedError
from macrorace.spec.wording import listing
from macrorace.toolkit.arrays import Array


def adjustable(model: Model) -> dict[str, str]:
    """The equation that each name stands for. A variable under a map has two names.

    A model of identities alone, as other programs write them, takes add-factors on any.
    """
    kinds = {equation.kind for equation in model.equations.values()}
    wanted = "equation" if "equation" in kinds else "identity"
    names = {}
    for name, equation in model.equations.items():
        if equation.kind == wanted:
            names[name] = name
    for own, (series, _) in model.maps.items():
        if own in names:
            names.setdefault(series, own)
        elif series in names:
            names[own] = series
    return names


def by_equation(model: Model, judgement: Mapping[str, Array]) -> dict[str, Array]:
    """The add-factors under the names of their equations."""
    equations = adjustable(model)
    add_factors = {}
    for name, values in judgement.items():
        if name not in equations:
            raise UnsupportedError(
                f"{model.name} has no behavioural equation for {name}, so it takes no judgement "
                f"on it. It takes judgement on {listing(equations, 20)}."
            )
        if equations[name] in add_factors:
            raise InputError(f"The judgement adjusts {equations[name]} twice, once as {name}.")
        add_factors[equations[name]] = np.nan_to_num(values)
    return add_factors


def add_judgement(paths: Paths, first: int, judgement: Mapping[str, Array]) -> None:
    """Each add-factor is a path from the row `first` on."""
    for name, values in judgement.items():
        rows = paths.add_factors[first : first + len(values), paths.system.columns[name]]
        rows += values[: len(rows)]


def overruled_notes(paths: Paths, first: int, judgement: Mapping[str, Array]) -> tuple[Note, ...]:
    """An equation whose variable is held is not used, and nor is its add-factor."""
    notes = []
    for name, values in judgement.items():
        held = paths.held[first : first + len(values), paths.system.columns[name]]
        steps = np.flatnonzero(held & (values[: len(held)] != 0))
        if len(steps):
            periods = listing(paths.label(first + int(step)) for step in steps)
            text = f"The judgement on {name} has no effect in {periods}, where {name} is held."
            notes.append(Note("judgement", name, text))
    return tuple(notes)


def past_residuals(estimated: EstimatedModel) -> pd.DataFrame:
    """Those of each equation that takes judgement, which are the add-factors of the history."""
    names = list(dict.fromkeys(adjustable(estimated.model).values()))
    columns = [estimated.column(name) for name in names]
    return pd.DataFrame(estimated.residuals[:, columns], estimated.index, names)

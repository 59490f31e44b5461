"""The point forecast: projected exogenous paths, intercept corrections and conditions."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from macrorace.equations.estimation.estimated_model import EstimatedModel
from macrorace.equations.estimation.scales import listing
from macrorace.equations.simulation.conditioning import Conditioning
from macrorace.equations.simulation.judgement import add_judgement
from macrorace.equations.solver.newton import solve_dynamic
from macrorace.equations.solver.system import Paths
from macrorace.spec import Frequency, InputError
from macrorace.toolkit.arrays import Array, Indices, Mask
from macrorace.toolkit.projection import Rule, fill_forward


@dataclass(frozen=True)
class Outlook:
    """Solved paths and their terminal `reference`.

    Attributes:
        conditioned: Marks the cells that conditions fix.
        absorbing: The variables whose projection or discrepancy gave way to meet them.
    """

    paths: Paths
    rows: Indices
    conditioned: Mask
    reference: Array
    absorbing: list[str]


def extend(estimated: EstimatedModel, paths: Paths, observed: int | None = None) -> None:
    """Fill the values after each variable's last one by its projection rule.

    The rules are estimated on the first `observed` rows, or by default on all.
    """
    start, partners = paths.row(estimated.origin), estimated.structure.partners
    for column, name in enumerate(estimated.model.variables):
        if name not in partners:
            rule = estimated.rule(name)
            known = paths.values[:, column].tobytes()
            logged = bool(paths.logged[column])
            paths.values[:, column] = _filled(
                known, start, rule, logged, estimated.frequency, observed
            )
    for name, partner in partners.items():
        values = paths.values[:, estimated.column(name)]
        mapped = estimated.mapped(name, partner, paths.values[:, estimated.column(partner)])
        np.copyto(values, mapped, where=np.isnan(values))


# A round makes hundreds of forecasts from one fit, and most paths are the same in all.
@lru_cache(maxsize=1024)
def _filled(
    known: bytes, start: int, rule: Rule, logged: bool, frequency: Frequency, observed: int | None
) -> Array:
    values = np.frombuffer(known).copy()
    fill_forward(values, start, rule, logged, frequency, observed)
    return values


def outlook(
    estimated: EstimatedModel,
    periods: int,
    conditions: Mapping[str, Array],
    known: Array | None = None,
    judgement: Mapping[str, Array] | None = None,
) -> Outlook:
    """Each condition is a path from the period after the origin on, missing where it is free.

    `known` has such a path for every variable. These count as data, which even an identity keeps.
    `judgement` has such a path of add-factors for some equations.
    """
    system = estimated.system
    imposed = _imposed(estimated, conditions)
    targeted = {name: imposed.pop(name) for name in list(imposed) if _is_identity(estimated, name)}
    periods = max([periods, *map(len, targeted.values())])
    paths = estimated.paths(estimated.origin + periods)
    first = paths.row(estimated.origin) + 1
    if known is not None:
        paths.put(pd.period_range(estimated.origin + 1, periods=len(known)), known)
    unconditioned = paths.copy()
    given = np.zeros(paths.values.shape, dtype=bool)
    for name, path in imposed.items():
        steps = np.flatnonzero(np.isfinite(path[: len(given) - first]))
        paths.values[first + steps, system.columns[name]] = path[steps]
        given[first + steps, system.columns[name]] = True
    # What is observed or imposed stays. A series that ends early is simulated from its end.
    paths.held[:] = np.isfinite(paths.values[:, : system.size])
    start = first - int(paths.held[first - 1 :: -1].argmax(axis=0).max())
    extend(estimated, paths, first if known is None else None)
    ahead = np.maximum(np.arange(len(paths.values)) - first + 1, 1)
    for equation in range(system.size):
        decay = estimated.correction(equation)[1]
        paths.add_factors[:, equation] = estimated.expected_residuals(equation)[-1] * decay**ahead
    add_judgement(paths, first, judgement or {})
    reference = paths.values.copy()
    if imposed and system.forward:
        # The terminal conditions are those of the forecast without conditions.
        extend(estimated, unconditioned)
        reference[:, : system.size] = unconditioned.values[:, : system.size]
    rows = np.arange(first, first + periods)
    solve_dynamic(paths, np.arange(start, first + periods), reference)
    conditioned = given.copy()
    absorbing = []
    if targeted:
        conditioning = _conditioning(estimated, targeted, first, given)
        absorbing = conditioning.meet(paths, rows, reference)
        conditioned[conditioning.rows, conditioning.columns] = True
    return Outlook(paths, rows, conditioned, reference, absorbing)


def projection_notes(estimated: EstimatedModel, solved: Outlook, rows: Indices) -> tuple[str, ...]:
    """States the default rule of each exogenous variable that no condition covers in `rows`."""
    kinds: dict[str, list[str]] = {"flat": [], "ar": []}
    for name in estimated.model.exogenous:
        imposed = solved.conditioned[rows, estimated.column(name)].all()
        if not imposed and estimated.stated_rule(name) is None:
            kinds[estimated.rule(name).kind].append(name)
    how = {"flat": "at the last value", "ar": "with growth returning to its ten-year mean"}
    parts = "; ".join(f"{listing(names)} {how[kind]}" for kind, names in kinds.items() if names)
    advice = (
        "A statement such as `project flat: X` or `project ar: X`, or a condition, sets the path."
    )
    return (f"Projected by default: {parts}. {advice}",) if parts else ()


def _is_identity(estimated: EstimatedModel, name: str) -> bool:
    equation = estimated.model.equations.get(name)
    return equation is not None and equation.kind == "identity"


def _imposed(estimated: EstimatedModel, conditions: Mapping[str, Array]) -> dict[str, Array]:
    imposed = {}
    for given, path in conditions.items():
        name, values = estimated.convert(given, path)
        if name in imposed:
            raise InputError(f"The conditions set {name} twice, once as {given}.")
        positive = estimated.scales[given] == "log"
        if (np.isfinite(path) & (~np.isfinite(values) | (positive & (path <= 0)))).any():
            raise InputError(f"The conditions on {given} hold a value that it cannot take.")
        known = np.flatnonzero(np.isfinite(values))
        if len(known):
            imposed[name] = values[: known[-1] + 1]
    return imposed


def _conditioning(
    estimated: EstimatedModel, targeted: Mapping[str, Array], first: int, given: Mask
) -> Conditioning:
    cells = [
        (first + step, estimated.column(name), path[step])
        for name, path in targeted.items()
        for step in np.flatnonzero(np.isfinite(path))
    ]
    rows, columns, targets = (np.array(part) for part in zip(*cells, strict=True))
    return Conditioning(estimated, rows, columns, targets, given)

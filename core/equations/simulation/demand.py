"""GDP as the sum of its demand components, where the model has that identity.

    YER = FDD − MTR,  FDD = PCR + GCR + ITR + SCR + XTR

gives six components, of which imports have the sign −1.
"""

from collections.abc import Mapping
from functools import lru_cache

import pandas as pd

from macrorace.equations.estimation.estimated_model import EstimatedModel
from macrorace.equations.simulation.links import DataLink
from macrorace.equations.solver.system import Paths
from macrorace.language import Model
from macrorace.language.expression import Call, Expression, Name
from macrorace.toolkit.arrays import Indices

_GDP = ("yer", "gdp", "y")
# These are shown whole, even if an identity splits them further.
_COMPONENTS = ("PCR", "GCR", "ITR", "SCR", "XTR", "MTR")
_YEARS_BEFORE = 2


@lru_cache(maxsize=64)
def gdp_identity(model: Model) -> tuple[str, dict[str, float]] | None:
    """The model's own name for GDP, and the sign of each component."""
    for word in _GDP:
        names = [name for name in model.equations if _data_name(model, name).lower() == word]
        for name in names:
            signs = _expanded(model, name, ())
            if signs and len(signs) > 1:
                return name, signs
        if names:
            break
    return None


def demand_components(
    estimated: EstimatedModel, paths: Paths, rows: Indices, links: Mapping[str, DataLink]
) -> dict[str, pd.DataFrame]:
    """What each component adds to GDP, in GDP's data units, in `rows` and the two years before.

    There are none unless GDP is among the series of `links`.
    """
    identity = gdp_identity(estimated.model)
    if identity is None:
        return {}
    own, signs = identity
    total = _data_name(estimated.model, own)
    if total not in links:
        return {}
    first = max(rows[0] - _YEARS_BEFORE * estimated.frequency.per_year, 0)
    span = slice(first, rows[-1] + 1)
    values = paths.values[span]
    # The identity may be in the paper's units, such as billions for millions.
    units = links[total].factor * values[-1, estimated.column(total)]
    units /= values[-1, estimated.column(own)]
    parts = {}
    for name, sign in signs.items():
        parts[_data_name(estimated.model, name)] = sign * units * values[:, estimated.column(name)]
    periods = pd.period_range(paths.first + int(first), periods=len(values), name="period")
    return {total: pd.DataFrame(parts, periods)}


def _data_name(model: Model, name: str) -> str:
    return model.maps[name][0] if name in model.maps else name


def _expanded(model: Model, name: str, above: tuple[str, ...]) -> dict[str, float] | None:
    """The terms of a variable's identity, if it is a plain sum. A term that is one is split too."""
    equation = model.equations.get(name)
    if equation is None or equation.kind != "identity" or name in above:
        return None
    left, right = equation.sides[0]
    terms = _terms(model, right, 1.0)
    if not (isinstance(left, Name) and left.name == name) or terms is None:
        return None
    signs: dict[str, float] = {}
    for term, sign in terms:
        inner = None
        if _data_name(model, term) not in _COMPONENTS:
            inner = _expanded(model, term, (*above, name))
        for part, own_sign in (inner or {term: 1.0}).items():
            signs[part] = signs.get(part, 0.0) + sign * own_sign
    return signs


def _terms(model: Model, node: Expression, sign: float) -> list[tuple[str, float]] | None:
    """The variables of a sum, each with its sign. None if it is not a sum of current variables."""
    if isinstance(node, Name) and node.name in model.definitions:
        return _terms(model, model.definitions[node.name], sign)
    if isinstance(node, Name):
        return [(node.name, sign)] if node.name in model.variables else None
    if not isinstance(node, Call) or node.function not in ("+", "neg"):
        return None
    if node.function == "neg":
        sign = -sign
    terms = []
    for argument in node.arguments:
        inner = _terms(model, argument, sign)
        if inner is None:
            return None
        terms += inner
    return terms

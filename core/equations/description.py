"""What a model file says about itself before it sees any data. Nothing here is compiled."""

from collections import Counter
from collections.abc import Mapping
from functools import lru_cache
from itertools import chain
from math import isfinite
from typing import Any

from macrorace.equations.analyses import ANALYSES
from macrorace.equations.estimation.history import has_default
from macrorace.equations.simulation.judgement import adjustable
from macrorace.language import Model
from macrorace.language.equation import Sample
from macrorace.language.expression import (
    DIFFERENCE,
    Call,
    Dates,
    Expression,
    Shift,
    names_in,
    nodes_in,
)
from macrorace.language.model import MAX_QUARTERS
from macrorace.spec import Description, Frequency, InputError, Option
from macrorace.spec.errors import unknown

_TIMED = ("movavg", "movsum", "season", "hp")
_ANALYSIS_SIZES = {"analysis_periods": (0, 10_000), "analysis_draws": (2, 100_000)}


@lru_cache(maxsize=64)
def description(least: Model, most: Model) -> Description:
    """From the variants with none and with all of the optional series. The file's options apart."""
    given = [n for model in (least, most) for n in model.exogenous if _is_data(model, n)]
    timeless = _is_timeless(least) and _is_timeless(most)
    return Description(
        least.name,
        kind="structural",
        summary=least.title,
        citation=least.citation,
        needs=tuple(dict.fromkeys(least.needs or _needs(least))),
        forecasts=tuple(dict.fromkeys(least.forecasts or least.endogenous + most.endogenous)),
        variables=tuple(dict.fromkeys((*least.variables, *most.variables))),
        exogenous=tuple(dict.fromkeys(given)),
        adjustable=tuple({**adjustable(least), **adjustable(most)}),
        frequencies=tuple(map(str, Frequency if timeless else [least.frequency])),
        transforms={n: s for m in (most, least) for n, s in m.scales.items() if _is_column(m, n)},
        options=_built_in_options(least, most),
        scenarios=least.scenarios,
        analyses=ANALYSES,
    )


def checked_options(known: Mapping[str, Option], given: Mapping[str, Any]) -> dict[str, Any]:
    options = {name: option.default for name, option in known.items()}
    for name, value in given.items():
        if name not in known:
            raise unknown("option", name, known)
        choices = {str(choice).lower(): choice for choice in known[name].choices}
        if isinstance(known[name].default, bool):
            choices = {"true": True, "false": False}
        if choices and str(value).lower() not in choices:
            raise unknown(f"value of {name}", str(value), choices)
        options[name] = (
            value if not choices or value in choices.values() else choices[str(value).lower()]
        )
    if not isinstance(options["span"], int) or not 1 <= options["span"] <= MAX_QUARTERS:
        raise InputError(f"The span must be a whole number from 1 to {MAX_QUARTERS:,}.")
    for name, (least, most) in _ANALYSIS_SIZES.items():
        if not isinstance(options[name], int) or not least <= options[name] <= most:
            raise InputError(f"{name} must be a whole number from {least} to {most:,}.")
    return options


def _built_in_options(*variants: Model) -> dict[str, Option]:
    equations = [equation for model in variants for equation in model.regressions.values()]
    published = [known for equation in equations for known in equation.coefficients.values()]
    possible = {
        "estimated": True,
        "shrunk": any(isfinite(known.error) for known in published),
        "held": any(isfinite(known.value) for known in published),
    }
    return {
        "coefficients": Option(
            "estimated",
            "Estimate slopes as the file says, shrink all to their published values, or hold them",
            choices=tuple(choice for choice in possible if possible[choice]),
        ),
        "corrections": Option(True, "Apply the file's intercept corrections in forecasts"),
        "bands": Option(
            "linear",
            "Pass a forecast's draws through the linearised model, or solve the model for each",
            choices=("linear", "nonlinear"),
        ),
        "span": Option(variants[0].span, "Periods over which a model with leads is solved"),
        "analysis_periods": Option(
            0, "Periods that `analyse` simulates; 0 for 10 years back, 5 ahead or a long run of 200"
        ),
        "analysis_draws": Option(500, "Paths in `analyse stochastic_simulation`"),
    }


def _is_timeless(model: Model) -> bool:
    """Whether the file has no frequency, lag, lead or date, and so means the same in any data."""
    equations = (*model.equations.values(), *model.regressions.values())
    if f"frequency {model.frequency}" in model.positions:
        return False
    trees: list[Expression] = [*model.definitions.values(), *model.series.values()]
    trees += [tree for e in equations for tree in (*chain(*e.sides), *e.instruments)]
    dated = any(equation.sample != Sample() for equation in equations)
    return not dated and not any(_is_timed(tree) for tree in trees)


def _is_timed(tree: Expression) -> bool:
    """Whether an expression involves other periods or dates."""
    for node in nodes_in(tree):
        function = node.function if isinstance(node, Call) else ""
        if isinstance(node, Shift | Dates) or function in _TIMED or DIFFERENCE.fullmatch(function):
            return True
    return False


def _is_data(model: Model, name: str) -> bool:
    """Whether the history of a variable is the data's column, perhaps rebased."""
    formula = model.series.get(name)
    return formula is None or any(node.name == name for node in model.expanded_names(formula))


def _is_column(model: Model, name: str) -> bool:
    """Whether a data column of this name would be the variable, in the same units."""
    return name not in model.maps and (name not in model.series or has_default(model, name))


def _needs(model: Model) -> list[str]:
    """The series that the file reads and cannot derive."""
    identities = {name for name, e in model.equations.items() if e.kind == "identity"}
    mapped = {model.maps[n][0] for n in model.maps if n in identities or n in model.series}
    derived = identities | mapped | set(model.maps) | _calibrated(model)
    formulas = [*model.series.values(), *(e.start for e in model.equations.values() if e.start)]
    read = [node.name for formula in formulas for node in model.expanded_names(formula)]
    variables = set(model.variables)
    named = [name for name in model.positions if name in variables]
    needed = (n for n in (*named, *read) if n not in derived and _is_data(model, n))
    return [name for name in needed if not has_default(model, name)]


def _calibrated(model: Model) -> set[str]:
    """The variables of calibrated equations whose history does not lead back to itself."""
    from scipy.sparse import csgraph, lil_array

    own = {name: e for name, e in model.equations.items() if e.calibrated}
    number = {name: i for i, name in enumerate(own)}
    if all(equation.kind == "identity" for equation in own.values()):
        return set()
    reads, recursive = lil_array((len(own), len(own))), set()
    for name, equation in own.items():
        left, right = equation.sides[0]
        on_right = [node.name for node in model.expanded_names(right)]
        for used in (*on_right, *(node.name for node in model.expanded_names(left))):
            if used in number:
                reads[number[name], number[used]] = 1
        defined = any(node.name in model.definitions for node in names_in(left))
        if equation.start is None and (name in on_right or defined or _is_timed(left)):
            recursive.add(name)
    labels = csgraph.connected_components(reads, connection="strong")[1].tolist()
    sizes = Counter(labels)
    return {name for name, label in zip(own, labels, strict=True) if sizes[label] == 1} - recursive

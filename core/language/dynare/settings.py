"""The options that hold at a point of a file. Dynare keeps them from one command to the next."""

import numpy as np

from macrorace.language import budget
from macrorace.language.dynare.matlab.values import Value
from macrorace.language.dynare.table import FIELD_ALIASES


def fields_as_options(structure: Value, prefix: str = "") -> dict[str, str]:
    """What MATLAB has set in `options_`, as a command's options would write it."""
    options = {}
    for field, value in structure.items():
        path = prefix + field
        budget.spend(5 + len(path) / 20)
        if isinstance(value, dict):
            options.update(fields_as_options(value, f"{path}."))
        else:
            options[FIELD_ALIASES.get(path, path)] = _text(value)
    return options


def _text(value: Value) -> str:
    if isinstance(value, str):
        return value
    if not isinstance(value, np.ndarray):
        return "1"
    budget.spend(value.size / 10)
    numbers = " ".join(f"{number:.15g}" for number in value.real.astype(float).flat[:1000])
    return numbers if value.size == 1 else f"[{numbers}]"


def solves_complementarity(options: dict[str, str]) -> bool:
    """Whether the `mcp` tags are bounds on a path. `lmmcp` is short for a pair of algorithms."""
    if options.get("lmmcp", "0") != "0":
        return True
    return options.get("stack_solve_algo") == "7" and options.get("solve_algo") in ("10", "11")

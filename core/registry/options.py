"""A user's option values, checked against what a model declares."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from macrorace.spec import Description, InputError, Option
from macrorace.spec.errors import unknown

_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def resolve_options(description: Description, chosen: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(chosen, Mapping):
        raise InputError(f"options must be a table of names and values, not {chosen!r}.")
    declared = {
        name: option if isinstance(option, Option) else Option(option)
        for name, option in description.options.items()
    }
    values = {name: option.default for name, option in declared.items()}
    for name, value in chosen.items():
        if name not in declared:
            raise unknown(f"option of {description.name}", name, declared)
        values[name] = _checked(f"{description.name}.{name}", declared[name], value)
    return values


def _checked(name: str, option: Option, value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if option.choices:
        if value not in option.choices:
            choices = ", ".join(map(str, option.choices))
            raise InputError(f"The option {name} must be one of {choices}, not {value!r}.")
        return value
    kind = type(option.default)
    if kind in (list, tuple):
        return kind(value if isinstance(value, list | tuple) else [value])
    if kind in (float, str) and type(value) is int:
        return kind(value)
    if kind in _KINDS and type(value) is not kind:
        raise InputError(f"The option {name} must be {_KINDS[kind]}, not {value!r}.")
    return value

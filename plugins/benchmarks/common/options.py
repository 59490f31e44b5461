"""Checks of option values, which arrive as numbers, booleans, text or lists."""

from collections.abc import Mapping
from difflib import get_close_matches
from numbers import Real
from typing import Any

from macrorace.spec import InputError, Option

Options = Mapping[str, Any]

MOST_LAGS = 24
LAG_OPTIONS = {
    "lags": Option(None, "A fixed number of lags, instead of a search"),
    "max_lags": Option(None, "The most lags tried: 2 years, 4 quarters or 12 months if not set"),
}
CRITERION = Option("bic", "What ranks lag lengths", choices=("aic", "bic", "hq"))
FORM = Option(
    "auto",
    "auto models a stationary series in levels; changes takes every series as trending",
    choices=("auto", "changes"),
)


def whole(options: Options, key: str, least: int = 0, most: int = MOST_LAGS) -> int:
    """A whole number in a range."""
    value = options[key]
    if not (_is_number(value) and least <= value <= most and value == int(value)):
        raise _wrong(key, f"a whole number from {least} to {most}", value)
    return int(value)


def number(options: Options, key: str, least: float, most: float) -> float:
    """A number in a range."""
    value = options[key]
    if not (_is_number(value) and least <= value <= most):
        raise _wrong(key, f"a number from {least:g} to {most:g}", value)
    return float(value)


def candidates(options: Options, key: str, least: int = 0) -> range:
    """The one value that `key` fixes, or else all from `least` to `max_<key>`."""
    most = whole(options, f"max_{key}", least)
    if options[key] is None:
        return range(least, most + 1)
    fixed = whole(options, key, least)
    return range(fixed, fixed + 1)


def words(options: Options, key: str) -> tuple[str, ...] | None:
    """A list, or text with commas, as distinct words. None if the option is not set."""
    if options[key] is None:
        return None
    found = tuple(dict.fromkeys(_items(options[key])))
    if not found or isinstance(options[key], bool | Mapping):
        raise _wrong(key, "a list of series", options[key])
    return found


def orders(options: Options, key: str, most: tuple[int, int, int]) -> tuple[int, int, int] | None:
    """Three whole numbers, as a list or as text such as `1,1,0`. None if the option is not set."""
    if options[key] is None:
        return None
    items = [item.strip("()[] ") for item in _items(options[key])]
    if len(items) == 3 and all(item.isdecimal() for item in items):
        first, second, third = map(int, items)
        if first <= most[0] and second <= most[1] and third <= most[2]:
            return first, second, third
    limits = ",".join(map(str, most))
    raise _wrong(key, f"three whole numbers from 0,0,0 to {limits}", options[key])


def absent(key: str, name: str, known: list[str]) -> InputError:
    """The error for an option that names a series which the data lack."""
    near = get_close_matches(name, known, n=1)
    hint = f" Did you mean '{near[0]}'?" if near else ""
    return InputError(f"Option '{key}' names '{name}', which the data do not hold.{hint}")


def _items(value: Any) -> list[str]:
    parts = value if isinstance(value, list | tuple) else str(value).split(",")
    return [text for part in parts if (text := str(part).strip())]


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _wrong(key: str, wanted: str, value: Any) -> InputError:
    return InputError(f"Option '{key}' must be {wanted}, not {value!r}.")

"""Lists of names as they read in a sentence."""

from collections.abc import Iterable


def listing(names: Iterable[object], most: int = 8) -> str:
    """`a, b and c`, cut short after `most` items.

    Examples:
        >>> listing(["YER", "HICP", "STN"])
        'YER, HICP and STN'
        >>> listing("abcde", most=3)
        'a, b and 3 more'
    """
    items = [str(name) for name in names]
    if len(items) > most:
        named = items[: most - 1]
        items = [*named, f"{len(items) - len(named)} more"]
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} and {items[-1]}"

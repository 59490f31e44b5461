"""Names as people write them: listed in a sentence, or in any letter case."""

from collections.abc import Collection, Iterable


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


def spelling(name: str, known: Collection[object]) -> str:
    """`name` as it is spelt among `known`, if it is there in any letter case; else as it is.

    Examples:
        >>> spelling("yer", ["YER", "STN"]), spelling("gap", ["YER", "STN"])
        ('YER', 'gap')
    """
    if name in known:
        return name
    for candidate in map(str, known):
        if candidate.lower() == name.lower():
            return candidate
    return name

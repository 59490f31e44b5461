"""Which series of the sources to read, and under which names."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath

from macrorace.data.readers.layout.sheet import Raw, Sheet, name_of
from macrorace.data.readers.options import ReadOptions
from macrorace.data.readers.table import fold
from macrorace.data.vocabulary import standard_name
from macrorace.spec import InputError
from macrorace.spec.errors import unknown
from macrorace.spec.wording import listing


@dataclass(frozen=True, eq=False)
class Choice:
    sheet: Sheet
    raw: Raw
    name: str


def _codes(texts: Iterable[str]) -> set[str]:
    pieces = (piece for text in texts for piece in re.split(r"[.:,=()]| - ", text))
    return {fold(piece).strip("_") for piece in pieces} - {""}


def has_codes(sheet: Sheet, raw: Raw, selector: str) -> bool:
    """Whether every dotted part of `selector` is a code or label of the series, or its file."""
    file = PurePath(sheet.table.source).name
    wanted = _codes([selector])
    return bool(wanted) and wanted <= _codes([raw.name, *raw.labels, file])


def narrow(sheets: Sequence[Sheet], selector: str) -> None:
    """Keep the selected series of each sheet that has any, named by what still sets them apart."""
    found = False
    for sheet in (sheet for sheet in sheets if sheet.keyed):
        kept = [raw for raw in sheet.series if has_codes(sheet, raw, selector)]
        if not kept:
            sheet.table.note(
                f"no series has '{selector}' in its key, so all are read.",
                kind="none_selected",
                subject=selector,
            )
            continue
        sheet.table.note(
            f"{len(kept)} of {len(sheet.series)} series match '{selector}'.",
            kind="selected",
            subject=selector,
        )
        parts = list(zip(*(raw.parts for raw in kept), strict=True))
        telling = [i for i, p in enumerate(parts) if len(set(p)) > 1 or standard_name(p[0])]
        for raw in kept:
            raw.name = name_of(raw.parts[i] for i in telling) or raw.name
        found, sheet.series = True, kept
    if not found:
        names = listing(raw.name for sheet in sheets for raw in sheet.series)
        raise InputError(f"No series has '{selector}' in its key. The series are {names}.")


def _find(selector: str, everything: Sequence[Choice]) -> Raw:
    """The series that `selector` names: by its exact name, in any case, or by parts of its key."""
    named = [choice for choice in everything if choice.raw.name == selector]
    named = named or [choice for choice in everything if fold(choice.raw.name) == fold(selector)]
    found = named or [c for c in everything if has_codes(c.sheet, c.raw, selector)]
    if not found:
        raise unknown("column", selector, (choice.raw.name for choice in everything))
    if len(found) > 1:
        several = len({choice.sheet for choice in found}) > 1
        names = (
            f"{c.raw.name} in {c.sheet.table.source}" if several else c.raw.name for c in found
        )
        raise InputError(
            f"'{selector}' matches {len(found)} series: {listing(names, 12)}. "
            f"Add parts of the key{' or of the file name' if several else ''}, joined by dots."
        )
    return found[0].raw


def _check_distinct(choices: Sequence[Choice]) -> None:
    seen: dict[tuple[Sheet, str], Raw] = {}
    for choice in choices:
        other = seen.setdefault((choice.sheet, choice.name), choice.raw)
        if other is not choice.raw:
            table = choice.sheet.table
            where = table.source if choice.sheet.wide else table.at(choice.raw.dates.rows[0])
            spelt = (
                f" ('{other.name}', '{choice.raw.name}')" if other.name != choice.raw.name else ""
            )
            raise InputError(
                f"{where}: the name {choice.name} is a duplicate{spelt}. Rename or remove one."
            )


def choose(sheets: Sequence[Sheet], options: ReadOptions) -> list[Choice]:
    """The series to read, in the order of the sources."""
    if options.select:
        narrow(sheets, options.select)
    everything = [
        Choice(sheet, raw, standard_name(raw.name) or raw.name)
        for sheet in sheets
        for raw in sheet.series
    ]
    mapped: dict[Raw, list[str]] = {}
    for ours, selector in options.columns.items():
        mapped.setdefault(_find(selector, everything), []).append(standard_name(ours) or ours)
    taken = {name for names in mapped.values() for name in names}
    picked = {c.sheet for c in everything if c.raw in mapped and c.sheet.keyed}
    choices = []
    for choice in everything:
        sheet, raw = choice.sheet, choice.raw
        if raw in mapped:
            sheet.table.note(
                f"{' and '.join(mapped[raw])} is read from {raw.name}.",
                kind="renamed",
                subject=raw.name,
            )
            choices += [Choice(sheet, raw, name) for name in mapped[raw]]
        elif choice.name in taken:
            sheet.table.note(
                f"its own {raw.name} gives way to the one chosen by --column.",
                kind="displaced",
                subject=raw.name,
            )
        elif sheet in picked and (standard_name(raw.name) is None or not options.select):
            sheet.table.note("only the series chosen by --column are read.", kind="only_chosen")
        else:
            choices.append(choice)
    _check_distinct(choices)
    return choices


def by_series(settings: Mapping[str, str], choices: Sequence[Choice], what: str) -> dict[str, str]:
    """Settings keyed by our names. The user's key may be in any case, or be the file's name."""
    names = {fold(choice.raw.name): choice.name for choice in choices}
    names |= {fold(choice.name): choice.name for choice in choices}
    exact = {choice.name: choice.name for choice in choices}
    for key in settings:
        if fold(key) not in names:
            raise unknown(f"series for a {what}", key, exact)
    return {exact.get(key, names[fold(key)]): value for key, value in settings.items()}

"""From a source of real-time data to a table of whole, checked vintages for each series."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from macrorace.data.joining import to_frame
from macrorace.data.periods import months_to_read
from macrorace.data.readers.dates import Stamp, Stamps
from macrorace.data.readers.formats import Source
from macrorace.data.readers.layout import dated_tables
from macrorace.data.readers.layout.block import holds_dated_numbers
from macrorace.data.readers.layout.published import Publication, publications
from macrorace.data.readers.naming import has_codes
from macrorace.data.readers.options import DEFAULTS, ReadOptions
from macrorace.data.readers.projections import note_projections, without_projections
from macrorace.data.readers.series import UnusableError, observe
from macrorace.data.readers.sheets import several_sheets, side_tables
from macrorace.data.readers.spacing import HOLE, filled_months, to_periods
from macrorace.data.readers.table import Table, fold
from macrorace.data.readers.units import convert, stated
from macrorace.data.readers.words import YEAR
from macrorace.data.vocabulary import DEFAULT_TARGETS, standard_name, transform_of
from macrorace.spec import Frequency, InputError, Note
from macrorace.spec.notes import reworded
from macrorace.spec.wording import listing

# A short list of revisions can stand for very many values.
_MOST_CARRIED = 10_000_000


def read_vintage_tables(
    source: Source,
    series: str | None = None,
    options: ReadOptions = DEFAULTS,
    frequency: Frequency = Frequency.QUARTERLY,
) -> tuple[dict[str, pd.DataFrame], tuple[str, ...]]:
    """Every series of a source by our name for it, or just `series`, and the notes on reading.

    Each frame has a row for each period and a column for each vintage, oldest first. A column is
    labelled by the quarter, month or day of publication, as a `Period`. Months that even the
    newest vintage lacks are filled, and listed in `attrs["filled"]`.
    """
    tables = dated_tables(side_tables(source, options, holds_dated_numbers))
    found: dict[str, list[Publication]] = defaultdict(list)
    for table, block in tables.items():
        for vintage in publications(table, block, options):
            found[vintage.raw.name].append(vintage)
    if not found:
        raise InputError(f"{next(iter(tables)).source} holds no values.")
    found = _apart_by_sheet(found, series, options)
    chosen = _named({name: vintages[0] for name, vintages in found.items()}, series, options)
    frames = {}
    for name, theirs in chosen.items():
        vintages = _in_order(found[theirs])
        try:
            frames[name] = _frame(name, _completed(name, vintages, options), options, frequency)
        except UnusableError as error:
            if len(chosen) == 1 or name in DEFAULT_TARGETS or not error.harmless:
                raise
            text = f"The vintages of {name} are left out. {error}"
            vintages[0].sheet.table.notes.append(Note("left_out", name, text))
    if not frames:
        raise InputError(next(note for table in tables for note in reversed(table.notes)))
    return frames, _notes_once(tables)


def _apart_by_sheet(
    found: dict[str, list[Publication]], series: str | None, options: ReadOptions
) -> dict[str, list[Publication]]:
    """Sheets hold one series if the vintages of each follow the last's, as ALFRED splits them.

    Sheets that cover the same dates hold different series, which are named after them.
    """
    asked = {fold(name) for name in (series or "", *options.columns.values())}
    apart = {}
    for name, vintages in found.items():
        by_sheet: dict[Table, list[Publication]] = defaultdict(list)
        for vintage in vintages:
            by_sheet[vintage.sheet.table].append(vintage)
        sheets = list(by_sheet)
        is_picked = any(fold(table.title) in asked for table in sheets)
        if len(sheets) == 1 or (_follow_each_other(by_sheet.values()) and (name or not is_picked)):
            apart[name] = vintages
            if len(sheets) > 1 and not name:
                titles = listing(table.title for table in sheets)
                sheets[0].note(
                    f"the sheets {titles} are read as vintages of one series (--sheet).",
                    kind="sheets_joined",
                )
            continue
        are_ours = series is None and any(standard_name(table.title) for table in sheets)
        if not (is_picked or are_ours):
            raise several_sheets(sheets, "vintages of the same dates", options)
        for table, own in by_sheet.items():
            apart[table.title if table.title not in apart else f"{table.title}.{name}"] = own
    return apart


def _follow_each_other(sheets: Iterable[list[Publication]]) -> bool:
    spans = []
    for vintages in sheets:
        dates = [vintage.published for vintage in vintages]
        spans.append((min(dates), max(dates)))
    return all(earlier[1] < later[0] for earlier, later in pairwise(sorted(spans)))


def _notes_once(tables: Iterable[Table]) -> tuple[Note, ...]:
    """One note of each kind and subject, since most hold for every vintage with other figures."""
    latest: dict[tuple[str, str], Note] = {}
    titles: dict[tuple[str, str], list[str]] = defaultdict(list)
    for table in tables:
        for note in table.notes:
            fact = note.kind, note.subject
            latest[fact] = note
            if table.title not in titles[fact]:
                titles[fact].append(table.title)
    notes = []
    for fact, note in latest.items():
        others = titles[fact][:-1]
        if others:
            notes.append(reworded(note, f"{note} Likewise in {listing(others, 4)}."))
        else:
            notes.append(note)
    return tuple(notes)


def _named(
    firsts: dict[str, Publication], series: str | None, options: ReadOptions
) -> dict[str, str]:
    """Our name for each series that is wanted, and the source's."""

    def matching(selector: str, among: Collection[str]) -> list[str]:
        named = [name for name in among if fold(name) == fold(selector)]
        return named or [n for n in among if has_codes(firsts[n].sheet, firsts[n].raw, selector)]

    def standard(name: str) -> str | None:
        """Our name among the codes of a long table's series."""
        return next(filter(standard_name, firsts[name].raw.parts), None)

    names = matching(options.select, firsts) if options.select else []
    names = names or list(firsts)
    selectors = {standard_name(ours) or ours: theirs for ours, theirs in options.columns.items()}
    if series is None:
        mapped = {ours: matching(theirs, names) for ours, theirs in selectors.items()}
        chosen = {ours: hits[0] for ours, hits in mapped.items() if len(hits) == 1}
        for name in [name for name in names if name not in chosen.values()]:
            chosen.setdefault(
                (options.select and standard(name)) or standard_name(name) or name, name
            )
        return chosen
    ours = standard_name(series) or series
    hits = matching(selectors.get(ours, ours), names) or matching(ours, names)
    hits = hits or [name for name in names if len(names) == 1 and not standard(name)]
    if len(hits) != 1:
        source = firsts[names[0]].sheet.table.source
        held = f"{listing(hits)}, which all match" if hits else f"{listing(names)}, not"
        raise InputError(f"{source} holds {held} {ours}. Choose with --column {ours}=NAME.")
    return {ours: hits[0]}


def _in_order(vintages: list[Publication]) -> list[Publication]:
    source = vintages[0].sheet.table.source
    if len({(v.published.step, v.published.day > 0) for v in vintages}) > 1:
        raise InputError(f"{source}: date all vintages by quarter, all by month or all by day.")
    ordered = sorted(vintages, key=lambda vintage: vintage.published)
    for one, other in pairwise(ordered):
        if one.published == other.published:
            raise InputError(
                f"{source}: two columns are both vintages of {one.published}. Keep one."
            )
    return ordered


def _completed(name: str, vintages: list[Publication], options: ReadOptions) -> list[Publication]:
    """Whole vintages, from a table in which each holds only what was new or revised."""
    values = [vintage.sheet.numbers(vintage.raw) for vintage in vintages]
    held = [
        dict(zip(v.raw.dates.months[~np.isnan(x)].tolist(), x[~np.isnan(x)].tolist(), strict=True))
        for v, x in zip(vintages, values, strict=True)
    ]
    if not _lists_revisions(held):
        return vintages
    latest: dict[int, float] = {}
    idle = set()
    size = 0
    for number, numbers in enumerate(held):
        # The day on which a part of the download opens may bring nothing new, and is no vintage.
        if numbers and numbers.items() <= latest.items():
            idle.add(number)
        latest |= numbers
        size += len(latest)
    table, kind = vintages[0].sheet.table, stated(name, options)[1]
    if size > _MOST_CARRIED:
        raise InputError(
            f"{table.source}: the whole vintages of {name} would hold {size:,} values, and may "
            f"hold at most {_MOST_CARRIED:,}. Keep fewer periods or fewer vintages."
        )
    logged = (kind or transform_of(name, list(latest.values()), {})) == "log"
    if logged and sum(map(len, held)) == len(latest):
        raise InputError(
            f"{table.source} gives each period of {name} once, as a table of first releases does. "
            "Growth must be measured within one vintage, so download all observations."
        )
    table.note(
        "its vintages hold only new and revised values; the others are carried forward.",
        kind="carried_forward",
    )
    whole, entries = [], {}
    for number, (vintage, own) in enumerate(zip(vintages, values, strict=True)):
        if number in idle:
            continue
        raw = vintage.raw
        for place in np.flatnonzero(~np.isnan(own)).tolist():
            entries[raw.dates[place]] = int(raw.dates.rows[place]), raw.cells[place]
        dates = Stamps.of(list(entries), [row for row, _ in entries.values()])
        cells = [cell for _, cell in entries.values()]
        whole.append(replace(vintage, raw=replace(raw, dates=dates, cells=cells, numbers=None)))
    return whole


def _lists_revisions(held: list[dict[int, float]]) -> bool:
    """Whole vintages repeat what was not revised, and seldom leave out half of the history.

    A list that was downloaded in parts repeats everything too, but only where a part opens.
    """
    latest: dict[int, float] = {}
    partial = repeated = restated = 0
    openings = []
    for numbers in filter(None, held):
        same = len(numbers.items() & latest.items())
        repeated += same
        restated += len(numbers.keys() & latest.keys())
        if 2 * len(numbers) <= len(latest):
            partial += 1
        elif 2 * same > len(latest):
            openings.append(same)
        latest |= numbers
    if 2 * len(openings) <= partial:
        repeated -= sum(openings)
    return partial > 0 and 4 * partial >= len(held) - 1 and 20 * repeated <= restated


def _frame(
    name: str, vintages: list[Publication], options: ReadOptions, frequency: Frequency
) -> pd.DataFrame:
    span, table = months_to_read(options), vintages[0].sheet.table
    columns, faults = {}, []
    filled: tuple[pd.Period, ...] = ()
    projected = {}
    for vintage in vintages:
        raw, projections = without_projections(vintage.sheet, vintage.raw)
        if projections:
            projected[f"{name} of {vintage.published}"] = projections
        try:
            observed = observe(vintage.sheet, raw, name, span, frequency)
            values = to_periods(convert(observed, *stated(name, options)), frequency)
        except InputError as error:
            cause = error.cause if isinstance(error, UnusableError) else ""
            if cause == "no values":
                continue
            faults.append(f"{error} (Vintage {vintage.published}.)")
            # A few vintages with holes cost their own origins, and not the whole series.
            if cause == HOLE and 10 * len(faults) <= len(vintages):
                continue
            harmless = cause in (HOLE, "annual data", "quarterly data")
            raise UnusableError(faults[-1], cause, harmless) from None
        _check_timing(table, vintage.published, values.index[-1])
        columns[_label(vintage.published)] = values
        filled = filled_months(observed, values)
    note_projections(table, projected)
    if faults:
        table.note(
            f"left out for holes: {len(faults)} of the vintages of {name}. {faults[0]}",
            kind="holes",
            subject=name,
        )
    if not columns:
        raise UnusableError(f"{table.source} holds no values of {name}.", harmless=True)
    frame = to_frame(columns)
    if filled:
        frame.attrs["filled"] = filled
    return frame


def _label(published: Stamp) -> pd.Period:
    return pd.Period(str(published), freq="D") if published.day else published.period()


def _check_timing(table: Table, published: Stamp, end: pd.Period) -> None:
    """No vintage can hold a period that was not over when it came out."""
    last = Stamp.of(end)
    if published.step == YEAR > last.step:
        raise InputError(f"{table.source}: date the vintage {published} by quarter, month or day.")
    over = last.month + last.step
    if over > published.month + published.step:
        raise InputError(
            f"{table.source}: the vintage {published} runs to {end}, which was not over by then. "
            "Remove the projections from it, or correct its date."
        )
    if over == published.month + published.step:
        table.note(
            "a vintage holds the period of its own date; it is taken as data, not nowcast.",
            kind="own_period",
        )

"""What the user is told about the months, the open quarters and the nowcast."""

from collections.abc import Sequence

import pandas as pd

from macrorace.backtest.inputs.entries import Entry
from macrorace.backtest.inputs.origins import spans
from macrorace.backtest.nowcasting.nowcaster import NowcastTeam
from macrorace.backtest.nowcasting.releases import dated_series, unpublished
from macrorace.backtest.nowcasting.stated import FEWEST_ERRORS
from macrorace.backtest.pipeline.archive import Archive
from macrorace.backtest.pipeline.information import Information
from macrorace.backtest.pipeline.origin import Origin
from macrorace.spec import InputError, Note
from macrorace.spec.wording import listing


def unused_months(archive: Archive, entries: Sequence[Entry], *, named: bool = True) -> list[Note]:
    """Says so where monthly data were given, and a model does not see them."""
    monthly = archive.calendar.monthly if archive.calendar else None
    if monthly is None:
        return []
    if archive.nowcaster is not None:
        entries = [*entries, *archive.nowcaster.team.entries]
    blind = [entry.name for entry in entries if not entry.model.takes("estimate", "monthly")]
    if not blind or (archive.nowcaster is not None and len(blind) < len(entries)):
        return []
    whom = f" by {listing(blind)}" if named else ""
    text = (
        f"The monthly data of {monthly.name} are not used{whom}. "
        "--nowcast bridge starts every model from them."
    )
    return [Note("nowcast", "", text)]


def seen_notes(archive: Archive, origin: Origin, information: Information) -> list[Note]:
    """For one origin: how far the months reach, and which quarters are not yet out."""
    calendar = archive.calendar
    if calendar is None:
        return []
    notes = []
    months = information.monthly
    if calendar.monthly is not None and months is not None:
        reach = f"run to {months.index[-1]}" if len(months) else "hold nothing yet"
        text = f"The monthly data, {calendar.monthly.name}, {reach}"
        if origin.day is not None:
            text += f", as seen at the end of {origin.day.asfreq('M')}."
        else:
            text += ". --month 1, 2 or 3 cuts them to what was out by then."
        notes.append(Note("nowcast", "", text))
    if calendar.lags and origin.month is None:
        text = "--lag has no effect without --month, since all that the data hold is used."
        notes.append(Note("nowcast", "", text))
    late = unpublished(information)
    if late:
        text = f"{origin.period} was not yet out for {listing(late)}, so it is estimated too."
        notes.append(Note("nowcast", ", ".join(late), text))
    return [*notes, *calendar.notes(origin, archive.windows), *_undated(archive, origin)]


def start_notes(archive: Archive, information: Information) -> list[Note]:
    """For one origin: what the models start from. A file with nothing for it is refused."""
    if archive.nowcaster is None:
        return []
    team = archive.nowcaster.team
    if information.origin is None:
        raise InputError("A nowcast needs dated data. Give --data.")
    nowcast = archive.nowcaster.at(archive, information)
    periods = information.open_periods
    if nowcast is None:
        raise InputError(f"{team.name} holds no nowcast for {listing(periods)}.")
    if nowcast.failure:
        return []
    names = list(nowcast.values.columns)
    text = (
        f"The forecast starts from the nowcast of {listing(nowcast.values.index)} by {team.name}, "
        f"for {listing(names)}. Its uncertainty is in the bands."
    )
    if len(nowcast.values) > 1 + information.pending:
        text += f" The data do not yet hold all of {periods[0]}, so that is estimated too."
    published = information.edge.dropna(axis="columns", how="all").columns
    if len(published) and not information.pending:
        text += f" The values after {information.origin} that are out stand: {listing(published)}."
    notes = [Note("nowcast", ", ".join(names), text)]
    notes += _reading_notes(team)
    for member, reason in archive.nowcaster.reasons(information).items():
        notes.append(Note("nowcast", "", f"The nowcast lacks a part by {member}. {reason}"))
    unproven = [name for name in names if name not in nowcast.errors]
    if unproven:
        notes.append(_unproven(unproven, ""))
    return notes


def race_notes(archive: Archive, origins: Sequence[Origin], entries: Sequence[Entry]) -> list[Note]:
    """For a race, whose nowcasts are made already."""
    if not origins:
        return []
    notes = unused_months(archive, entries)
    if archive.calendar is not None and origins[0].month is not None:
        text = (
            f"Each forecast is made at the end of month {origins[0].month} of the quarter after "
            "its origin, and horizons count from the origin. --month 1,2,3 compares the months, "
            "and shows what a nowcast adds to each model."
        )
        notes.append(Note("month", "", text))
        notes += archive.calendar.notes(origins[0], archive.windows)
        notes += [*_undated(archive, origins[0]), *_pending(archive, origins)]
    if archive.nowcaster is not None:
        notes += _nowcast_notes(archive, origins)
    return notes


def _undated(archive: Archive, origin: Origin) -> list[Note]:
    vintages = archive.windows.vintages
    if vintages is None or origin.month is None:
        return []
    names = [name for name in vintages.series if name not in dated_series(vintages)]
    if not names:
        return []
    text = (
        f"The vintages of {listing(names)} are dated by quarter, so each is taken to be out one "
        "month after the quarter that it ends in. --lag NAME=K sets another delay."
    )
    return [Note("lags", ", ".join(names), text)]


def _pending(archive: Archive, origins: Sequence[Origin]) -> list[Note]:
    late: dict[str, None] = {}
    periods = []
    for origin in origins:
        names = unpublished(archive.information(origin))
        late.update(dict.fromkeys(names))
        if names:
            periods.append(origin.period)
    if not periods:
        return []
    text = (
        f"In {spans(periods)} the origin's own quarter was not yet out for {listing(late)}, so "
        "it is estimated too. Growth is counted from that estimate."
    )
    return [Note("nowcast", ", ".join(late), text)]


def _nowcast_notes(archive: Archive, origins: Sequence[Origin]) -> list[Note]:
    assert archive.nowcaster is not None
    team = archive.nowcaster.team
    series: dict[str, None] = {}
    unproven: dict[str, None] = {}
    absent = []
    partial: dict[str, list[pd.Period]] = {}
    examples = {}
    for origin in origins:
        information = archive.information(origin)
        nowcast = archive.nowcaster.at(archive, information)
        if nowcast is None:
            absent.append(origin.period)
        elif not nowcast.failure:
            series.update(dict.fromkeys(nowcast.values.columns))
            unproven.update(
                dict.fromkeys(nowcast.values.columns.difference(nowcast.errors.columns))
            )
            for member, reason in archive.nowcaster.reasons(information).items():
                partial.setdefault(member, []).append(origin.period)
                examples[member] = reason
    if len(absent) == len(origins):
        raise InputError(
            f"{team.name} holds no nowcast for the quarter after any origin, "
            f"{origins[0].period} to {origins[-1].period}."
        )
    notes = []
    if series:
        text = (
            f"Every model, the yardstick too, starts from the nowcast by {team.name}, for "
            f"{listing(series)}. Its uncertainty is in the bands."
        )
        notes.append(Note("nowcast", ", ".join(series), text))
    notes += _reading_notes(team)
    if absent:
        text = f"{team.name} has no nowcast from {spans(absent)}, so the models start without one."
        notes.append(Note("nowcast", "", text))
    for member, periods in partial.items():
        text = f"From {spans(periods)} the nowcast lacks a part by {member}. {examples[member]}"
        notes.append(Note("nowcast", "", text))
    if unproven:
        notes.append(_unproven(list(unproven), " at some origins"))
    return notes


def _reading_notes(team: NowcastTeam) -> list[Note]:
    notes = []
    for file in team.files:
        notes += [Note("nowcast", "", text) for text in file.notes]
    return notes


def _unproven(names: Sequence[str], when: str) -> Note:
    text = (
        f"The nowcast of {listing(names)} has no draws and fewer than {FEWEST_ERRORS} past "
        f"errors{when}, so it is taken to be as uncertain as each model's own first period."
    )
    return Note("nowcast", ", ".join(names), text)

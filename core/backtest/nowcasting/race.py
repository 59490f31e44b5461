"""What a race with months or a nowcast adds to its plan and to its record."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from macrorace.backtest.digests import frame_digest, plain, value_digest
from macrorace.backtest.manifest import NowcastRecord
from macrorace.backtest.pipeline.origin import Origin
from macrorace.files import legible
from macrorace.spec import InputError, Note

if TYPE_CHECKING:
    from macrorace.backtest.plan import Plan

# The months that an indicator must have before a default origin.
_HISTORY = 48


def origins_with_months(
    plan: "Plan", wanted: Sequence[pd.Period]
) -> tuple[list[pd.Period], list[Note]]:
    """Those of the default origins that the monthly data reach, and a note if that is not all."""
    calendar = plan.data.calendar
    entries = [*plan.lineup.entries, *(plan.nowcaster.team.entries if plan.nowcaster else ())]
    used = any(entry.model.takes("estimate", "monthly") for entry in entries)
    if calendar is None or calendar.monthly is None or plan.settings.origins or not used:
        return list(wanted), []
    monthly = calendar.monthly
    spans = []
    if monthly.dates:
        spans.append((monthly.dates[0].asfreq("M"), monthly.dates[-1].asfreq("M") + 2))
    if len(monthly.revised):
        spans.append((monthly.revised.index[0] + _HISTORY, monthly.revised.index[-1] + 3))
    kept = []
    for origin in wanted:
        # All months keep the same origins, so that a study can compare them.
        first = (origin + 1).asfreq("M", "start")
        if any(start <= first and first + 2 <= end for start, end in spans):
            kept.append(origin)
    if not kept:
        raise InputError(
            f"The monthly data of {monthly.name} reach none of the origins from {wanted[0]} to "
            f"{wanted[-1]}. Choose others with --origins."
        )
    if len(kept) == len(wanted):
        return kept, []
    text = f"The origins are those that the monthly data reach, {kept[0]} to {kept[-1]}."
    return kept, [Note("nowcast", "", text)]


def nowcast_record(plan: "Plan") -> NowcastRecord:
    calendar = plan.data.calendar
    team = plan.nowcaster.team if plan.nowcaster else None
    if calendar is None and team is None:
        return NowcastRecord()
    inputs = {}
    for period in plan.origins:
        months = plan.archive.information(Origin(period, month=plan.month)).monthly
        parts = [file.digest(period, plan.month) for file in (team.files if team else ())]
        if months is not None:
            parts.append(frame_digest(months))
        inputs[str(period)] = value_digest(parts)
    options = {entry.name: plain(entry.options) for entry in (team.entries if team else ())}
    return NowcastRecord(
        monthly=legible(calendar.monthly.name) if calendar and calendar.monthly else None,
        month=plan.month,
        lags=dict(calendar.lags) if calendar else {},
        source=legible(team.name) if team else None,
        options=options,
        pending=plan.pending,
        inputs=inputs,
    )

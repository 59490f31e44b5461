"""From `--nowcast` to the team that makes it."""

from collections.abc import Mapping, Sequence
from typing import Any

from macrorace.backtest.inputs.entries import Entry
from macrorace.backtest.nowcasting.members import NowcastMembers
from macrorace.backtest.nowcasting.nowcaster import NowcastTeam
from macrorace.backtest.nowcasting.releases import ReleaseCalendar
from macrorace.backtest.nowcasting.stated import StatedNowcasts
from macrorace.backtest.settings import RaceSettings
from macrorace.backtest.window import WindowMaker
from macrorace.data.vocabulary import default_targets
from macrorace.registry.discovery import Registry
from macrorace.spec import InputError
from macrorace.spec.wording import spelling

# These follow from employment and the unemployment rate.
_LABOUR_FORCE = ("LFN", "UNN")


def nowcast_team(
    members: NowcastMembers,
    options: Mapping[str, Mapping[str, Any]],
    registry: Registry,
    settings: RaceSettings,
    windows: WindowMaker,
    calendar: ReleaseCalendar | None,
    served: Sequence[Entry],
) -> NowcastTeam:
    """`options` are by member, and `served` are the models that will start from the nowcast."""
    frame = windows.frame
    monthly = calendar.monthly if calendar else None
    entries = []
    for name, model in members.models.items():
        reason = model.lacks(frame) or model.lacks_months(monthly is not None)
        if reason:
            raise InputError(f"{name} cannot make the nowcast. {reason}")
        source = registry.sources[model.name]
        entries.append(
            Entry(
                name=name,
                model=model,
                source=source,
                fingerprint=source.fingerprint(),
                options=model.options(options[name]),
                targets=(),
            )
        )
    # The same whatever the race scores, so that a model's forecast does not hang on that.
    wanted = list(default_targets(list(frame.columns)))
    for name in monthly.series if monthly else ():
        if name not in _LABOUR_FORCE or not {"LNN", "URX"} <= set(wanted):
            wanted.append(name)
    wanted += [spelling(name, frame.columns) for name in settings.targets]
    for entry in served:
        if not entry.model.takes("forecast", "conditions"):
            wanted += [*entry.targets, *entry.model.description.needs]
    return NowcastTeam(
        entries=entries,
        files=[StatedNowcasts(table, settings, windows) for table in members.tables],
        series=tuple(name for name in frame.columns if name in wanted),
        combination=members.combination,
    )

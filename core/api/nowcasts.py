"""Giving the models of one forecast their nowcast."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from macrorace.api.arguments import ModelArguments
from macrorace.api.sample import ModelSample
from macrorace.backtest.nowcasting.members import NowcastMembers
from macrorace.backtest.nowcasting.nowcaster import Nowcaster
from macrorace.backtest.nowcasting.team import nowcast_team
from macrorace.backtest.settings import Execution, RaceSettings, listed, read_options
from macrorace.registry.discovery import Registry
from macrorace.spec import InputError


def with_nowcaster(
    samples: Sequence[ModelSample],
    members: NowcastMembers,
    registry: Registry,
    arguments: Mapping[str, ModelArguments],
    given: Mapping[str, Any],
    execution: Execution | None,
) -> list[ModelSample]:
    """The samples, of which those on the same data share one nowcaster."""
    options = {name: arguments[name].get("options") or {} for name in members.models}
    targets = tuple(map(str, listed(given.get("targets"))))
    settings = RaceSettings(targets=targets, read=read_options(given))
    nowcasters = {}
    served = []
    for sample in samples:
        if sample.origin is None:
            raise InputError("A nowcast needs dated data. Give --data.")
        data = sample.dataset.name
        if data not in nowcasters:
            entries = [each.entry for each in samples if each.dataset.name == data]
            windows = sample.archive.windows
            calendar = sample.archive.calendar
            team = nowcast_team(members, options, registry, settings, windows, calendar, entries)
            nowcasters[data] = Nowcaster(team, sample.seed, execution)
        served.append(served_by(sample, nowcasters[data]))
    return served


def served_by(sample: ModelSample, nowcaster: Nowcaster | None) -> ModelSample:
    return replace(sample, archive=replace(sample.archive, nowcaster=nowcaster))

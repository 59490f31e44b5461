"""Who makes the nowcast, once for each origin: a model, a file, or several combined."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from macrorace.backtest.digests import content_digest, task_digest, value_digest
from macrorace.backtest.inputs.entries import Entry
from macrorace.backtest.nowcasting.releases import USUAL_MONTH
from macrorace.backtest.nowcasting.stated import StatedNowcasts
from macrorace.backtest.pipeline.information import Information
from macrorace.backtest.pipeline.nowcast import Nowcast
from macrorace.backtest.pipeline.origin import Origin
from macrorace.backtest.pipeline.request import Request, Task
from macrorace.backtest.pipeline.result import Failure, TaskResult
from macrorace.backtest.pipeline.task import run_task
from macrorace.backtest.settings import Execution
from macrorace.registry.loading.digests import core_fingerprint, library_versions
from macrorace.registry.loading.sources import Installed
from macrorace.scoring.density import LEVELS
from macrorace.scoring.measure import Measure
from macrorace.spec import InputError, Scale
from macrorace.spec.wording import listing
from macrorace.toolkit.arrays import Array

if TYPE_CHECKING:
    from macrorace.backtest.pipeline.archive import Archive
    from macrorace.backtest.store import Store

_DRAWS = 500
# The earlier origins from whose errors `combo_weighted` learns.
_RECORD = 12
_FEWEST_ERRORS = 4


@dataclass(frozen=True, eq=False, kw_only=True)
class NowcastTeam:
    """What `--nowcast` named.

    Attributes:
        series: Those that the models are asked for. A file gives all that it has.
        combination: How several are pooled.
    """

    entries: Sequence[Entry]
    files: Sequence[StatedNowcasts]
    series: tuple[str, ...]
    combination: str = "combo_mean"

    @property
    def name(self) -> str:
        names = [member.name for member in self.entries] + [member.name for member in self.files]
        if len(names) == 1:
            return names[0]
        how = {"combo_median": "median", "combo_weighted": "weighted mean"}
        return f"the {how.get(self.combination, 'mean')} of {listing(names)}"


class Nowcaster:
    """Keeps each nowcast under a digest of its information, so no model pays for it again."""

    def __init__(self, team: NowcastTeam, seed: int, execution: Execution | None = None) -> None:
        """Without an `execution`, every member runs in this process."""
        self.team = team
        self._seed = seed
        self._execution = execution
        self._results: dict[str, TaskResult] = {}
        self._nowcasts: dict[str, Nowcast | None] = {}
        self._digests: WeakKeyDictionary[Information, str] = WeakKeyDictionary()
        code = (core_fingerprint(), library_versions())
        self._members = {}
        for entry in team.entries:
            self._members[entry.name] = value_digest(entry.options, entry.fingerprint, code)

    def at(self, archive: "Archive", information: Information) -> Nowcast | None:
        """None where only files are named, and they have nothing for this origin."""
        digest = self._digest(information)
        if digest not in self._nowcasts:
            self._compute([information, *self._earlier(archive, information)], None)
            self._nowcasts[digest] = self._pooled(archive, information)
        return self._nowcasts[digest]

    def prepare(
        self, archive: "Archive", origins: Iterable[Origin], store: "Store | None"
    ) -> set[str]:
        """Fit the members at all these origins at once. Returns the keys of their results."""
        wanted = []
        for origin in origins:
            information = archive.information(origin)
            wanted += [information, *self._earlier(archive, information)]
        return self._compute(wanted, store)

    def reasons(self, information: Information) -> dict[str, str]:
        """Why a member has no nowcast at this origin, or lacks some series."""
        reasons = {}
        for entry in self.team.entries:
            reason = self._results[self._task(entry, information).key].why_missing()
            if reason:
                reasons[entry.name] = reason
        return reasons

    def _digest(self, information: Information) -> str:
        if information not in self._digests:
            self._digests[information] = content_digest(information)
        return self._digests[information]

    def _task(self, entry: Entry, information: Information) -> Task:
        last = information.published.tail(1).dropna(axis="columns")
        targets = []
        for name in self.team.series:
            if name in last and entry.model.can_forecast(name):
                targets.append(name)
        scale = Scale(information.rules.transforms)
        task = Task(
            key="",
            source=entry.source,
            model=entry.model.name,
            fingerprint=entry.fingerprint,
            information=information,
            request=Request(targets=tuple(targets), options=entry.options, seed=self._seed),
            horizon=len(information.open_periods),
            draws=_DRAWS,
            measures=(Measure(scale, frequency=information.frequency, usual="qoq"),),
        )
        member = f"nowcast {entry.name} {self._members[entry.name]}"
        return replace(task, key=task_digest(task, self._digest(information), member))

    def _compute(self, wanted: Sequence[Information], store: "Store | None") -> set[str]:
        from threadpoolctl import threadpool_limits

        from macrorace.backtest.progress import with_progress
        from macrorace.backtest.workers import run_tasks

        tasks = {}
        for information in dict.fromkeys(wanted):
            for entry in self.team.entries:
                task = self._task(entry, information)
                tasks[task.key] = (entry, task)
        here = []
        sent = []
        for key, (entry, task) in tasks.items():
            known = self._results.get(key) or (store.get(key) if store else None)
            if known is not None:
                self._results[key] = known
            elif not task.request.targets:
                self._results[key] = TaskResult(failure=Failure("It forecasts none of the series."))
            elif self._execution is None or _is_quick(entry):
                here.append((entry, task))
            else:
                sent.append(task)

        def keep(key: str, result: TaskResult) -> None:
            if result.failure and result.failure.refused:
                raise InputError(f"{tasks[key][0].name}: {result.failure.reason}")
            self._results[key] = result
            if store and result.lasting:
                store.put(key, result)

        if here:
            with threadpool_limits(1):
                for entry, task in here:
                    keep(task.key, run_task(entry.model, task))
        if sent and self._execution is not None:
            arriving = run_tasks(iter(sent), self._execution)
            steps = with_progress(arriving, len(sent)) if self._execution.progress else arriving
            try:
                for key, result in steps:
                    keep(key, result)
            finally:
                arriving.close()
        return set(tasks)

    def _own(self, information: Information) -> list[Nowcast | None]:
        """Each member's nowcast, the models' first."""
        nowcasts = []
        for entry in self.team.entries:
            result = self._results[self._task(entry, information).key]
            nowcasts.append(_from_result(result, information))
        for file in self.team.files:
            nowcasts.append(file.at(information))
        return nowcasts

    def _pooled(self, archive: "Archive", information: Information) -> Nowcast | None:
        own = self._own(information)
        present = [nowcast for nowcast in own if nowcast is not None]
        if not present:
            reasons = [f"{name}: {why}" for name, why in self.reasons(information).items()]
            return Nowcast(values=pd.DataFrame(), failure=" ".join(reasons)) if reasons else None
        if len(present) == 1:
            return present[0]
        weights = None
        if self.team.combination == "combo_weighted":
            weights = self._weights(archive, information)
        return _combined(own, information, self.team.combination, weights)

    def _earlier(self, archive: "Archive", information: Information) -> list[Information]:
        """The origins before this one, in the same month, if the weights need them."""
        if self.team.combination != "combo_weighted" or information.origin is None:
            return []
        month = None
        if archive.calendar is not None:
            month = information.month or USUAL_MONTH
        vintages = archive.windows.vintages
        earlier = []
        for period in information.published.index[-_RECORD - 1 : -1]:
            if vintages is None or period in vintages.origins:
                earlier.append(archive.information(Origin(period, month=month)))
        return earlier

    def _weights(self, archive: "Archive", information: Information) -> Mapping[str, Array]:
        """By series, 1 / MSE of each member's past nowcasts, against what is published now."""
        scale = Scale(information.rules.transforms)
        outcomes = scale.encode(information.published).diff()
        errors: dict[str, list[Array]] = {}
        for earlier in self._earlier(archive, information):
            changes = []
            for nowcast in self._own(earlier):
                levels = earlier.published.tail(1)
                if nowcast is not None:
                    levels = pd.concat([levels, nowcast.values])
                last = earlier.open_periods[-1:]
                changes.append(scale.encode(levels).diff().reindex(last) - outcomes.reindex(last))
            for name, column in pd.concat(changes).items():
                errors.setdefault(str(name), []).append(column.to_numpy(float))
        weights = {}
        for name, rows in errors.items():
            table = np.array(rows)
            counts = np.isfinite(table).sum(axis=0)
            squares = np.nansum(table**2, axis=0) / np.maximum(counts, 1)
            proven = counts >= _FEWEST_ERRORS
            if proven.any():
                # A member with no record counts as average.
                squares[~proven] = squares[proven].mean()
                weights[name] = 1 / np.maximum(squares, 1e-12)
        return weights


def _is_quick(entry: Entry) -> bool:
    """A built-in regression takes less time than a sandbox does to start."""
    about = entry.model.description
    ours = isinstance(entry.source, Installed) and entry.name in ("bridge", "umidas")
    return ours and about.kind == "nowcaster"


def _from_result(result: TaskResult, information: Information) -> Nowcast | None:
    values = {}
    errors = {}
    for row, name in enumerate(result.variables):
        if np.isfinite(result.levels[row]).all():
            values[name] = result.levels[row]
            if np.isfinite(result.spread[0, row]).all():
                errors[name] = result.spread[0, row].astype(float).ravel()
    if not values:
        return None
    return Nowcast(
        values=pd.DataFrame(values, information.open_periods), errors=pd.DataFrame(errors)
    )


def _combined(
    own: Sequence[Nowcast | None],
    information: Information,
    combination: str,
    weights: Mapping[str, Array] | None,
) -> Nowcast:
    """Each series from the members that have all of it, pooled on the scored scale."""
    periods = information.open_periods
    scale = Scale(information.rules.transforms)
    names: dict[Any, None] = {}
    for nowcast in own:
        names.update(dict.fromkeys(() if nowcast is None else nowcast.values.columns))
    values = {}
    errors = {}
    for name in names:
        levels = np.full((len(own), len(periods)), np.nan)
        spreads = np.full((len(own), len(periods) * len(LEVELS)), np.nan)
        for member, nowcast in enumerate(own):
            if nowcast is not None and name in nowcast.values:
                levels[member] = scale.encode(nowcast.values[[name]].reindex(periods))[name]
                if name in nowcast.errors:
                    spreads[member] = nowcast.errors[name]
        shares = (weights or {}).get(name, np.ones(len(own)))
        pooled = _pool(levels, shares, combination)
        if pooled is None:
            continue
        values[name] = scale.decode_array(pooled[:, None], [name])[:, 0]
        spread = _pool(spreads, shares, combination)
        if spread is not None:
            errors[name] = spread
    return Nowcast(values=pd.DataFrame(values, periods), errors=pd.DataFrame(errors))


def _pool(rows: Array, weights: Array, combination: str) -> Array | None:
    whole = np.isfinite(rows).all(axis=1)
    if not whole.any():
        return None
    if combination == "combo_median":
        return np.asarray(np.median(rows[whole], axis=0))
    return np.asarray(np.average(rows[whole], axis=0, weights=weights[whole]))

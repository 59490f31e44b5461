"""Runs the races of a study on one pool of workers.

A race is opened when the workers need its tasks, and written and let go when its last fit
arrives. So memory holds the fits of two or three races, however many the study has.
"""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from pathlib import Path

from macrorace.backtest.attempts import Attempt, is_last
from macrorace.backtest.describe import describe
from macrorace.backtest.locking import locked
from macrorace.backtest.pipeline.request import Task
from macrorace.backtest.pipeline.result import TaskResult
from macrorace.backtest.progress import with_progress
from macrorace.backtest.record import Run
from macrorace.backtest.run import RaceRun
from macrorace.backtest.store import Store
from macrorace.backtest.study.design import Design, StudyPart
from macrorace.backtest.workers import Results, run_tasks
from macrorace.spec import InputError

log = logging.getLogger("macrorace")

# Takes each race as it finishes, while its folder is still locked.
Receiver = Callable[[StudyPart, Run], None]
# A task, or None where the next must wait for those that are under way.
_Feed = Iterator[Task | None]


@dataclass(eq=False)
class _OpenRace:
    """A race whose fits are coming in. `held` has the lock on its folder."""

    part: StudyPart
    race: RaceRun
    missing: int
    held: ExitStack = field(default_factory=ExitStack)


class _Tasks:
    """A feed as workers take it: it runs dry at each wait, and flows again after an arrival."""

    def __init__(self, feed: _Feed) -> None:
        self._feed = feed

    def __iter__(self) -> "_Tasks":
        return self

    def __next__(self) -> Task:
        task = next(self._feed)
        if task is None:
            raise StopIteration
        return task


class StudyRun:
    """A study under way."""

    def __init__(self, design: Design, folder: Path | None, receive: Receiver) -> None:
        self._design = design
        self._folder = folder
        self._receive = receive
        self._open: list[_OpenRace] = []
        self._sent: dict[str, tuple[_OpenRace, str]] = {}
        self._trials: dict[str, str] = {}
        self._reused = 0
        self._computed = 0

    def run(self) -> None:
        total = 0
        for part in self._design.parts:
            total += len(part.plan.lineup.entries) * (len(part.plan.origins) + 1)
        try:
            with closing(self._steps()) as steps:
                shown = with_progress(steps, total) if self._design.execution.progress else steps
                for _ in shown:
                    pass
        finally:
            for each in self._open:
                each.held.close()
        if self._reused:
            log.info("Reused %d stored fits, and computed %d.", self._reused, self._computed)

    def _steps(self) -> Results:
        """One step for each fit, whether it was computed or stored."""
        shown = 0
        with closing(run_tasks(_Tasks(self._feed()), self._design.execution)) as arriving:
            for key, result in arriving:
                self._arrive(key, result)
                while shown < self._reused + self._computed:
                    shown += 1
                    yield key, result

    def _feed(self) -> _Feed:
        for place, part in enumerate(self._design.parts):
            opened = self._start(part)
            pending = dict(opened.race.pending)
            if not pending:
                self._finish(opened)
            if place == 0:
                yield from self._try_options(opened, pending)
            yield from self._send(opened, pending)

    def _try_options(self, opened: _OpenRace, pending: dict[str, Attempt]) -> _Feed:
        """Only a plugin can judge some option values, so those are tried before any other work."""
        plan = opened.part.plan
        trial = {}
        for key, attempt in list(pending.items()):
            if attempt.entry.name in plan.settings.options and is_last(plan, attempt):
                trial[key] = pending.pop(key)
                self._trials[key] = attempt.entry.name
        yield from self._send(opened, trial)
        yield from self._wait()
        self._trials.clear()

    def _wait(self) -> _Feed:
        while self._sent:
            yield None

    def _send(self, opened: _OpenRace, attempts: Mapping[str, Attempt]) -> _Feed:
        for task in opened.race.tasks(attempts):
            # Two races may need the same fit, and each stores its own.
            key = f"{opened.part.folder}/{task.key}"
            self._sent[key] = (opened, task.key)
            yield replace(task, key=key)

    def _start(self, part: StudyPart) -> _OpenRace:
        manifest = describe(part.plan)
        with ExitStack() as held:
            store = None
            if self._folder is not None:
                folder = self._folder / part.folder
                held.enter_context(locked(folder))
                store = Store(folder, manifest, overwrite=self._design.execution.overwrite)
            race = RaceRun(part.plan, manifest, store)
            opened = _OpenRace(part, race, len(race.pending), held.pop_all())
        self._reused += race.reused
        self._open.append(opened)
        return opened

    def _arrive(self, sent_as: str, result: TaskResult) -> None:
        opened, key = self._sent.pop(sent_as)
        if key in self._trials and result.failure and result.failure.refused:
            raise InputError(f"{self._trials[key]}: {result.failure.reason}")
        opened.race.add(key, result)
        self._computed += 1
        opened.missing -= 1
        if not opened.missing:
            self._finish(opened)

    def _finish(self, opened: _OpenRace) -> None:
        self._receive(opened.part, opened.race.finish())
        opened.held.close()
        self._open.remove(opened)

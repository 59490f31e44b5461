"""Runs the races of a study on one pool of workers.

A race is opened when the workers need its tasks, and written and let go when its last fit
arrives. So memory holds the fits of two or three races, however many the study has.

Two kinds of fit are made ahead of their races: one to try each option that the user gave, and
those of models that see all economies. These go origin by origin, so that each origin's windows
are made once, and a worker's one fit to them serves every economy.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from pathlib import Path

from macrorace.backtest.attempts import Attempt, all_attempts, is_last, takes_panel
from macrorace.backtest.describe import describe
from macrorace.backtest.locking import locked
from macrorace.backtest.pipeline.origin import Origin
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

# Enough to keep the workers busy while a race's report is written.
_TASKS_IN_VIEW = 256

# Takes each race as it finishes, while its folder is still locked.
Receiver = Callable[[StudyPart, Run], None]
# A task, or None where the next must wait for those that are under way.
_Feed = Iterator[Task | None]


class _Contest:
    """One race of the study, from before it is opened until it is written.

    Attributes:
        early: By key, the fits made ahead of the race. None stands for one that is in the store.
        held: The lock on its folder, while it is open.
    """

    def __init__(self, part: StudyPart, folder: Path | None, overwrite: bool) -> None:
        self.part = part
        self.manifest = describe(part.plan)
        self.store = None
        if folder is not None:
            self.store = Store(folder / part.folder, self.manifest, overwrite=overwrite)
        self.early: dict[str, TaskResult | None] = {}
        self.held = ExitStack()

    def race(self, attempts: list[Attempt] | None = None) -> RaceRun:
        # A copy, so that what the plan caches on the way is let go with the race.
        return RaceRun(replace(self.part.plan), self.manifest, self.store, attempts)


@dataclass(eq=False)
class _FitsUnderWay:
    """Fits of one race that are under way: all that it needs, or a few that are made early."""

    contest: _Contest
    race: RaceRun
    is_early: bool
    is_trial: bool = False
    missing: set[str] = field(default_factory=set)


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
        self._execution = design.execution
        self._contests = [_Contest(p, folder, design.execution.overwrite) for p in design.parts]
        self._receive = receive
        self._sent: dict[str, tuple[_FitsUnderWay, str]] = {}
        self._reused = 0
        self._computed = 0

    def run(self) -> None:
        total = 0
        for contest in self._contests:
            plan = contest.part.plan
            total += len(plan.lineup.entries) * (len(plan.origins) + 1)
        try:
            with closing(self._steps()) as steps:
                for _ in with_progress(steps, total) if self._execution.progress else steps:
                    pass
        finally:
            for contest in self._contests:
                contest.held.close()
        if self._reused:
            log.info("Reused %d stored fits, and computed %d.", self._reused, self._computed)

    def _steps(self) -> Results:
        """One step for each fit, whether it was computed or stored."""
        shown = 0
        tasks = _Tasks(self._feed())
        with closing(run_tasks(tasks, self._execution, _TASKS_IN_VIEW)) as arriving:
            for key, result in arriving:
                self._arrive(key, result)
                while shown < self._reused + self._computed:
                    shown += 1
                    yield key, result

    def _feed(self) -> _Feed:
        yield from self._option_trials()
        yield from self._wait()
        yield from self._panel_fits()
        yield from self._wait()
        for contest in self._contests:
            yield from self._whole_race(contest)

    def _wait(self) -> _Feed:
        while self._sent:
            yield None

    def _option_trials(self) -> _Feed:
        """Only a plugin can judge some option values, so those are tried before any other work."""
        contest = self._contests[0]
        plan = contest.part.plan
        entries = [entry for entry in plan.lineup.entries if entry.has_own_options]
        attempts = [attempt for attempt in all_attempts(plan, entries) if is_last(plan, attempt)]
        yield from self._send(
            _FitsUnderWay(contest, contest.race(attempts), is_early=True, is_trial=True)
        )

    def _panel_fits(self) -> _Feed:
        by_origin: dict[Origin, dict[_Contest, list[Attempt]]] = {}
        for contest in self._contests:
            plan = contest.part.plan
            entries = [entry for entry in plan.lineup.entries if plan.panel and takes_panel(entry)]
            for attempt in all_attempts(plan, entries):
                by_origin.setdefault(attempt.origin, {}).setdefault(contest, []).append(attempt)
        for origin in sorted(by_origin):
            for contest, attempts in by_origin[origin].items():
                yield from self._send(_FitsUnderWay(contest, contest.race(attempts), is_early=True))

    def _whole_race(self, contest: _Contest) -> _Feed:
        if contest.store:
            contest.held.enter_context(locked(contest.store.folder))
        race = contest.race()
        self._reused += race.reused - sum(result is None for result in contest.early.values())
        for key, result in contest.early.items():
            if result is not None and key in race.pending:
                race.add(key, result)
        batch = _FitsUnderWay(contest, race, is_early=False)
        if self._needed(batch):
            yield from self._send(batch)
        else:
            self._finish(batch)

    def _needed(self, batch: _FitsUnderWay) -> dict[str, Attempt]:
        early = batch.contest.early
        return {key: each for key, each in batch.race.pending.items() if early.get(key) is None}

    def _send(self, batch: _FitsUnderWay) -> _Feed:
        needed = self._needed(batch)
        batch.missing.update(needed)
        for task in batch.race.tasks(needed):
            # Two races may need the same fit, and each stores its own.
            key = f"{batch.contest.part.folder}/{task.key}"
            self._sent[key] = (batch, task.key)
            yield replace(task, key=key)

    def _arrive(self, sent_as: str, result: TaskResult) -> None:
        batch, key = self._sent.pop(sent_as)
        contest = batch.contest
        if batch.is_trial and result.failure and result.failure.refused:
            raise InputError(f"{batch.race.pending[key].entry.name}: {result.failure.reason}")
        if batch.is_early and contest.store:
            contest.store.folder.mkdir(exist_ok=True)
        batch.race.add(key, result)
        batch.missing.remove(key)
        self._computed += 1
        if batch.is_early:
            contest.early[key] = None if contest.store and result.lasting else result
        elif not batch.missing:
            self._finish(batch)

    def _finish(self, batch: _FitsUnderWay) -> None:
        contest = batch.contest
        self._receive(contest.part, batch.race.finish())
        contest.held.close()
        contest.early.clear()

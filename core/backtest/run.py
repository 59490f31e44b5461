"""Runs a plan: reuses what is stored, computes the rest, and stores it as it arrives."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from weakref import WeakKeyDictionary

from macrorace.backtest.attempts import Attempt, all_attempts, is_last, race_tasks
from macrorace.backtest.digests import content_digest, task_digest, value_digest
from macrorace.backtest.manifest import Manifest
from macrorace.backtest.nowcasting.notes import race_notes
from macrorace.backtest.pipeline.information import Information
from macrorace.backtest.pipeline.jump_off import prepare
from macrorace.backtest.pipeline.request import Task
from macrorace.backtest.pipeline.result import Failure, TaskResult
from macrorace.backtest.plan import Plan
from macrorace.backtest.progress import with_progress
from macrorace.backtest.record import Run
from macrorace.backtest.results.assemble import assemble
from macrorace.backtest.settings import Execution
from macrorace.backtest.store import Store
from macrorace.backtest.workers import Results, run_tasks
from macrorace.spec import InputError

log = logging.getLogger("macrorace")

_UNOBSERVED = TaskResult(failure=Failure("None of the model's targets is observed at this origin."))


class RaceRun:
    """A race under way: the fits that it has, and those that it still needs.

    With `attempts`, it makes only those fits, ahead of the rest, and is not to be finished.
    """

    def __init__(
        self,
        plan: Plan,
        manifest: Manifest,
        store: Store | None,
        attempts: list[Attempt] | None = None,
    ) -> None:
        self.plan = plan
        self.pending: dict[str, Attempt] = {}
        self.reused = 0
        self._manifest = manifest
        self._store = store
        self._results: dict[Attempt, TaskResult] = {}
        self._keys: set[str] = set()
        self._attempts = all_attempts(plan, plan.lineup.entries) if attempts is None else attempts
        self._nowcast()
        self._look_up()

    def tasks(self, attempts: Mapping[str, Attempt]) -> Iterator[Task]:
        """The tasks of some of the `pending` attempts, each under its key."""
        keys = {attempt: key for key, attempt in attempts.items()}
        for attempt, task in race_tasks(self.plan, keys):
            prepare(attempt.entry.model, task)
            yield replace(task, key=keys[attempt])

    def add(self, key: str, result: TaskResult) -> None:
        self._results[self.pending[key]] = result
        if self._store and result.lasting:
            self._store.put(key, result)

    def finish(self) -> Run:
        finished = [(attempt, self._results[attempt]) for attempt in self._attempts]
        run = assemble(self.plan, self._manifest, finished)
        if self._store:
            self._store.finish(run, self._keys)
        return run

    def _nowcast(self) -> None:
        """The nowcasts come first, since each is part of what the models are asked."""
        plan = self.plan
        origins = sorted({attempt.origin for attempt in self._attempts})
        if plan.nowcaster is not None:
            self._keys |= plan.nowcaster.prepare(plan.archive, origins, self._store)
        scored = [origin for origin in origins if not origin.today]
        notes = race_notes(plan.archive, scored, plan.lineup.entries)
        self._manifest = replace(self._manifest, notes=(*self._manifest.notes, *notes))

    def _look_up(self) -> None:
        """Give each attempt its stored result, or its place among the pending."""
        models = {}
        for name, about in self._manifest.models.items():
            models[name] = value_digest(name, about.model, about.options, about.fingerprint)
        information: WeakKeyDictionary[Information, str] = WeakKeyDictionary()
        for attempt, task in race_tasks(self.plan, self._attempts):
            if not task.request.targets:
                self._results[attempt] = _UNOBSERVED
                continue
            if task.information not in information:
                information[task.information] = content_digest(task.information)
            key = task_digest(task, information[task.information], models[attempt.entry.name])
            self._keys.add(key)
            stored = self._stored(key, task)
            if stored is None:
                self.pending[key] = attempt
            else:
                self._results[attempt] = stored
                self.reused += 1

    def _stored(self, key: str, task: Task) -> TaskResult | None:
        """A fit serves with or without its responses, unless it lacks them and they are wanted."""
        result = self._store.get(key) if self._store else None
        if result is None:
            return None
        if task.shocks is None:
            return replace(result, shocks=None)
        if result.shocks is None:
            return None
        return result


def run_plan(plan: Plan, manifest: Manifest, execution: Execution, store: Store | None) -> Run:
    race = RaceRun(plan, manifest, store)
    if race.reused:
        log.info("Reusing %d stored fits; %d to compute.", race.reused, len(race.pending))
    with closing(_compute(race, execution)) as arriving:
        steps = with_progress(arriving, len(race.pending)) if execution.progress else arriving
        for key, result in steps:
            race.add(key, result)
    return race.finish()


def _compute(race: RaceRun, execution: Execution) -> Results:
    """Only a plugin can judge some option values, so those are tried before any other work."""
    trial = {}
    rest = {}
    for key, attempt in race.pending.items():
        if attempt.entry.has_own_options and is_last(race.plan, attempt):
            trial[key] = attempt
        else:
            rest[key] = attempt
    tried = dict(run_tasks(race.tasks(trial), execution)) if trial else {}
    for key, result in tried.items():
        if result.failure and result.failure.refused:
            raise InputError(f"{trial[key].entry.name}: {result.failure.reason}")
    yield from tried.items()
    if rest:
        yield from run_tasks(race.tasks(rest), execution)

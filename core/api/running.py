"""Running the tasks of one model or several, outside a race."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

from macrorace.backtest.pipeline.request import Task
from macrorace.backtest.pipeline.result import TaskResult
from macrorace.backtest.pipeline.task import carry_out, run_task
from macrorace.backtest.settings import Execution, merge, parse_settings
from macrorace.backtest.weights import WeightsRace
from macrorace.registry.loading.plugin_file import File
from macrorace.registry.loading.sources import PluginSource
from macrorace.registry.plugin import Plugin
from macrorace.spec import InputError, ModelError


@dataclass(frozen=True, eq=False)
class Runner:
    """Several models each get a sandbox. One alone runs here, unless it has a time limit."""

    execution: Execution
    has_time_limit: bool

    @staticmethod
    def of(jobs: int | None, timeout: float | None, in_process: bool | None) -> "Runner":
        if in_process and (timeout is not None or jobs is not None):
            raise InputError("--in-process has no time limit and no jobs. Leave out one or other.")
        values = merge({"jobs": jobs, "timeout": timeout, "in_process": in_process})
        return Runner(parse_settings(values)[1], has_time_limit=timeout is not None)

    def one(self, model: Plugin, task: Task) -> TaskResult:
        """A lone model's result. Its failure is raised."""
        if not self.has_time_limit:
            with one_thread():
                return carry_out(model, task)
        result = self.several([(model, task)])[task.key]
        if result.failure:
            error = InputError if result.failure.refused else ModelError
            raise error(result.failure.reason)
        return result

    def each(self, tasks: Sequence[tuple[Plugin, Task]], *, alone: bool) -> dict[str, TaskResult]:
        """`several`, for further tasks of models that may have run `alone`, and so run here."""
        if alone and not self.has_time_limit:
            return replace(self, execution=replace(self.execution, in_process=True)).several(tasks)
        return self.several(tasks)

    def several(
        self, tasks: Sequence[tuple[Plugin, Task]], weights: WeightsRace | None = None
    ) -> dict[str, TaskResult]:
        """The results by key, with those of the race for `weights`. A failure is a result."""
        from macrorace.backtest.progress import with_progress
        from macrorace.backtest.workers import run_tasks

        results = {}
        sent = []
        for model, task in tasks:
            packed = None if self.execution.in_process else _packed(task)
            if packed is None:
                with one_thread():
                    results[task.key] = run_task(model, task)
            else:
                sent.append(packed)
        total = len(sent) + len(weights or ())
        if total:
            every: Iterator[Task] = chain(sent, weights.tasks() if weights else ())
            with closing(run_tasks(every, self.execution)) as arriving:
                results.update(with_progress(arriving, total))
        return results


def one_thread() -> Any:
    """As in a sandbox, so that sums come out the same here and there."""
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1)


@dataclass(frozen=True)
class _FileWithOptions:
    """A model file that may need its macro variables to be read at all."""

    file: File
    options: Mapping[str, Any]

    @property
    def name(self) -> str:
        return self.file.name

    @property
    def label(self) -> str:
        return self.file.label

    def load(self) -> list[object]:
        return self.file.load(self.options)

    def fingerprint(self) -> str:
        return self.file.fingerprint()


def _packed(task: Task) -> Task | None:
    """The task as a worker needs it, or None for a plugin object that cannot travel."""
    source: PluginSource = task.source
    if isinstance(source, File):
        source = _FileWithOptions(source, task.request.options)
    try:
        return replace(task, source=source, fingerprint=source.fingerprint())
    except InputError:
        return None

"""Runs tasks in this process, in local sandboxes, or on a dask cluster."""

import logging
import queue
import threading
from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from functools import cache
from itertools import islice
from weakref import WeakKeyDictionary

from macrorace.backtest.backlog import Backlog
from macrorace.backtest.pipeline.request import Task
from macrorace.backtest.pipeline.result import TaskResult, lost
from macrorace.backtest.pipeline.task import run_task
from macrorace.backtest.settings import Execution
from macrorace.registry.discovery import load_model
from macrorace.registry.loading.digests import core_fingerprint, library_versions
from macrorace.registry.loading.sources import Installed
from macrorace.registry.plugin import Plugin, explain
from macrorace.registry.sandbox import Sandbox
from macrorace.spec import InputError, ModelError

log = logging.getLogger("macrorace")

_LOADING_SECONDS = 300
_CONNECTING_SECONDS = 10
# Enough for a worker to find more tasks of the models that it has loaded.
_TASKS_IN_VIEW = 64
_per_thread = threading.local()
_loaded_in: WeakKeyDictionary[Sandbox, set[tuple[str, str]]] = WeakKeyDictionary()
_installed_here = cache(Installed.fingerprint)

Results = Generator[tuple[str, TaskResult], None, None]
_Arrivals = queue.SimpleQueue[tuple[str, TaskResult] | BaseException]


def _load(task: Task) -> None:
    load_model(task.source, task.model, task.fingerprint)


def _run(task: Task) -> TaskResult:
    return run_task(load_model(task.source, task.model, task.fingerprint), task)


def _run_sandboxed(sandbox: Sandbox, task: Task, timeout: float) -> TaskResult:
    loaded = _loaded_in.setdefault(sandbox, set())
    try:
        if (task.model, task.fingerprint) not in loaded:
            # Apart, so that starting Python and importing the plugin do not count against the fit.
            sandbox.call(_load, task, timeout=_LOADING_SECONDS)
            loaded.add((task.model, task.fingerprint))
        return sandbox.call(_run, task, timeout=timeout)
    except ModelError as error:
        loaded.clear()  # The next call may start a new process.
        return lost(str(error))


def in_process(tasks: Iterator[Task]) -> Results:
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        models: dict[tuple[str, str], Plugin] = {}
        for task in tasks:
            if (task.model, task.fingerprint) not in models:
                loaded = map(Plugin, task.source.load())
                models |= {(model.name, task.fingerprint): model for model in loaded}
            yield task.key, run_task(models[task.model, task.fingerprint], task)


def _ready() -> None:
    """Does nothing, but a sandbox must have imported this module to run it."""


def _work(sandbox: Sandbox, backlog: Backlog, timeout: float, arrivals: _Arrivals) -> None:
    """A thread's loop, which keeps one sandbox busy."""
    try:
        # A task should not wait for this sandbox to start if another is free sooner.
        with suppress(ModelError):  # Its first task will meet the fault again, and report it.
            sandbox.call(_ready, timeout=_LOADING_SECONDS)
        for task in backlog.share():
            arrivals.put((task.key, _run_sandboxed(sandbox, task, timeout)))
    except BaseException as error:
        arrivals.put(error)


def _next_arrival(arrivals: _Arrivals) -> tuple[str, TaskResult]:
    while True:
        try:
            # On Windows, Ctrl-C does not end a wait that has no time limit.
            arrival = arrivals.get(timeout=0.5)
        except queue.Empty:
            continue
        if isinstance(arrival, BaseException):
            raise arrival
        return arrival


def in_sandboxes(tasks: Iterator[Task], execution: Execution, in_view: int) -> Results:
    from joblib import cpu_count

    jobs = execution.jobs or cpu_count()
    most_unfinished = max(in_view, 2 * jobs)
    backlog = Backlog(jobs)
    arrivals: _Arrivals = queue.SimpleQueue()
    workers = unfinished = 0
    # The backlog and the sandboxes close first, which frees the threads that wait on them.
    with ThreadPoolExecutor(jobs) as threads, ExitStack() as sandboxes, closing(backlog):
        while True:
            for task in islice(tasks, most_unfinished - unfinished):
                backlog.add(task)
                unfinished += 1
                if workers < jobs:
                    sandbox = sandboxes.enter_context(Sandbox())
                    threads.submit(_work, sandbox, backlog, execution.timeout, arrivals)
                    workers += 1
            if not unfinished:
                return
            yield _next_arrival(arrivals)
            unfinished -= 1


def _run_remote(task: Task, timeout: float, core: str) -> TaskResult:
    """On a dask worker. Results from other code must not be stored under this race's keys."""
    if core != core_fingerprint():
        return lost("The cluster worker has another version of macrorace.")
    if not hasattr(_per_thread, "sandbox"):
        _per_thread.sandbox = Sandbox()
    if isinstance(task.source, Installed) and _installed_here(task.source) != task.fingerprint:
        return lost(f"The cluster worker has another version of {task.source.label}.")
    return replace(_run_sandboxed(_per_thread.sandbox, task, timeout), versions=library_versions())


def on_cluster(tasks: Iterator[Task], execution: Execution) -> Results:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError(
            "--scheduler needs dask. Install macrorace with its dask extra: pip install '.[dask]'"
        ) from None
    try:
        client = Client(execution.scheduler, timeout=_CONNECTING_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No dask scheduler answers at {execution.scheduler}: {explain(error)}"
        ) from None
    with client:
        if not client.nthreads():
            log.warning("The scheduler has no workers yet; waiting for one.")
        keys: dict[str, str] = {}
        running = as_completed(loop=client.loop)

        def refill() -> None:
            room = 4 * max(sum(client.nthreads().values()), 1) - len(keys)
            for task in islice(tasks, max(room, 0)):
                future = client.submit(
                    _run_remote, task, execution.timeout, core_fingerprint(), pure=False
                )
                keys[future.key] = task.key
                running.add(future)

        try:
            refill()
            for future in running:
                try:
                    result = future.result()
                except Exception as error:
                    result = lost(f"The cluster lost this task: {explain(error)}")
                yield keys.pop(future.key), result
                refill()
        except (OSError, RuntimeError) as error:
            raise ModelError(
                f"The scheduler at {execution.scheduler} went away ({explain(error)}). "
                "Run the same command to resume."
            ) from None


def run_tasks(
    tasks: Iterator[Task], execution: Execution, in_view: int = _TASKS_IN_VIEW
) -> Results:
    """Each task's key and result, in order of arrival. Close the iterator to stop the work.

    `tasks` is asked again after each arrival, so it may run dry while it waits for results.
    Local workers can finish `in_view` tasks while the caller is busy with something else.
    """
    if execution.scheduler:
        return on_cluster(tasks, execution)
    return in_process(tasks) if execution.in_process else in_sandboxes(tasks, execution, in_view)

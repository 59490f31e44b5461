"""Tasks that wait for a worker, handed out so that few workers have to load each model."""

import threading
from collections.abc import Iterator

from macrorace.backtest.pipeline.request import Task


class Backlog:
    """One thread adds tasks, and each worker's thread takes them."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._waiting: list[Task] = []
        self._loaded_anywhere: set[str] = set()
        self._closed = False
        self._changed = threading.Condition()

    def add(self, task: Task) -> None:
        with self._changed:
            self._waiting.append(task)
            self._changed.notify()

    def close(self) -> None:
        """Hand out nothing more."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def share(self) -> Iterator[Task]:
        """One worker's tasks, each chosen when it is asked for, until the backlog is closed."""
        loaded: set[str] = set()
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closed)
                if self._closed:
                    return
                task = self._waiting.pop(self._cheapest(loaded))
                loaded.add(task.model)
                self._loaded_anywhere.add(task.model)
            yield task

    def _cheapest(self, loaded: set[str]) -> int:
        """The oldest task of a loaded model, or else of one that no worker has, or else of any."""
        if self._workers == 1:  # It has to load them all, so it may as well keep to the order.
            return 0
        for place, task in enumerate(self._waiting):
            if task.model in loaded:
                return place
        for place, task in enumerate(self._waiting):
            if task.model not in self._loaded_anywhere:
                return place
        return 0

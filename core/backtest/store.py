"""The run folder while a race runs: the tasks finished so far, and then the race itself."""

import logging
import re
import zipfile
from collections.abc import Collection
from pathlib import Path

from macrorace.backtest import cells
from macrorace.backtest.manifest import FORMAT_VERSION, Manifest, read_manifest, write_manifest
from macrorace.backtest.pipeline.result import TaskResult
from macrorace.backtest.record import Run, tables_of, write_run
from macrorace.backtest.resuming import earlier_copy
from macrorace.files import write_atomically

log = logging.getLogger("macrorace")


class Store:
    """Task results, a file each, named by a digest of all that they depend on."""

    def __init__(self, folder: Path, manifest: Manifest, *, overwrite: bool) -> None:
        self.folder = folder
        self._results = folder / "cells"
        self._manifest = manifest
        self._stored: Manifest | None = None
        if (folder / "race.json").exists() and not overwrite:
            self._stored = read_manifest(folder)
            self._announce_changes(self._stored)

    def get(self, key: str) -> TaskResult | None:
        try:
            return cells.from_file(self._results / f"{key}.npz")
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
            return None  # Absent or damaged: either way it is computed again.

    def put(self, key: str, result: TaskResult) -> None:
        # The first result claims a new folder. A finished race stays readable until the end.
        if not (self.folder / "race.json").exists():
            write_manifest(self._manifest, self.folder)
        self._results.mkdir(exist_ok=True)
        # A damaged result fails its checksum and is computed again, so none waits for the disk.
        write_atomically(self._results / f"{key}.npz", cells.to_bytes(result), synced=False)

    def finish(self, run: Run, keys: Collection[str]) -> None:
        """Write the run. Remove results that it does not use, and what a kill left half written."""
        stored = self._stored
        if stored and stored.complete and stored.format_version < FORMAT_VERSION:
            self._keep_results(stored.format_version)
        write_run(run, self.folder)
        for path in self._results.glob("*.npz"):
            if path.stem not in keys and re.fullmatch("[0-9a-f]{24}", path.stem):
                path.unlink()
        for path in (*self.folder.glob(".*.partial"), *self._results.glob(".*.partial")):
            path.unlink()

    def _announce_changes(self, stored: Manifest) -> None:
        if self._manifest.began_in_format == 1:
            log.warning(
                "%s began in format 1, so it keeps its own --screen, --pool and scales.",
                self.folder,
            )
        changed = []
        for name, before in stored.models.items():
            if before.model and before.fingerprint != self._manifest.models[name].fingerprint:
                changed.append(name)
        if changed:
            log.warning("The code behind %s has changed: computing again.", ", ".join(changed))

    def _keep_results(self, version: int) -> None:
        """Newer code may give other numbers, and the old code cannot be run again."""
        copy = earlier_copy(self.folder, version)
        copy.mkdir(exist_ok=True)
        for name in (*(f"{table}.csv" for table in tables_of(version)), "race.json"):
            if (self.folder / name).is_file():
                write_atomically(copy / name, (self.folder / name).read_bytes())
        log.warning(
            "The folder becomes format %d. Its earlier results are kept in %s.",
            FORMAT_VERSION,
            copy,
        )

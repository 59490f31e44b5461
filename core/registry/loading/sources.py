"""Where a plugin comes from, in a form that another process or machine can load again."""

import inspect
import os
import sys
from dataclasses import dataclass
from importlib.metadata import EntryPoint
from importlib.util import find_spec
from pathlib import Path
from typing import Protocol

import cloudpickle

from macrorace.files import as_path
from macrorace.registry.loading.digests import code_digest, digest, folder_digest
from macrorace.registry.loading.introspection import plugins_in
from macrorace.registry.loading.live import Live
from macrorace.registry.loading.neighbours import is_model_file
from macrorace.registry.loading.plugin_file import File
from macrorace.spec import InputError

GROUP = "macrorace"


class PluginSource(Protocol):
    @property
    def name(self) -> str:
        """What the plugin is called if it does not load."""

    @property
    def label(self) -> str:
        """For messages."""

    def load(self) -> list[object]:
        """The plugins that it offers."""

    def fingerprint(self) -> str:
        """Changes whenever the plugin's code does."""


@dataclass(frozen=True)
class Installed:
    """An entry point."""

    name: str
    label: str

    def load(self) -> list[object]:
        return plugins_in(EntryPoint(self.name, self.label, GROUP).load())

    def fingerprint(self) -> str:
        # The whole top-level package: the plugin may import any part of it.
        spec = find_spec(self.label.partition(":")[0].partition(".")[0].strip())
        if spec is None:
            raise InputError(f"{self.label} is not installed.")
        if spec.submodule_search_locations:
            folders = map(Path, spec.submodule_search_locations)
            return digest(folder_digest(folder).encode() for folder in folders if folder.is_dir())
        # Not what a lone module imports: beside it lies every installed library.
        module = Path(str(spec.origin))
        models = sorted(filter(is_model_file, module.parent.iterdir()), key=str)
        return code_digest(path.read_bytes() for path in (module, *models) if path.is_file())


def is_shipped(source: PluginSource) -> bool:
    """Whether the plugin comes with macrorace, and is not a file or package of the user's."""
    return isinstance(source, Installed) and source.label.startswith("macrorace_plugins.")


def source_of(plugin: object) -> PluginSource:
    if isinstance(plugin, str | os.PathLike):
        return File.read(as_path("A plugin", plugin))
    # A module loaded from a path, as pytest may load a test, cannot be imported by a worker.
    home = inspect.getmodule(plugin) or inspect.getmodule(type(plugin))
    if home and home.__name__ != "__main__" and sys.modules.get(home.__name__) is home:
        top = home.__name__.partition(".")[0]
        if not any(finder.find_spec(top, None) for finder in sys.meta_path):
            cloudpickle.register_pickle_by_value(home)
    return Live(plugin)

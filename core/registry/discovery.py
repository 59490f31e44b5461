"""Finds every plugin, and keeps a broken one from stopping the others."""

import logging
import os
import traceback
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cached_property
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from macrorace.data.sources import uk
from macrorace.files import as_path, legible
from macrorace.registry.loading.folder import included_names, model_files
from macrorace.registry.loading.neighbours import is_model_file
from macrorace.registry.loading.plugin_file import File, is_plugin_file
from macrorace.registry.loading.sources import GROUP, Installed, PluginSource, source_of
from macrorace.registry.plugin import Plugin, explain
from macrorace.spec import Dataset, InputError, MacroraceError, Preset
from macrorace.spec.errors import unknown
from macrorace.spec.wording import listing

__all__ = ["Broken", "Registry", "is_plugin_file", "load_model"]

log = logging.getLogger("macrorace")

# Users may have had models of these names before we did, and theirs must keep working.
_YIELDING = (
    *("ridge", "panel_ridge", "elastic_net", "forest", "boosting", "chronos"),
    *("bridge", "umidas", "dfm"),
)


@dataclass(frozen=True)
class Broken:
    name: str
    source: str
    error: str

    def __str__(self) -> str:
        if is_model_file(self.source):  # It is refused, mostly with its own name and line.
            return self.error if self.source in self.error else f"{self.source}: {self.error}"
        return f"The plugin {self.source} is broken: {self.error}"


def _line(error: BaseException, source: PluginSource) -> str:
    """Where in the user's own file the error arose."""
    frames = traceback.extract_tb((error.__cause__ or error).__traceback__)
    lines = [frame.lineno for frame in frames if Path(frame.filename).name == source.label]
    return f" (line {lines[-1]})" if lines else ""


class Registry:
    """The installed plugins, then the user's files, folders and objects.

    A folder's file joins `models` or `broken` only when `select` or `get` wants its model.
    Dynare files are read with the macro variables among `options`.
    """

    def __init__(
        self, plugins: Iterable[object] = (), options: Mapping[str, Any] | None = None
    ) -> None:
        self._options = options
        self.models: dict[str, Plugin] = {}
        self.sources: dict[str, PluginSource] = {}
        self.broken: list[Broken] = []
        self._modules: dict[str, str] = {}
        self._offered: dict[str, list[Path]] = {}
        self._read: set[str] = set()
        self._yielding: set[str] = set()
        # Our own first, so that installing a package cannot change what a built-in name means.
        for point in sorted(
            entry_points(group=GROUP),
            key=lambda point: (point.dist is None or point.dist.name != "macrorace", point.name),
        ):
            built_in = point.dist is not None and point.dist.name == "macrorace"
            self.add(Installed(point.name, point.value), built_in=built_in)
        self.own: list[str] = []
        for plugin in plugins:
            path = as_path("A plugin", plugin) if isinstance(plugin, str | os.PathLike) else None
            if path and path.is_dir():
                for name, file in model_files(path):
                    self._give_way(name)
                    self._offered.setdefault(name, []).append(file)
            else:
                self.own += self.add(source_of(plugin))

    def add(
        self, source: PluginSource, *, replace: bool = False, built_in: bool = False
    ) -> list[str]:
        """Register what a source holds, and return the names of those that work.

        A model handed over directly leaves no doubt about which is meant, so with `replace` it
        takes the place of one of the same name, such as its own installed copy.
        A `built_in` model has the name of its source, so its model file need not be read yet.
        """
        try:
            self._claim_modules(source)
            loaded = source.load(self._options) if isinstance(source, File) else source.load()
            known_name = source.name if built_in and len(loaded) == 1 else None
            models = [Plugin(plugin, known_name) for plugin in loaded]
        except (Exception, SystemExit) as error:
            problem = explain(error) + _line(error, source)
            self.broken.append(Broken(source.name, source.label, problem))
            return []
        added = []
        for model in models:
            self._give_way(model.name)
            if built_in and model.name in _YIELDING:
                self._yielding.add(model.name)
            if model.name in self.models and not replace:
                holder = self.sources[model.name].label
                problem = f"Duplicate name: '{model.name}' is taken by {holder}. Rename this one."
                self.broken.append(Broken(f"{model.name} ({source.label})", source.label, problem))
            else:
                self.models[model.name], self.sources[model.name] = model, source
                added.append(model.name)
        return added

    def _give_way(self, name: str) -> None:
        """Forget a built-in model whose name belongs to the user's."""
        if name in self._yielding:
            self._yielding.remove(name)
            self.models.pop(name, None)
            self.sources.pop(name, None)
            log.info("%s means your own model, and not the built-in one of that name.", name)

    def _claim_modules(self, source: PluginSource) -> None:
        """A process has one module of each name, so two plugins cannot each have their own."""
        for name, code in source.modules.items() if isinstance(source, File) else ():
            if self._modules.setdefault(name, code) != code:
                raise InputError(
                    f"Another plugin imports a different module called '{name}'. Rename one."
                )

    @property
    def names(self) -> list[str]:
        """Of every model, whether it works, is broken or is still unread."""
        return [*dict.fromkeys([*self.models, *(b.name for b in self.broken), *self._offered])]

    def select(self, wanted: Sequence[Any], others: Collection[str] = ()) -> list[Any]:
        """`wanted` with each pattern replaced by the names that it matches; for none, as for `*`.

        Args:
            wanted: Names, patterns such as `EA_*`, `alias=name`, files and objects.
            others: Names that a pattern may match besides those of the registry.
        """
        known = [*dict.fromkeys([*self.names, *others])]
        named = [item for item in wanted if isinstance(item, str)]
        chosen: list[Any] = []
        for item in wanted or ["*"]:
            if not isinstance(item, str) or is_plugin_file(item):
                chosen.append(item)
            elif item in known or "=" in item or not set(item) & set("*?["):
                name = item if item in known else item.rpartition("=")[2].strip()
                if name not in known:
                    raise unknown("model", name, known)
                self._open(name)
                chosen.append(item)
            else:
                matched = self._matching(item, known)
                chosen += [name for name in matched if name not in named]
                named += matched
        return chosen

    def _matching(self, pattern: str, known: Collection[str]) -> list[str]:
        names = [name for name in known if fnmatchcase(name, pattern)] or [
            name for name in known if fnmatchcase(name.lower(), pattern.lower())
        ]
        whole = [name for name in names if not self._is_fragment(name)]
        matched = [name for name in whole if not self._is_named_only(name)]
        if matched:
            return matched
        if whole:
            raise InputError(f"'{pattern}' matches only {listing(whole)}, which must be named.")
        hint = "" if self._offered else " --plugin FOLDER adds the model files under a folder."
        raise InputError(f"No model's name matches '{pattern}'.{hint}")

    def _is_named_only(self, name: str) -> bool:
        return name in self.models and self.models[name].description.named_only

    def _is_fragment(self, name: str) -> bool:
        """Whether it is a refused file that another includes. If so, it is forgotten."""
        self._open(name)
        refused = name in self._offered and name not in self.models
        if fragment := refused and self._offered[name][0].name in self._included:
            self.broken = [broken for broken in self.broken if broken.name != name]
            self._read.remove(name)
        return fragment

    @cached_property
    def _included(self) -> set[str]:
        return included_names([path for paths in self._offered.values() for path in paths])

    def _describe(self, name: str) -> None:
        """A built-in model is described when it is first wanted, and may prove broken then."""
        if name not in self.models:
            return
        try:
            _ = self.models[name].description
        except MacroraceError as error:
            self.broken.append(Broken(name, self.sources[name].label, explain(error)))
            del self.models[name], self.sources[name]

    def _open(self, name: str) -> None:
        """Read the model of this name, or the file that a folder offers under it."""
        self._describe(name)
        if name not in self._offered or name in self._read:
            return
        self._read.add(name)
        first, *rest = self._offered[name]
        if name in self.models:
            holder, rest = self.sources[name].label, [first, *rest]
        else:
            holder, known = str(first), len(self.broken)
            try:
                self.add(File.read(first))
            except (OSError, InputError) as error:
                self.broken.append(Broken(name, legible(first.name), explain(error)))
            self.broken[known:] = [replace(broken, name=name) for broken in self.broken[known:]]
        if passed := [str(p) for p in rest if p.name not in self._included and str(p) != holder]:
            log.warning("%s means %s, not %s.", name, holder, " or ".join(passed))

    def get(self, model: object) -> Plugin:
        """A model by name, from a file, or from an object."""
        if isinstance(model, str):
            self._open(model)
            if model in self.models:
                return self.models[model]
            if broken := self.why_broken(model):
                raise InputError(str(broken))
            if not is_plugin_file(model):
                raise unknown("model", model, self.names)
        source = source_of(model)
        names = self.add(source, replace=True)
        if not names:
            raise InputError(str(self.broken[-1]) if self.broken else "It offers no plugin.")
        if len(names) > 1:
            raise InputError(
                f"{source.label} holds {', '.join(names)}. Load it with --plugin and name one."
            )
        return self.models[names[0]]

    def why_broken(self, name: str) -> Broken | None:
        return next((broken for broken in self.broken if broken.name == name), None)

    def datasets(self) -> dict[str, Callable[[], Dataset]]:
        return self._collected("datasets")

    def preset(self, name: str) -> Preset:
        presets: dict[str, Preset] = self._collected("presets") | dict(uk.PRESETS)
        if name not in presets:
            raise unknown("preset", name, presets)
        return presets[name]

    def _collected(self, hook: str) -> dict[str, Any]:
        named: dict[str, Any] = {}
        for model in self.models.values():
            if model.has(hook):
                try:
                    named = dict(model.call(hook, Mapping)) | named  # type: ignore[type-abstract]
                except Exception as error:
                    self.broken.append(Broken(f"{model.name} ({hook})", model.name, explain(error)))
        return named


_loaded: dict[tuple[str, str], Plugin] = {}


def load_model(source: PluginSource, name: str, fingerprint: str) -> Plugin:
    """A worker's copy of a model, loaded once per process."""
    if (name, fingerprint) not in _loaded:
        models = {model.name: model for model in map(Plugin, source.load())}
        _loaded[name, fingerprint] = models[name]
    return _loaded[name, fingerprint]

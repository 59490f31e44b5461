"""Where a plugin comes from, in a form that another process or machine can load again."""

import ast
import atexit
import hashlib
import inspect
import io
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.metadata import EntryPoint
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, Protocol

import cloudpickle

from macrorace.files import as_path
from macrorace.spec import InputError

GROUP = "macrorace"
_CODE_AND_DATA = {".py", ".model", ".csv", ".json", ".toml", ".so", ".pyd"}
_RANDOM_ID = re.compile("[0-9a-f]{32}")


class Source(Protocol):
    @property
    def label(self) -> str:
        """For messages."""

    def load(self) -> list[object]:
        """The plugins that it offers."""

    def fingerprint(self) -> str:
        """Changes whenever the plugin's code does."""


def digest(parts: Iterable[bytes]) -> str:
    combined = hashlib.sha256()
    for part in parts:
        combined.update(hashlib.sha256(part).digest())
    return combined.hexdigest()[:24]


def folder_digest(folder: Path) -> str:
    paths = sorted(path for path in folder.rglob("*") if path.suffix in _CODE_AND_DATA)
    return digest(path.read_bytes() for path in paths if path.is_file())


def _plugins_in(thing: object) -> list[object]:
    """Plugins from a class, an instance, a list of these, or a module that holds them."""
    if isinstance(thing, list | tuple):
        return [plugin for item in thing for plugin in _plugins_in(item)]
    if inspect.isclass(thing):
        try:
            return [thing()]
        except TypeError as error:
            raise InputError(
                f"{thing.__name__} is a class that needs arguments ({error}). Give an instance: "
                f"plugin = {thing.__name__}(...)"
            ) from None
    if inspect.ismodule(thing):
        return _plugins_in_module(thing)
    if hasattr(thing, "fit") and hasattr(thing, "predict") and not hasattr(thing, "describe"):
        from macrorace.registry.regressor import regressor

        return [regressor(thing)]
    return [thing]


def _plugins_in_module(module: ModuleType) -> list[object]:
    if hasattr(module, "plugin") and not inspect.ismodule(module.plugin):
        return _plugins_in(module.plugin)
    if any(inspect.isfunction(getattr(module, hook, None)) for hook in ("describe", "estimate")):
        return [module]
    classes = [
        value
        for value in vars(module).values()
        if inspect.isclass(value) and value.__module__ == module.__name__
        if hasattr(value, "describe")
    ]
    if not classes:
        raise InputError("It defines no plugin. Add `plugin = YourModel()`, or hook functions.")
    return _plugins_in(classes)


@dataclass(frozen=True)
class Installed:
    """An entry point."""

    name: str
    value: str

    @property
    def label(self) -> str:
        return self.value

    def load(self) -> list[object]:
        return _plugins_in(EntryPoint(self.name, self.value, GROUP).load())

    def fingerprint(self) -> str:
        # The whole top-level package: the plugin may import any part of it.
        spec = find_spec(self.value.partition(":")[0].partition(".")[0].strip())
        if spec is None:
            raise InputError(f"{self.value} is not installed.")
        if spec.submodule_search_locations:
            folders = map(Path, spec.submodule_search_locations)
            return digest(folder_digest(folder).encode() for folder in folders if folder.is_dir())
        return File.read(Path(str(spec.origin))).fingerprint()


@dataclass(frozen=True)
class File:
    """A `.py` or `.model` file, with the modules and model files beside it that it uses."""

    path: Path
    contents: Mapping[str, bytes]

    @classmethod
    def read(cls, path: Path) -> "File":
        if not path.is_file():
            raise InputError(f"There is no plugin file {path}.")
        path = path.absolute()
        contents: dict[str, bytes] = {}
        pending = [path]
        while pending:
            current = pending.pop()
            key = current.relative_to(path.parent).as_posix()
            if key not in contents:
                contents[key] = current.read_bytes()
                if current.suffix == ".py":
                    pending.extend(_neighbours(contents[key], path.parent))
        return cls(path, contents)

    @property
    def label(self) -> str:
        return self.path.name

    @property
    def modules(self) -> dict[str, str]:
        """The modules and packages beside it that it imports, each with a digest."""
        parts: dict[str, list[bytes]] = {}
        for key, content in sorted(self.contents.items()):
            if key.endswith(".py") and key != self.path.name:
                parts.setdefault(key.partition("/")[0].removesuffix(".py"), []).append(content)
        return {name: digest(contents) for name, contents in parts.items()}

    def fingerprint(self) -> str:
        return digest(content for _, content in sorted(self.contents.items()))

    def load(self) -> list[object]:
        path = self._folder() / self.path.name
        if path.suffix == ".py":
            return _plugins_in(self._import(path))
        if path.suffix != ".model":
            raise InputError("A plugin file must end in .py or .model.")
        from macrorace.equations import EquationModel, is_linear

        if not is_linear(path):
            return [EquationModel(path)]
        from macrorace.statespace import LinearModel

        return [LinearModel(path)]

    def _folder(self) -> Path:
        """The original folder if it still holds these very files, else a copy of them."""
        paths = {self.path.parent / key: content for key, content in self.contents.items()}
        if all(path.is_file() and path.read_bytes() == content for path, content in paths.items()):
            return self.path.parent
        folder = Path(tempfile.mkdtemp(prefix="macrorace-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        for key, content in self.contents.items():
            (folder / key).parent.mkdir(parents=True, exist_ok=True)
            (folder / key).write_bytes(content)
        return folder

    def _import(self, path: Path) -> ModuleType:
        # Under its own name, a file called `random.py` would displace the standard library's.
        module = ModuleType(f"macrorace_file_{self.fingerprint()}")
        module.__file__ = str(path)
        sys.modules[module.__name__] = module
        _BESIDE.offer(self.modules, path.parent)
        # Cached bytecode is dated to the second, and would hide a quick edit.
        before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
        try:
            exec(compile(self.contents[path.name], str(path), "exec"), vars(module))
        finally:
            sys.dont_write_bytecode = before
        return module


def _is_library(name: str, file: str | None) -> bool:
    installed = {"site-packages", "dist-packages"} & set(Path(file or "").parts)
    return bool(installed) or name in sys.stdlib_module_names or name == "macrorace"


class _Beside:
    """Finds the modules beside a plugin file.

    With its folder on `sys.path`, a plugin would get the `utils.py` of whichever was loaded first
    in the session, and the copy imported before an edit.
    """

    def __init__(self) -> None:
        self._folders: dict[str, Path] = {}

    def offer(self, names: Iterable[str], folder: Path) -> None:
        for name in names:
            usual = PathFinder.find_spec(name)
            if _is_library(name, usual.origin if usual else None):
                continue
            self._folders[name] = folder
            for loaded in [key for key in sys.modules if key.partition(".")[0] == name]:
                del sys.modules[loaded]
        if self._folders and self not in sys.meta_path:
            sys.meta_path.insert(0, self)

    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        folder = self._folders.get(name)
        return None if folder is None else PathFinder.find_spec(name, [str(folder)])


_BESIDE = _Beside()


def _neighbours(code: bytes, folder: Path) -> Iterator[Path]:
    try:
        tree = ast.parse(code)
    except (SyntaxError, ValueError):
        return  # Loading the file reports it.
    for node in ast.walk(tree):
        modules: list[str] = []
        if isinstance(node, ast.Import):
            modules = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            modules = [node.module]
        elif isinstance(node, ast.Constant) and str(node.value).endswith(".model"):
            name = Path(str(node.value)).name
            yield from (path for path in folder.glob("*.model") if path.name == name)
        for top in (folder / module.partition(".")[0] for module in modules):
            if top.with_suffix(".py").is_file():
                yield top.with_suffix(".py")
            elif (top / "__init__.py").is_file():
                yield from (path for path in top.rglob("*") if path.suffix in _CODE_AND_DATA)


@dataclass(frozen=True, eq=False)
class Live:
    """An object from a script or notebook. It travels by value."""

    thing: object

    @property
    def label(self) -> str:
        return str(getattr(self.thing, "__name__", type(self.thing).__name__))

    def load(self) -> list[object]:
        return _plugins_in(self.thing)

    def fingerprint(self) -> str:
        stream = io.BytesIO()
        inventory = _Inventory(stream)
        try:
            inventory.dump(self.thing)
        except Exception as error:
            raise InputError(f"{self.label} cannot be sent to a worker: {error}") from None
        return digest([stream.getvalue(), *(text.encode() for text in sorted(inventory.imported))])


class _Inventory(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles for a digest, which the same definitions give again in another session.

    Importable code is pickled by name only, so digests of its text are gathered in `imported`.
    """

    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream)
        self.imported: set[str] = set()
        self._seen = {"__main__"}

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, CodeType):
            # A function may import one of the user's modules only when it runs.
            files = (Path(sys.path[0], f"{name}.py") for name in obj.co_names)
            self.imported |= {File.read(path).fingerprint() for path in files if path.is_file()}
            # Without the file and line, which change whenever a notebook's cell runs again.
            constants = [
                sorted(map(repr, c)) if isinstance(c, frozenset) else c for c in obj.co_consts
            ]
            names = (obj.co_names, obj.co_varnames, obj.co_freevars)
            return tuple, ((obj.co_code, obj.co_exceptiontable, constants, names),)
        if isinstance(obj, ModuleType | FunctionType | type):
            self._add(inspect.getmodule(obj))
        reduced = super().reducer_override(obj)
        if isinstance(obj, type) and reduced is not NotImplemented:
            # Without the random identifier that cloudpickle gives a class.
            make, arguments, *state = reduced
            kept = (a for a in arguments if not (isinstance(a, str) and _RANDOM_ID.fullmatch(a)))
            return make, tuple(kept), *state
        return reduced

    def _add(self, module: ModuleType | None) -> None:
        if module is None or module.__name__ in self._seen:
            return
        self._seen.add(module.__name__)
        name = module.__name__.partition(".")[0]
        top = sys.modules.get(name, module)
        path = Path(getattr(module, "__file__", None) or "")
        if path.suffix != ".py" or not path.is_file():
            return
        if _is_library(name, str(path)):
            self.imported.add(digest([path.read_bytes()]) + str(vars(top).get("__version__")))
        else:
            self.imported.add(File.read(path).fingerprint())
            if hasattr(top, "__path__") and (package := getattr(top, "__file__", None)):
                self.imported.add(folder_digest(Path(package).parent))


def source_of(plugin: object) -> Source:
    if isinstance(plugin, str | os.PathLike):
        return File.read(as_path("A plugin", plugin))
    # A module loaded from a path, as pytest may load a test, cannot be imported by a worker.
    home = inspect.getmodule(plugin) or inspect.getmodule(type(plugin))
    if home and home.__name__ != "__main__" and sys.modules.get(home.__name__) is home:
        top = home.__name__.partition(".")[0]
        if not any(finder.find_spec(top, None) for finder in sys.meta_path):
            cloudpickle.register_pickle_by_value(home)
    return Live(plugin)


@cache
def core_fingerprint() -> str:
    """Covers the code that results depend on; tables and charts can change freely."""
    core = Path(__file__).parents[1]
    packages = ("spec", "data", "equations", "statespace", "registry", "race")
    return digest(folder_digest(core / name).encode() for name in packages)

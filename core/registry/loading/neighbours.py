"""The modules and model files beside a plugin file: which it uses, and how they are imported."""

import ast
import multiprocessing
import sys
from collections.abc import Iterable, Iterator
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any

from macrorace.registry.loading.digests import code_and_data


def is_model_file(path: str | Path) -> bool:
    from macrorace.language import MODEL_SUFFIXES

    return str(path).lower().endswith(MODEL_SUFFIXES)


def is_python_file(path: str | Path) -> bool:
    return str(path).lower().endswith(".py")


def is_library(name: str, file: str | None) -> bool:
    installed = {"site-packages", "dist-packages"} & set(Path(file or "").parts)
    return bool(installed) or name in sys.stdlib_module_names or name == "macrorace"


def used_by(path: Path, folder: Path) -> Iterator[Path]:
    """What a model file reads, or the modules and model files in `folder` that code names."""
    if is_model_file(path):
        from macrorace.language import possible_dependencies

        yield from possible_dependencies(path)
    if not is_python_file(path):
        return
    try:
        tree = ast.parse(path.read_bytes())
    except (SyntaxError, ValueError):
        return  # Loading the file reports it.
    for node in ast.walk(tree):
        modules: list[str] = []
        if isinstance(node, ast.Import):
            modules = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            modules = [node.module]
        elif isinstance(node, ast.Constant) and is_model_file(str(node.value)):
            name = Path(str(node.value)).name
            yield from (file for file in folder.iterdir() if file.name == name and file.is_file())
        for top in (folder / module.partition(".")[0] for module in modules):
            if top.with_suffix(".py").is_file():
                yield top.with_suffix(".py")
            elif (top / "__init__.py").is_file():
                yield from code_and_data(top)


class _Beside:
    """Finds the modules beside a plugin file.

    By `sys.path` alone, a plugin would get the `utils.py` of whichever was loaded first in the
    session, and the copy imported before an edit.
    """

    def __init__(self) -> None:
        self._folders: dict[str, Path] = {}
        self._on_path: set[str] = set()

    def offer(self, names: Iterable[str], folder: Path) -> None:
        for name in names:
            usual = PathFinder.find_spec(name)
            if is_library(name, usual.origin if usual else None):
                continue
            self._folders[name] = folder
            for loaded in [key for key in sys.modules if key.partition(".")[0] == name]:
                del sys.modules[loaded]
            self._offer_to_children(str(folder))
        if self._folders and self not in sys.meta_path:
            sys.meta_path.insert(0, self)

    def _offer_to_children(self, folder: str) -> None:
        """A pool's processes inherit only the path: after all else, the latest plugin first."""
        if folder in self._on_path and folder in sys.path:
            sys.path.remove(folder)
        if folder not in sys.path:
            earlier = (at for at, entry in enumerate(sys.path) if entry in self._on_path)
            sys.path.insert(next(earlier, len(sys.path)), folder)
            self._on_path.add(folder)
        # joblib keeps its processes, and with them the old path and the old modules.
        if any(child.name.startswith("Loky") for child in multiprocessing.active_children()):
            from joblib.externals.loky import get_reusable_executor

            get_reusable_executor(reuse=True).shutdown()

    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        folder = self._folders.get(name)
        return None if folder is None else PathFinder.find_spec(name, [str(folder)])


BESIDE = _Beside()

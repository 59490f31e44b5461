"""A plugin in a file of the user's.

Under its own name, a file called `random.py` would displace the standard library's. So it is
imported as a submodule of this one, by a name that spells out its path. Any process can import
that name, as joblib, a `spawn` pool and numba's cache need to.
"""

import atexit
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from importlib.machinery import ModuleSpec
from pathlib import Path, PurePosixPath
from types import ModuleType
from typing import Any

from macrorace.files import legible
from macrorace.registry.loading.digests import code_digest, digest
from macrorace.registry.loading.introspection import plugins_in
from macrorace.registry.loading.neighbours import BESIDE, is_model_file, is_python_file, used_by
from macrorace.registry.loading.scripts import files_used, is_script
from macrorace.spec import InputError

__path__: list[str] = []


def is_plugin_file(name: str | Path) -> bool:
    return is_python_file(name) or is_model_file(name) or is_script(name)


@dataclass(frozen=True)
class File:
    """A Python file, a model file or a script in another language, with the files that it uses.

    Paths are text, because Linux cannot unpickle a Windows path. `main` and the keys of `contents`
    are relative to `root`, the nearest folder that holds them all.
    """

    root: str
    main: str
    contents: Mapping[str, bytes]

    @classmethod
    def read(cls, path: Path) -> "File":
        if not path.is_file():
            raise InputError(f"There is no plugin file {path}.")
        folder = path.parent.resolve()
        find_used = files_used
        if is_python_file(path) or is_model_file(path):
            find_used = used_by
        for current in (paths := [folder / path.name]):
            used = (Path(os.path.normpath(file)) for file in find_used(current, folder))
            paths += [file for file in dict.fromkeys(used) if file not in paths]
        root = os.path.commonpath([file.parent for file in paths if file.drive == folder.drive])
        keys = [
            file.relative_to(root if file.drive == folder.drive else file.anchor).as_posix()
            for file in paths
        ]
        return cls(root, keys[0], dict(zip(keys, map(Path.read_bytes, paths), strict=True)))

    @property
    def name(self) -> str:
        return PurePosixPath(self.label).stem

    @property
    def label(self) -> str:
        return legible(PurePosixPath(self.main).name)

    @property
    def modules(self) -> dict[str, str]:
        """The modules and packages beside it that it imports, each with a digest."""
        if not is_python_file(self.main):
            return {}
        parts: dict[str, list[bytes]] = {}
        for key, content in sorted(self.contents.items()):
            if key.endswith(".py") and key != self.main:
                top = PurePosixPath(key).relative_to(PurePosixPath(self.main).parent).parts[0]
                parts.setdefault(top.removesuffix(".py"), []).append(content)
        return {name: code_digest(contents) for name, contents in parts.items()}

    def fingerprint(self) -> str:
        return code_digest(content for _, content in sorted(self.contents.items()))

    def load(self, options: Mapping[str, Any] | None = None) -> list[object]:
        path = self._folder() / self.main
        if is_model_file(path):
            return [_model(path, options)]
        if not is_python_file(path):
            from macrorace.registry.adapters.program import program_of

            return [program_of(path)]
        module = ModuleType(f"{__name__}.f{self.fingerprint()}_{os.fsencode(path).hex()}")
        sys.modules[module.__name__] = module
        self.execute(module, path)
        return plugins_in(module)

    def _folder(self) -> Path:
        """The original folder if it still holds these very files, else a copy of them."""
        paths = {Path(self.root, key): content for key, content in self.contents.items()}
        if all(path.is_file() and path.read_bytes() == content for path, content in paths.items()):
            return Path(self.root)
        folder = Path(tempfile.mkdtemp(prefix="macrorace-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        for key, content in self.contents.items():
            (folder / key).parent.mkdir(parents=True, exist_ok=True)
            (folder / key).write_bytes(content)
        return folder

    def execute(self, module: ModuleType, path: Path) -> None:
        module.__file__ = str(path)
        BESIDE.offer(self.modules, path.parent)
        # Cached bytecode is dated to the second, and would hide a quick edit.
        with _setting(sys, "dont_write_bytecode", True), self._own_numba_cache(module, path):
            code = compile(self.contents[self.main], str(path), "exec", dont_inherit=True)
            exec(code, vars(module))

    def _own_numba_cache(self, module: ModuleType, path: Path) -> AbstractContextManager[None]:
        """numba watches only a function's own file, not the constants that it imports."""
        if not any(b"numba" in content for content in self.contents.values()):
            return nullcontext()
        from numba import config

        usual = Path(config.CACHE_DIR or path.parent / "__pycache__")
        return _setting(config, "CACHE_DIR", str(usual / digest([module.__name__.encode()])[:12]))


@contextmanager
def _setting(module: ModuleType, name: str, value: object) -> Iterator[None]:
    before = getattr(module, name)
    setattr(module, name, value)
    try:
        yield
    finally:
        setattr(module, name, before)


def _model(path: Path, options: Mapping[str, Any] | None) -> object:
    from macrorace.language import engine_of

    if (engine := engine_of(path, options)) == "statespace":
        from macrorace.statespace import LinearModel

        return LinearModel(path, options)
    from macrorace.equations import EquationModel
    from macrorace.equations.foresight import ForesightModel

    return ForesightModel(path, options) if engine == "foresight" else EquationModel(path)


class _Importer:
    """Imports a plugin file by its module's name, in a process that the plugin started."""

    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name.rpartition(".")[0] == __name__ else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        path = Path(os.fsdecode(bytes.fromhex(module.__name__.rpartition("_")[2])))
        File.read(path).execute(module, path)


sys.meta_path.append(_Importer())

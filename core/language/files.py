"""From a path to a `Model`. A new dialect is a `Reader`, and a case in `open_model`."""

import os
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

from macrorace.language import budget
from macrorace.language.dynare.folder import FileLog, Folder, logged
from macrorace.language.dynare.outside import outside_notes, without_contents
from macrorace.language.model import COMMAND, DEFINE, Model, Reader, Variant, name_of
from macrorace.language.native.linear import LinearReader, included_file
from macrorace.language.native.variants import EquationReader
from macrorace.language.source import Source
from macrorace.spec import InputError

MODEL_SUFFIXES = (".model", ".mod")

_Path = str | os.PathLike[str]


@dataclass(frozen=True)
class ModelFile:
    """Holds only what files hold, so it pickles. Each variant is read once in a process.

    Attributes:
        source: The text in our own language, if there is any.
        folder: The Dynare file, if there is one, which `source` then includes.
        linear: Whether it is a DSGE model, and not a model of labelled equations.
        bound: The macro variables and the policy rule that hold where no others are given.
    """

    source: Source | None
    folder: Folder | None
    linear: bool
    bound: frozenset[tuple[str, str]] = frozenset()

    @property
    def reader(self) -> Reader:
        return _reader(replace(self, bound=frozenset()) if self.bound else self)

    def model(self, options: Mapping[str, Any], series: Collection[str] = ()) -> Model:
        """The model with these series at hand. Options that are not the file's are passed over."""
        outcome = self._reading(options, series).outcome
        if isinstance(outcome, InputError):
            raise outcome.with_traceback(None)
        return outcome

    def opened(self, options: Mapping[str, Any]) -> tuple[Path, ...]:
        """The Dynare file, and those that reading it has used, up to any refusal."""
        if self.folder is None:
            return ()
        names = [self.folder.main, *self._reading(options, ()).log.opened]
        return tuple(map(self.folder.path, dict.fromkeys(names)))

    def _reading(self, options: Mapping[str, Any], series: Collection[str]) -> "_ModelReading":
        reader, bound = self.reader, dict(self.bound)
        values = {
            name: bound.get(name, own.default) if options.get(name) is None else options[name]
            for name, own in reader.options.items()
        }
        chosen = frozenset((name, _text(x)) for name, x in values.items() if x is not None)
        return _read(self, Variant(chosen, reader.optional_series & frozenset(series)))


def _text(value: Any) -> str:
    """An option's value as a macro would write it."""
    if isinstance(value, list | tuple):
        items = (f'"{x}"' if isinstance(x, str) else _text(x) for x in value)
        return f"[{', '.join(items)}]"
    return str(value)


@lru_cache(maxsize=256)
def _reader(file: ModelFile) -> Reader:
    dynare = None
    if file.folder:
        from macrorace.language.dynare.reader import DynareReader

        dynare = DynareReader(file.folder)
    if file.source is None:
        assert dynare is not None
        return dynare
    return LinearReader(file.source, dynare) if file.linear else EquationReader(file.source)


class _ModelReading(NamedTuple):
    """A model, or the reason why there is none, and the files that it took."""

    outcome: Model | InputError
    log: FileLog


# For each Dynare file, what its readings have sought on the disk.
_LOGS: dict[Path, list[FileLog]] = {}


@lru_cache(maxsize=256)
def _read(file: ModelFile, variant: Variant) -> _ModelReading:
    with budget.limited(), logged() as log:
        if file.folder:
            _LOGS.setdefault(file.folder.path(file.folder.main), []).append(log)
        try:
            model = file.reader.read(variant)
        except RecursionError:
            return _ModelReading(InputError("The model's file is nested too deeply."), log)
        except InputError as error:
            refusal = without_contents(error, file.folder) if file.folder else error
            return _ModelReading(refusal, log)
    if file.folder and (notes := outside_notes(file.folder, log)):
        model = replace(model, notes=(*model.notes, *notes))
    return _ModelReading(model, log)


def _folder(path: _Path, home: Path | None = None) -> Folder:
    """A file with a computed name is not packed, so a change to it is noticed here."""
    folder = Folder.around(path, home)
    if not all(log.is_current for log in _LOGS.get(folder.path(folder.main), ())):
        _read.cache_clear()
        _LOGS.clear()
    return folder


def open_model(
    path: _Path, *, linear: bool | None = None, options: Mapping[str, Any] | None = None
) -> ModelFile:
    """A file with its dialect. `linear` says whether it must be a DSGE model, if that is known.

    Macro variables among `options` are bound at once, as by Dynare's -D. They can decide which
    shocks the model has, which engine it needs, and whether it can be read at all. So can the
    solving command to which the file is followed.
    """
    file = _opened(path, linear)
    if not (file.folder and options):
        return file
    prefix = f"{model_name(path)}."
    # The model's own options come last, so that they outrank those for every model.
    keys = sorted(options, key=lambda key: key.startswith(prefix))
    given = {key.removeprefix(prefix): options[key] for key in keys}
    bound = {k: _text(x) for k, x in given.items() if k.startswith(DEFINE) and x is not None}
    if given.get(COMMAND) is not None:
        bound[COMMAND] = _text(given[COMMAND])
    # So that the file is not first read with a rule that nobody wants.
    if "rule" in given and (rule := file.reader.options.get("rule")):
        bound |= {"rule": given["rule"]} if given["rule"] in (rule.choices or ()) else {}
    return replace(file, bound=frozenset(bound.items()))


def _opened(path: _Path, linear: bool | None) -> ModelFile:
    if _is_dynare(path):
        if linear is False:
            raise InputError(f"{path} is a Dynare file, so it is for LinearModel.")
        return ModelFile(None, _folder(path), True)
    source = Source.read(path)
    if linear is False:
        return ModelFile(source, None, False)
    statements = source.statements()
    if included := included_file(statements):
        with included[1].blame():
            home = Path(path).absolute().parent
            return ModelFile(source, _folder(home / included[0], home), True)
    return ModelFile(source, None, linear or any(s.keyword == "linear" for s in statements))


def _is_dynare(path: _Path) -> bool:
    return Path(path).suffix.lower() == ".mod"


def is_linear(path: _Path) -> bool:
    """Whether a model file is for `LinearModel`, and not for `EquationModel`.

    Args:
        path: A `.model` or `.mod` file.

    Returns:
        True if it is a DSGE model: a Dynare file, or one with a `linear` or `include` statement.

    Examples:
        >>> import pathlib
        >>> _ = pathlib.Path("walk.model").write_text("Y = Y(-1)")
        >>> is_linear("walk.model")
        False
    """
    return open_model(path).linear


def engine_of(
    path: _Path, options: Mapping[str, Any] | None = None
) -> Literal["statespace", "equations", "foresight"]:
    """Which plugin a model file becomes."""
    file = open_model(path, options=options)
    if not file.linear:
        return "equations"
    return "foresight" if file.model({}).foresight else "statespace"


def dependencies(path: _Path, options: Mapping[str, Any] | None = None) -> tuple[Path, ...]:
    """A model file, and the files that its reader opens with these options."""
    opened: tuple[Path, ...] = ()
    with suppress(InputError):
        opened = open_model(path, options=options).opened(options or {})
    return tuple(dict.fromkeys((Path(os.path.abspath(path)), *opened)))  # noqa: PTH100


def possible_dependencies(path: _Path) -> tuple[Path, ...]:
    """Also the files that other values of its macro variables could make it open."""
    paths = list(dependencies(path))
    with suppress(InputError):
        file = open_model(path)
        if file.folder and any(name.startswith(DEFINE) for name in file.reader.options):
            paths += map(file.folder.path, file.folder.files)
    return tuple(dict.fromkeys(paths))


def model_name(path: _Path) -> str:
    """The name of a file's model, at little cost, and even if the file is refused."""
    with suppress(InputError):
        statements = () if _is_dynare(path) else Source.read(path).statements()
        if names := [s.prose for s in statements if s.keyword == "name"]:
            return names[-1]
    return name_of(os.fspath(path))

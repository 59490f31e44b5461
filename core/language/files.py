"""From a path to a `Model`. A new dialect is a `Reader`, and a case in `open_model`."""

import os
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

from macrorace.language.dynare.folder import Folder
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
        reader, bound = self.reader, dict(self.bound)
        values = {
            name: bound.get(name, own.default) if options.get(name) is None else options[name]
            for name, own in reader.options.items()
        }
        chosen = frozenset((name, _text(x)) for name, x in values.items() if x is not None)
        return _model(self, Variant(chosen, reader.optional_series & frozenset(series)))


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


@lru_cache(maxsize=256)
def _model(file: ModelFile, variant: Variant) -> Model:
    return file.reader.read(variant)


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
        return ModelFile(None, Folder.around(path), True)
    source = Source.read(path)
    if linear is False:
        return ModelFile(source, None, False)
    statements = source.statements()
    if included := included_file(statements):
        with included[1].blame():
            return ModelFile(source, Folder.around(Path(path).parent / included[0]), True)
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


def dependencies(path: _Path) -> tuple[Path, ...]:
    """A model file and every file that it may read. A file that is refused has only itself."""
    folder = None
    with suppress(InputError):
        folder = open_model(path).folder
    return tuple(dict.fromkeys((Path(path).absolute(), *(folder.paths if folder else ()))))


def model_name(path: _Path) -> str:
    """The name of a file's model, at little cost, and even if the file is refused."""
    with suppress(InputError):
        statements = () if _is_dynare(path) else Source.read(path).statements()
        if names := [s.prose for s in statements if s.keyword == "name"]:
            return names[-1]
    return name_of(os.fspath(path))

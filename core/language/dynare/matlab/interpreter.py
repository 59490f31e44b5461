"""Follows MATLAB's statements, within limits, and refuses the first that it does not understand."""

import posixpath
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from fnmatch import fnmatchcase
from functools import cache
from typing import Any

import numpy as np

from macrorace.language import budget
from macrorace.language.dynare.folder import Folder
from macrorace.language.dynare.matlab import matfile, values
from macrorace.language.dynare.matlab.evaluator import Evaluator, NotYetKnown
from macrorace.language.dynare.matlab.functions import DISPLAY, ELEMENTWISE, FUNCTIONS
from macrorace.language.dynare.matlab.syntax import Compound, Step, Tree, parse, program
from macrorace.language.dynare.matlab.values import Value, is_true, matrix, pay_for, scalar, wrap
from macrorace.language.dynare.statements import matlab_lines
from macrorace.language.dynare.tokens import WORD, SourceLine
from macrorace.language.source import Position, SourceError
from macrorace.spec import InputError

_ROOT = "<model>/"
_MEASURING = ("size", "length", "numel", "isempty", "isfield")
_CALLING = ("fzero", "fsolve", "csolve")
_FIRST_WORD = re.compile(WORD)
# What Python and numpy raise for a value that does not fit.
_MISUSES = (TypeError, ValueError, LookupError, AttributeError, ArithmeticError, RecursionError)
_NOT_UNDERSTOOD = "This MATLAB is not understood, or a value in it is of the wrong type or size."

# A word and then bare words, as in `load values.mat`, which is `load('values.mat')`.
_COMMAND = re.compile(rf"({WORD})(?:\s+((?:[\w']|[-./]\S).*))?")


class _Jump(Exception):
    """`break`, `continue` or `return`."""


class _LineGuard:
    """Pays for a line, and gives its place to whatever goes wrong in it."""

    def __init__(self, line: SourceLine) -> None:
        self._line = line

    def __enter__(self) -> None:
        try:
            budget.spend(8 + len(self._line.text) / 50)
        except InputError as error:
            raise self._line.position.error(str(error)) from None

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if error is None or isinstance(error, SourceError):
            return
        if isinstance(error, InputError):
            raise self._line.position.error(str(error)) from None
        if isinstance(error, _MISUSES):
            raise self._line.position.error(_NOT_UNDERSTOOD) from None


class Interpreter(Evaluator):
    """One workspace, and the files in `folder`.

    Attributes:
        functions: What the host adds to MATLAB's own.
        stores: The variables of `.mat` files that the host stands in for, by the file's stem.
        on_write: Told of each field of a global structure that is about to be set.
    """

    def __init__(self, folder: Folder) -> None:
        super().__init__(Position(folder.main, 1))
        self.stores: dict[str, Callable[[], dict[str, Value]]] = {}
        self.on_write: Callable[[str, str], None] = lambda *_: None
        self.functions: dict[str, Callable[..., Any]] = {
            "eval": self._eval,
            "load": self._load,
            "save": self._save,
            "error": _stop,
            "exist": self._exists,
            "cd": self._change_folder,
            "pwd": self._change_folder,
            "clear": self._clear,
            "global": self._share,
            "clearvars": self._clear,
            "feval": self._call_handle,
        }
        self._folder, self._place = folder, "."
        self._defined: dict[str, Compound] = {}
        self._saved: dict[str, dict[str, Value]] = {}
        self._find = cache(lambda path: folder.find([path]))
        self._parse = cache(parse)
        self._read = cache(self._read_file)

    def run(self, steps: Sequence[Step]) -> None:
        """Follow a script, up to its end or a `return`."""
        try:
            with np.errstate(all="ignore"):
                self._run(steps)
        except _Jump:
            pass

    def define(self, name: str, value: Value) -> None:
        self._scope(name)[name] = value

    def run_file(self, name: str) -> None:
        with self._deeper():
            self.run(self._read(name))

    def value(self, name: str, arguments: Sequence[Value] | None = None) -> Value:
        """A variable, an element of one, or the first result of a function."""
        tree: Tree = ("name", name)
        if arguments is not None:
            tree = ("(", tree, tuple(("value", argument) for argument in arguments))
        with np.errstate(all="ignore"), _translated():
            return self._value(tree)

    def results(self, name: str, arguments: Sequence[Value], count: int) -> Sequence[Value]:
        """The first `count` results of a function."""
        with np.errstate(all="ignore"), _translated():
            return self._call(name, list(map(wrap, arguments)), count)[:count]

    def call_file(self, name: str, arguments: Sequence[Value]) -> dict[str, Value]:
        """The results of the function in a file, by their names there."""
        steps = self._read(name)
        if not (steps and _is_function(steps[0])):
            raise InputError(f"{name} does not start with a function.")
        assert isinstance(steps[0], Compound)
        return self._invoke(steps[0], arguments, lenient=True)

    def _read_file(self, name: str) -> list[Step]:
        steps = program(matlab_lines(self._folder.text(name), name))
        for place, step in enumerate(steps):
            if isinstance(step, Compound) and _is_function(step):
                # A file's first function goes by the name of the file.
                own = _signature(step)[0] if place else posixpath.basename(name)[:-2]
                self._defined.setdefault(own, step)
        return steps

    def _run(self, steps: Sequence[Step]) -> None:
        for step in steps:
            if isinstance(step, SourceLine):
                with self._at(step):
                    self._statement(step)
            elif isinstance(step, Compound):
                self._block(step)
            else:
                step()

    def _at(self, line: SourceLine) -> "_LineGuard":
        self._position = line.position
        return _LineGuard(line)

    def _block(self, block: Compound) -> None:
        word, head, body = block.branches[0]
        if word == "function":
            return
        if not block.closed:
            raise head.position.error(f"This '{word}' has no 'end'.")
        if word in ("for", "while"):
            for _ in self._rounds(word, head):
                try:
                    self._run(body)
                except _Jump as jump:
                    if jump.args == ("return",):
                        raise
                    if jump.args == ("break",):
                        break
        elif word == "try":
            # What fails here need not fail in MATLAB, so `catch` is never followed.
            self._run(body)
        else:
            subject = self._head(head) if word == "switch" else None
            for kind, test, branch in block.branches[word == "switch" :]:
                if kind in ("else", "otherwise") or self._holds(test, subject):
                    self._run(branch)
                    break

    def _head(self, line: SourceLine) -> Value:
        with self._at(line):
            target, tree = self._parse(line)
            if target:
                raise InputError("A condition compares with '==', and not with '='.")
            return self._value(tree)

    def _holds(self, line: SourceLine, subject: Value = None) -> bool:
        value = self._head(line)
        with self._at(line):
            if subject is None:
                return is_true(value)
            cases = pay_for(value) if isinstance(value, list) else [value]
            return any(values.is_same(case, subject) for case in cases)

    def _rounds(self, word: str, head: SourceLine) -> Iterator[None]:
        while word == "while" and self._holds(head):
            yield
        if word == "for":
            with self._at(head):
                unbracketed = head._replace(text=re.sub(r"^\((.*)\)$", r"\1", head.text))
                target, tree = self._parse(unbracketed)
                if not target or target[0] != "name":
                    raise InputError("Write this as 'for i = 1:4'.")
                columns = matrix(self._value(tree)).T
            if not columns.size:
                self.define(target[1], np.zeros((0, 0)))
                return
            for column in columns:
                try:
                    budget.spend(3)
                except InputError as error:
                    raise head.position.error(str(error)) from None
                self.define(target[1], column[:, None])
                yield

    def _statement(self, line: SourceLine) -> None:
        first = _FIRST_WORD.match(line.text)
        word = first[0] if first and first[0] not in self.variables else ""
        if word in DISPLAY and not self._is_assignment(line):
            return
        if word == "save" and not self._is_assignment(line):
            # What cannot be worked out here only writes a file, which may never be loaded.
            with suppress(InputError), _translated():
                self._command(line)
            return
        if line.text in ("break", "continue", "return"):
            raise _Jump(line.text)
        self._command(line)

    def _is_assignment(self, line: SourceLine) -> bool:
        """Whether a line that starts with a function's name makes a variable of it."""
        if re.match(rf"{WORD}\s*=(?!=)", line.text):
            return True
        try:
            return "=" in line.text and self._parse(line)[0] is not None
        except InputError:
            return False

    def _command(self, line: SourceLine) -> None:
        command = _COMMAND.fullmatch(line.text)
        if command and command[1] not in self._scope(command[1]):
            self._call(command[1], [word.strip("'") for word in (command[2] or "").split()], 0)
            return
        target, tree = self._parse(line)
        if target is None:
            self._results(tree, 0)
            return
        targets = target[1][0] if target[0] == "matrix" else [target]
        try:
            results = self._results(tree, len(targets))
        except NotYetKnown as unknown:
            names = [_root(place) for place in targets]
            if self._globals.intersection(names) or not self._only_computes(tree):
                raise
            self.variables.update(dict.fromkeys(names, unknown))
            return
        for place, value in zip(targets, results, strict=False):
            self._assign(place, value)

    def _only_computes(self, tree: Any) -> bool:
        """Whether an expression can be left undone: it calls nothing that might set a value."""
        if not isinstance(tree, tuple | list) or not tree or tree[0] == "value":
            return True
        if tree[0] == "name":
            name = tree[1]
            if name in self._scope(name):
                return not callable(self._scope(name)[name])
            return name in ("oo_", "end") or (name in FUNCTIONS and name not in _CALLING)
        return all(self._only_computes(part) for part in tree)

    def _assign(self, target: Tree, value: Value) -> None:
        kind = target[0]
        if kind == "name":
            if target[1] in self._globals:
                self.on_write(target[1], "")
            self._scope(target[1])[target[1]] = value
            return
        if kind not in (".", "(", "{"):
            raise InputError("This cannot be given a value.")
        new: Value
        owner, old = target[1], self._present(target[1])
        if isinstance(old, NotYetKnown):
            return
        if kind == ".":
            key = self._value(target[2])
            new = pay_for({**(old or {}), key: value})
            if owner[0] == "name" and owner[1] in self._globals:
                self.on_write(owner[1], key)
                self.shared[owner[1]] = new
                return
        elif kind == "(":
            new = values.put(old, self._indices(old, target[2]), value)
            budget.spend(25 + new.size / 200)
            budget.hold(new)
        else:
            at = int(scalar(*self._indices(old, target[2])))
            values.check_size(at)
            if at < 1:
                raise InputError("An index must be a whole number, from 1.")
            cells = old if isinstance(old, list) else []
            in_column = type(cells) is list and len(cells) > 1
            new = list(cells) if in_column else values.CellRow(cells)
            new += [np.zeros((0, 0))] * (at - len(cells))
            pay_for(new)
            new[at - 1] = value
        self._assign(owner, new)

    def _present(self, tree: Tree) -> Value:
        """What is about to be changed, or None if it does not exist yet."""
        if tree[0] == "name":
            return self._scope(tree[1]).get(tree[1])
        if tree[0] == ".":
            owner = self._present(tree[1])
            return (
                owner if isinstance(owner, NotYetKnown) else (owner or {}).get(self._value(tree[2]))
            )
        return self._value(tree)

    def _call(self, name: str, arguments: Sequence[Value], count: int) -> Sequence[Value]:
        file = None if name in self._defined else self._find(f"{self._place}/{name}.m")
        if (
            file
            and name not in self.functions
            and not _is_function(next(iter(self._read(file)), None))
        ):
            self.run_file(file)
            return ()
        if name in self._defined:
            results = tuple(self._invoke(self._defined[name], arguments).values())
        elif function := self.functions.get(name) or FUNCTIONS.get(name):
            if name in _CALLING and isinstance(arguments[0], str):
                arguments = [self._value(("handle", arguments[0])), *arguments[1:]]
            budget.spend(15)
            for argument in arguments if name not in _MEASURING else ():
                pay_for(argument)
            if name in ELEMENTWISE:
                values.check_broadcast(*arguments)
            found = function(*arguments)
            results = found if isinstance(found, tuple) else () if found is None else (found,)
        else:
            raise InputError(
                f"'{name}' has no value, and is no MATLAB function that is understood."
            )
        if name == "load" and not count:
            stem = posixpath.splitext(posixpath.basename(arguments[0]))[0]
            self.variables.update(
                results[0] if isinstance(results[0], dict) else {stem: results[0]}
            )
        elif name == "size" and count == 2:
            results = tuple(results[0].ravel())
        if len(results) < count:
            raise InputError(f"'{name}' does not give {count} result{'s' * (count > 1)} here.")
        return [pay_for(wrap(result)) for result in results]

    def _invoke(
        self, block: Compound, arguments: Sequence[Value], lenient: bool = False
    ) -> dict[str, Value]:
        _, inputs, outputs = _signature(block)
        scope = dict(zip(inputs, arguments, strict=False))
        scope["nargin"] = wrap(len(scope) if lenient else len(arguments))
        with self._workspace(scope):
            self._globals = ({"M_", "oo_", "options_"}) - set(inputs)
            self.run(block.branches[0][2])
            found = {name: self._scope(name).get(name) for name in outputs}
        return found

    def _eval(self, text: str) -> Value:
        budget.spend(30)
        steps = program(matlab_lines(text, ""))
        lines = [
            step._replace(position=self._position) for step in steps if isinstance(step, SourceLine)
        ]
        if len(lines) < len(steps):
            raise InputError("The text of an eval may not hold 'if' or 'for'.")
        with self._deeper():
            if len(lines) == 1 and not re.search(r"=|^\w+\s+\w", lines[0].text):
                return tuple(self._results(self._parse(lines[0])[1], 0))
            return self._run(lines)

    def _call_handle(self, function: Value, *arguments: Value) -> Value:
        return function(*arguments) if callable(function) else self._call(function, arguments, 1)[0]

    def _load(self, name: str, *wanted: str) -> Value:
        if store := self.stores.get(posixpath.basename(name).removesuffix(".mat")):
            return store()
        names = [word for word in wanted if not word.startswith("-")]
        path = f"{self._place}/{name}"
        found = self._saved.get(posixpath.normpath(path).removesuffix(".mat"))
        if found is None:
            file = self._folder.find([f"{path}.mat", path])
            if file is None:
                raise InputError(f"Cannot find '{name}' beside the model, to load it.")
            found = matfile.load(file, self._folder.content(file), names)
        return {key: found[key] for key in names} if names else found

    def _save(self, name: str, *words: str) -> None:
        """No file is written, but a later `load` gets these values, and not an old file's."""
        key = posixpath.normpath(f"{self._place}/{name}").removesuffix(".mat")
        flags = {word for word in (name, *words) if word.startswith("-")}
        patterns = [word for word in words if word not in flags] or ["*"]
        if flags & {"-append", "-struct", "-ascii", name}:
            unsupported = NotYetKnown(f"save with {min(flags)} is not followed.")
            self._saved[key] = dict.fromkeys(self.variables, unsupported)
            return
        self._saved[key] = {own: self.variables[own] for own in self._matching(patterns)}

    def _matching(self, patterns: Sequence[str]) -> list[str]:
        budget.spend(len(patterns) * len(self.variables))
        return [name for name in self.variables if any(fnmatchcase(name, p) for p in patterns)]

    def _change_folder(self, name: str = ".") -> str:
        """Folders are named from the model's own, for which `pwd` gives a made-up root."""
        before = _ROOT + self._place
        self._place = posixpath.normpath(
            posixpath.join(self._place, name)
            if not name.startswith(_ROOT)
            else name.removeprefix(_ROOT)
        )
        return before

    def _exists(self, name: str, kind: str = "") -> float:
        if kind != "file" and name in self._scope(name):
            return 1.0
        if kind == "var" or name == "OCTAVE_VERSION":
            return 0.0 if kind == "var" else 5.0
        if self._folder.find([name, f"{name}.m"]) or name in FUNCTIONS:
            return 2.0
        if kind == "file" and "." in name:
            return 0.0
        raise InputError(f"Whether '{name}' exists depends on the MATLAB that runs this.")

    def _share(self, *names: str) -> None:
        for name in names:
            self.shared.setdefault(name, self.variables.get(name, np.zeros((0, 0))))
        self._globals.update(names)

    def _clear(self, *names: str) -> None:
        kept: Sequence[str] = ()
        if "-except" in names:
            names, kept = names[: names.index("-except")], names[names.index("-except") + 1 :]
        for flag in names:
            if flag.startswith("-") and flag != "-all":
                raise InputError(f"clear {flag} is not supported.")
        everything = names in ((), ("all",), ("-all",), ("variables",))
        for name in set(self._matching(["*"] if everything else names)) - {*self._matching(kept)}:
            del self.variables[name]


def _root(target: Tree) -> str:
    """The variable that a target such as `a.b(2)` belongs to."""
    while target[0] in (".", "(", "{"):
        target = target[1]
    return str(target[1])


def _stop(*message: Value) -> None:
    raise InputError(f"The file stops itself: {' '.join(x for x in message if isinstance(x, str))}")


@contextmanager
def _translated() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _MISUSES:
        raise InputError(_NOT_UNDERSTOOD) from None


def _is_function(step: Step | None) -> bool:
    return isinstance(step, Compound) and step.branches[0][0] == "function"


def _signature(block: Compound) -> tuple[str, list[str], list[str]]:
    """A function's name, its arguments and its results."""
    outputs, _, rest = block.branches[0][1].text.rpartition("=")
    name, *inputs = re.findall(rf"{WORD}|~", rest) or [""]
    return name, inputs, re.findall(WORD, outputs)

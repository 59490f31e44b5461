"""A program in any language as a plugin. `docs/other-languages.md` is the protocol.

The program gets a folder that holds the window and the request, and writes its forecast there.
"""

import shutil
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from macrorace.files import to_stderr
from macrorace.registry.adapters.exchange import read_reply, write_request
from macrorace.registry.loading.scripts import MARK, declarations
from macrorace.spec import (
    Description,
    Estimate,
    Forecast,
    Frequency,
    InputError,
    ModelError,
    Option,
    Scale,
    Solution,
)
from macrorace.spec.errors import unknown

_R_RUNNER = Path(__file__).parents[1] / "templates" / "runner.R"
_LISTS = ("needs", "forecasts", "exogenous", "frequencies")
_KEYS = ("name", "summary", "citation", *_LISTS, "conditions", "options", "command", "uses")
_LAST_LINES = 3


@dataclass(frozen=True, eq=False)
class _OutsideProgram:
    """`folder` is where it runs, so that it finds the files beside it."""

    command: tuple[str, ...]
    folder: str
    about: Description

    def describe(self) -> Description:
        if shutil.which(self.command[0]) is None:
            return replace(self.about, unavailable=f"It needs {self.command[0]} on the PATH.")
        return self.about

    def estimate(self, data: pd.DataFrame, targets: tuple[str, ...], scale: Scale) -> Estimate:
        # One run of the program both fits and forecasts.
        return Estimate((data, targets, scale))

    def forecast(
        self, solution: Solution, horizon: int, draws: int, seed: int, options: Mapping[str, Any]
    ) -> Forecast:
        return self._run(solution, horizon, draws, seed, options, None)

    def _run(
        self,
        solution: Solution,
        horizon: int,
        draws: int,
        seed: int,
        options: Mapping[str, Any],
        conditions: pd.DataFrame | None,
    ) -> Forecast:
        data, targets, scale = solution.state
        # R's seeds are signed 32-bit numbers.
        request = {"horizon": horizon, "draws": draws, "seed": seed % 2**31}
        with tempfile.TemporaryDirectory(prefix="macrorace-") as temporary:
            exchange = Path(temporary)
            write_request(exchange, data, targets, scale, request, options, conditions)
            self._call(exchange)
            return read_reply(exchange, targets, scale, horizon, draws, seed)

    def _call(self, exchange: Path) -> None:
        done = subprocess.run(
            [*self.command, str(exchange)],
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
        )
        to_stderr(done.stdout)
        if done.returncode == 0:
            to_stderr(done.stderr)
            return
        last_words = " ".join(done.stderr.strip().splitlines()[-_LAST_LINES:])
        raise ModelError(f"The program ended with exit code {done.returncode}. {last_words}")


class _ConditionalProgram(_OutsideProgram):
    def forecast(
        self,
        solution: Solution,
        horizon: int,
        draws: int,
        seed: int,
        options: Mapping[str, Any],
        conditions: pd.DataFrame | None = None,
    ) -> Forecast:
        return self._run(solution, horizon, draws, seed, options, conditions)


def program_of(path: Path) -> object:
    """The plugin of an R script, or of a file that names its command in a comment."""
    declared = {"name": path.stem, **declarations(path)}
    if "command" in declared:
        command = list(_words("command", declared.pop("command")))
        if not command:
            raise InputError("Its command is empty.")
    elif path.suffix.lower() == ".r":
        command = ["Rscript", str(_R_RUNNER)]
    else:
        raise InputError(
            "A plugin file must end in .py, .model, .mod or .R, or say what runs it in a comment "
            f'such as: # {MARK} command = ["julia"]'
        )
    if (path.parent / command[0]).is_file():
        command[0] = str(path.parent / command[0])
    for name in _words("uses", declared.pop("uses", [])):
        if not (path.parent / name).is_file():
            raise InputError(f"It uses {name}, and there is no such file beside it.")
    return _declared([*command, str(path)], path.parent, declared)


def _declared(command: Sequence[str], folder: Path, declared: Mapping[str, Any]) -> _OutsideProgram:
    for key in declared:
        if key not in _KEYS:
            raise unknown("declaration", key, _KEYS)
    options = declared.get("options", {})
    if not isinstance(options, Mapping):
        raise InputError("Declare each option with its default, as in options.lags = 2.")
    conditional = declared.get("conditions", False)
    if not isinstance(conditional, bool):
        raise InputError(f"conditions must be true or false, not {conditional!r}.")
    lists: dict[str, Any] = {"frequencies": tuple(Frequency)}
    for key in _LISTS:
        if key in declared:
            lists[key] = _words(key, declared[key])
    about = Description(
        str(declared["name"]),
        summary=str(declared.get("summary", f"The program {Path(command[-1]).name}")),
        citation=str(declared.get("citation", "")),
        options={key: Option(default) for key, default in options.items()},
        **lists,
    )
    kind = _ConditionalProgram if conditional else _OutsideProgram
    return kind(tuple(command), str(folder), about)


def _words(key: str, value: Any) -> tuple[str, ...]:
    words = [value] if isinstance(value, str) else value
    if not isinstance(words, list) or not all(isinstance(word, str) for word in words):
        raise InputError(f"{key} must be a list of texts, not {value!r}.")
    return tuple(words)

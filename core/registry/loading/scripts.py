"""A script in another language: what it declares in its comments, and which files it uses."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from macrorace.spec import InputError

MARK = "macrorace:"
# Those that count as a file where a model is named. `--plugin` takes any.
_SUFFIXES = (".r", ".jl", ".m", ".sh")
_DECLARATION = re.compile(rf"\s*(?:#+'?|%+|//+|\*+|!+)\s*{MARK}(.*)")
_QUOTED = re.compile(r"""["']([^"'\n]{1,200})["']""")


def is_script(path: str | Path) -> bool:
    return str(path).lower().endswith(_SUFFIXES)


def declarations(path: Path) -> dict[str, Any]:
    """The comments `# macrorace: key = value`, read together as TOML."""
    lines = []
    for line in _text(path).splitlines():
        found = _DECLARATION.match(line)
        # A line for each of the script's, so that an error has the script's own line number.
        lines.append(found[1].strip() if found else "")
    try:
        return tomllib.loads("\n".join(lines))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"A '{MARK}' comment is not key = value. {error}") from None


def files_used(path: Path, folder: Path) -> Iterator[Path]:
    """The files in its `command` and `uses`, and those of its own language that it names."""
    if not path.is_file():
        return
    names = []
    for name in _QUOTED.findall(_text(path)):
        if path.suffix and name.lower().endswith(path.suffix.lower()) and is_script(name):
            names.append(name)
    with suppress(InputError):  # Loading the file reports it.
        declared = declarations(path)
        for key in ("command", "uses"):
            value = declared.get(key, [])
            names += map(str, value if isinstance(value, list) else [value])
    for name in names:
        with suppress(OSError, ValueError):
            if not Path(name).is_absolute() and (folder / name).is_file():
                yield folder / name


def _text(path: Path) -> str:
    return path.read_text("utf-8-sig", errors="replace")

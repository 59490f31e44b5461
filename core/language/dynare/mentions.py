"""The files that a `.mod` file may come to read, under any values of its macro variables.

They are packed with the model, so that it can be sent to another machine. Comments mention
nothing, and outside the model's folder only a statement that reads a file does.
"""

import os
import re
from pathlib import Path

VALUES = (".mat", ".txt", ".dat", ".csv", ".xls", ".xlsx", ".json")
_TEXTS = (".mod", ".m", ".inc", ".dyn")

_COMMENT = re.compile(r"""("[^"\n]*"|'[^'\n]*')|(?://|%)[^\n]*|/\*.*?(?:\*/|\Z)""", re.DOTALL)
_QUOTED = re.compile(r"""["']([^"'\n]{1,200})["']""")
_PATH = re.compile(r"[\w./-]+")
_READING = re.compile(
    r"""\b(?:load|load_params_and_steady_state|datafile|mode_file)[\s(=]+["']?([^"'\s,;)]{1,200})"""
)
_DIRECTIVE = r"^[ \t]*@#[ \t]*"
_INCLUDE = re.compile(_DIRECTIVE + r'include\s+"([^"\n]+)"', re.MULTILINE)
_INCLUDE_PATH = re.compile(_DIRECTIVE + r'includepath\s+"([^"\n]+)"', re.MULTILINE)
_COMPUTED_INCLUDE = re.compile(_DIRECTIVE + r'include\s+(?!"[^"\n]*"\s*(?://|$))', re.MULTILINE)
_MOST_FOLDERS = 200


def normal(name: str) -> str:
    return Path(os.path.normpath(name.replace("\\", "/"))).as_posix()


def without_comments(text: str) -> str:
    return _COMMENT.sub(lambda found: found[1] or " ", text)


def mentioned(text: str, stem: str, place: Path, listings: dict[str, list[str]]) -> list[str]:
    """Files that a text names, with or without a suffix, and those that go by the model's name."""
    # The macro processor knows nothing of comments.
    searched = sorted({".", *map(normal, _INCLUDE_PATH.findall(text))})[:_MOST_FOLDERS]
    includes = list(dict.fromkeys(_INCLUDE.findall(text)))[:1_000]
    found = [normal(os.path.join(folder, name)) for folder in searched for name in includes]  # noqa: PTH118
    computed = bool(_COMPUTED_INCLUDE.search(text))

    code = without_comments(text)
    for name in set(_READING.findall(code)):
        if _leaves(normal(name)):
            found += [normal(name + ending) for ending in ("", ".mat", ".m", ".csv")]
    quoted = {name for name in map(normal, set(_QUOTED.findall(code))) if not _leaves(name)}
    words = quoted | {f"{stem}.json"}
    for word in quoted | set(_PATH.findall(code)):
        words.update(word.split("/"))
    folders = {*searched, "steadystate", *(name.rpartition("/")[0] for name in quoted)}
    for folder in sorted(folders - {""})[:_MOST_FOLDERS]:
        if folder not in listings:
            listings[folder] = _listing(place / folder)
        for name in listings[folder]:
            base, suffix = os.path.splitext(name)  # noqa: PTH122
            if suffix.lower() in (".mod", ".inc", ".dyn"):
                wanted = computed and folder in searched
            elif _leaves(folder):
                wanted = False
            else:
                wanted = name in words or (base in words and suffix.lower() != ".json")
                wanted |= base.startswith(stem) and base.endswith(("_steadystate", "_steadystate2"))
            if wanted and suffix.lower() in _TEXTS + VALUES:
                found.append(normal(f"{folder}/{name}"))
    return sorted(set(found))


def _leaves(name: str) -> bool:
    return name == ".." or name.startswith("../") or Path(name).is_absolute()


def _listing(folder: Path) -> list[str]:
    try:
        return sorted(path.name for path in folder.iterdir())
    except (OSError, ValueError):
        return []

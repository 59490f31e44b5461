"""Files from outside the model's folder: a note names them, and no error quotes them.

A model from someone else can name any file of the user's, and errors get pasted into mail.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from macrorace.files import decode
from macrorace.language import budget
from macrorace.language.dynare.folder import FileLog, Folder, logged
from macrorace.language.dynare.mentions import without_comments
from macrorace.language.source import SourceError
from macrorace.spec import InputError
from macrorace.spec.wording import listing

_WORD = re.compile(r"\w+")
_MOST_SEARCHED = 5_000_000
_ADVICE = "Copy it into the model's folder to see the cause."


def outside_files(folder: Folder, log: FileLog) -> list[str]:
    return [name for name in log.opened if folder.is_outside(name)]


def outside_notes(folder: Folder, log: FileLog) -> list[str]:
    names = outside_files(folder, log)
    if not names:
        return []
    paths = [folder.path(name) if name == folder.main else name for name in names]
    return [f"The model reads {listing(paths)}, from outside its folder."]


@contextmanager
def discreetly(folder: Folder) -> Iterator[FileLog]:
    """Keep the contents of outside files out of any refusal."""
    with logged() as log:
        try:
            yield log
        except InputError as error:
            raise without_contents(error, folder) from None


def without_contents(error: InputError, folder: Folder) -> InputError:
    """A refusal that quotes nothing from outside the model's folder."""
    with logged() as log:
        outside = outside_files(folder, log)
    if not outside:
        return error
    position = error.position if isinstance(error, SourceError) else None
    if position and position.file in outside:
        return position.error(
            f"This cannot be read. The file is outside the model's folder, so it is not quoted. "
            f"{_ADVICE}"
        )
    own_words = _keys(" ".join(log.opened))
    hidden: set[str] = set()
    opaque = False
    for name in log.opened:
        content = folder.peek(name)
        if b"\0" in content or len(content) > _MOST_SEARCHED:
            opaque |= name in outside
        elif name in outside:
            hidden |= _keys(without_comments(decode(content, name)[0]))
        else:
            own_words |= _keys(decode(content, name)[0])
    if opaque and budget.steps_left() > 0:
        cause = (
            f"This cannot be read, and the cause could quote {listing(outside)}, which is outside "
            f"the model's folder. {_ADVICE}"
        )
        return position.error(cause) if position else InputError(cause)
    hidden -= own_words
    place = f"{position.file}, line {position.line}: " if position else ""
    cause = str(error).removeprefix(place)
    cause = _WORD.sub(lambda word: "..." if _keys(word[0]) & hidden else word[0], cause)
    return SourceError(place + cause, position)


def _keys(text: str) -> set[str]:
    """A text's words, as they are still known after a message has cut or lowered them."""
    return {word[:20].lower() for word in _WORD.findall(text)}

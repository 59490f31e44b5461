"""A `.mod` file with the files beside it that it may read, as one value that can be sent away."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from macrorace.files import decode
from macrorace.language import budget
from macrorace.language.dynare.mentions import VALUES, mentioned, normal
from macrorace.spec import InputError

MAX_FILE_BYTES = 50_000_000
MAX_FILES = 500
# Packing stops here. What is left is read from the disk, if it is needed.
_MOST_PACKED = 100_000_000
_MOST_SEARCHED = 10_000_000

# The size and the time of change of a file on the disk, or None if there is none.
Signature = tuple[int, int] | None


@dataclass
class FileLog:
    """What one reading has done with files.

    Attributes:
        opened: The files that it has used, in order.
        unpacked: Those that it has sought on the disk, as they were then.
    """

    opened: dict[str, None] = field(default_factory=dict)
    unpacked: dict[Path, Signature] = field(default_factory=dict)

    @property
    def is_current(self) -> bool:
        return all(_signature(path) == known for path, known in self.unpacked.items())


_LOG: ContextVar[FileLog | None] = ContextVar("file_log", default=None)


@contextmanager
def logged() -> Iterator[FileLog]:
    """Record the files that are used inside. Within another such block, this shares its log."""
    log = _LOG.get() or FileLog()
    token = _LOG.set(log)
    try:
        yield log
    finally:
        _LOG.reset(token)


@dataclass(frozen=True)
class Folder:
    """Files by their path from `place`, which is where the file `main` was found.

    Options can change what a model reads, so this holds every file that its code mentions.

    Attributes:
        home: The model's folder, if that is not `place`: a `.model` file there includes `main`.
    """

    place: Path
    main: str
    files: Mapping[str, bytes] = field(hash=False)
    home: Path | None = None

    @classmethod
    def around(cls, path: str | os.PathLike[str], home: Path | None = None) -> "Folder":
        main = Path(path)
        place, files = main.absolute().parent, {main.name: read_bytes(main)}
        listings: dict[str, list[str]] = {}
        pending, packed, searched = [main.name], 0, 0
        while pending:
            text = files[pending.pop()].decode("latin-1")
            searched += len(text)
            if searched > _MOST_SEARCHED:
                break
            for name in mentioned(text, main.stem, place, listings):
                if len(files) >= MAX_FILES or packed > _MOST_PACKED:
                    break
                if name not in files and _is_readable(place / name):
                    files[name] = read_bytes(place / name)
                    packed += len(files[name])
                    pending += [name] * (not name.lower().endswith(VALUES))
        return cls(place, main.name, files, home)

    @property
    def stem(self) -> str:
        return Path(self.main).stem

    def path(self, name: str) -> Path:
        return Path(os.path.normpath(self.place / name))

    def is_outside(self, name: str) -> bool:
        """Whether a file lies outside the model's folder, or a link leads out of it."""
        if name == self.main and self.home is None:
            return False
        real = (self.place / name).resolve()
        # A folder of links to a model's files is that model's folder too.
        homes = (
            [self.home] if self.home else [self.place, (self.place / self.main).resolve().parent]
        )
        return not any(real.is_relative_to(home.resolve()) for home in homes)

    def find(self, names: Iterable[str]) -> str | None:
        """The first of these that exists. A computed name may be on the disk alone."""
        log = _LOG.get() or FileLog()
        for name in map(normal, names):
            budget.spend(30)
            if name not in self.files:
                log.unpacked[self.place / name] = _signature(self.place / name)
            if name in self.files or _is_readable(self.place / name):
                log.opened[name] = None
                return name
        return None

    def content(self, name: str) -> bytes:
        if log := _LOG.get():
            log.opened[name] = None
            if len(log.opened) > MAX_FILES:
                raise InputError(f"A model may read at most {MAX_FILES} files.")
        content = self.peek(name)
        budget.spend(50 + len(content) / 200)
        return content

    def peek(self, name: str) -> bytes:
        """A file's bytes, without counting it as used."""
        return self.files[name] if name in self.files else read_bytes(self.place / name)

    def text(self, name: str) -> str:
        text = decode(self.content(name), name)[0]
        if "\0" in text:
            raise InputError(f"{name} is not a text file.")
        return text.replace("\r\n", "\n").replace("\r", "\n")


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            content = stream.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_FILE_BYTES:,} bytes.")
    return content


def _signature(path: Path) -> Signature:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_size, status.st_mtime_ns


def _is_readable(path: Path) -> bool:
    try:
        return path.is_file() and path.stat().st_size <= MAX_FILE_BYTES
    except (OSError, ValueError):
        return False

"""The windows of all a study's economies at one origin, as they travel with a task."""

import pickle
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from macrorace.spec.economies import Economies, Windows

# Tasks come in the order of their origins, and a worker may be between two of them.
_MOST_KEPT = 3
_received: dict[str, "CrossSection"] = {}


class CrossSection:
    """One object serves every economy's task. A worker unpacks it once.

    Attributes:
        digest: That of all the published data behind the windows. It keys the stored fits.
        results: What plugins have computed from all the windows, in this process.
    """

    def __init__(self, digest: str, make: Callable[[], Windows]) -> None:
        self.digest = digest
        self.results: dict[Hashable, Any] = {}
        self._make = make

    @cached_property
    def windows(self) -> Windows:
        """Made on first use, so not at all for fits that are stored."""
        return self._make()

    @cached_property
    def _packed(self) -> bytes:
        return pickle.dumps(self.windows)

    def __reduce__(self) -> tuple[Callable[[str, bytes], "CrossSection"], tuple[str, bytes]]:
        return _unpacked, (self.digest, self._packed)


def _unpacked(digest: str, packed: bytes) -> CrossSection:
    section = _received.get(digest)
    if section is None:
        section = CrossSection(digest, partial(pickle.loads, packed))
        section._packed = packed
        for old in list(_received)[: 1 - _MOST_KEPT]:
            _received.pop(old, None)
        _received[digest] = section
    return section


@dataclass(frozen=True, eq=False)
class PanelView:
    """The cross-section as the economy `own` sees it."""

    own: str
    section: CrossSection

    def economies(self) -> Economies:
        return Economies(self.section.windows, self.own, self.section.results)

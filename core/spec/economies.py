"""What a model in a study may know of the other economies."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any, TypeVar

import pandas as pd

from macrorace.spec.scale import Scale

_Value = TypeVar("_Value")
# By economy, its window and the scale of that window's series.
Windows = Mapping[str, tuple[pd.DataFrame, Scale]]


class Economies(Mapping[str, pd.DataFrame]):
    """The windows of the other economies by name, all cut at the same origin.

    Each is what a model of that economy gets as `data`, so it may hold other series, start later
    or end earlier. Outside a study there are none.

    Args:
        windows: The window and the scale of every economy, the model's own too.
        own: The economy that the model is to forecast.

    Examples:
        >>> data = pd.DataFrame({"YER": [100.0, 101.0]})
        >>> panel = Economies({"DE": (data, Scale({})), "FR": (data, Scale({}))}, own="DE")
        >>> list(panel), panel.scale("FR").is_log("YER")
        (['FR'], True)
        >>> panel.pooled(len)
        2
    """

    def __init__(
        self,
        windows: Windows | None = None,
        own: str = "",
        _results: dict[Hashable, Any] | None = None,
    ) -> None:
        self.own = own
        self._windows = windows or {}
        self._results = {} if _results is None else _results

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name == self.own:
            raise KeyError(name)
        return self._windows[name][0].copy()

    def __iter__(self) -> Iterator[str]:
        return (name for name in self._windows if name != self.own)

    def __len__(self) -> int:
        return len(self._windows) - (self.own in self._windows)

    def scale(self, name: str) -> Scale:
        """The scored scale of an economy's series."""
        return self._windows[name][1]

    def pooled(self, function: Callable[..., _Value], *arguments: Hashable) -> _Value:
        """`function(windows, *arguments)`, where `windows` holds the model's own economy too.

        A worker computes it once for all the economies at an origin. So one fit can serve them
        all, and the time of a study does not grow with the square of their number.
        """
        key = (function, arguments)
        if key not in self._results:
            copies = {name: (data.copy(), scale) for name, (data, scale) in self._windows.items()}
            self._results[key] = function(copies, *arguments)
        result: _Value = self._results[key]
        return result

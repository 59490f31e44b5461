"""The scale on which each series is modelled and scored."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

Transform = Literal["log", "level", "fraction"]


@dataclass(frozen=True)
class Scale:
    """Converts between data units and the scored scale, where a change is in per cent or points.

    Attributes:
        transforms: By series: `log` is 100 ln x, `fraction` is 100 x, and `level` is x. A series
            that is not listed is a `log` series.
        in_per_cent: The fractions that the user's file gave in per cent.
        first_period: The first period of the data before a window or a sample cut them, if known.

    Examples:
        >>> Scale({"URX": "fraction"}).encode_array([0.09, 1.0], ["URX", "YER"]).tolist()
        [9.0, 0.0]
    """

    transforms: Mapping[str, Transform]
    in_per_cent: tuple[str, ...] = field(default=(), kw_only=True, repr=False, compare=False)
    first_period: pd.Period | None = field(default=None, kw_only=True, repr=False, compare=False)

    def is_log(self, name: str) -> bool:
        """Whether the series is scored by its growth, not by its level."""
        return self.transforms.get(name, "log") == "log"

    def encode(self, data: pd.DataFrame) -> pd.DataFrame:
        """Data units to the scored scale."""
        values = self.encode_array(data.to_numpy(dtype=float), list(data.columns))
        return pd.DataFrame(values, index=data.index, columns=data.columns)

    def decode(self, data: pd.DataFrame) -> pd.DataFrame:
        """The scored scale back to data units."""
        values = self.decode_array(data.to_numpy(dtype=float), list(data.columns))
        return pd.DataFrame(values, index=data.index, columns=data.columns)

    def encode_array(self, values: ArrayLike, names: Sequence[str]) -> NDArray[np.float64]:
        """`encode` for an array whose last axis runs over `names`."""
        logged, factor = self._columns(names)
        result = np.array(values, dtype=float)
        with np.errstate(divide="ignore", invalid="ignore"):
            result[..., logged] = np.log(result[..., logged])
        result *= factor
        return result

    def decode_array(self, values: ArrayLike, names: Sequence[str]) -> NDArray[np.float64]:
        """`decode` for an array whose last axis runs over `names`."""
        logged, factor = self._columns(names)
        result = np.array(values, dtype=float)
        result /= factor
        with np.errstate(over="ignore"):
            result[..., logged] = np.exp(result[..., logged])
        return result

    def _columns(self, names: Sequence[str]) -> tuple[NDArray[np.bool_], NDArray[np.float64]]:
        kinds = np.array([self.transforms.get(name, "log") for name in names], dtype=str)
        return kinds == "log", np.where(kinds == "level", 1.0, 100.0)

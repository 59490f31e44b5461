"""From a model's units to the data's, where the model rebased a series or derived it afresh.

    data = factor × model + shift

A `log` variable has a factor and any other a shift, from the last period in which both are known.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from macrorace.equations.estimation.estimated_model import EstimatedModel
from macrorace.equations.simulation.discrepancies import LARGEST_MOVE
from macrorace.equations.simulation.paths import aligned
from macrorace.toolkit.arrays import Array

# A link that moves by less than this share of its variable is constant but for rounding.
_CONSTANT = 1e-11


@dataclass(frozen=True)
class DataLink:
    """One variable's link.

    Attributes:
        proportional: Whether it is by a factor, and not by a shift.
        leeway: How far the link could move in a period, to judge by its history; in logs for a
            factor. Zero if the data are the model's variable, rebased or not.
    """

    factor: float = 1.0
    shift: float = 0.0
    proportional: bool = False
    leeway: float = 0.0

    def to_model(self, values: Array) -> Array:
        """Values of the data in the model's units."""
        return (values - self.shift) / self.factor

    def to_data(self, values: Array) -> Array:
        """Values of the model in the data's units."""
        return values * self.factor + self.shift

    def gaps(self, values: Array, wanted: Array) -> Array:
        """How far the link must move for `values` to become `wanted`."""
        if self.proportional:
            return np.log(wanted / values)
        return wanted - values

    def moved(self, values: Array, gaps: Array) -> Array:
        """`values` (..., period), linked anew in each period that has a gap, and from then on."""
        lasting = np.zeros(len(gaps))
        for step in np.flatnonzero(np.isfinite(gaps)):
            lasting[step:] = gaps[step]
        if self.proportional:
            return values * np.exp(lasting)
        return values + lasting


def data_links(estimated: EstimatedModel, names: list[str]) -> dict[str, DataLink]:
    """The link of each of these variables. One that the data lack stays in the model's units."""
    return dict(_links(estimated, tuple(dict.fromkeys(names))))


@lru_cache(maxsize=4)
def _links(estimated: EstimatedModel, names: tuple[str, ...]) -> dict[str, DataLink]:
    links = dict.fromkeys(names, DataLink())
    data = estimated.request.data
    if data.empty:
        return links
    observed = aligned(data[[name for name in links if name in data]], estimated.index, "The data")
    for name, theirs in observed.items():
        ours = estimated.values[:, estimated.column(name)]
        both = np.isfinite(theirs + ours)
        if both.any():
            links[name] = _link(theirs[both], ours[both], estimated.scales[name] == "log")
    return links


def _link(theirs: Array, ours: Array, logged: bool) -> DataLink:
    if logged and ours[-1] > 0:
        positive = (theirs > 0) & (ours > 0)
        leeway = _leeway(np.log(theirs[positive] / ours[positive]), 1.0)
        return DataLink(factor=theirs[-1] / ours[-1], proportional=True, leeway=leeway)
    leeway = _leeway(theirs - ours, np.abs(theirs).max())
    return DataLink(shift=theirs[-1] - ours[-1], leeway=leeway)


def _leeway(history: Array, size: float) -> float:
    if len(history) < 2:
        return 0.0
    deviation = float(np.sqrt(np.mean(np.diff(history) ** 2)))
    if deviation <= _CONSTANT * size:
        return 0.0
    return LARGEST_MOVE * deviation

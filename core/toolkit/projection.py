"""Rules that carry a series beyond the origin, using the window alone.

With z the log of a positive `log` series, and otherwise the series itself, each rule is

    u(t) = μ + ρ (u(t-1) − μ) + e(t),

where u is the change in z (`flat`, `rate`, `growth`, `ar`) or z itself (the others).
"""

from dataclasses import dataclass

import numpy as np

from macrorace.spec import Frequency
from macrorace.toolkit.arrays import Array

# Traded prices, for which no change is hard to beat.
_RANDOM_WALKS = ("EEN", "EXR", "POILU", "COMPR", "PCOMU", "jpy_per_usd", "usd_per_gbp")
# From one quarter to the next.
_MAX_PERSISTENCE = {"ar": 0.9, "revert": 0.98}


@dataclass(frozen=True)
class Rule:
    """`argument` is a value, a rate, or a number of periods, for which 0 stands for ten years."""

    kind: str
    argument: float = 0


def default_rule(name: str, logged: bool) -> Rule:
    return Rule("ar" if logged and name not in _RANDOM_WALKS else "flat")


class Projection:
    """A rule that carries on from a history, which ends with an observation.

    μ and ρ are estimated on the first `sample` values of the history, or by default on all.
    """

    def __init__(
        self,
        rule: Rule,
        history: Array,
        logged: bool,
        frequency: Frequency,
        sample: int | None = None,
    ) -> None:
        kind = rule.kind
        self.logged = (logged or kind == "rate") and kind != "value" and history[-1] > 0
        self._differenced = kind in ("flat", "rate", "growth", "ar")
        self._random = kind != "value"
        self._last = history[-1]
        z = np.log(np.where(history > 0, history, np.nan)) if self.logged else history
        self._u = np.diff(z, prepend=np.nan) if self._differenced else z
        self._mean = self._persistence = 0.0
        if kind == "value":
            self._mean = rule.argument
        elif kind == "rate":
            self._mean = (
                float(np.log1p(rule.argument / 100)) / frequency.per_year if self.logged else 0.0
            )
        elif kind != "flat":
            seen = self._u[:sample]
            recent = seen[np.isfinite(seen)][-int(rule.argument or 10 * frequency.per_year) :]
            self._mean = float(recent.mean()) if len(recent) else 0.0
            if kind in _MAX_PERSISTENCE and len(recent) > 4:
                gap = recent - self._mean
                slope = float(gap[1:] @ gap[:-1]) / max(float(gap[:-1] @ gap[:-1]), 1e-300)
                most = _MAX_PERSISTENCE[kind] ** (Frequency.QUARTERLY.per_year / frequency.per_year)
                self._persistence = min(max(slope, 0.0), most)

    def path(self, steps: int) -> Array:
        gap = self._u[-1] - self._mean if np.isfinite(self._u[-1]) else 0.0
        u: Array = self._mean + gap * self._persistence ** np.arange(1.0, steps + 1)
        if self._differenced:
            u = np.cumsum(u)
            return np.asarray(self._last * np.exp(u) if self.logged else self._last + u)
        return np.exp(u) if self.logged else u

    def misses(self) -> Array:
        """The one-step errors e over the history."""
        gap = self._u - self._mean
        return np.asarray(gap - self._persistence * np.concatenate([[np.nan], gap[:-1]]))

    def errors(self) -> Array:
        """The misses that may recur. A rule that states a value is taken as certain."""
        if self._random:
            return self.misses()
        return np.zeros(len(self._u))

    def impulse(self, steps: int) -> Array:
        """The response of z to a unit error, from the period of the error on."""
        weights = self._persistence ** np.arange(float(steps))
        return np.cumsum(weights) if self._differenced else weights


def fill_forward(
    values: Array,
    start: int,
    rule: Rule,
    logged: bool,
    frequency: Frequency,
    observed: int | None = None,
) -> None:
    """Project each run of missing values that reaches `start` or later, in place.

    Values after the first `observed` are conditions. The rule carries on from them but is not
    estimated on them, so a condition that equals the projection changes nothing.
    """
    known = np.flatnonzero(np.isfinite(values))
    if not len(known):
        return
    sample = None
    if observed is not None and known[0] < observed:
        sample = int(known[known < observed][-1]) + 1
    following = np.append(known[1:], len(values))
    gaps = (following > known + 1) & (following > start)
    for last, stop in zip(known[gaps], following[gaps], strict=True):
        projection = Projection(rule, values[: last + 1], logged, frequency, sample)
        values[last + 1 : stop] = projection.path(stop - last - 1)

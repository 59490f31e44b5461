"""What comes back from a task."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from macrorace.spec import Note
from macrorace.toolkit.arrays import Array


@dataclass(frozen=True, eq=False)
class Failure:
    """Why there is no result.

    Attributes:
        refused: True if the model blamed the user's input.
        lasting: False if the machine, not the model, may be at fault. Such a result is not
            stored, so the next run tries again.
    """

    reason: str
    refused: bool = False
    lasting: bool = True


@dataclass(frozen=True, eq=False)
class ShockResult:
    """The response to one scenario: `rows` as `macrorace.shock` gives them, or a `failure`."""

    scenario: str
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: tuple[Note, ...] = ()
    failure: Failure | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class RoundResult:
    """The answer to a task's `Alternatives`. It is never stored among a race's fits.

    Attributes:
        variants, scenarios: By key and by name.
        parameters: The estimates, as the model would take them back.
        residuals: `name,period,residual,std`.
        components: For GDP, what each demand component adds to its level, by period.
    """

    variants: Mapping[tuple[str, str], "TaskResult"]
    scenarios: Mapping[str, "TaskResult"]
    parameters: Mapping[str, float] = field(default_factory=dict)
    residuals: pd.DataFrame = field(default_factory=pd.DataFrame)
    components: Mapping[str, pd.DataFrame] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, kw_only=True)
class TaskResult:
    """A task's result. Levels are in the units of the data.

    Attributes:
        failure: Set if the whole task failed.
        origin: The period before the first of `levels`, as text.
        numbered: Whether the data have no dates. A period's ordinal is then the number of its row.
        past: (variable, period): the last published levels, up to the origin.
        levels: (variable, period): the point forecasts.
        spread: (measure, variable, period, level): quantiles less the point; NaN without draws.
        missing: Why a target has no forecast, or lacks some periods of one.
        shocks: None if none were asked for.
        screened: By series, the periods that were hidden from the model.
        versions: Those of the packages on the cluster worker that ran the task.
    """

    failure: Failure | None = None
    origin: str = ""
    numbered: bool = False
    variables: tuple[str, ...] = ()
    past: Array = field(default_factory=lambda: np.empty(0))
    levels: Array = field(default_factory=lambda: np.empty(0))
    spread: NDArray[np.float32] = field(default_factory=lambda: np.empty(0, np.float32))
    missing: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    shocks: tuple[ShockResult, ...] | None = None
    round: RoundResult | None = None
    screened: Mapping[str, Sequence[str]] = field(default_factory=dict)
    versions: Mapping[str, str] = field(default_factory=dict)

    @property
    def lasting(self) -> bool:
        return self.failure is None or self.failure.lasting

    def why_missing(self) -> str:
        """Every failure in one text, with the series that share a reason named together."""
        if self.failure:
            return self.failure.reason
        by_reason: dict[str, list[str]] = {}
        for name, reason in self.missing.items():
            by_reason.setdefault(reason, []).append(name)
        return " ".join(f"{', '.join(names)}: {reason}" for reason, names in by_reason.items())


def lost(reason: str) -> TaskResult:
    """The result of a task whose process died, ran out of time or could not be reached."""
    return TaskResult(failure=Failure(reason, lasting=False))

"""What a file asks to be done and shown once its model is solved."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple


class ControlledPaths(NamedTuple):
    """A forecast in which chosen shocks hold chosen variables on paths.

    Attributes:
        paths: By variable, its level in each period from 1 that is held.
        shocks: The one that holds each variable, in the same order.
        from_data: Whether it starts at the end of the sample, and not at the steady state.
    """

    paths: Mapping[str, Mapping[int, float]]
    shocks: tuple[str, ...]
    periods: int
    from_data: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class Workflow:
    """An empty list, or None, leaves the choice to the engine.

    Attributes:
        variables, smoothed, decomposed, forecast: The variables to show of the responses and
            moments, of the smoother, of the historical decomposition, and of the forecast.
        shocks, response_periods: The responses to show.
        mean_responses: Whether after sampling a response is the mean of those of the draws.
        autocorrelations: How many of them the moments have.
        steps: The horizons to show of the variance decomposition.
        groups: The shocks that a historical decomposition shows together, by label.
        horizon: The length of the forecast.
        history: Levels by variable and period, up to 0, from which a simulation starts.
        controlled: Its conditional forecast, or what is wrong with that, if it has one.
        estimation_line: Where the file estimates its model.
        asks_for_draws: Whether it samples the posterior there.
        parameter_sets: The parameters that its commands name, such as `posterior_mean`, by what
            they are for: `decomposed`, `smoothed` or `controlled`.
    """

    variables: tuple[str, ...] = ()
    smoothed: tuple[str, ...] = ()
    decomposed: tuple[str, ...] = ()
    forecast: tuple[str, ...] = ()
    shocks: tuple[str, ...] = ()
    response_periods: int | None = None
    mean_responses: bool = False
    autocorrelations: int = 5
    steps: tuple[int, ...] = ()
    groups: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    horizon: int | None = None
    history: Mapping[tuple[str, int], float] = field(default_factory=dict)
    controlled: ControlledPaths | str | None = None
    estimation_line: int | None = None
    asks_for_draws: bool = False
    parameter_sets: Mapping[str, str] = field(default_factory=dict)

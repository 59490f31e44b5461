"""One plugin behind pluggy, with what it returns held to the spec."""

import hashlib
import inspect
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from functools import cached_property
from typing import Any, TypeVar, cast

import pandas as pd
import pluggy

from macrorace.data.vocabulary import VOCABULARY
from macrorace.files import legible
from macrorace.registry.options import resolve_options
from macrorace.registry.outputs import (
    check_description,
    tidy_derived,
    tidy_forecast,
    tidy_notes,
    tidy_response,
)
from macrorace.spec import (
    Description,
    Economies,
    Estimate,
    Forecast,
    Frequency,
    InputError,
    MacroraceError,
    ModelError,
    Replication,
    Response,
    Scale,
    Scenario,
    Solution,
    UnsupportedError,
)
from macrorace.spec.hooks import Hooks

HOOKS = tuple(name for name in vars(Hooks) if not name.startswith("_"))
REQUIRED = ("describe", "estimate", "forecast")
# Arguments that a hook may not pass over when the user has given them.
_BINDING = {
    "parameters": "does not take parameter values",
    "conditions": "cannot take conditions on its forecast",
    "judgement": "cannot take judgement: it has no add-factors or shocks to set",
    "baseline": "cannot take its baseline from the data: leave out --baseline",
}
T = TypeVar("T")


def explain(error: BaseException) -> str:
    """An error on one line. Ours speak for themselves; any other needs its type."""
    text = legible(" ".join(str(error).split()))
    return text if isinstance(error, MacroraceError) else f"{type(error).__name__}: {text}"


def derive_seed(seed: int, name: str, origin: object) -> int:
    """A seed that no other model, origin or order of work can affect."""
    return int.from_bytes(hashlib.sha256(f"{seed}/{name}/{origin}".encode()).digest()[:4], "big")


class _Manager(pluggy.PluginManager):
    """Takes a function with a hook's name as that hook, marked with `hookimpl` or not."""

    def parse_hookimpl_opts(self, plugin: object, name: str) -> Any:
        unmarked = name in HOOKS and inspect.isroutine(getattr(plugin, name))
        return super().parse_hookimpl_opts(plugin, name) or ({} if unmarked else None)


def _arguments(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    return dict(inspect.signature(function).parameters)


def _register(plugin: object) -> dict[str, Callable[..., Any]]:
    """The plugin's hook functions, or an `InputError` that says what is wrong with them."""
    manager = _Manager("macrorace")
    manager.add_hookspecs(Hooks)
    for name in HOOKS:
        _check_arguments(name, getattr(plugin, name, None))
    try:
        manager.register(plugin, "model")
    except pluggy.PluginValidationError as error:
        raise InputError(" ".join(str(error).split())) from None
    found = {
        caller.name: caller.get_hookimpls()[0].function
        for caller in manager.get_hookcallers(plugin) or ()
    }
    absent = [name for name in HOOKS if name not in found]
    own = [name for name in dir(plugin) if name not in HOOKS and _is_own_function(plugin, name)]
    for name in [*(name for name in found if name not in HOOKS), *own]:
        near = get_close_matches(name, absent, n=1, cutoff=0.6 if name in found else 0.8)
        # `solver` or `shocks` may well be a helper beside a hook that was left out on purpose.
        if near and (name in found or near[0] in REQUIRED or near[0] not in name):
            raise InputError(f"'{name}' is not a hook. Did you mean '{near[0]}'?")
        if name in found:
            raise InputError(f"'{name}' is not a hook. The hooks are {', '.join(HOOKS)}.")
    if missing := [name for name in REQUIRED if name not in found]:
        raise InputError(f"It lacks the required hook {', '.join(missing)}.")
    return found


def _is_own_function(plugin: object, name: str) -> bool:
    function = inspect.getattr_static(plugin, name, None)
    if name.startswith("_") or not inspect.isfunction(function):
        return False
    return not inspect.ismodule(plugin) or function.__module__ == plugin.__name__


def _check_arguments(hook: str, function: object) -> None:
    if not inspect.isroutine(function):
        return
    offered = list(_arguments(getattr(Hooks, hook)))[1:]
    for name, argument in _arguments(function).items():
        optional = argument.default is not argument.empty
        gathers = argument.kind in (argument.VAR_KEYWORD, argument.VAR_POSITIONAL)
        if name not in offered and not optional and not gathers:
            raise InputError(
                f"The hook '{hook}' asks for '{name}'; it may take: "
                f"{', '.join(offered) or 'nothing'}."
            )


class Plugin:
    """The core's only way to a plugin."""

    def __init__(self, plugin: object, name: str | None = None) -> None:
        """With a `name` that is known to be its own, it is described only when that is needed."""
        self._hooks = _register(plugin)
        self._arguments = {hook: _arguments(function) for hook, function in self._hooks.items()}
        self.name: str = name or self.description.name

    @cached_property
    def description(self) -> Description:
        description = self.call("describe", Description)
        check_description(description)
        return description

    def has(self, hook: str) -> bool:
        return hook in self._hooks

    def takes(self, hook: str, argument: str) -> bool:
        """Whether the plugin's hook names this argument."""
        return self.has(hook) and argument in self._arguments[hook]

    def call(self, hook: str, returns: type[T], **offered: Any) -> T:
        """Call a hook with the arguments that it names.

        pluggy's own caller would pass over arguments that have defaults, and a plugin written
        with `conditions=None` would silently ignore its conditions.
        """
        if hook not in self._hooks:
            raise UnsupportedError(f"{self.name} has no '{hook}' hook.")
        wanted = self._arguments[hook]
        for name in _BINDING.keys() & offered.keys() - wanted.keys():
            if offered[name] is not None and (name != "parameters" or offered[name]):
                raise UnsupportedError(f"{self.name} {_BINDING[name]}.")
        if not any(argument.kind is argument.VAR_KEYWORD for argument in wanted.values()):
            offered = {name: value for name, value in offered.items() if name in wanted}
        try:
            result = self._hooks[hook](**offered)
        except MacroraceError:
            raise
        except (Exception, SystemExit) as error:
            raise ModelError(f"{hook} raised {explain(error)}") from error
        if not isinstance(result, returns):
            raise ModelError(
                f"{hook} returned {type(result).__name__}; it must return {returns.__name__}."
            )
        if isinstance(result, Estimate | Solution | Forecast | Response | Replication):
            result = tidy_notes(result)
        return cast(T, result)

    def options(self, chosen: Mapping[str, Any]) -> dict[str, Any]:
        """Every option's value: the user's where given, else the default."""
        return resolve_options(self.description, chosen)

    def can_forecast(self, series: str) -> bool:
        own = self.description.forecasts
        return own is None or series in own or ("*" in own and series not in VOCABULARY)

    def lacks(self, data: pd.DataFrame) -> str | None:
        """Why the model cannot run on these data, for their frequency or for absent series."""
        if self.description.unavailable:
            return self.description.unavailable
        takes = self.description.frequencies
        if (frequency := Frequency.of(data.index)) not in takes:
            return f"It takes {' or '.join(takes)} data, and these are {frequency}."
        missing = [name for name in self.description.needs if name not in data.columns]
        if not missing:
            return None
        return f"The data lack {', '.join(missing)}. {self.description.hint}".strip()

    def lacks_months(self, given: bool) -> str | None:
        """Why it cannot run, if its `estimate` needs `monthly` and no monthly data are `given`."""
        argument = _arguments(self._hooks["estimate"]).get("monthly")
        if given or argument is None or argument.default is not argument.empty:
            return None
        return "It needs monthly series: add --monthly, as in --data us --monthly us_monthly."

    def derive(self, data: pd.DataFrame, *, options: Mapping[str, Any]) -> pd.DataFrame:
        """The series that the model builds from the data; none without the hook."""
        if not self.has("derive"):
            return data[[]]
        derived = self.call("derive", pd.DataFrame, data=data.copy(), options=options)
        return tidy_derived(derived, data)

    def estimate(
        self,
        data: pd.DataFrame,
        *,
        targets: tuple[str, ...],
        scale: Scale,
        options: Mapping[str, Any],
        seed: int,
        parameters: Mapping[str, float] | None = None,
        published: bool = False,
        panel: Economies | None = None,
        monthly: pd.DataFrame | None = None,
    ) -> Estimate:
        # A hook that hands `**arguments` on to another must not meet a new one.
        opt_in: dict[str, Any] = {}
        if self.takes("estimate", "panel"):
            opt_in["panel"] = Economies() if panel is None else panel
        if self.takes("estimate", "monthly"):
            opt_in["monthly"] = monthly
        return self.call(
            "estimate",
            Estimate,
            data=data,
            targets=targets,
            scale=scale,
            options=options,
            parameters=parameters or {},
            published=published,
            seed=seed,
            **opt_in,
        )

    def solve(self, estimate: Estimate, *, options: Mapping[str, Any]) -> Solution:
        if not self.has("solve"):
            return Solution(estimate.state)
        return self.call("solve", Solution, estimate=estimate, options=options)

    def forecast(
        self,
        solution: Solution,
        *,
        origin: pd.Period | None,
        horizon: int,
        options: Mapping[str, Any],
        seed: int,
        draws: int = 0,
        conditions: pd.DataFrame | None = None,
        judgement: pd.DataFrame | None = None,
    ) -> Forecast:
        forecast = self.call(
            "forecast",
            Forecast,
            solution=solution,
            horizon=horizon,
            conditions=conditions,
            judgement=judgement,
            draws=draws,
            options=options,
            seed=seed,
        )
        return tidy_forecast(forecast, origin, horizon)

    def shock(
        self,
        solution: Solution,
        scenario: Scenario,
        *,
        options: Mapping[str, Any],
        seed: int,
        baseline: pd.DataFrame | None = None,
        bands: bool = True,
    ) -> Response:
        optional: dict[str, Any] = {"bands": bands} if self.takes("shock", "bands") else {}
        response = self.call(
            "shock",
            Response,
            solution=solution,
            scenario=scenario,
            options=options,
            seed=seed,
            baseline=baseline,
            **optional,
        )
        return tidy_response(response, scenario.quarters)

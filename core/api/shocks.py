"""The responses of one model or several to scenarios."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from macrorace.api.arguments import ModelArguments, chosen_models, own_arguments, registry_for
from macrorace.api.responses import Responses, with_view
from macrorace.api.running import Runner
from macrorace.api.sample import ModelSample, model_sample
from macrorace.backtest.pipeline.request import Shocks, Task
from macrorace.backtest.pipeline.result import Failure
from macrorace.backtest.scenarios import common, read_scenario, resize
from macrorace.backtest.settings import choice, listed
from macrorace.files import as_path
from macrorace.registry.plugin import Plugin
from macrorace.spec import (
    Frequency,
    InputError,
    MacroraceError,
    Scenario,
    UnsupportedError,
)
from macrorace.spec.errors import unknown
from macrorace.spec.view import Shown


def read_if_file(item: Any, models: Sequence[Plugin]) -> Any:
    """A file's scenario; anything else as it is."""
    abouts = [each.description for each in models]
    own = {scenario.name for about in abouts for scenario in about.scenarios}
    if not isinstance(item, str | Path) or not Path(item).suffix or item in own:
        return item
    names = [name for about in abouts for name in (*(about.forecasts or ()), *about.exogenous)]
    return read_scenario(as_path("scenario", item), names)


def scenarios_of(
    model: Plugin, asked: Sequence[Any], frequency: Frequency, shared: bool
) -> list[Scenario]:
    own, usual = {item.name: item for item in model.description.scenarios}, common(frequency)
    if not asked:
        return list((own if own and not shared else usual).values())
    # Between models a name means the common scenario; for one model, its own comes first.
    known = own | usual if shared else usual | own
    for name in (str(item) for item in asked if not isinstance(item, Scenario)):
        if name not in known:
            raise unknown(f"scenario of {model.name}", name, known)
    return [item if isinstance(item, Scenario) else known[str(item)] for item in asked]


def shock(
    model: Any,
    *,
    scenario: Any = None,
    size: float | None = None,
    length: int | None = None,
    quarters: int | None = None,
    baseline: str | None = None,
    jobs: int | None = None,
    timeout: float | None = None,
    in_process: bool | None = None,
    **choices: Unpack[ModelArguments],
) -> pd.DataFrame:
    """Give the responses of one model or several to scenarios.

    Args:
        model, **choices: As in `estimate`; `model` may be a list, or a pattern such as `EA_*`.
        scenario: A name, a TOML file or a `Scenario`, or several. By default all of the model's
            own, or the common ones between models.
        size, length: Rescale the scenario. A length of 0 is for good.
        quarters: The length of the response, in periods.
        baseline: `"data"` to deviate from the paths that the data hold after `origin`.
        jobs, timeout, in_process: As in `forecast`.

    Returns:
        `scenario,variable,quarter,response,model,unit`. The unit is `percent` of the baseline,
        `points`, or `level` for a model's own units.
        `attrs["missing"]` gives, by scenario and model, the reason for each absent response.

    Examples:
        >>> table = macrorace.shock("var", scenario="monetary", quarters=4)
        >>> table.query("variable == 'STN'")["response"].round(6).tolist()
        [1.0, 1.0, 1.0, 1.0]
    """
    runner = Runner.of(jobs, timeout, in_process)
    registry = registry_for(choices)
    models, broken = chosen_models(registry, model)
    shared = len(models) + len(broken) > 1
    on_data = choice("baseline", baseline or "model", ("model", "data")) == "data"
    asked = [read_if_file(item, models) for item in listed(scenario)]

    def wanted(each: Plugin, frequency: Frequency) -> tuple[Scenario, ...]:
        scenarios = scenarios_of(each, asked, frequency, shared)
        return tuple(resize(item, size, length, quarters) for item in scenarios)

    # Every name is checked before the first model is fitted.
    names = {each.name: [s.name for s in wanted(each, Frequency.QUARTERLY)] for each in models}
    arguments = own_arguments(models, broken, choices)
    responses = Responses(shared)
    tasks: list[tuple[ModelSample, Task]] = []
    targets = listed(choices.get("targets"))
    shown = Shown()
    if not shared:
        shown = _file_defaults(models[0], asked, targets, own_length=quarters is length is None)
    usual_length = 0
    for each in models:
        own = arguments[each.name]
        if shared or each.description.forecasts is not None:
            # A model with series of its own responds with all of them, and targets only select.
            own["targets"] = None
        try:
            sample = model_sample(each, registry, own, fits=on_data)
            if tasks and sample.frequency != tasks[0][0].frequency:
                others = tasks[0][0].frequency
                raise UnsupportedError(f"It is {sample.frequency}, and the others {others}.")
            scenarios = wanted(each, sample.frequency)
            if shown.periods and scenarios:
                usual_length = scenarios[0].quarters
                longest = max(shown.periods, usual_length)
                scenarios = tuple(replace(item, quarters=longest) for item in scenarios)
            tasks.append((sample, _task(sample, scenarios, on_data)))
        except MacroraceError as error:
            if not shared:
                raise
            failure = Failure(str(error), refused=isinstance(error, InputError))
            responses.fail(each.name, names[each.name], failure)
    if shared:
        results = runner.several([(sample.model, task) for sample, task in tasks])
    else:
        results = {task.key: runner.one(sample.model, task) for sample, task in tasks}
    for sample, task in tasks:
        responses.add(sample, task, results[task.key])
    return with_view(responses.table(targets, list(broken.values())), shown, usual_length)


def _file_defaults(
    model: Plugin, asked: Sequence[Any], targets: Sequence[str], own_length: bool
) -> Shown:
    """What a Dynare file asks to see of its own scenarios, where the user has not chosen."""
    about = model.description
    own = [scenario.name for scenario in about.scenarios]
    if not all(item in own for item in asked):
        return Shown()
    return Shown(
        variables=() if targets else about.shown.variables,
        scenarios=() if asked else about.shown.scenarios,
        periods=about.shown.periods if own_length else None,
    )


def _task(sample: ModelSample, scenarios: tuple[Scenario, ...], on_data: bool) -> Task:
    """The history is screened as for a forecast, so both rest on the same coefficients."""
    baseline = sample.later if on_data else None
    if baseline is not None and baseline.empty:
        raise InputError(
            f"The data hold no baseline after {sample.origin or 'the origin'}. Give --data, "
            "and as --origin the period before the shock."
        )
    return replace(sample.task(), shocks=Shocks(scenarios=scenarios, baseline=baseline))
